//! What `riftbench_cassandra` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    { use riftbench_cassandra::Cassandra as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Hash, riftbench_core::Protocol);
      let _ = |a0: riftbench_core::Setup, a1: riftbench_cassandra::Config, a2: &mut dyn riftbench_core::Host| { let _: Result<It, riftbench_core::codec::Error> = It::new(a0, a1, a2); };
      let _ = |a0: &It| { let _: u64 = It::round(a0); };
      let _ = |a0: &It| { let _: u64 = It::prepared_round(a0); };
      let _ = |a0: &mut It, a1: &mut dyn riftbench_core::Host| { It::expire(a0, a1); }; }
    { use riftbench_cassandra::Config as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash, Default);
      fields!(It { rules: riftbench_cassandra::Rules, speculate: bool, quorum: Option<usize>, rank_period: u64, propose_timer: std::time::Duration, vote_timer: std::time::Duration, timer_cap: std::time::Duration }); }
    let _: &[&str] = riftbench_cassandra::MESSAGE_KINDS;
    { use riftbench_cassandra::Ranking as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash);
      let _ = |a0: u64, a1: usize, a2: u64, a3: u64| { let _: It = It::new(a0, a1, a2, a3); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: usize = It::rank(a0, a1); }; }
    { use riftbench_cassandra::Rules as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash);
      let _ = |it: It| match it { It::Safe | It::Paper => {} _ => {} }; }
}
