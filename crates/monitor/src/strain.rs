//! Whether the machine, rather than the protocol, was the limit.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_core::observe::Status;
use riftbench_report::{Conclusion, Level, Phase, Second};

use crate::hosts::Hosts;
use crate::limit::Steady;
use crate::saturation::{SATURATED, Saturation};

/// A step this late is as long as a round's shortest timer, so it changes what the protocol does.
const LATE_MS: f64 = 100.0;
const PROCESSOR: &str = "emulated processor";
const LAGGING: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Strain {
    processors: Saturation,
    uplinks: Saturation,
    /// The first second in which a replica's clients were held back.
    held_back: Option<u64>,
    /// The open seconds in which some replica's execution lagged.
    lags: BTreeSet<u64>,
    /// Seconds of load outside recovery, and those of them with late steps, lagging execution or no CPU to spare.
    loaded: u64,
    late: u64,
    lagging: u64,
    saturated: u64,
    saturated_recovery: u64,
    pub levels: Vec<Level>,
    /// One for each level, or for the whole load.
    pub steady: Vec<Steady>,
    pub hosts: Hosts,
}

impl Strain {
    pub fn new(levels: Vec<Level>) -> Self {
        Self { steady: vec![Steady::default(); levels.len().max(1)], levels, ..Self::default() }
    }

    /// `bandwidth` is that of the replica's network card.
    pub fn observe(&mut self, second: u64, replica: ReplicaId, status: &Status, bandwidth: Option<u64>) {
        if let Some(busy) = status.processor_busy {
            self.processors.observe(second, replica, busy, status.span);
        }
        if let Some(bits) = bandwidth {
            self.uplinks.observe(
                second,
                replica,
                Duration::from_secs_f64(8.0 * status.net_bytes as f64 / bits as f64),
                status.span,
            );
        }
        if status.held_back {
            self.held_back.get_or_insert(second);
        }
        if status.execution_lag > LAGGING {
            self.lags.insert(second);
        }
    }

    /// Completes a second. `cores` are those of all replicas, and count only where no host was sampled.
    pub fn add(&mut self, second: &mut Second, cores: usize) {
        let (overworked, congested) = (self.processors.close(second), self.uplinks.close(second));
        let lagging = self.lags.remove(&second.second);
        let (saturated, deprived) = match self.hosts.close(second) {
            Some(pressure) => (pressure.saturated, pressure.deprived),
            None => (second.cpu_cores.is_some_and(|used| used >= SATURATED * cores as f64), false),
        };
        let held_back = self.held_back.is_some_and(|since| since <= second.second);
        let level = self.levels.iter().position(|level| (level.from_s..level.to_s).contains(&(second.second as f64)));
        if let Some(level) = level.or(self.levels.is_empty().then_some(0)) {
            self.steady[level].add(second, overworked || lagging || saturated || deprived, congested, held_back);
        }
        match second.phase {
            // Catching up takes all the CPU there is, on any machine.
            Phase::Recovery => self.saturated_recovery += u64::from(saturated || lagging),
            Phase::Drain => {}
            _ => {
                self.loaded += 1;
                self.lagging += u64::from(lagging);
                self.late += u64::from(second.scheduler_delay_ms.is_some_and(|delay| delay > LATE_MS));
                self.saturated += u64::from(saturated);
            }
        }
    }

    /// `runner` is whose lateness was measured.
    pub fn conclude(&self, runner: &str, conclusion: &mut Conclusion) {
        let (loaded, mut reasons) = (self.loaded, Vec::new());
        let often = |seconds: u64| seconds >= 3 && seconds * 10 >= loaded;
        let (processors, uplinks) = (&self.processors, &self.uplinks);
        let overworked = often(processors.loaded.seconds.len() as u64);
        reasons.extend(processors.loaded.describe(PROCESSOR).filter(|_| overworked));
        for (things, what, named) in [(processors, PROCESSOR, overworked), (uplinks, "uplink", false)] {
            let loaded = things.loaded.describe(what).filter(|_| !named);
            conclusion.notes.extend(loaded.map(|which| format!("{which}, and was a limit then")));
            conclusion
                .notes
                .extend(things.draining.describe(what).map(|which| format!("{which}, and so limited the drain")));
        }
        reasons.extend(self.hosts.conclude(loaded, often, conclusion));
        if often(self.saturated) && !processors.exists {
            reasons.push(format!("the CPU was at least 90% busy in {} of {loaded} seconds", self.saturated));
        }
        if often(self.late) {
            reasons.push(format!("{runner} ran over {LATE_MS} ms late in {} of {loaded} seconds", self.late));
        }
        if often(self.lagging) {
            reasons.push(format!("execution was over a second behind the log in {} of {loaded} seconds", self.lagging));
        }
        if let Some(second) = self.held_back {
            reasons
                .push(format!("from {second} s the backlog reached `tuning.max_pending`, and clients were held back"));
        }
        conclusion.overloaded = !reasons.is_empty();
        conclusion.overload_reason = conclusion.overloaded.then(|| reasons.join("; "));
        if self.saturated_recovery > 0 && !processors.exists {
            conclusion
                .notes
                .push("the backlog drained as fast as the CPU allowed, so the peak reflects this machine".into());
        }
    }
}

#[cfg(test)]
mod tests {
    use riftbench_core::Time;
    use riftbench_report::HostSample;

    use super::*;

    fn after(phase: Phase, strained: u64, cores: f64, delay_ms: f64) -> Conclusion {
        let (mut strain, mut conclusion) = (Strain::new(Vec::new()), Conclusion::default());
        for index in 0..40 {
            let mut second = Second { phase: Phase::Steady, ..Second::default() };
            if index < strained {
                (second.phase, second.cpu_cores, second.scheduler_delay_ms) = (phase, Some(cores), Some(delay_ms));
            }
            strain.add(&mut second, 2);
        }
        strain.conclude("replicas", &mut conclusion);
        conclusion
    }

    #[test]
    fn lasting_strain_is_overload_but_a_hiccup_or_a_busy_recovery_is_not() {
        assert!(after(Phase::Steady, 4, 1.9, 1.0).overload_reason.unwrap().contains("90% busy in 4 of 40"));
        assert!(after(Phase::Fault, 4, 0.5, 150.0).overload_reason.unwrap().contains("late in 4 of 40"));
        assert!(!after(Phase::Steady, 3, 1.9, 150.0).overloaded);
        let recovery = after(Phase::Recovery, 10, 1.9, 150.0);
        assert_eq!((recovery.overloaded, recovery.notes.len()), (false, 1));
    }

    /// Forty steady seconds on two hosts with half a core each. In each of the first `strained` ones, host `b` uses,
    /// is throttled for and is robbed of so many milliseconds. Samples are unevenly spaced.
    fn on_hosts(strained: u64, each: [u64; 3]) -> (Vec<Second>, Conclusion) {
        let (mut strain, mut conclusion) = (Strain::new(Vec::new()), Conclusion::default());
        for ms in (0..40_000).step_by(500).chain([40_000]).filter(|ms| ms % 2000 != 1500) {
            for (host, each) in [("a", [0; 3]), ("b", each)] {
                let [cpu, throttled, stolen] =
                    each.map(|it| Duration::from_micros(7000 + it * ms.min(strained * 1000)));
                let sample = HostSample {
                    host: host.into(),
                    cores: 0.5,
                    cpu,
                    throttled: Some(throttled),
                    stolen: Some(stolen),
                    time: Duration::ZERO,
                };
                strain.hosts.observe(Time::from_micros(ms * 1000), sample);
            }
        }
        let mut seconds = vec![Second::default(); 40];
        for (index, second) in (0..).zip(&mut seconds) {
            (second.second, second.phase) = (index, Phase::Steady);
            strain.add(second, 2);
        }
        strain.conclude("replicas", &mut conclusion);
        (seconds, conclusion)
    }

    #[test]
    fn one_host_that_is_throttled_robbed_or_at_its_quota_marks_the_run() {
        let reason = |each| on_hosts(4, each).1.overload_reason.unwrap();
        assert_eq!(reason([100, 300, 0]), "a CPU quota throttled b in 4 of 40 seconds");
        assert!(reason([100, 0, 120]).ends_with("CPU of b was stolen by the hypervisor in 4 of 40 seconds"));
        assert_eq!(reason([480, 0, 0]), "the CPU was at least 90% busy in 4 of 40 seconds");
    }

    #[test]
    fn a_little_of_either_is_recorded_and_is_no_overload() {
        let (seconds, light) = on_hosts(10, [100, 20, 30]);
        let columns = |index: usize| (seconds[index].throttled_ms, seconds[index].stolen_ms);
        assert_eq!([columns(9), columns(10)], [(Some(20.0), Some(30.0)), (Some(0.0), Some(0.0))]);
        assert_eq!((light.overloaded, light.throttled_ms, light.stolen_ms), (false, Some(200.0), Some(300.0)));
        assert_eq!(light.notes, ["a CPU quota throttled b for 200 ms in all"]);
        let brief = on_hosts(2, [100, 0, 500]).1;
        assert!(!brief.overloaded && brief.notes[0].ends_with("stolen by the hypervisor for 2 s"), "{brief:?}");
        assert_eq!(after(Phase::Steady, 0, 0.0, 0.0).throttled_ms, None);
    }
}
