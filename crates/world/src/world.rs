//! The conditions of one run, from start to end.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use riftbench_core::keys::{Refusal, Seconds, Unit};
use riftbench_core::observe::Loss;
use riftbench_core::{Behaviour, ReplicaId, Time, quorum};
use riftbench_scenario::{Fault, Network, Scenario};

use crate::epochs::Script;
use crate::faults::{self, Effect};
use crate::links::Geography;
use crate::{Epoch, Hold, Links, Target};

/// The conditions of one run, from start to end.
///
/// There are two clocks. Replicas run on the *run clock*, which starts before they connect. Scenarios and results
/// speak in *load time*, which starts once they have.
#[derive(Debug)]
pub struct World {
    /// The size of the cluster.
    pub replicas: usize,
    /// This run's seed.
    pub seed: u64,
    /// When the last transaction has been scheduled, in load time.
    pub load_end: Time,
    script: Script,
    /// With the highest id in the proposer's place.
    planned: Vec<Epoch>,
    proposers: Mutex<BTreeMap<usize, ReplicaId>>,
    /// The epochs before any aim and after each, and how many have been taken. Every packet reads them, with no lock.
    aimed: Vec<OnceLock<Vec<Epoch>>>,
    aims: AtomicUsize,
    load_start: OnceLock<Time>,
}

/// The first time that the cluster falls apart. Progress is reported for each of these sides.
#[derive(Clone, Debug)]
pub struct Split {
    /// When, in load time.
    pub start: Time,
    /// With the highest id in the proposer's place.
    pub sides: Vec<Vec<ReplicaId>>,
    /// If they depend on the proposer, the fault that is [aimed](World::aimed_at) for it.
    pub aim: Option<usize>,
}

impl World {
    /// Reads the faults of a scenario that has passed [`Scenario::validate`], for the run with this `seed`.
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self, Refusal> {
        let (faults, compiled) = faults::compile(scenario, seed)?;
        let geography = Geography::new(scenario).into();
        let script = Script { replicas: scenario.replicas, network: scenario.network, geography, faults, compiled };
        Ok(Self::of(script, seed, scenario.duration.into()))
    }

    fn of(script: Script, seed: u64, load_end: Time) -> Self {
        let aimed = vec![OnceLock::new(); script.faults.len() + 1];
        if script.compiled.iter().any(|compiled| compiled.aim.is_some()) {
            aimed[0].get_or_init(|| script.epochs(|_| None));
        }
        let (replicas, (proposers, aims, load_start)) = (script.replicas, Default::default());
        let planned = script.epochs(|_| Some(ReplicaId::at(replicas - 1)));
        Self { replicas, seed, load_end, script, planned, proposers, aimed, aims, load_start }
    }

    /// The same where something else makes the partitions, which then cannot be aimed.
    pub fn without_partitions(mut self) -> Result<Self, &'static str> {
        for cut in self.script.compiled.iter_mut().filter(|compiled| matches!(compiled.effect, Effect::Cut(_))) {
            if cut.aim.is_some() {
                return Err("cannot cut off the proposer, as only the run knows it; remove `target`");
            }
            cut.effect = Effect::Nothing;
        }
        Ok(Self::of(self.script, self.seed, self.load_end))
    }

    /// The scenario's faults with their defaults filled in, each with a few words on it, such as `50 | 50`.
    pub fn faults(&self) -> impl Iterator<Item = (&Fault, String)> {
        self.script.faults.iter().zip(&self.script.compiled).map(|(fault, compiled)| {
            let every = fault.every.map(|every| format!(" every {}", Seconds::spell(&every)));
            (fault, compiled.label.clone() + &every.unwrap_or_default())
        })
    }

    /// For each fault, whether it acts on packets and not on replicas.
    pub(crate) fn on_packets(&self) -> impl Iterator<Item = bool> {
        self.script.compiled.iter().map(|compiled| compiled.effect.is_on_packets())
    }

    /// Each kind of message that a fault drops, with that fault's index.
    pub fn dropped_kinds(&self) -> impl Iterator<Item = (usize, &String)> {
        self.script.compiled.iter().enumerate().flat_map(|(index, compiled)| {
            let kinds = if let Effect::Messages(mischief) = &compiled.effect { &mischief.drop[..] } else { &[] };
            kinds.iter().map(move |kind| (index, kind))
        })
    }

    /// Every epoch as far as it is known in advance. The first starts at zero. In the last, no fault is in force but
    /// crashes and lies without an end.
    pub fn epochs(&self) -> &[Epoch] {
        &self.planned
    }

    /// The epoch in which the load time `time` lies, with the faults that have begun aimed at their proposers.
    pub fn at(&self, time: Time) -> &Epoch {
        find(self.aimed[self.aims.load(Ordering::Acquire)].get().unwrap_or(&self.planned), time)
    }

    /// The side that `id` is expected on at the load time `time`.
    pub fn side(&self, time: Time, id: ReplicaId) -> usize {
        find(&self.planned, time).links.side_of(id)
    }

    /// Learns who the proposer was as a fault on links or on liars began. Later word of the same fault changes nothing.
    pub fn aim(&self, fault: usize, proposer: ReplicaId) {
        let mut proposers = self.proposers.lock().unwrap_or_else(PoisonError::into_inner);
        if fault < self.script.faults.len() && !proposers.contains_key(&fault) {
            proposers.insert(fault, proposer);
            self.aimed[proposers.len()].get_or_init(|| self.script.epochs(|fault| proposers.get(&fault).copied()));
            self.aims.store(proposers.len(), Ordering::Release);
        }
    }

    /// Whom a fault was [aimed](Self::aim) at, once it has been.
    pub fn aimed_at(&self, fault: usize) -> Option<ReplicaId> {
        self.proposers.lock().unwrap_or_else(PoisonError::into_inner).get(&fault).copied()
    }

    /// Fixes the start of the load on the run clock.
    pub fn begin(&self, load_start: Time) {
        self.load_start.get_or_init(|| load_start);
    }

    /// The load time `time` on the run clock, once the start of the load is fixed.
    pub fn run_time(&self, time: Time) -> Option<Time> {
        self.load_start.get().map(|&start| start + (time - Time::ZERO))
    }

    /// `now` on the run clock in load time, once the load has started.
    pub fn load_time(&self, now: Time) -> Option<Time> {
        self.load_start.get().filter(|&&start| start <= now).map(|&start| Time::from(now - start))
    }

    /// The conditions at `now` on the run clock, once the load has started.
    pub fn epoch(&self, now: Time) -> Option<&Epoch> {
        self.load_time(now).map(|time| self.at(time))
    }

    /// The network at `now` on the run clock. Before the load it is as after the last fault.
    pub fn links(&self, now: Time) -> &Links {
        &self.epoch(now).unwrap_or_else(|| self.calm()).links
    }

    /// When the conditions next change after `now`, both on the run clock, as far as that is known.
    pub(crate) fn next_change(&self, now: Time) -> Option<Time> {
        let next = self.planned.partition_point(|epoch| self.run_time(epoch.start) <= Some(now));
        self.run_time(self.planned.get(next)?.start)
    }

    /// The epoch after the last fault.
    pub fn calm(&self) -> &Epoch {
        &self.planned[self.planned.len() - 1]
    }

    /// What every link suffers outside faults.
    pub fn network(&self) -> Network {
        self.script.network
    }

    /// The longest that any link ever delays a packet one way, jitter included.
    pub fn max_latency(&self) -> Duration {
        self.planned.iter().map(|epoch| epoch.links.max_latency()).max().unwrap_or_default()
    }

    /// The longest that a fault ever holds a message back.
    pub fn max_reorder(&self) -> Duration {
        self.planned.iter().flat_map(Epoch::mischiefs).map(|mischief| mischief.reorder).max().unwrap_or_default()
    }

    /// The faults on replicas, each with its index and what it does.
    pub fn holds(&self) -> impl Iterator<Item = (usize, Hold)> {
        self.script.compiled.iter().enumerate().filter_map(|(index, compiled)| {
            if let Effect::Hold(hold, _) = compiled.effect { Some((index, hold)) } else { None }
        })
    }

    /// The replicas that the fault with this index hits, if it picks some and they are known in advance.
    pub fn victims(&self, fault: usize) -> Option<Vec<ReplicaId>> {
        match &self.script.compiled[fault].effect {
            Effect::Hold(_, Target::Replicas(ids)) => Some(ids.clone()),
            Effect::Blight(blight) if !blight.replicas.is_empty() => Some(blight.replicas.iter().collect()),
            _ => None,
        }
    }

    /// The stretches of load time in which the fault with this index acts.
    pub fn spells(&self, fault: usize) -> impl Iterator<Item = Range<Time>> {
        let Fault { start, every, .. } = self.script.faults[fault];
        let starts = std::iter::successors(Some(Time::from(start)), move |&start| Some(start + every? * 2));
        starts.map(move |start| self.spell(fault, start)).take_while(|spell| !spell.is_empty())
    }

    /// The one of them that begins at `start`.
    pub fn spell(&self, fault: usize, start: Time) -> Range<Time> {
        let Fault { end, every, .. } = self.script.faults[fault];
        start..end.map_or(Time::MAX, Time::from).min(every.map_or(Time::MAX, |every| start + every))
    }

    /// Whether a replica ever comes back from a crash or gets a twin, and so needs what it stored.
    pub fn has_restart(&self) -> bool {
        let restarts = |fault: usize, hold| hold == Hold::Down && self.script.faults[fault].end.is_some();
        self.holds().any(|(fault, hold)| restarts(fault, hold) || hold == Hold::Lying(Behaviour::Twins))
    }

    /// How many replicas crash or fall silent before `time`, and never come back.
    pub fn gone_before(&self, time: Time) -> usize {
        let is_for_good = |fault| self.spells(fault).next().is_some_and(|it| it.start < time && it.end == Time::MAX);
        self.count_victims(|fault, hold| {
            matches!(hold, Hold::Down | Hold::Lying(Behaviour::Silent)) && is_for_good(fault)
        })
    }

    /// How many replicas ever lie, at most.
    pub fn liars(&self) -> usize {
        self.count_victims(|_, hold| matches!(hold, Hold::Lying(_)))
    }

    /// Each proposer counts as another replica.
    fn count_victims(&self, counts: impl Fn(usize, Hold) -> bool) -> usize {
        let (mut named, mut proposers) = (BTreeSet::new(), 0);
        for (fault, _) in self.holds().filter(|&(fault, hold)| counts(fault, hold)) {
            self.victims(fault).map_or_else(|| proposers += 1, |ids| named.extend(ids));
        }
        (named.len() + proposers).min(self.replicas)
    }

    /// The first fault that has disks lose this.
    pub fn loses(&self, loss: Loss) -> Option<usize> {
        let does = |hold| matches!(hold, Hold::Disk { lose, .. } if lose == Some(loss));
        self.holds().find_map(|(fault, hold)| does(hold).then_some(fault))
    }

    /// Whether the fault with this index only lies in wait for a crash.
    pub fn is_latent(&self, fault: usize) -> bool {
        self.script.compiled[fault].effect.is_latent()
    }

    /// The longest time for which partitions leave no side a quorum.
    pub fn longest_without_majority(&self) -> Duration {
        let (mut longest, mut so_far) = (Duration::ZERO, Duration::ZERO);
        for (epoch, next) in self.planned.iter().zip(&self.planned[1..]) {
            let majority = epoch.links.sides().iter().any(|side| side.len() >= quorum(self.replicas));
            so_far = if majority { Duration::ZERO } else { so_far + (next.start - epoch.start) };
            longest = longest.max(so_far);
        }
        longest
    }

    /// `None` if the cluster never falls apart.
    pub fn split(&self) -> Option<Split> {
        let Epoch { start, links, .. } = self.planned.iter().find(|epoch| epoch.links.sides().len() > 1)?;
        let faults = self.script.faults.iter().zip(&self.script.compiled);
        let mut cuts = faults.filter(|(fault, it)| *start == fault.start.into() && matches!(it.effect, Effect::Cut(_)));
        Some(Split { start: *start, sides: links.sides().to_vec(), aim: cuts.find_map(|(_, compiled)| compiled.aim) })
    }
}

fn find(epochs: &[Epoch], time: Time) -> &Epoch {
    &epochs[epochs.partition_point(|epoch| epoch.start <= time) - 1]
}
