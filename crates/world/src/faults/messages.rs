//! `messages`: protocol messages are lost, repeated or overtaken as they arrive.

use std::time::Duration;

use rand::RngExt;
use riftbench_core::keys::{Delay, Refusal, Share, Unit, ensure, excerpt, fold, within_as};
use riftbench_core::{Fate, Meddling, Random, ReplicaId, Time};
use riftbench_scenario::limits;
use serde::{Deserialize, Serialize};

use super::{Compiled, Effect, Entry, Given, Kind, join, victims};
use crate::{Epoch, World};

inventory::submit!(Entry::of::<Mischief>("messages"));

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Mischief {
    /// The kinds of message that may be lost, as the system names them.
    pub drop: Vec<String>,
    /// The chance that a message of one of those kinds is lost.
    #[serde(with = "Share")]
    loss: f64,
    /// The chance that any message arrives twice.
    #[serde(with = "Share")]
    duplicate: f64,
    /// The most that any message is held back, at random.
    #[serde(with = "Delay")]
    pub reorder: Duration,
    /// The receivers that are hit, in order. All of them, when there is no list.
    replicas: Option<Vec<ReplicaId>>,
}

impl Default for Mischief {
    fn default() -> Self {
        Self { drop: Vec::new(), loss: 1.0, duplicate: 0.0, reorder: Duration::ZERO, replicas: None }
    }
}

impl Mischief {
    pub fn hits(&self, receiver: ReplicaId) -> bool {
        self.replicas.as_ref().is_none_or(|ids| ids.binary_search(&receiver).is_ok())
    }
}

impl Kind for Mischief {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        given.needs_one_of(&["drop", "duplicate", "reorder"])?;
        let problem = "applies to the kinds of message in `drop`; list them, or lose packets with kind = \"degrade\"";
        ensure(given.keys.contains_key("drop") || !given.keys.contains_key("loss"), "loss", problem)?;
        within_as::<Delay>("reorder", self.reorder, Duration::ZERO..=limits::DELAY)?;
        for kind in &mut self.drop {
            *kind = fold(kind).replace('_', "-");
            ensure(!kind.is_empty() && *kind == excerpt(kind), "drop", "use names of 1 to 80 characters")?;
        }
        if let Some(ids) = &mut self.replicas {
            *ids = given.scenario.check_ids("replicas", ids)?.iter().collect();
        }
        let label = join([
            (!self.drop.is_empty()).then(|| format!("drop {} of {}", Share::spell(&self.loss), self.drop.join(" "))),
            (self.duplicate > 0.0).then(|| format!("duplicate {}", Share::spell(&self.duplicate))),
            (!self.reorder.is_zero()).then(|| format!("reorder by {}", Delay::spell(&self.reorder))),
            self.replicas.as_ref().map(|ids| format!("at {}", victims::spell(ids))),
        ]);
        Ok(Compiled { effect: Effect::Messages(self.clone()), label, aim: None })
    }
}

impl World {
    /// The faults on messages that hit `receiver` at `now` on the run clock.
    fn mischiefs(&self, now: Time, receiver: ReplicaId) -> impl Iterator<Item = &Mischief> {
        self.epoch(now).into_iter().flat_map(Epoch::mischiefs).filter(move |it| it.hits(receiver))
    }

    /// The names under which faults drop messages of this `kind` to `receiver` at `now`.
    pub fn dropping(&self, now: Time, receiver: ReplicaId, kind: &str) -> impl Iterator<Item = &String> {
        self.mischiefs(now, receiver).flat_map(|mischief| &mischief.drop).filter(move |name| is_same(name, kind))
    }
}

impl Meddling for World {
    fn fate(&self, now: Time, receiver: ReplicaId, kind: Option<&str>, random: &mut Random) -> Fate {
        let mut arrivals = Vec::new();
        for mischief in self.mischiefs(now, receiver) {
            let is_named = kind.is_some_and(|kind| mischief.drop.iter().any(|name| is_same(name, kind)));
            if is_named && random.random_bool(mischief.loss) {
                return Fate::Lost;
            }
            if arrivals.is_empty() {
                arrivals.push(now);
            }
            if random.random_bool(mischief.duplicate) {
                arrivals.push(now);
            }
            arrivals.iter_mut().for_each(|at| *at = *at + mischief.reorder.mul_f64(random.random()));
        }
        if arrivals.is_empty() { Fate::Untouched } else { Fate::Held(arrivals) }
    }

    fn faces(&self, now: Time, peer: ReplicaId) -> [bool; 2] {
        self.links(now).faces(peer)
    }
}

/// Whether `name`, which is folded with `-`, is that of `kind`.
fn is_same(name: &str, kind: &str) -> bool {
    name.len() == kind.len()
        && name.split('-').zip(kind.split(['-', '_', ' '])).all(|(ours, theirs)| ours.eq_ignore_ascii_case(theirs))
}
