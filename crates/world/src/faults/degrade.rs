//! `degrade`: all links get worse, or those of some replicas, or those between some pairs.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_core::keys::{self, Bandwidth, Delay, Refusal, Share, Unit, ensure};
use riftbench_scenario::Network;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::victims::Victims;
use super::{Compiled, Effect, Entry, Given, Kind, join};
use crate::Target;
use crate::links::Blight;

inventory::submit!(Entry::of::<Degrade>("degrade"));

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Degrade {
    #[serde(with = "Delay")]
    latency: Duration,
    #[serde(with = "Delay")]
    jitter: Duration,
    #[serde(with = "Share")]
    loss: f64,
    #[serde(with = "Bandwidth")]
    bandwidth: Option<u64>,
    #[serde(deserialize_with = "pairs")]
    links: Option<Vec<[ReplicaId; 2]>>,
    #[serde(rename = "*")]
    victims: Victims,
}

impl Kind for Degrade {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        given.needs_one_of(&keys::names::<Network>())?;
        given.one_of(&["replicas", "count", "target", "links"])?;
        let network =
            Network { latency: self.latency, jitter: self.jitter, loss: self.loss, bandwidth: self.bandwidth };
        network.check()?;
        let label = join([
            (!network.latency.is_zero()).then(|| format!("latency +{}", Delay::spell(&network.latency))),
            (!network.jitter.is_zero()).then(|| format!("jitter +{}", Delay::spell(&network.jitter))),
            (network.loss > 0.0).then(|| format!("loss {}", Share::spell(&network.loss))),
            network.bandwidth.map(|_| format!("{}/s", Bandwidth::spell(&network.bandwidth))),
        ]);
        let (mut blight, mut aim) = (Blight { network, replicas: Default::default(), pairs: BTreeSet::new() }, None);
        let whose = if let Some(pairs) = &self.links {
            ensure(!pairs.is_empty(), "links", "holds no link; give it a pair, such as [[0, 3]]")?;
            pairs.iter().try_for_each(|pair| given.scenario.check_ids("links", pair).map(drop))?;
            blight.pairs = pairs.iter().map(|&[one, other]| (one.min(other), one.max(other))).collect();
            if let [[one, other]] = pairs[..] {
                format!("link {one}-{other}")
            } else {
                format!("{} links", pairs.len())
            }
        } else if self.victims != Victims::default() {
            let (target, whose) = self.victims.choose(given)?;
            match target {
                Target::Replicas(ids) => blight.replicas = ids.into_iter().collect(),
                Target::Proposer | Target::Aimed => aim = Some(given.index),
            }
            whose
        } else {
            return Ok(Compiled { effect: Effect::Degrade(network), label, aim });
        };
        Ok(Compiled { effect: Effect::Blight(blight.into()), label: format!("{whose}: {label}"), aim })
    }
}

fn pairs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<[ReplicaId; 2]>>, D::Error> {
    let lists = Vec::<Vec<ReplicaId>>::deserialize(deserializer).ok();
    let pairs = lists.and_then(|lists| lists.into_iter().map(|ids| ids.try_into().ok()).collect());
    pairs.map(Some).ok_or_else(|| D::Error::custom("takes a list of pairs of ids, such as [[0, 3], [1, 2]]"))
}
