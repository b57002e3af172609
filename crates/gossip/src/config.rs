//! Settings and timing.

use std::time::Duration;

use riftbench_core::{Overlay, Payload, Signer};

use crate::{Pool, WINDOW_BYTES};

/// Silence is counted in ticks, not read off the clock. A stalled replica misses its ticks, and so does not blame its
/// peers for its own stall.
pub(crate) const TICK: Duration = Duration::from_millis(100);
/// The shortest pause between two heartbeats of a link.
pub(crate) const BEAT: Duration = Duration::from_millis(400);
/// The pause before asking again a peer that no longer has what we need.
pub(crate) const RETRY_DELAY: Duration = Duration::from_millis(500);

/// The longest that a transport waits for the answer to a dial, and so the longest round trip of any link.
pub const LONGEST_DIAL: Duration = Duration::from_secs(256);

/// What may differ between deployments.
#[derive(Clone, Debug)]
pub struct Config {
    /// What travels on which link.
    pub overlay: Overlay,
    /// How batches get to the other replicas. Only [`Overlay::Direct`] reads it.
    pub payload: Payload,
    /// About how many links a replica of the mesh keeps. Half of them it dials, so an odd number is rounded up.
    pub links: usize,
    /// The pause between two writes of batches on a busy link of the mesh.
    pub write_interval: Duration,
    /// Batches are pushed while fewer bytes than this are unacknowledged on a link, and messages are dropped at twice as
    /// many. It must be at least [`WINDOW_BYTES`], and no more than the transport's.
    pub window_bytes: u64,
    /// How long a packet may wait for a busy machine. Only the time allowed for a dial grows with it.
    pub queueing: Duration,
    /// Lets the replicas of one process share a batch, once each has received and verified its own copy.
    pub pool: Pool,
    /// This replica's keys, where others may lie. Batches, cards and snapshots must then be signed, and nothing else that
    /// a peer says is relied on. [`Overlay::Tree`] cannot bear liars.
    pub signer: Option<Signer>,
}

/// What a replica gives up for now, for the others on its processor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Restraint {
    /// It pulls no more of a long backlog.
    pub backlog_waits: bool,
    /// Its busy links get a write only each fourth `write_interval`. Messages still leave at once.
    pub writes_seldom: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            overlay: Overlay::default(),
            payload: Payload::default(),
            links: 6,
            write_interval: Duration::from_millis(25),
            window_bytes: WINDOW_BYTES,
            queueing: Duration::ZERO,
            pool: Pool::default(),
            signer: None,
        }
    }
}

impl Config {
    /// For how long a dial is repeated. It is short because QUIC's back-off has no cap: a fresh dial finds a healed path
    /// sooner than an old one that is still retrying. An answer that comes later still makes a link.
    pub fn dial_timeout(&self) -> Duration {
        Duration::from_secs(2) + self.queueing * 4
    }

    pub(crate) fn relays_messages(&self) -> bool {
        self.overlay != Overlay::Direct
    }

    pub(crate) fn is_led(&self) -> bool {
        self.payload == Payload::Leader && self.overlay == Overlay::Direct
    }

    /// The pause between heartbeats. It is long enough for them to go with the mesh's other writes.
    pub(crate) fn beat(&self) -> Duration {
        if self.overlay == Overlay::Tree { BEAT } else { BEAT.max(self.write_interval * 2) }
    }
}

pub(crate) fn ticks(duration: Duration) -> u32 {
    u32::try_from(duration.as_millis() / TICK.as_millis()).unwrap_or(u32::MAX / 2)
}
