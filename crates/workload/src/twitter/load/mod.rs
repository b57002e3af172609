//! The open-loop load of a run.

mod client;
mod conflicts;
mod filler;
mod generator;
mod replay;
mod schedule;

use std::sync::Arc;

use riftbench_core::keys::{Refusal, ensure};
use riftbench_core::{Demand, Load, ReplicaId, Time, random};
use riftbench_traces::Trace;

use self::client::Client;
use self::conflicts::Slot;
use self::generator::Generator;
use self::replay::Replay;
use self::schedule::Schedule;
use super::state::{MAX_SERIAL, Shape};
use super::{Pace, Twitter};

/// Each pair costs every replica a record.
pub(super) const MOST_PAIRS: u64 = 1 << 24;

enum Source {
    Generator(Generator),
    Replay(Replay),
}

/// Every transaction of a run: when it is sent, and by which replica.
pub(super) struct Plan {
    pub shape: Shape,
    schedule: Schedule,
    source: Source,
    slots: Vec<Slot>,
    payload_bytes: usize,
    seed: u64,
}

impl Plan {
    /// Plans a load from `trace`, or else from the generator. The two edits of a conflict pair go to different sides.
    pub fn new(
        keys: &Twitter,
        trace: Option<Arc<Trace>>,
        demand: &Demand,
        side: &dyn Fn(Time, ReplicaId) -> usize,
    ) -> Result<Self, Refusal> {
        let Demand { replicas, seed, .. } = *demand;
        let recorded = trace.clone().filter(|_| keys.pace == Pace::Recorded);
        ensure(
            recorded.as_ref().is_none_or(|trace| trace.has_times()),
            "pace",
            "the trace holds no times; use \"rate\"",
        )?;
        let schedule = Schedule::new(demand, recorded, keys.speedup);
        let mut shape = Shape::new(replicas, keys.users, 0);
        let (source, serials) = match trace {
            Some(trace) => {
                let replay = Replay::new(trace, shape, schedule.total);
                let serials = replay.serials_needed(schedule.total);
                (Source::Replay(replay), serials)
            }
            None => (Source::Generator(Generator::new(&keys.mix, shape)?), 0),
        };
        let busiest = serials.max(schedule.total.div_ceil(replicas as u64));
        let problem = format!("one replica would send {busiest} transactions, and the limit is {MAX_SERIAL}");
        ensure(busiest <= MAX_SERIAL.into(), "rate", problem + "; lower it, or `duration`")?;
        let pairs = keys.pairs(schedule.total as f64);
        let problem = format!("that makes {pairs} pairs, and the limit is {MOST_PAIRS}; lower it, or shorten the run");
        ensure(pairs <= MOST_PAIRS, "conflict_rate", problem)?;
        let slots = conflicts::place(&schedule, pairs, replicas, side, &mut random(seed, "conflicts", 0));
        shape.pairs = (slots.len() / 2) as u32;
        Ok(Self { shape, schedule, source, slots, payload_bytes: keys.payload_bytes, seed })
    }
}

impl Load for Plan {
    fn client(self: Arc<Self>, origin: ReplicaId) -> Box<dyn riftbench_core::Client> {
        Box::new(Client::new(self, origin))
    }

    fn scheduled_before(&self, time: Time) -> u64 {
        self.schedule.before(time).min(self.schedule.total)
    }

    fn kinds(&self) -> &'static [&'static str] {
        &super::mix::KINDS
    }

    fn pairs(&self) -> Option<u64> {
        Some(self.shape.pairs.into())
    }
}
