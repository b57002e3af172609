//! Random liars, and clusters small enough for a protocol that signs.

use std::time::Duration;

use rand::RngExt;
use rand::seq::SliceRandom;
use riftbench_core::Behaviour::{Forge, Silent, Twins, Withhold};
use riftbench_core::{Overlay, ReplicaId, most_liars};
use riftbench_scenario::{Fault, Scenario};

use super::draw::{Dice, during, fault, ids, table};

impl Dice<'_> {
    /// Signatures make large runs dear. In a tree, one liar would cut off all below it.
    pub fn fit_signatures(&mut self, scenario: &mut Scenario, stormy: bool) {
        let sizes: &[usize] = match self.random.random_range(0..75) {
            _ if stormy => &[4, 4, 4, 5],
            0..2 => &[13, 14, 15, 16],
            2..14 => &[8, 9, 10],
            14..19 => &[1, 2, 3],
            _ => &[4, 4, 4, 5, 5, 6, 7, 7],
        };
        (self.replicas, scenario.gossip.overlay) = (self.pick(sizes), Overlay::Mesh);
    }

    /// Makes up to `f` replicas lie, and says how many. With a liar, few of a storm's rounds commit.
    pub fn corrupt(&mut self, scenario: &mut Scenario, stormy: bool) -> usize {
        let most = most_liars(self.replicas);
        if most == 0 || !self.random.random_bool(if stormy { 0.4 } else { 0.9 }) {
            return 0;
        }
        let count = if self.random.random_bool(0.6) { most } else { self.random.random_range(1..=most) };
        let mut all = Vec::from_iter(ReplicaId::all(self.replicas));
        all.shuffle(&mut self.random);
        let (mut rest, mut twins, mut twinned) = (&all[..count], Vec::new(), None);
        while !rest.is_empty() {
            // Liars that act alike do the most harm.
            let alike = if self.random.random_bool(0.5) { rest.len() } else { 1 };
            let mut liars = rest[..alike].to_vec();
            liars.sort_unstable();
            rest = &rest[alike..];
            let behaviour = self.pick(&[Twins, Twins, Twins, Silent, Forge, Withhold]);
            let keys = table([("behaviour", behaviour.to_string().into()), ("replicas", ids(liars.clone()))]);
            let lie = self.time_lie(fault("byzantine", keys), scenario.duration);
            if behaviour == Twins {
                twins.extend(liars);
                twinned = twinned.max(Some(lie.start));
            }
            scenario.faults.push(lie);
        }
        if let Some(start) = twinned.filter(|_| self.random.random_bool(0.85)) {
            self.part(scenario, &twins, start);
        }
        count
    }

    fn time_lie(&mut self, lie: Fault, duration: Duration) -> Fault {
        let start = self.millis(&[0, 0, 300, 1000, 2000, 3500]);
        if self.random.random_bool(0.75) {
            return Fault { start, ..lie };
        }
        let end = (start + self.millis(&[1000, 3000, 8000])).min(duration);
        Fault { every: self.random.random_bool(0.4).then(|| self.millis(&[300, 700])), ..during(start..end, lie) }
    }

    /// Partitions that leave each copy of the `twins` with some of the others, from about `start` on. One that follows
    /// closely on another brings together replicas that were told different things.
    fn part(&mut self, scenario: &mut Scenario, twins: &[ReplicaId], start: Duration) {
        let mut others: Vec<_> = ReplicaId::all(self.replicas).filter(|id| !twins.contains(id)).collect();
        let mut start = start.max(Duration::from_secs(1)) + self.millis(&[0, 0, 200, 1000]);
        for _ in 0..self.pick(&[1, 1, 2, 3, 5]) {
            let end = (start + self.millis(&[150, 500, 1500, 4000])).min(scenario.duration);
            if end <= start {
                return;
            }
            others.shuffle(&mut self.random);
            let half = (others.len() + self.pick(&[0, 1])) / 2;
            let first = if self.random.random_bool(0.7) { half } else { self.random.random_range(1..others.len()) };
            let mut groups = [others[..first].to_vec(), others[first..].to_vec()];
            // Where a twin is named matters only while it is not one.
            twins.iter().for_each(|&twin| groups[self.pick(&[0, 1])].push(twin));
            groups.iter_mut().for_each(|group| group.sort_unstable());
            let keys = table([("groups", Vec::from(groups.map(ids)).into())]);
            scenario.faults.push(during(start..end, fault("partition", keys)));
            start = end + self.millis(&[0, 0, 100, 1000]);
        }
    }
}
