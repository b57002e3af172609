//! The keys that say whom a fault hits.

use rand::seq::SliceRandom;
use riftbench_core::keys::{Refusal, within};
use riftbench_core::{ReplicaId, random};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::Given;
use crate::Target;

/// The most ids or groups that a label spells out.
pub(super) const LISTED: usize = 8;

/// One of the three keys. With none, it is one replica.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Victims {
    #[serde(default, deserialize_with = "ids")]
    replicas: Option<Vec<ReplicaId>>,
    /// This many, drawn from the run's seed.
    count: Option<usize>,
    target: Option<Role>,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    #[serde(alias = "leader")]
    Proposer,
}

fn ids<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<ReplicaId>>, D::Error> {
    let problem = "takes a list of ids, such as [0, 3]; for a number of replicas use `count`";
    Deserialize::deserialize(deserializer).map_err(|_| D::Error::custom(problem))
}

impl Victims {
    /// Who they are, and their label.
    pub fn choose(&mut self, given: &Given) -> Result<(Target, String), Refusal> {
        given.one_of(&["replicas", "count", "target"])?;
        let ids = match (&self.replicas, &self.target) {
            (_, Some(Role::Proposer)) => return Ok((Target::Proposer, "the proposer".into())),
            (Some(ids), _) => given.scenario.check_ids("replicas", ids).map(|_| ids.clone())?,
            (None, None) => {
                let count = *self.count.get_or_insert(1);
                within("count", count, 1..=given.scenario.replicas)?;
                let mut ids: Vec<_> = ReplicaId::all(given.scenario.replicas).collect();
                ids.shuffle(&mut random(given.seed, "fault victims", given.index as u64));
                ids.truncate(count);
                ids.sort_unstable();
                ids
            }
        };
        let label = spell(&ids);
        Ok((Target::Replicas(ids), label))
    }
}

pub(super) fn spell(ids: &[ReplicaId]) -> String {
    match ids {
        [id] => format!("replica {id}"),
        _ if ids.len() > LISTED => format!("{} replicas", ids.len()),
        _ => format!("replicas {}", ids.iter().map(ReplicaId::to_string).collect::<Vec<_>>().join(" ")),
    }
}
