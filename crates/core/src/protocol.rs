//! The boundary between a consensus protocol and the replica that hosts it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Batch, BatchName, Cut, Random, ReplicaId, Seal, Signer, Time, codec};

/// An entry's place in the log. The first entry has height 1; height 0 is the empty log.
pub type Height = u64;

/// One step of the log. It executes the batches between the previous entry's cut and its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Entry {
    /// Its place in the log.
    pub height: Height,
    /// The batches included up to here. It covers the previous entry's cut.
    pub cut: Cut,
    /// Whatever the protocol wants back with the entry after a restart or a snapshot.
    #[serde(with = "serde_bytes")]
    pub tag: Vec<u8>,
}

impl Entry {
    /// The entry at height 0, which every log starts from.
    pub fn genesis(replicas: usize) -> Self {
        Self { height: 0, cut: Cut::empty(replicas), tag: Vec::new() }
    }
}

/// What a protocol instance knows of its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Setup {
    /// This replica.
    pub id: ReplicaId,
    /// The size of the fixed membership.
    pub replicas: usize,
    /// The run's seed, the same on every replica.
    pub seed: u64,
}

impl Setup {
    /// The set-up of replica `id` among `replicas`.
    pub fn new(id: ReplicaId, replicas: usize, seed: u64) -> Self {
        Self { id, replicas, seed }
    }
}

/// Whether a broadcast should travel on to the replicas behind this one. Ignored for a direct message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relay {
    /// Pass it on.
    Onward,
    /// It is of no use to anyone else.
    Stop,
}

/// The replica as its protocol sees it: a clock, a network, a store, and a log that executes what is appended.
///
/// The log, the held batches and every [`persist`](Self::persist)ed value survive a crash. All that a call into the
/// protocol wrote is durable before any message of that call leaves.
pub trait Host {
    /// What this replica's clock reads. A `clock` fault makes it run fast or slow, and step forward or back.
    fn now(&self) -> Time;

    /// Sends `message` to every other replica. It may be lost, delayed or duplicated.
    fn broadcast(&mut self, message: Vec<u8>);

    /// Sends `message` to another replica, as unreliably. Equal messages to one replica merge on their way.
    fn send(&mut self, to: ReplicaId, message: Vec<u8>);

    /// How long a message takes to reach a quorum, as the network has lately been measured; `None` until one has been
    /// within reach. It does not grow while none is. It is a hint for timers, and often wrong for a moment.
    fn transit(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }

    /// How many replicas seem to be within reach, this one included, if the host can tell. That lags a fault by seconds.
    fn reachable(&self) -> Option<usize> {
        None
    }

    /// The batches that this replica holds, or has already made final.
    fn held(&self) -> &Cut;

    /// The cut to order after `after`, and how many transactions it adds: held batches, oldest first, up to the
    /// size limit of a block. Of a backlog it adds little more than a quorum seems to hold, and nothing while entries
    /// await their commit and most replicas are fetching it.
    /// `after` must be held, and must cover the last committed cut.
    fn next_cut(&self, after: &Cut) -> (Cut, u64);

    /// The height of the last entry.
    fn tip(&self) -> Height;

    /// The height of the last committed entry.
    fn committed(&self) -> Height;

    /// The entry at `height`, unless it is too old. Those from the last committed one to the tip are always there.
    fn entry(&self, height: Height) -> Option<&Entry>;

    /// Adds the next entry, whose batches must be held. If the protocol is registered as speculative, the entry is
    /// executed without waiting for its commit, and clients get soft answers.
    fn append(&mut self, entry: Entry);

    /// Rolls back every entry above `height`. None of them may be committed.
    fn truncate(&mut self, height: Height);

    /// Makes the entries up to `height` final.
    fn commit(&mut self, height: Height);

    /// Asks the neighbours for a snapshot, because the entries that this replica lacks are no longer kept.
    /// [`Protocol::on_snapshot`] follows if one of them is ahead.
    fn request_snapshot(&mut self);

    /// Stores `value` under `key`, or removes the key. If the protocol tolerates lies, keys from `1 << 63` on are the host's.
    fn persist(&mut self, key: u64, value: Option<Vec<u8>>);

    /// The value stored under `key`.
    fn persisted(&self, key: u64) -> Option<&[u8]>;

    /// This replica's keys, if its protocol [tolerates lies](crate::Registration::lie_tolerant). The methods below are
    /// for such a protocol too.
    fn signer(&self) -> Option<&Signer> {
        None
    }

    /// The seal of the version of a held batch that an entry would execute. `None` once the batch has been dropped.
    fn seal(&self, _origin: ReplicaId, _sequence: u32) -> Option<Seal> {
        Some(Seal::default())
    }

    /// Any version of a held batch that is here.
    fn version(&self, _name: &BatchName) -> Option<&Batch> {
        None
    }

    /// Checks the signature of another version of a held batch, and keeps it until that number is committed.
    fn keep_version(&mut self, _batch: Batch) -> Result<(), codec::Error> {
        Ok(())
    }

    /// Makes a [version](Self::version) the one that an entry would execute. No entry of the log may have that number.
    fn prefer(&mut self, _name: &BatchName) {}
}

/// A consensus protocol: a state machine without IO that agrees on a log of [`Cut`]s.
///
/// An instance is made from a [`Setup`] and a [`Host`] at every start, and recovers from what the host kept.
pub trait Protocol: Send {
    /// Handles a message. An error closes the link that brought it. [`poll`](Self::poll) follows.
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error>;

    /// Acts on the passing of time and on newly held batches. It may be called at any moment.
    fn poll(&mut self, host: &mut dyn Host);

    /// When [`poll`](Self::poll) is due even if nothing arrives, by the [host's clock](Host::now).
    fn deadline(&self) -> Option<Time>;

    /// Learns that a snapshot replaced the host's log, which now ends at a committed entry of another replica.
    ///
    /// That entry is above the last one committed here, and is one that the other replica passed to [`Host::commit`].
    fn on_snapshot(&mut self, host: &mut dyn Host);

    /// The leader, or the latest winner, as far as this replica knows.
    fn proposer(&self) -> Option<ReplicaId>;

    /// The term or ballot in which this replica has won an election, while it leads.
    fn leads_in(&self) -> Option<u64> {
        None
    }

    /// A message that would do harm if its receiver did not check the signatures in it. A replica that
    /// [forges](crate::Behaviour::Forge) sends it.
    fn forge(&self, _host: &dyn Host, _random: &mut Random) -> Option<Vec<u8>> {
        None
    }

    /// What one of its own messages says, in a few words for a diagram. Its [kind](crate::Registration::message_kinds)
    /// stands before them.
    fn describe(&self, _message: &[u8]) -> Option<String> {
        None
    }

    /// The same for an entry of its log, such as who proposed it and when.
    fn describe_entry(&self, _entry: &Entry) -> Option<String> {
        None
    }
}
