//! Faults as a scenario states them. [`Plan`](crate::plan::Plan) turns them into link tables and actions.

use std::ops::Range;
use std::time::Duration;

use riftbench_core::{ReplicaId, ReplicaSet};

use super::{Network, Scenario};

/// Something that goes wrong for a while.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// When it begins, from the start of the load.
    pub start: Duration,
    /// When it ends. With none, crashed replicas stay down, and any other fault ends with the load.
    pub end: Option<Duration>,
    /// What happens.
    pub kind: FaultKind,
}

impl Fault {
    /// A fault that lasts for `span`.
    pub fn during(span: Range<Duration>, kind: FaultKind) -> Self {
        Self { start: span.start, end: Some(span.end), kind }
    }

    /// When it ends under a load of this `duration`. Only a crash may never end.
    pub fn end_within(&self, duration: Duration) -> Option<Duration> {
        self.end.or((!matches!(self.kind, FaultKind::Crash(_))).then_some(duration))
    }
}

impl Scenario {
    /// If the fault at this index is [aimed alike](Split::AimedAlike), the index of the one whose aim it takes.
    pub fn aim_taken_by(&self, fault: usize) -> Option<usize> {
        let FaultKind::Partition { split: Split::AimedAlike(_), .. } = self.faults.get(fault)?.kind else {
            return None;
        };
        self.faults[..fault]
            .iter()
            .rposition(|above| matches!(above.kind, FaultKind::Partition { split: Split::Aimed(_), .. }))
    }
}

/// What a fault does.
#[derive(Clone, Debug, PartialEq)]
pub enum FaultKind {
    /// Some replicas cannot hear others.
    Partition {
        /// Who still hears whom.
        split: Split,
        /// Drop only what the first group sends to the rest.
        one_way: bool,
        /// Alternate between cut and healed, each for this long, starting with cut.
        every: Option<Duration>,
    },
    /// Replicas stop and lose their volatile state. They restart at the end.
    Crash(Victims),
    /// Replicas freeze, and resume at the end.
    Pause(Victims),
    /// Every link gets this much worse.
    Degrade(Network),
    /// Protocol messages are lost, repeated or overtaken.
    Messages(Mischief),
    /// Replicas' processors take longer over everything. Only mode `emulate` has it.
    Slow {
        /// Whom it hits.
        victims: Victims,
        /// How many times as long.
        factor: f64,
    },
    /// Some links get worse, in both directions.
    DegradeSome {
        /// Which ones.
        scope: Scope,
        /// By how much.
        network: Network,
    },
    /// A crash, a pause, a slowdown or a degradation that comes and goes, starting with its onset.
    Recurring {
        /// What happens.
        kind: Box<FaultKind>,
        /// How long each spell and each break lasts.
        every: Duration,
    },
}

impl FaultKind {
    /// A steady partition that cuts both ways.
    pub fn partition(split: impl Into<Split>) -> Self {
        Self::Partition { split: split.into(), one_way: false, every: None }
    }

    /// Whether it is a partition whose sides depend on who the proposer is.
    pub fn is_aimed_partition(&self) -> bool {
        matches!(self, Self::Partition { split: Split::Aimed(_) | Split::AimedAlike(_), .. })
    }

    /// How long each of its spells and breaks lasts, if it comes and goes.
    pub fn every(&self) -> Option<Duration> {
        match self {
            Self::Partition { every, .. } => *every,
            Self::Recurring { every, .. } => Some(*every),
            _ => None,
        }
    }

    /// What it does during one spell.
    pub fn spell(&self) -> &Self {
        if let Self::Recurring { kind, .. } = self { kind } else { self }
    }

    /// Its spelling in files.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Recurring { kind, .. } => kind.name(),
            Self::Partition { .. } => "partition",
            Self::Crash(_) => "crash",
            Self::Pause(_) => "pause",
            Self::Degrade(_) | Self::DegradeSome { .. } => "degrade",
            Self::Messages(_) => "messages",
            Self::Slow { .. } => "slow",
        }
    }
}

/// How a partition divides the cluster. Two replicas hear each other when they share a group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Split {
    /// A pattern that fits any cluster large enough.
    Shape(Shape),
    /// Groups of consecutive ids, by size.
    Sizes(Vec<usize>),
    /// Groups by their members. They may overlap.
    Ids(Vec<Vec<ReplicaId>>),
    /// Another split, in which the proposer at the fault's start changes places with the highest id.
    Aimed(Box<Split>),
    /// The same with the replica that the last [`Aimed`](Self::Aimed) partition above it hit, whoever proposes by now.
    AimedAlike(Box<Split>),
}

impl Split {
    /// The split before any two replicas change places.
    pub fn unaimed(&self) -> &Self {
        if let Self::Aimed(split) | Self::AimedAlike(split) = self { split } else { self }
    }
}

impl From<Shape> for Split {
    fn from(shape: Shape) -> Self {
        Self::Shape(shape)
    }
}

/// A partition that fits any cluster large enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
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

impl Shape {
    /// Every shape.
    pub const ALL: &[Self] = &[Self::NoMajority, Self::Minority, Self::Bridge, Self::Ring, Self::Star, Self::OneLink];

    /// Its spelling in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoMajority => "no-majority",
            Self::Minority => "minority",
            Self::Bridge => "bridge",
            Self::Ring => "ring",
            Self::Star => "star",
            Self::OneLink => "one-link",
        }
    }

    /// The smallest cluster in which the shape is what its name says.
    pub fn min_replicas(self) -> usize {
        match self {
            Self::NoMajority | Self::OneLink => 2,
            Self::Minority | Self::Bridge | Self::Star => 3,
            Self::Ring => 4,
        }
    }
}

/// Whom a fault hits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Victims {
    /// These replicas.
    Replicas(Vec<ReplicaId>),
    /// This many, drawn from the run's seed.
    Count(usize),
    /// The latest winner or leader when the fault starts.
    Proposer,
}

/// Which links a degradation hits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scope {
    /// All that lead to or from these replicas.
    Replicas(Victims),
    /// Those between these pairs.
    Links(Vec<(ReplicaId, ReplicaId)>),
}

/// What is done to protocol messages as they arrive. The default does nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Mischief {
    /// The kinds of message that may be lost, as the protocol names them.
    pub drop: Vec<String>,
    /// The chance that a message of one of those kinds is lost.
    pub loss: f64,
    /// The chance that any message arrives twice.
    pub duplicate: f64,
    /// The most that any message is held back, at random.
    pub reorder: Duration,
    /// The receivers that are hit. All of them, when there is no set.
    pub replicas: Option<ReplicaSet>,
}

impl Default for Mischief {
    fn default() -> Self {
        Self { drop: Vec::new(), loss: 1.0, duplicate: 0.0, reorder: Duration::ZERO, replicas: None }
    }
}

impl Mischief {
    /// Whether messages of this `kind` may be lost.
    pub fn drops(&self, kind: &str) -> bool {
        self.drop.iter().any(|dropped| is_same_kind(dropped, kind))
    }

    /// Whether messages to `receiver` are hit.
    pub fn hits(&self, receiver: ReplicaId) -> bool {
        self.replicas.as_ref().is_none_or(|replicas| replicas.contains(receiver))
    }
}

/// A protocol may join the words of a kind's name with `_` or with `-`, and a file's are read with `-`.
pub(crate) fn is_same_kind(one: &str, other: &str) -> bool {
    one.split(['-', '_']).eq(other.split(['-', '_']))
}
