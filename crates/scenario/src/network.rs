//! The `[network]` and `[[region]]` tables: how good the links are, and who is where.

use std::collections::BTreeMap;
use std::time::Duration;

use riftbench_core::keys::{
    self, Bandwidth, Checked, Delay, Refusal, Share, Unit, Value, ensure, excerpt, fold, hint, within_as,
};
use riftbench_core::{ReplicaId, ReplicaSet};
use serde::{Deserialize, Serialize};

use crate::limits;

/// The quality of a link. The default is a perfect one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Network {
    /// The delay one way.
    #[serde(with = "Delay")]
    pub latency: Duration,
    /// The most that is added to the latency, at random.
    #[serde(with = "Delay")]
    pub jitter: Duration,
    /// The chance that a packet is lost.
    #[serde(with = "Share")]
    pub loss: f64,
    /// What one replica can send, in bits per second.
    #[serde(with = "Bandwidth")]
    pub bandwidth: Option<u64>,
}

impl Network {
    /// Refuses a value beyond its limits.
    pub fn check(&self) -> Checked {
        within_as::<Delay>("latency", self.latency, Duration::ZERO..=limits::DELAY)?;
        within_as::<Delay>("jitter", self.jitter, Duration::ZERO..=limits::DELAY)?;
        within_as::<Share>("loss", self.loss, 0.0..=1.0)?;
        let (least, most) = (Some(10_000), Some(100_000_000_000_000));
        within_as::<Bandwidth>("bandwidth", self.bandwidth.or(most), least..=most)
    }

    /// The quality of a path through both: delays add, losses compound, and the lower bandwidth holds.
    #[must_use]
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            latency: self.latency.saturating_add(other.latency),
            jitter: self.jitter.saturating_add(other.jitter),
            loss: (self.loss + other.loss * (1.0 - self.loss)).min(1.0),
            bandwidth: self.bandwidth.into_iter().chain(other.bandwidth).min(),
        }
    }
}

/// Replicas that stand in one place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Region {
    /// What latencies and partitions call it.
    pub name: String,
    /// With none, it gets an even share of the replicas that no other region claims.
    replicas: Option<Members>,
    #[serde(default)]
    latency: BTreeMap<String, Latency>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Latency(#[serde(with = "Delay")] Duration);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, try_from = "Value")]
enum Members {
    Ids(Vec<ReplicaId>),
    Count(usize),
}

impl TryFrom<Value> for Members {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let members =
            if value.is_array() { keys::read(value).map(Self::Ids) } else { keys::read(value).map(Self::Count) };
        members.map_err(|refusal| refusal.problem)
    }
}

impl Region {
    /// Its members.
    pub fn ids(&self) -> &[ReplicaId] {
        if let Some(Members::Ids(ids)) = &self.replicas { ids } else { &[] }
    }

    /// The one-way latency from here to another region, or within this one. It adds to that of `[network]`.
    pub fn latency(&self, to: &Self) -> Duration {
        self.latency.get(&to.name).copied().unwrap_or_default().0
    }
}

/// Completes the matrix of latencies. One direction stands for the other, unless both are given.
pub(crate) fn mirror(regions: &mut [Region]) -> Checked {
    let names: Vec<_> = regions.iter().map(|region| fold(&region.name)).collect();
    let given = regions.to_vec();
    for (from, region) in regions.iter_mut().enumerate() {
        let key = format!("region.{}.latency", from + 1);
        ensure(
            !names[..from].contains(&names[from]),
            format!("region.{}.name", from + 1),
            "an earlier region has this name; choose another",
        )?;
        for (name, latency) in std::mem::take(&mut region.latency) {
            let known: Vec<_> = names.iter().map(String::as_str).collect();
            ensure(
                names.contains(&name),
                format!("{key}.{name}"),
                format!("no region has this name; {}", hint(&name, &known)),
            )?;
            within_as::<Delay>(&key, latency.0, Duration::ZERO..=limits::DELAY)?;
        }
    }
    for (from, region) in regions.iter_mut().enumerate() {
        for (to, other) in given.iter().enumerate() {
            let latency = given[from].latency.get(&names[to]).or(other.latency.get(&names[from])).copied();
            let Some(latency) = latency.or((from == to).then(Latency::default)) else {
                let name = excerpt(&other.name);
                let problem = format!("has none to `{name}`; add one, as in {{ {name} = \"40ms\" }}");
                return Err(Refusal::new(format!("region.{}.latency", from + 1), problem));
            };
            region.latency.insert(other.name.clone(), latency);
        }
    }
    Ok(())
}

/// Gives regions without a list of ids the lowest ones that are free, in the order of the file.
pub(crate) fn place(regions: &mut [Region], replicas: usize) -> Checked {
    let (mut claimed, mut counted, mut sharers) = (ReplicaSet::default(), 0usize, 0);
    for (number, region) in (1..).zip(&*regions) {
        match &region.replicas {
            Some(Members::Ids(ids)) => claimed.merge(&ids.iter().copied().collect()),
            Some(Members::Count(count)) => counted = counted.saturating_add(*count),
            None => sharers += 1,
        }
        let needed = counted.saturating_add(claimed.len() + sharers);
        let problem = format!("the regions so far need {needed} replicas, and the cluster has {replicas}");
        ensure(
            needed <= replicas,
            format!("region.{number}.replicas"),
            problem + "; shrink them, or raise `replicas`",
        )?;
    }
    let mut spare = replicas - claimed.len() - counted;
    let mut free = ReplicaId::all(replicas).filter(|&id| !claimed.contains(id));
    for region in regions {
        let count = match region.replicas {
            Some(Members::Ids(_)) => continue,
            Some(Members::Count(count)) => count,
            None => {
                let share = spare.div_ceil(sharers);
                (spare, sharers) = (spare - share, sharers - 1);
                share
            }
        };
        region.replicas = Some(Members::Ids(free.by_ref().take(count).collect()));
    }
    Ok(())
}
