//! What the protocol sends and commits, for whoever listens.

use riftbench_core::observe::Note;
use riftbench_core::{Cut, Digest, Entry, Protocol, ReplicaId};

/// Set in the id of a broadcast, and in no other.
const BROADCAST: u64 = 1 << 63;
/// An entry's words name the batches of so many origins.
const LISTED: usize = 6;

/// What has not been put into words yet. The protocol cannot be asked while it is calling its host.
pub(super) enum Tapped {
    Sent { id: u64, to: Option<ReplicaId>, message: Vec<u8> },
    Committed { entry: Entry, parent: Cut },
}

/// A direct message has no number on the wire, and to give it one would change the run. So it goes by its content.
pub(crate) fn message_id(broadcast: Option<u64>, message: &[u8]) -> u64 {
    broadcast.map_or_else(|| Digest::of(message).short() & !BROADCAST, |number| number | BROADCAST)
}

/// The name of a message's kind, if its protocol has one.
pub(crate) fn kind(kinds: &[&'static str], message: &[u8]) -> Option<&'static str> {
    kinds.get(usize::from(*message.first()?)).copied()
}

impl Tapped {
    pub fn into_note(self, protocol: &dyn Protocol, kinds: &[&'static str]) -> Note {
        match self {
            Self::Sent { id, to, message } => {
                let (kind, bytes) = (kind(kinds, &message).unwrap_or("message").into(), message.len() as u64);
                Note::Sent { id, to, kind, bytes, words: protocol.describe(&message).unwrap_or_default() }
            }
            Self::Committed { entry, parent } => {
                let (own, added) = (protocol.describe_entry(&entry), added(&parent, &entry.cut));
                Note::Committed {
                    height: entry.height,
                    words: format!("{} with {added}", own.as_deref().unwrap_or("an entry")),
                }
            }
        }
    }
}

fn added(parent: &Cut, cut: &Cut) -> String {
    let spans = parent.iter().zip(cut.iter()).filter(|((_, before), (_, last))| before < last);
    let mut spans: Vec<_> = spans
        .map(|((origin, before), (_, last))| match before + 1 {
            first if first == last => format!("batch {last} of replica {origin}"),
            first => format!("batches {first}-{last} of replica {origin}"),
        })
        .collect();
    let more = spans.split_off(LISTED.min(spans.len())).len();
    spans.extend((more > 0).then(|| format!("those of {more} more replicas")));
    if spans.is_empty() { "no batch".into() } else { spans.join(", ") }
}
