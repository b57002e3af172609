//! What passes between the state machine, its transport and its user.

use std::sync::Arc;

use bytes::Bytes;
use riftbench_core::{Batch, Height, ReplicaId};

/// One connection, as numbered by the transport. Numbers are never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

/// A link carries two ordered, reliable streams of frames in each direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Consensus and fresh batches. It goes first.
    Live,
    /// Catching up.
    Bulk,
}

/// What a transport reports.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// A connection is ready.
    Up {
        /// Its number.
        link: LinkId,
        /// Who is at the other end, as authenticated.
        peer: ReplicaId,
        /// Whether this end dialled.
        dialed: bool,
    },
    /// A connection has ended.
    Down(LinkId),
    /// A whole frame has arrived.
    Frame(LinkId, Lane, Bytes),
}

/// What a transport is to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// Connect, trying for [`Config::dial_timeout`](crate::Config::dial_timeout). Nothing is said of a failure.
    Dial(ReplicaId),
    /// End a connection, without waiting for what is queued.
    Close(LinkId),
    /// Send nothing more on a connection, not even what was lost, but go on listening.
    Mute(LinkId),
    /// Take a muted connection up again, and end the dials that were to replace it.
    Unmute(LinkId),
    /// Send a frame. The state machine bounds how much is outstanding.
    Send(LinkId, Lane, Bytes),
}

/// A broadcast or a direct message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// Who sent it.
    pub from: ReplicaId,
    /// What was sent.
    pub payload: Bytes,
    /// The link that brought it.
    pub link: LinkId,
    /// Its number among the sender's broadcasts, if it is one.
    pub broadcast: Option<u64>,
}

/// What the user of [`Gossip`](crate::Gossip) must act on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// A broadcast travels on only if it is passed to [`Gossip::relay`](crate::Gossip::relay).
    Message(Message),
    /// A batch of another origin is newly held.
    Batch(Arc<Batch>),
    /// The peer no longer keeps batches that this replica lacks. It can send a snapshot.
    Behind(LinkId),
    /// The peer wants a snapshot above this height: see [`Gossip::send_snapshot`](crate::Gossip::send_snapshot).
    SnapshotWanted(LinkId, Height),
    /// A whole snapshot has arrived.
    Snapshot(LinkId, Vec<u8>),
}
