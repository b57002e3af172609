//! What a hub counts.

use std::time::Duration;

use riftbench_world::Toll;

/// One replica's frames over some time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The bytes that it sent, with their Ethernet headers.
    pub sent_bytes: u64,
    /// The frames that it sent.
    pub sent: u64,
    /// The frames that it got.
    pub received: u64,
    /// The longest that one of those came after its time.
    pub lateness: Duration,
}

/// What a hub did since the load began.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// By fault.
    pub tolls: Vec<Toll>,
    /// The evidence, if it was the limit.
    pub overload: Option<String>,
}
