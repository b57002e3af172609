//! From a list of faults that may overlap to a sequence of epochs. Faults go by their index throughout.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use riftbench_core::{Behaviour, ReplicaId, ReplicaSet, Time};
use riftbench_scenario::{Fault, Network};

use crate::barrier::Barrier;
use crate::faults::{Compiled, Effect, Mischief, spell_sizes};
use crate::links::{Blight, Geography, Reach};
use crate::{Action, Hold, Links, Target};

/// A stretch of constant conditions. It lasts until the next one starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Epoch {
    /// When it begins, in load time.
    pub start: Time,
    /// The network. Epochs with the same one share it.
    pub links: Arc<Links>,
    /// The faults that act on packets now, each with its index.
    pub(crate) on_packets: Vec<(usize, Effect)>,
    /// What happens to replicas as it begins: first the faults that end, then those that start.
    pub actions: Vec<Action>,
    /// What changes as it begins, as event and detail for `events.csv`.
    pub events: Vec<(&'static str, String)>,
    /// Whether a fault that has an end is in force. One that comes and goes is, also in its breaks.
    pub faulty: bool,
    /// Whether other partitions cut than in the epoch before, or other twins straddle them.
    pub is_recut: bool,
}

impl Epoch {
    /// Whether protocol messages are lost, repeated or held back.
    pub fn tampers(&self) -> bool {
        self.mischiefs().next().is_some()
    }

    pub(crate) fn mischiefs(&self) -> impl Iterator<Item = &Mischief> {
        self.on_packets.iter().filter_map(|(_, effect)| if let Effect::Messages(it) = effect { Some(it) } else { None })
    }
}

/// All that the epochs are made from.
#[derive(Debug)]
pub(crate) struct Script {
    pub replicas: usize,
    pub network: Network,
    pub geography: Arc<Geography>,
    pub faults: Vec<Fault>,
    pub compiled: Vec<Compiled>,
}

/// What happens to a fault at some moment. Within one moment, changes apply in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    End,
    Start,
    /// A fault that comes and goes takes a break, or ends one.
    Flap,
}

impl Script {
    /// `proposer_at` says who proposed as a fault began. One that is aimed at nobody yet does nothing.
    pub fn epochs(&self, proposer_at: impl Fn(usize) -> Option<ReplicaId>) -> Vec<Epoch> {
        let aimed = |Compiled { effect, aim, .. }: &Compiled| match (aim.map(&proposer_at), effect) {
            (Some(None), _) => Effect::Nothing,
            (Some(Some(proposer)), Effect::Cut(barrier)) => {
                Effect::Cut(Barrier::Swapped(barrier.clone(), proposer, ReplicaId::at(self.replicas - 1)).into())
            }
            (Some(Some(proposer)), Effect::Blight(blight)) => {
                Effect::Blight(Blight { replicas: ReplicaSet::of(proposer), ..Blight::clone(blight) }.into())
            }
            _ => effect.clone(),
        };
        let mut walk = Walk {
            script: self,
            effects: self.compiled.iter().map(aimed).collect(),
            in_force: BTreeSet::new(),
            active: BTreeSet::new(),
            proposer_at: &proposer_at,
            lying: Vec::new(),
            reaches: HashMap::new(),
            links: HashMap::new(),
        };
        self.timeline().into_iter().map(|(start, changes)| walk.epoch(start, changes)).collect()
    }

    fn timeline(&self) -> BTreeMap<Time, BTreeSet<(Change, usize)>> {
        let mut timeline = BTreeMap::from([(Time::ZERO, BTreeSet::new())]);
        for (index, fault) in self.faults.iter().enumerate() {
            let mut add = |time: Time, change| timeline.entry(time).or_default().insert((change, index));
            let start = Time::from(fault.start);
            add(start, Change::Start);
            let Some(end) = fault.end.map(Time::from) else { continue };
            add(end, Change::End);
            let next = |time: &Time| fault.every.map(|every| *time + every);
            for time in std::iter::successors(next(&start), next).take_while(|&time| time < end) {
                add(time, Change::Flap);
            }
        }
        timeline
    }
}

struct Walk<'a> {
    script: &'a Script,
    effects: Vec<Effect>,
    /// Faults that have started and not ended.
    in_force: BTreeSet<usize>,
    /// Those of them that are not in a break.
    active: BTreeSet<usize>,
    proposer_at: &'a dyn Fn(usize) -> Option<ReplicaId>,
    /// Those of the active ones that make liars, as their spells began.
    lying: Vec<usize>,
    /// By the partitions that cut.
    reaches: HashMap<Vec<usize>, Arc<Reach>>,
    /// By all the active faults on links, and the twins.
    links: HashMap<(Vec<usize>, Option<ReplicaSet>), Arc<Links>>,
}

impl Walk<'_> {
    fn epoch(&mut self, start: Time, changes: BTreeSet<(Change, usize)>) -> Epoch {
        let Script { faults, compiled, .. } = self.script;
        let (was_cutting, mut actions, mut events) = (self.cutting(), Vec::new(), Vec::new());
        let were_twins = self.twins();
        for (change, fault) in changes {
            if change == Change::Start && compiled[fault].aim == Some(fault) {
                actions.push(Action::Aim(fault));
            }
            let Some(starts) = self.apply(change, fault) else { continue };
            let [begins, ends] = match &self.effects[fault] {
                // Partitions are reported together.
                Effect::Nothing | Effect::Cut(_) => continue,
                Effect::Degrade(_) | Effect::Blight(_) => ["degrade", "degrade-end"],
                Effect::Messages(_) => ["messages", "messages-end"],
                Effect::Hold(Hold::Down, _) => ["crash", "restart"],
                Effect::Hold(Hold::Paused, _) => ["pause", "resume"],
                Effect::Hold(Hold::Slowed(_), _) => ["slow", "slow-end"],
                Effect::Hold(Hold::Clock { .. }, _) => ["clock", "clock-end"],
                Effect::Hold(Hold::Disk { .. }, _) => ["disk", "disk-end"],
                Effect::Hold(Hold::Lying(_), _) => {
                    self.lying.retain(|&other| other != fault);
                    self.lying.extend(starts.then_some(fault));
                    ["byzantine", "byzantine-end"]
                }
            };
            events.push((if starts { begins } else { ends }, compiled[fault].label.clone()));
            if let Effect::Hold(hold, target) = &self.effects[fault] {
                actions.push(if starts { Action::Start(fault, *hold, target.clone()) } else { Action::End(fault) });
            }
        }
        // A crash that comes with a fault of the disk is the next one, whichever of the two the scenario has first.
        actions.sort_by_key(|action| match action {
            Action::End(_) => 0,
            Action::Start(_, Hold::Disk { .. }, _) => 1,
            _ => 2,
        });
        let (links, cutting) = (self.links(), self.cutting());
        let describe =
            |cuts: &[usize]| cuts.iter().map(|&fault| &*compiled[fault].label).collect::<Vec<_>>().join(" and ");
        // Only the end of the last cut is a heal. Anything short of that leaves another partition.
        let is_recut = cutting != was_cutting;
        if is_recut {
            events.push(match cutting.len() {
                0 => ("heal", describe(&was_cutting)),
                2.. if links.sides().len() > 1 => ("partition", spell_sizes(links.sides())),
                _ => ("partition", describe(&cutting)),
            });
        }
        let faulty = self.in_force.iter().any(|&fault| faults[fault].end.is_some() && !self.effects[fault].is_latent());
        let active = self.active.iter().map(|&fault| (fault, self.effects[fault].clone()));
        let on_packets = active.filter(|(_, effect)| effect.is_on_packets()).collect();
        let is_recut = is_recut || links.twins != were_twins;
        Epoch { start, links, on_packets, actions, events, faulty, is_recut }
    }

    /// Says whether a spell starts or ends. A fault that ends in a break does neither.
    fn apply(&mut self, change: Change, fault: usize) -> Option<bool> {
        let starts = !self.active.remove(&fault);
        if change == Change::End {
            self.in_force.remove(&fault);
            return (!starts).then_some(false);
        }
        self.in_force.insert(fault);
        self.active.extend(starts.then_some(fault));
        Some(starts)
    }

    fn cutting(&self) -> Vec<usize> {
        self.active.iter().copied().filter(|&fault| matches!(self.effects[fault], Effect::Cut(_))).collect()
    }

    /// Of the faults that make a replica lie, the latest says how.
    fn twins(&self) -> Option<ReplicaSet> {
        let mut behaviours = BTreeMap::new();
        for &fault in &self.lying {
            let Effect::Hold(Hold::Lying(behaviour), target) = &self.effects[fault] else { continue };
            let liars = match target {
                Target::Replicas(ids) => ids.clone(),
                Target::Proposer | Target::Aimed => Vec::from_iter((self.proposer_at)(fault)),
            };
            behaviours.extend(liars.into_iter().map(|id| (id, *behaviour)));
        }
        behaviours.retain(|_, behaviour| *behaviour == Behaviour::Twins);
        (!behaviours.is_empty()).then(|| behaviours.into_keys().collect())
    }

    fn links(&mut self) -> Arc<Links> {
        let (script, cutting, twins) = (self.script, self.cutting(), self.twins());
        let (mut network, mut blights, mut barriers, mut on_links) =
            (script.network, Vec::new(), Vec::new(), Vec::new());
        for &fault in &self.active {
            match &self.effects[fault] {
                Effect::Degrade(worse) => network = network.and(*worse),
                Effect::Blight(blight) => blights.push(Arc::clone(blight)),
                Effect::Cut(barrier) => barriers.push(Arc::clone(barrier)),
                _ => continue,
            }
            on_links.push(fault);
        }
        let reach = self.reaches.entry(cutting).or_insert_with(|| Reach::new(barriers, script.replicas).into()).clone();
        let key = (on_links, twins.clone());
        let links = || Links { reach, geography: script.geography.clone(), network, blights, twins }.into();
        self.links.entry(key).or_insert_with(links).clone()
    }
}
