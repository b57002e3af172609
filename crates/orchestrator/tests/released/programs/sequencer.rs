//! A protocol of your own: replica 0 orders everything, and an entry is final once a majority holds it.
//!
//! ```sh
//! cargo run --release --example sequencer -- run smoke --protocol sequencer
//! ```

use std::process::ExitCode;
use std::time::Duration;

use riftbench::core::{Entry, Height, Host, Protocol, Relay, ReplicaId, Setup, Time, codec, quorum};
use riftbench::{Protocols, Registration};
use serde::{Deserialize, Serialize};

const LEADER: ReplicaId = ReplicaId(0);
const INTERVAL: Duration = Duration::from_millis(50);
const ENTRIES_PER_MESSAGE: usize = 32;

/// Followers ask again and again, so no message needs to arrive.
#[derive(Serialize, Deserialize)]
enum Message {
    /// A follower's log reaches this height.
    Have(Height),
    Entries {
        entries: Vec<Entry>,
        committed: Height,
    },
    /// The entries that follow are no longer kept.
    Gone,
}

struct Sequencer {
    setup: Setup,
    /// On the leader, how far each log is known to reach.
    heights: Vec<Height>,
    next_tick: Time,
}

impl Sequencer {
    fn commit_what_a_majority_holds(&mut self, host: &mut dyn Host) {
        self.heights[LEADER.index()] = host.tip();
        let mut heights = self.heights.clone();
        heights.sort_unstable();
        host.commit(heights[heights.len() - quorum(heights.len())]);
    }
}

impl Protocol for Sequencer {
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        match codec::decode(message)? {
            Message::Have(height) if self.setup.id == LEADER && height <= host.tip() => {
                self.heights[from.index()] = height;
                self.commit_what_a_majority_holds(host);
                let kept = (height + 1..).map_while(|next| host.entry(next));
                let entries: Vec<_> = kept.take(ENTRIES_PER_MESSAGE).cloned().collect();
                let answer = if entries.is_empty() && height < host.tip() {
                    Message::Gone
                } else {
                    Message::Entries { entries, committed: host.committed() }
                };
                host.send(from, codec::encode(&answer));
            }
            Message::Have(_) => return Err(codec::Error::new("only the leader has entries to give")),
            Message::Entries { entries, committed } => {
                // Gossip brings the batches. An entry whose batches are not here yet is simply sent again.
                for entry in entries {
                    if entry.height == host.tip() + 1 && host.held().covers(&entry.cut) {
                        host.append(entry);
                    }
                }
                host.commit(committed.min(host.tip()));
            }
            Message::Gone => host.request_snapshot(),
        }
        Ok(Relay::Stop)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        if host.now() < self.next_tick {
            return;
        }
        self.next_tick = host.now() + INTERVAL;
        if self.setup.id != LEADER {
            return host.send(LEADER, codec::encode(&Message::Have(host.tip())));
        }
        if let Some((cut, 1..)) = host.entry(host.tip()).map(|tip| host.next_cut(&tip.cut)) {
            host.append(Entry { height: host.tip() + 1, cut, tag: Vec::new() });
        }
        self.commit_what_a_majority_holds(host);
    }

    fn deadline(&self) -> Option<Time> {
        Some(self.next_tick)
    }

    // The host's log is all the state that matters, so neither a snapshot nor a restart needs any work.
    fn on_snapshot(&mut self, _: &mut dyn Host) {}

    fn proposer(&self) -> Option<ReplicaId> {
        Some(LEADER)
    }
}

fn protocols() -> Protocols {
    let sequencer = Registration::new("sequencer", |launch, host| {
        Ok(Sequencer { setup: launch.setup, heights: vec![0; launch.setup.replicas], next_tick: host.now() })
    });
    Protocols::default().with(sequencer.message_kinds(&["have", "entries", "gone"]))
}

fn main() -> ExitCode {
    riftbench::main(protocols())
}

#[test]
fn it_survives_random_faults() {
    let mut harness = riftbench::Harness::default();
    harness.protocols = protocols();
    assert_eq!(harness.explore("sequencer", 0..40, 1).unwrap(), []);
}
