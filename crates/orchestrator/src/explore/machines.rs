//! Random faults of clocks and disks.

use std::time::Duration;

use rand::RngExt;
use riftbench_scenario::{Fault, Scenario};

use super::draw::{Dice, during, fault};

impl Dice<'_> {
    /// No protocol claims to survive the loss of a whole disk, so that is never drawn.
    pub fn spoil_machines(&mut self, scenario: &mut Scenario, clocks_too: bool) {
        for _ in 0..self.random.random_range(1..=3) {
            let span = self.span(scenario.duration);
            let faults = match self.random.random_range(0..3) {
                0 if clocks_too => vec![during(span, self.wrong_clock())],
                0 | 1 => vec![during(span, self.slow_disk())],
                _ => {
                    // The power is cut while a sync may be under way.
                    let mut disk = self.slow_disk();
                    let victims = disk.keys.clone().into_iter().filter(|(key, _)| key != "sync_delay").collect();
                    disk.keys.insert("lose".into(), "unsynced".into());
                    let cut = span.start + Duration::from_millis((span.end - span.start).as_millis() as u64 / 2);
                    vec![during(span.clone(), disk), during(cut..span.end, fault("crash", victims))]
                }
            };
            scenario.faults.extend(faults);
        }
    }

    fn wrong_clock(&mut self) -> Fault {
        let (offset, rate) = (["-1h", "-30s", "-200ms", "200ms", "30s", "1h"], [0.05, 0.5, 0.95, 1.5, 10.0]);
        let (mut keys, (steps, drifts)) = (self.victims(), self.pick(&[(true, false), (false, true), (true, true)]));
        keys.extend(steps.then(|| ("offset".into(), self.pick(&offset).into())));
        keys.extend(drifts.then(|| ("rate".into(), self.pick(&rate).into())));
        Fault { every: self.random.random_bool(0.2).then(|| self.millis(&[100, 700])), ..fault("clock", keys) }
    }

    fn slow_disk(&mut self) -> Fault {
        let mut keys = self.victims();
        keys.insert("sync_delay".into(), self.timer(&[2, 20, 150, 500, 3000]));
        fault("disk", keys)
    }
}
