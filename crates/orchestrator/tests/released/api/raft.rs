//! What `riftbench_raft` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    { use riftbench_raft::Config as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash, Default);
      fields!(It { propose_interval: std::time::Duration, max_latency: std::time::Duration }); }
    let _: &[&str] = riftbench_raft::MESSAGE_KINDS;
    { use riftbench_raft::Raft as It;
      implements!(It: Send, Sync, riftbench_core::Protocol);
      let _ = |a0: riftbench_core::Setup, a1: riftbench_raft::Config, a2: &mut dyn riftbench_core::Host| { let _: Result<It, riftbench_core::codec::Error> = It::new(a0, a1, a2); }; }
}
