//! `partition`: some replicas cannot hear others.

use riftbench_core::keys::{self, Refusal, Value, ensure, excerpt, fold, hint, within};
use riftbench_core::{ReplicaId, ReplicaSet};
use riftbench_scenario::{Fault, Scenario, limits};
use serde::{Deserialize, Serialize};

use super::victims::LISTED;
use super::{Compiled, Effect, Entry, Given, Kind};
use crate::barrier::Barrier;

inventory::submit!(Entry::of::<Partition>("partition"));

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Partition {
    shape: Option<Shape>,
    /// The sizes of groups of consecutive ids, or the ids and regions of groups that may overlap.
    groups: Option<Value>,
    /// The replica that changes places with the highest id.
    target: Option<Aim>,
    /// Drop only what the first group sends to the rest.
    one_way: bool,
}

/// A partition that fits any cluster large enough.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Shape {
    /// Two halves, or three groups when the cluster is odd.
    NoMajority,
    /// The last third is cut off.
    Minority,
    /// Two sides that share the middle replica.
    Bridge,
    /// Each replica hears its nearest neighbours on a ring, just enough of them for a majority.
    Ring,
    /// Replica 0 hears all others, and they hear only it.
    Star,
    /// Only the link between replica 0 and the highest id is cut.
    OneLink,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Aim {
    /// The proposer at the fault's start.
    #[serde(alias = "leader")]
    Proposer,
    /// The one that the last such partition above it hit, whoever proposes by now.
    Same,
}

type Groups = Vec<Vec<ReplicaId>>;

impl Kind for Partition {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        given.one_of(&["shape", "groups"])?;
        let replicas = given.scenario.replicas;
        let groups = match &mut self.groups {
            Some(groups) => Some(read_groups(groups, given.scenario)?),
            None => self.shape.get_or_insert(Shape::NoMajority).groups(replicas)?,
        };
        let has_first_group = !matches!(self.shape, Some(Shape::Ring | Shape::Star));
        ensure(
            has_first_group || !self.one_way,
            "one_way",
            "this shape has no first group; remove it, or use `groups`",
        )?;
        let mut label = match (self.shape, &groups) {
            (Some(Shape::Star), _) => "star".into(),
            (Some(Shape::OneLink), _) => "one-link".into(),
            (Some(Shape::Bridge), _) => format!("bridge through replica {}", replicas / 2),
            (_, Some(groups)) => spell_sizes(groups),
            (_, None) => "ring".into(),
        };
        let (aim, aimed) = match self.target {
            None => (None, ""),
            Some(Aim::Proposer) => (Some(given.index), " aimed at the proposer"),
            Some(Aim::Same) => (Some(earlier_aim(given)?), " aimed alike"),
        };
        label.extend([aimed, if self.one_way { " one way" } else { "" }]);
        Ok(Compiled { effect: Effect::Cut(Barrier::new(groups, self.one_way, replicas).into()), label, aim })
    }
}

fn earlier_aim(given: &Given) -> Result<usize, Refusal> {
    let faults = &given.scenario.faults;
    let target = |fault: &Fault| Some(fold(fault.keys.get("target")?.as_str()?)).filter(|_| fault.kind == "partition");
    let above =
        faults[..given.index].iter().rposition(|fault| matches!(target(fault).as_deref(), Some("proposer" | "leader")));
    let problem = "`same` needs a partition above it with target = \"proposer\", which starts no later; add one";
    above
        .filter(|&above| faults[above].start <= faults[given.index].start)
        .ok_or_else(|| Refusal::new("target", problem))
}

impl Shape {
    /// A ring has no groups: it goes by distance.
    fn groups(self, replicas: usize) -> Result<Option<Groups>, Refusal> {
        let least = match self {
            Self::NoMajority | Self::OneLink => 2,
            Self::Minority | Self::Bridge | Self::Star => 3,
            Self::Ring => 4,
        };
        let fix = "raise `replicas`, or run a scenario with no partition, such as `steady`";
        ensure(
            replicas >= least,
            "shape",
            format!("this shape needs at least {least} replicas, not {replicas}; {fix}"),
        )?;
        let (ids, halves) = (|| ReplicaId::all(replicas), 2 + replicas % 2);
        Ok(Some(match self {
            Self::Ring => return Ok(None),
            Self::Bridge => vec![ids().take(replicas / 2 + 1).collect(), ids().skip(replicas / 2).collect()],
            Self::Star => ids().skip(1).map(|id| vec![ReplicaId(0), id]).collect(),
            Self::OneLink => vec![ids().take(replicas - 1).collect(), ids().skip(1).collect()],
            Self::NoMajority => {
                consecutive((0..halves).map(|group| (replicas + halves - 1 - group) / halves), replicas)
            }
            Self::Minority => consecutive([replicas - replicas / 3, replicas / 3], replicas),
        }))
    }
}

fn consecutive(sizes: impl IntoIterator<Item = usize>, replicas: usize) -> Groups {
    let mut rest = ReplicaId::all(replicas);
    sizes.into_iter().map(|size| rest.by_ref().take(size).collect()).collect()
}

/// Leaves `value` in its plain spelling.
fn read_groups(value: &mut Value, scenario: &Scenario) -> Result<Groups, Refusal> {
    let replicas = scenario.replicas;
    let groups = if let Ok(sizes) = keys::read::<Vec<usize>>(value.clone()) {
        let sum = sizes.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        let fix = "make them equal, or use `shape`, which fits any cluster";
        ensure(sum == replicas, "groups", format!("the sizes add up to {sum}, but `replicas` is {replicas}; {fix}"))?;
        ensure(!sizes.contains(&0), "groups", "a group has size 0; remove it")?;
        *value = Value::try_from(&sizes).map_err(|error| Refusal::new("groups", error))?;
        consecutive(sizes, replicas)
    } else {
        let problem = "takes sizes, such as [3, 2], or lists of ids or regions, such as [[0, 2, 4], [1, 3]]";
        let mut spelt: Vec<Vec<String>> = keys::read(value.clone()).map_err(|_| Refusal::new("groups", problem))?;
        let mut groups = vec![Vec::new(); spelt.len()];
        for (number, (names, group)) in (1..).zip(spelt.iter_mut().zip(&mut groups)) {
            for name in names {
                group.extend(members(name, scenario).map_err(|it| Refusal::new(format!("groups.{number}"), it))?);
            }
        }
        let plain = |name: String| name.parse::<i64>().map_or_else(|_| name.into(), Value::from);
        *value =
            spelt.into_iter().map(|names| names.into_iter().map(plain).collect::<Vec<_>>()).collect::<Vec<_>>().into();
        groups
    };
    ensure(groups.len() >= 2, "groups", "a partition needs at least two groups; add one")?;
    within("groups", groups.len(), 2..=limits::REPLICAS)?;
    let mut placed = ReplicaSet::default();
    for (number, group) in (1..).zip(&groups) {
        placed.merge(&scenario.check_ids(&format!("groups.{number}"), group)?);
    }
    scenario.check_covered("groups", &placed, "group").map(|()| groups)
}

/// The replica with the id `name`, or else those of the region. `name` is left in its plain spelling.
fn members(name: &mut String, scenario: &Scenario) -> Result<Vec<ReplicaId>, String> {
    if let Ok(id) = keys::read::<ReplicaId>(name.as_str()) {
        *name = id.to_string();
        return Ok(vec![id]);
    }
    let Some(region) = scenario.regions.iter().find(|region| fold(&region.name) == fold(name)) else {
        let names: Vec<_> = scenario.regions.iter().map(|region| region.name.as_str()).collect();
        let fix = if names.is_empty() { "the scenario has no [[region]]".into() } else { hint(name, &names) };
        return Err(format!("`{}` is neither a replica's id nor a region; {fix}", excerpt(name)));
    };
    name.clone_from(&region.name);
    Ok(region.ids().to_vec())
}

pub(crate) fn spell_sizes(groups: &[Vec<ReplicaId>]) -> String {
    if groups.len() > LISTED {
        return format!("{} groups", groups.len());
    }
    groups.iter().map(|group| group.len().to_string()).collect::<Vec<_>>().join(" | ")
}
