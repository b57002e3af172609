//! The state of every link during an epoch.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, ReplicaSet};
use riftbench_scenario::{Network, Scenario};

use crate::barrier::Barrier;

/// Who hears whom, and how well. Its size grows with the cluster, not with the number of links.
#[derive(Clone, Debug, PartialEq)]
pub struct Links {
    pub(crate) reach: Arc<Reach>,
    pub(crate) geography: Arc<Geography>,
    /// What every link suffers. Regions and faults on chosen links add to it.
    pub network: Network,
    pub(crate) blights: Vec<Arc<Blight>>,
    /// The replicas that run two copies, if any do.
    pub(crate) twins: Option<ReplicaSet>,
}

impl Links {
    /// Whether a packet can get through: one look-up for each partition in force.
    #[inline]
    pub fn open(&self, from: ReplicaId, to: ReplicaId) -> bool {
        match &self.twins {
            None => self.reach.open(from, to),
            Some(twins) => self.open_with(twins, from, to),
        }
    }

    fn open_with(&self, twins: &ReplicaSet, from: ReplicaId, to: ReplicaId) -> bool {
        let peer = match (twins.contains(from), twins.contains(to)) {
            (false, false) => return self.reach.open(from, to),
            (true, true) => return true,
            (true, false) => to,
            (false, true) => from,
        };
        self.faces(peer).contains(&true) && self.reach.rings().all(|ring| ring.open(from, to))
    }

    /// Which of a twin's copies reach `peer`. Each stands in one of the first two groups of every partition.
    pub(crate) fn faces(&self, peer: ReplicaId) -> [bool; 2] {
        if self.twins.as_ref().is_some_and(|twins| twins.contains(peer)) {
            return [true; 2];
        }
        let groups = self.reach.barriers.iter().filter_map(|barrier| barrier.in_first_two(peer));
        match groups.fold([true; 2], |all, one| [all[0] && one[0], all[1] && one[1]]) {
            // A link has only one copy at its end.
            [true, true] => [peer.0.is_multiple_of(2), !peer.0.is_multiple_of(2)],
            faces => faces,
        }
    }

    /// Whether a twin's copy may relay between two [sides](Self::sides), as it can fill a gap in a ring.
    pub fn twins_may_join_sides(&self) -> bool {
        self.twins.is_some() && self.reach.rings().next().is_some()
    }

    /// What a packet suffers on an open link.
    #[inline]
    pub fn quality(&self, from: ReplicaId, to: ReplicaId) -> Network {
        let usual = Network { latency: self.network.latency + self.geography.latency(from, to), ..self.network };
        self.blights.iter().filter(|blight| blight.hits(from, to)).fold(usual, |all, blight| all.and(blight.network))
    }

    /// The limit on all that a replica sends, in bits per second.
    #[inline]
    pub fn card_bandwidth(&self, from: ReplicaId) -> Option<u64> {
        let own = self.blights.iter().filter(|blight| blight.replicas.contains(from));
        own.filter_map(|blight| blight.network.bandwidth).chain(self.network.bandwidth).min()
    }

    /// Whether some links are worse than the others through a fault.
    pub fn is_uneven(&self) -> bool {
        !self.blights.is_empty()
    }

    /// Whether every packet gets through at once: no cut, delay, loss or limit.
    #[inline]
    pub fn is_perfect(&self) -> bool {
        self.reach.barriers.is_empty() && self.is_clean()
    }

    /// Whether the links that are open have no delay, loss or limit.
    #[inline]
    pub fn is_clean(&self) -> bool {
        self.geography.longest.is_zero() && self.network == Network::default() && self.blights.is_empty()
    }

    /// Whether the links that are open lose nothing, and carry at least a gigabit a second.
    pub fn is_wide(&self) -> bool {
        let worst = self.worst();
        worst.loss == 0.0 && worst.bandwidth.is_none_or(|bits| bits >= 1_000_000_000)
    }

    fn worst(&self) -> Network {
        self.blights.iter().fold(self.network, |all, blight| all.and(blight.network))
    }

    /// The longest delay one way on any link, jitter included.
    pub fn max_latency(&self) -> Duration {
        let worst = self.worst();
        worst.latency + worst.jitter + self.geography.longest
    }

    /// A delay that no link falls short of.
    pub fn min_latency(&self) -> Duration {
        self.network.latency + self.geography.latency.iter().flatten().copied().min().unwrap_or_default()
    }

    /// The sets of replicas that can reach each other, directly or through relays, over links open both ways. Ids
    /// ascend within a side, and sides by their lowest id. A twin counts once, where the partitions name it.
    pub fn sides(&self) -> &[Vec<ReplicaId>] {
        &self.reach.sides
    }

    /// The sides when only the ascending `running` replicas are there to relay.
    pub fn sides_among(&self, running: impl DoubleEndedIterator<Item = ReplicaId>) -> Vec<Vec<ReplicaId>> {
        self.reach.sides_among(running)
    }

    /// The index in [`sides`](Self::sides) of the one that holds `id`.
    ///
    /// # Panics
    /// If `id` is not in the cluster.
    pub fn side_of(&self, id: ReplicaId) -> usize {
        self.reach.side_of[id.index()]
    }
}

/// One degradation of some links, in both directions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Blight {
    pub network: Network,
    /// All links of these replicas are hit, and so are their network cards.
    pub replicas: ReplicaSet,
    /// Each with its lower id first.
    pub pairs: BTreeSet<(ReplicaId, ReplicaId)>,
}

impl Blight {
    pub fn hits(&self, from: ReplicaId, to: ReplicaId) -> bool {
        self.replicas.contains(from) || self.replicas.contains(to) || self.pairs.contains(&(from.min(to), from.max(to)))
    }
}

/// The partitions in force, and the sides that they leave.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Reach {
    barriers: Vec<Arc<Barrier>>,
    sides: Vec<Vec<ReplicaId>>,
    side_of: Vec<usize>,
}

impl Reach {
    pub fn new(barriers: Vec<Arc<Barrier>>, replicas: usize) -> Self {
        let mut reach = Self { barriers, sides: Vec::new(), side_of: vec![0; replicas] };
        reach.sides = reach.sides_among(ReplicaId::all(replicas));
        for (number, side) in reach.sides.iter().enumerate() {
            side.iter().for_each(|member| reach.side_of[member.index()] = number);
        }
        reach
    }

    fn sides_among(&self, ids: impl DoubleEndedIterator<Item = ReplicaId>) -> Vec<Vec<ReplicaId>> {
        // Testing only the replicas not yet placed makes a well-connected side cost one pass.
        let (mut unplaced, mut sides): (Vec<_>, _) = (ids.rev().collect(), Vec::new());
        while let Some(lowest) = unplaced.pop() {
            let mut side = vec![lowest];
            let mut visited = 0;
            while let Some(&member) = side.get(visited) {
                side.extend(unplaced.extract_if(.., |other| self.open(member, *other) && self.open(*other, member)));
                visited += 1;
            }
            side.sort_unstable();
            sides.push(side);
        }
        sides
    }

    fn rings(&self) -> impl Iterator<Item = &Arc<Barrier>> {
        self.barriers.iter().filter(|barrier| barrier.is_ring())
    }

    #[inline]
    fn open(&self, from: ReplicaId, to: ReplicaId) -> bool {
        self.barriers.iter().all(|barrier| barrier.open(from, to))
    }
}

/// The latency that regions add.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Geography {
    /// Empty when the scenario has no regions.
    region_of: Vec<usize>,
    latency: Vec<Vec<Duration>>,
    longest: Duration,
}

impl Geography {
    pub fn new(scenario: &Scenario) -> Self {
        let regions = &scenario.regions;
        let mut region_of = vec![0; if regions.is_empty() { 0 } else { scenario.replicas }];
        for (number, region) in regions.iter().enumerate() {
            region.ids().iter().for_each(|id| region_of[id.index()] = number);
        }
        let latency: Vec<Vec<_>> =
            regions.iter().map(|from| regions.iter().map(|to| from.latency(to)).collect()).collect();
        let longest = latency.iter().flatten().copied().max().unwrap_or_default();
        Self { region_of, latency, longest }
    }

    #[inline]
    fn latency(&self, from: ReplicaId, to: ReplicaId) -> Duration {
        match (self.region_of.get(from.index()), self.region_of.get(to.index())) {
            (Some(&from), Some(&to)) => self.latency[from][to],
            _ => Duration::ZERO,
        }
    }
}
