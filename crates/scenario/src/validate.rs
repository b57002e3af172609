//! Whether a scenario's own keys make sense, be it read from a file or built in code.

use std::time::Duration;

use riftbench_core::keys::{Bytes, Checked, Refusal, Seconds, Unit, ensure, within, within_as};
use riftbench_core::{Overlay, Payload, ReplicaId, ReplicaSet};

use crate::{Fault, Scenario, Tuning, limits};

const MILLISECOND: Duration = Duration::from_millis(1);

impl Scenario {
    /// Checks every value against its limits and against the others. The refusal names the first key that fails.
    pub fn validate(&self) -> Checked {
        check_name("name", &self.name)?;
        within("replicas", self.replicas, 1..=limits::REPLICAS)?;
        within_as::<Seconds>("duration", self.duration, 100 * MILLISECOND..=limits::DURATION)?;
        within_as::<Seconds>("drain_timeout", self.drain_timeout, MILLISECOND..=limits::DURATION)?;
        within_as::<Seconds>("deadline", self.deadline, MILLISECOND..=limits::DURATION)?;
        ensure(self.warmup < self.duration, "warmup", self.outside_the_run(self.warmup))?;
        within("runs", self.runs, 1..=limits::RUNS)?;
        within("seed", self.seed, 0..=u64::MAX - u64::from(self.runs - 1))?;
        within("workload.rate", self.workload.rate, 1..=limits::RATE)?;
        let spellable = self.workload.trace.as_ref().is_none_or(|path| path.to_str().is_some());
        ensure(spellable, "workload.trace", "the path is not UTF-8, so no result could record it; move the file")?;
        ensure(self.faults.len() <= limits::FAULTS, "fault", format!("the limit is {}", limits::FAULTS))?;
        let tables = [
            ("node", self.node.iter().try_for_each(|program| program.check())),
            ("server", self.server.iter().try_for_each(|server| server.check())),
            ("server", ensure(self.node.is_none() || self.server.is_none(), "", "cannot go with `node`; remove one")),
            ("network", self.network.check()),
            (
                "network",
                ensure(
                    self.network.loss < 1.0,
                    "loss",
                    "no packet would ever arrive; use a share below 1, such as 0.01",
                ),
            ),
            ("gossip", self.check_gossip()),
            ("tuning", check_tuning(&self.tuning)),
            ("hardware", self.hardware.check()),
            ("region", self.check_regions()),
            ("load", self.check_load()),
        ];
        tables.into_iter().try_for_each(|(table, checked)| checked.map_err(|refusal| refusal.under(table)))?;
        let mut faults = (1..).zip(&self.faults);
        faults.try_for_each(|(number, fault)| self.check_times(fault).map_err(|it| it.under(format!("fault.{number}"))))
    }

    /// The set of `ids`, which `key` must list once each, and which must not be empty.
    pub fn check_ids(&self, key: &str, ids: &[ReplicaId]) -> Result<ReplicaSet, Refusal> {
        let (mut set, last) = (ReplicaSet::default(), self.replicas - 1);
        for &id in ids {
            ensure(id.index() <= last, key, format_args!("there is no replica {id}; ids run from 0 to {last}"))?;
            ensure(set.insert(id), key, format_args!("replica {id} is listed twice; remove one"))?;
        }
        ensure(!set.is_empty(), key, "holds no replica; give it at least one").map(|()| set)
    }

    /// Refuses `key` unless it has `placed` every replica in a `what`.
    pub fn check_covered(&self, key: &str, placed: &ReplicaSet, what: &str) -> Checked {
        let Some(id) = ReplicaId::all(self.replicas).find(|&id| !placed.contains(id)) else { return Ok(()) };
        let problem = format!("only {} of the {} replicas are in a {what}", placed.len(), self.replicas);
        Err(Refusal::new(key, format!("{problem}; place the others, of which replica {id} is the first")))
    }

    fn outside_the_run(&self, time: Duration) -> String {
        let (time, duration) = (Seconds::spell(&time), Seconds::spell(&self.duration));
        format!("{time} is too late for a load that ends at {duration}; lower it, or raise `duration`")
    }

    fn check_times(&self, fault: &Fault) -> Checked {
        ensure(fault.start < self.duration, "start", self.outside_the_run(fault.start))?;
        let end = fault.end.unwrap_or(self.duration);
        ensure(end <= self.duration, "end", self.outside_the_run(end))?;
        let (from, to) = (Seconds::spell(&fault.start), Seconds::spell(&end));
        let problem = format!("{to} is not after the start at {from}; give the time of the end, not the length");
        ensure(end >= fault.start + Duration::from_micros(1), "end", problem)?;
        within_as::<Seconds>("every", fault.every.unwrap_or(MILLISECOND), MILLISECOND..=limits::DURATION)
    }

    fn check_load(&self) -> Checked {
        ensure(self.load.len() <= limits::STEPS, "", format!("the limit is {} steps", limits::STEPS))?;
        let mut earlier = None;
        for (number, step) in (1..).zip(&self.load) {
            let key = |name| format!("{number}.{name}");
            within(key("rate"), step.rate, 0..=limits::RATE)?;
            ensure(step.start < self.duration, key("start"), self.outside_the_run(step.start))?;
            let end = step.start.saturating_add(step.ramp);
            ensure(end <= self.duration, key("ramp"), format!("its end at {}", self.outside_the_run(end)))?;
            if let Some((start, end)) = earlier.replace((step.start, end)) {
                let [from, until] = [step.start, end].map(|time| Seconds::spell(&time));
                let problem =
                    format!("{from} is not after the step above, which is done at {until}; put steps in order");
                ensure(step.start > start && step.start >= end, key("start"), problem)?;
            }
        }
        ensure(self.demand(0).schedule().total() > 0, "", "the rate is 0 throughout; raise it in a step")
    }

    fn check_regions(&self) -> Checked {
        let mut placed = ReplicaSet::default();
        for (number, region) in (1..).zip(&self.regions) {
            check_name(&format!("{number}.name"), &region.name)?;
            let key = format!("{number}.replicas");
            for id in self.check_ids(&key, region.ids())?.iter() {
                ensure(placed.insert(id), &key, format_args!("replica {id} is in an earlier region too; remove one"))?;
            }
        }
        if self.regions.is_empty() { Ok(()) } else { self.check_covered("", &placed, "region") }
    }

    fn check_gossip(&self) -> Checked {
        let (gossip, most) = (&self.gossip, limits::DIRECT_REPLICAS);
        let problem = format!("`leader` links every pair, and takes at most {most} replicas; lower `replicas`");
        ensure(gossip.payload != Payload::Leader || self.replicas <= most, "payload", problem)?;
        let problem =
            format!("`direct` links every pair, and takes at most {most} replicas; lower `replicas`, or use `mesh`");
        ensure(gossip.overlay != Overlay::Direct || self.replicas <= most, "overlay", problem)?;
        if gossip.payload == Payload::Leader {
            let problem = "payload = \"leader\" needs a link to every follower; use `direct`, or remove the key";
            ensure(gossip.overlay == Overlay::Direct, "overlay", problem)?;
        }
        within("links", gossip.links, 2..=limits::LINKS)?;
        let problem = "each replica dials half of its links and accepts the others, so give an even number";
        ensure(gossip.links.is_multiple_of(2), "links", problem)?;
        within_as::<Seconds>("write_interval", gossip.write_interval, MILLISECOND..=limits::WRITE_INTERVAL)
    }
}

fn check_tuning(tuning: &Tuning) -> Checked {
    within_as::<Seconds>("batch_interval", tuning.batch_interval, MILLISECOND..=limits::DELAY)?;
    within_as::<Bytes>("block_bytes", tuning.block_bytes, 1..=limits::BLOCK_BYTES)?;
    // QUIC's own minimum, and the most of which ten still fit one datagram.
    within("packet_bytes", tuning.packet_bytes, 1200..=6000)?;
    within_as::<Bytes>("socket_buffer_bytes", tuning.socket_buffer_bytes, 16 << 10..=1 << 30)?;
    within("max_pending", tuning.max_pending.unwrap_or(1), 1..=1_000_000_000_000)?;
    within("threads", tuning.threads.unwrap_or(1), 1..=limits::THREADS)
}

/// Names end up in messages and in the names of folders.
fn check_name(key: &str, name: &str) -> Checked {
    let plain = !name.contains(|c: char| c.is_control() || c == '/' || c == '\\') && !name.starts_with('.');
    let sound = plain && name == name.trim() && (1..=100).contains(&name.chars().count());
    ensure(sound, key, "use a name of 1 to 100 characters, with no slash and no dot in front")
}
