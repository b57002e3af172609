//! The open-loop load of a run.

mod client;
mod conflicts;
mod filler;
mod generator;
mod replay;
mod schedule;

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, Time, random};

pub use self::client::{Client, Request};
use self::conflicts::Slot;
use self::generator::Generator;
use self::replay::Replay;
use self::schedule::{Schedule, Timing};
use crate::state::{MAX_SERIAL, MAX_USERS, Shape, Twitter};
use crate::trace::Trace;
use crate::{MAX_PAYLOAD_BYTES, Pace, Settings};

/// A lane number has 16 bits, and lane 0 is taken.
const MAX_REPLICAS: usize = u16::MAX as usize - 1;

/// Each pair costs every replica a record.
const MAX_PAIRS: u64 = 1 << 24;

/// Why no load can be made from some settings.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// One setting has a value that cannot be used.
    #[error("`{key}` cannot be {value}: {fix}")]
    Setting {
        /// The setting.
        key: &'static str,
        /// Its value.
        value: String,
        /// What would work.
        fix: String,
    },
    /// The run needs more tweet ids than a replica has.
    #[error("one replica would send {0} transactions, and the limit is {MAX_SERIAL}: lower `rate` or `duration`")]
    TooLong(u64),
}

impl Error {
    fn setting(key: &'static str, value: impl ToString, fix: impl Into<String>) -> Self {
        Self::Setting { key, value: value.to_string(), fix: fix.into() }
    }
}

#[derive(Debug)]
enum Source {
    Generator(Generator),
    Replay(Replay),
}

#[derive(Debug)]
struct Plan {
    shape: Shape,
    schedule: Schedule,
    source: Source,
    slots: Vec<Slot>,
    payload_bytes: usize,
    seed: u64,
}

/// Every transaction of a run: when it is sent, and by which replica. Clones share one plan.
#[derive(Clone, Debug)]
pub struct Load(Arc<Plan>);

impl Load {
    /// Plans a load from [`Time::ZERO`] until just before `duration`, from `trace` or else from the generator.
    ///
    /// `side` says which side of a partition a replica is on at a time, so that the two edits of a conflict pair can
    /// go to different sides.
    pub fn new(
        settings: &Settings,
        trace: Option<Arc<Trace>>,
        replicas: usize,
        duration: Duration,
        seed: u64,
        side: &dyn Fn(Time, ReplicaId) -> usize,
    ) -> Result<Self, Error> {
        validate(settings, replicas)?;
        let schedule = Schedule::new(timing(settings, trace.as_ref())?, duration);
        let mut shape = Shape::new(replicas, settings.users, 0);
        let (source, serials) = match trace {
            Some(trace) => {
                let replay = Replay::new(trace, shape, schedule.total);
                let serials = replay.serials_needed(schedule.total);
                (Source::Replay(replay), serials)
            }
            None => (Source::Generator(Generator::new(&settings.mix, shape)?), 0),
        };
        let busiest = serials.max(schedule.total.div_ceil(replicas as u64));
        if busiest > MAX_SERIAL.into() {
            return Err(Error::TooLong(busiest));
        }

        let pairs = pairs(settings, schedule.total as f64);
        if pairs > MAX_PAIRS {
            let fix = format!("that makes {pairs} pairs, and the limit is {MAX_PAIRS}; lower it, or shorten the run");
            return Err(Error::setting("conflict_rate", settings.conflict_rate, fix));
        }
        let slots = conflicts::place(&schedule, pairs, replicas, side, &mut random(seed, "conflicts", 0));
        shape.pairs = (slots.len() / 2) as u32;
        let payload_bytes = settings.payload_bytes.unwrap_or(0);
        Ok(Self(Arc::new(Plan { shape, schedule, source, slots, payload_bytes, seed })))
    }

    /// The state that every replica starts from.
    pub fn application(&self) -> Twitter {
        Twitter::new(&self.0.shape)
    }

    /// The client of one replica, before its first transaction.
    ///
    /// # Panics
    /// If the cluster has no such replica.
    pub fn client(&self, origin: ReplicaId) -> Client {
        assert!(origin.index() < self.0.shape.replicas, "replica {origin} is not in the cluster");
        Client::new(Arc::clone(&self.0), origin)
    }

    /// How many transactions the whole cluster sends strictly before `time`.
    pub fn scheduled_before(&self, time: Time) -> u64 {
        self.0.schedule.before(time)
    }

    /// How many transactions the whole cluster sends.
    pub fn total(&self) -> u64 {
        self.0.schedule.total
    }

    /// How many pairs of them contradict each other.
    pub fn pairs(&self) -> u64 {
        self.0.shape.pairs.into()
    }
}

/// About how many bytes one replica's state takes at the end of a run.
///
/// Each transaction that is executed and not yet final adds up to 40 bytes to that.
pub fn state_bytes(settings: &Settings, replicas: usize, duration: Duration) -> u64 {
    let total = settings.rate as f64 * duration.as_secs_f64();
    let shape =
        Shape::new(replicas.clamp(1, MAX_REPLICAS), settings.users, pairs(settings, total).min(MAX_PAIRS) as u32);
    let mix = &settings.mix;
    let per_weight = total / mix.weights().iter().sum::<f64>();
    match settings.trace {
        Some(_) => shape.bytes(total, 0.0),
        None => shape.bytes((mix.tweet + mix.retweet + mix.quote + mix.reply) * per_weight, mix.like * per_weight),
    }
}

fn pairs(settings: &Settings, total: f64) -> u64 {
    (total * settings.conflict_rate / 2.0).round().min(total / 2.0) as u64
}

fn timing(settings: &Settings, trace: Option<&Arc<Trace>>) -> Result<Timing, Error> {
    let refuse = |fix| Err(Error::setting("pace", "\"recorded\"", fix));
    match (settings.pace, trace) {
        (Pace::Rate, _) if settings.rate == 0 => Err(Error::setting("rate", 0, "send at least 1 transaction a second")),
        (Pace::Rate, _) => Ok(Timing::Even { rate: settings.rate }),
        (Pace::Recorded, None) => refuse("there is no trace; name one, or use \"rate\""),
        (Pace::Recorded, Some(trace)) if !trace.has_times() => refuse("the trace holds no times; use \"rate\""),
        (Pace::Recorded, Some(trace)) => Ok(Timing::Recorded { trace: Arc::clone(trace), speedup: settings.speedup }),
    }
}

fn validate(settings: &Settings, replicas: usize) -> Result<(), Error> {
    if !(1..=MAX_REPLICAS).contains(&replicas) {
        return Err(Error::setting("replicas", replicas, format!("use 1 to {MAX_REPLICAS}")));
    }
    if !(0.0..=1.0).contains(&settings.conflict_rate) {
        return Err(Error::setting("conflict_rate", settings.conflict_rate, "give a share from 0 to 1"));
    }
    if !(settings.speedup.is_finite() && settings.speedup > 0.0) {
        return Err(Error::setting("speedup", settings.speedup, "give a factor above 0"));
    }
    if let Some(bytes) = settings.payload_bytes.filter(|&bytes| bytes > MAX_PAYLOAD_BYTES) {
        return Err(Error::setting("payload_bytes", bytes, format!("use at most {MAX_PAYLOAD_BYTES}")));
    }
    let most_users = MAX_USERS - MAX_USERS % replicas as u32;
    if !(1..=most_users).contains(&settings.users) {
        return Err(Error::setting("users", settings.users, format!("use 1 to {most_users}")));
    }
    Ok(())
}
