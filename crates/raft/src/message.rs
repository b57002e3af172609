//! The wire format.
//!
//! It replaces the raft crate's protobuf messages. Nothing here names a sender or an addressee, so equal answers merge
//! on their way, and a leader's message is true for whichever replica reads it. Nor can a peer reach the parts of the
//! raft crate that are not in use, such as membership changes.

use riftbench_core::codec;
use serde::{Deserialize, Serialize};
use strum::VariantNames;

use crate::log::{Position, Record};

/// The name of each kind of message, as scenarios spell it. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = Message::VARIANTS;

/// No run reaches this term or index, and arithmetic below it cannot overflow.
const LIMIT: u64 = 1 << 62;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Message {
    /// Asks whether the sender would win `term`, without starting it.
    PreVote { term: u64, last: Position },
    /// Answers that. It binds nobody.
    PreVoteResponse { term: u64, granted: bool },
    /// The sender stands for `term`, with a log that ends in `last`.
    Vote { term: u64, last: Position },
    /// A replica grants one vote in a term.
    VoteResponse { term: u64, granted: bool },
    /// Entries to store.
    Append(Append),
    /// The sender's log equals the leader's up to `index`.
    AppendResponse { term: u64, index: u64 },
    /// The sender lacks the leader's entry at `index`, and may share its log up to `hint`.
    AppendRejection { term: u64, index: u64, hint: u64, hint_term: u64 },
    /// This entry is committed. It needs no answer.
    Commit(Position),
    /// Renews the leader's lease, and says where its log ends.
    Heartbeat { term: u64, last: Position, commit: u64 },
    /// The sender lacks the leader's last entry. A follower that has it answers with an `AppendResponse`.
    HeartbeatResponse { term: u64 },
    /// The leader keeps only the entries after `base`.
    Compacted { term: u64, base: Position },
}

/// A stretch of the log of the leader of `term`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Append {
    pub term: u64,
    pub after: Position,
    pub records: Vec<Record>,
    pub commit: u64,
}

impl Append {
    pub fn empty(term: u64, after: Position, commit: u64) -> Self {
        Self { term, after, records: Vec::new(), commit }
    }

    /// The index of the last entry.
    pub fn end(&self) -> u64 {
        self.after.index + self.records.len() as u64
    }

    /// Splits off the first `count` entries.
    pub fn take(&mut self, count: usize) -> Self {
        let front = Self { records: self.records.drain(..count).collect(), ..*self };
        if let Some(last) = front.records.last() {
            self.after = Position { index: front.end(), term: last.term };
        }
        front
    }

    fn is_sound(&self, replicas: usize) -> bool {
        let terms = self.after.term.max(1)..=self.term;
        self.records.iter().all(|record| terms.contains(&record.term) && record.cut.replicas() == replicas)
            && self.records.windows(2).all(|pair| pair[1].may_follow(&pair[0]))
    }
}

impl Message {
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }

    /// Decodes a message that a correct replica among `replicas` could have sent.
    pub fn decode(bytes: &[u8], replicas: usize) -> Result<Self, codec::Error> {
        let message: Self = codec::decode(bytes)?;
        if message.is_sound(replicas) { Ok(message) } else { Err(codec::Error::new("an impossible Raft message")) }
    }

    /// What it says, for a diagram.
    pub(crate) fn words(&self) -> String {
        let at = |Position { index, term }: Position| format!("{index} of term {term}");
        match *self {
            Self::PreVote { term, last } | Self::Vote { term, last } => format!("term {term}, log up to {}", at(last)),
            Self::PreVoteResponse { term, granted } | Self::VoteResponse { term, granted } => {
                format!("term {term}, {}", if granted { "granted" } else { "refused" })
            }
            Self::Append(ref it) => {
                format!("term {}, {} after {}, commit {}", it.term, it.records.len(), at(it.after), it.commit)
            }
            Self::AppendResponse { term, index } => format!("term {term}, holds up to {index}"),
            Self::AppendRejection { term, index, hint, .. } => format!("term {term}, lacks {index}, may hold {hint}"),
            Self::Commit(position) => at(position),
            Self::Heartbeat { term, last, commit } => format!("term {term}, log up to {}, commit {commit}", at(last)),
            Self::HeartbeatResponse { term } => format!("term {term}"),
            Self::Compacted { term, base } => format!("term {term}, keeps what follows {}", at(base)),
        }
    }

    /// The raft crate takes term 0 for a local message, and finds an entry of term 0 at any index that it lacks.
    fn is_sound(&self, replicas: usize) -> bool {
        let is_term = |term: u64| (1..LIMIT).contains(&term);
        let is_known_in = |term: u64, at: Position| {
            is_term(term) && at.term <= term && at.index < LIMIT && (at.index == 0) == (at.term == 0)
        };
        match *self {
            Self::PreVote { term, last: at }
            | Self::Vote { term, last: at }
            | Self::Heartbeat { term, last: at, .. }
            | Self::Compacted { term, base: at } => is_known_in(term, at),
            Self::PreVoteResponse { term, .. }
            | Self::VoteResponse { term, .. }
            | Self::AppendResponse { term, .. }
            | Self::HeartbeatResponse { term } => is_term(term),
            Self::Append(ref append) => is_known_in(append.term, append.after) && append.is_sound(replicas),
            Self::AppendRejection { term, index, hint, .. } => is_term(term) && hint <= index && index < LIMIT,
            Self::Commit(at) => is_known_in(at.term, at),
        }
    }
}
