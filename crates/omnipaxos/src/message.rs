//! The wire format.
//!
//! The crate numbers what a leader sends to each follower, so no two of its messages are equal. Here entries go by their
//! place in the log instead. One broadcast then serves all followers, and their equal answers merge on the way back.

use omnipaxos::ballot_leader_election::Ballot;
use omnipaxos::util::NodeId;
use riftbench_core::{Cut, ReplicaId, ReplicaSet, codec};
use serde::{Deserialize, Serialize};
use strum::VariantNames;

/// The name of each kind of message, as scenarios spell it. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = Message::VARIANTS;

/// Beyond any real ballot number or index, and far from overflow.
const LIMIT: usize = 1 << 31;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Message {
    /// Every replica asks every other in every round of the election.
    Heartbeat { round: u32 },
    /// The sender's own ballot, the one that it follows, and whether that leader makes progress.
    HeartbeatReply { round: u32, ballot: Ballot, leader: Ballot, happy: bool },
    /// The sender has restarted or missed an entry, and wants a new Prepare.
    PrepareRequest { promised: Ballot },
    /// It is meant only for those in `to`, whose promises the leader lacks.
    Prepare { n: Ballot, log: Extent, to: ReplicaSet },
    /// Answers a Prepare.
    Promise(Promise),
    /// Answers a promise.
    AcceptSync(Sync),
    /// The entries from index `start` on. With none, it says where an idle leader's log ends.
    Accept { n: Ballot, start: usize, cuts: Vec<Cut>, decided: usize },
    /// The sender holds the log of ballot `n` up to `end`.
    Accepted { n: Ballot, end: usize },
    /// The sender has promised a higher ballot.
    NotAccepted { promised: Ballot },
    /// So many entries are decided.
    Decide { n: Ballot, decided: usize },
}

/// How far a log goes, and in which ballot it was accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub round: Ballot,
    pub decided: usize,
    pub end: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Promise {
    pub n: Ballot,
    pub log: Extent,
    /// What the leader lacks, if this log is ahead of its own.
    pub suffix: Option<Suffix>,
}

/// A leader's log, for a follower that has promised.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sync {
    pub n: Ballot,
    pub decided: usize,
    pub suffix: Suffix,
}

/// The end of a log, from index `start`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Suffix {
    pub start: usize,
    pub cuts: Vec<Cut>,
    /// Whether the receiver lacks decided entries before `start` that the sender no longer keeps.
    pub after_gap: bool,
}

impl Suffix {
    pub fn end(&self) -> usize {
        self.start + self.cuts.len()
    }
}

impl Message {
    /// What it says, for a diagram. A ballot goes by its number and its replica.
    pub(crate) fn words(&self) -> String {
        let ballot = |n: &Ballot| n.pid.checked_sub(1).map_or("none".into(), |id| format!("{} of replica {id}", n.n));
        let (n, rest) = match self {
            Self::Heartbeat { round } => return format!("round {round}"),
            Self::HeartbeatReply { round, leader, happy, .. } => {
                (leader, format!(", which it follows{} in round {round}", if *happy { "" } else { " unhappily" }))
            }
            Self::PrepareRequest { promised } | Self::NotAccepted { promised } => (promised, " is promised".into()),
            Self::Prepare { n, log, .. } | Self::Promise(Promise { n, log, .. }) => {
                (n, format!(", log up to {} from ballot {}, {} decided", log.end, ballot(&log.round), log.decided))
            }
            Self::AcceptSync(Sync { n, decided, suffix }) => {
                (n, format!(", log up to {}, {decided} decided", suffix.end()))
            }
            Self::Accept { n, start, cuts, decided } => {
                (n, format!(", {} after {start}, {decided} decided", cuts.len()))
            }
            Self::Accepted { n, end } => (n, format!(", holds up to {end}")),
            Self::Decide { n, decided } => (n, format!(", {decided} decided")),
        };
        format!("ballot {}{rest}", ballot(n))
    }

    /// Decodes what the correct replica `from`, among `replicas`, could have sent.
    pub fn decode(bytes: &[u8], from: ReplicaId, replicas: usize) -> Result<Self, codec::Error> {
        let is_ballot = |ballot: &Ballot| (ballot.n as usize) < LIMIT && ballot.pid <= replicas as NodeId;
        let is_senders = |ballot: &Ballot| is_ballot(ballot) && ballot.pid == node_id(from);
        let is_extent = |log: &Extent| is_ballot(&log.round) && log.decided <= log.end && log.end < LIMIT;
        let is_run = |start: usize, cuts: &[Cut]| {
            start < LIMIT
                && cuts.iter().all(|cut| cut.replicas() == replicas)
                && cuts.is_sorted_by(|earlier, later| later.covers(earlier))
        };
        let message = codec::decode(bytes)?;
        let possible = match &message {
            Self::Heartbeat { .. } => true,
            Self::HeartbeatReply { ballot, leader, .. } => is_senders(ballot) && is_ballot(leader),
            Self::PrepareRequest { promised: n } | Self::NotAccepted { promised: n } | Self::Accepted { n, .. } => {
                is_ballot(n)
            }
            Self::Prepare { n, log, to } => is_senders(n) && is_extent(log) && to.fits(replicas),
            Self::Promise(Promise { n, log, suffix }) => {
                let ends_log = |suffix: &Suffix| is_run(suffix.start, &suffix.cuts) && suffix.end() == log.end;
                is_ballot(n) && is_extent(log) && suffix.as_ref().is_none_or(ends_log)
            }
            Self::AcceptSync(Sync { n, decided, suffix }) => {
                is_senders(n) && is_run(suffix.start, &suffix.cuts) && *decided <= suffix.end()
            }
            Self::Accept { n, start, cuts, decided } => is_senders(n) && is_run(*start, cuts) && decided <= start,
            Self::Decide { n, decided } => is_senders(n) && *decided < LIMIT,
        };
        if possible { Ok(message) } else { Err(codec::Error::new("an impossible Omni-Paxos message")) }
    }
}

/// To the crate, id 0 means nobody.
pub fn node_id(id: ReplicaId) -> NodeId {
    NodeId::from(id.0) + 1
}

pub fn replica_id(id: NodeId) -> ReplicaId {
    ReplicaId::at(id as usize - 1)
}
