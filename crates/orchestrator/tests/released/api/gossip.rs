//! What `riftbench_gossip` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    { use riftbench_gossip::Batches as It;
      implements!(It: Send, Sync, Clone, Debug);
      let _ = |a0: usize| { let _: It = It::new(a0); };
      let _ = |a0: &It| { let _: &riftbench_core::Cut = It::held(a0); };
      let _ = |a0: &It| { let _: &riftbench_core::Cut = It::dropped(a0); };
      let _ = |a0: &It| { let _: u64 = It::clock(a0); };
      let _ = |a0: &mut It, a1: std::sync::Arc<riftbench_core::Batch>| { let _: bool = It::push(a0, a1); };
      let _ = |a0: &mut It, a1: &riftbench_core::Cut| { It::drop_through(a0, a1); };
      let _ = |a0: &It, a1: &riftbench_core::Cut, a2: &riftbench_core::Cut| { drop(It::between(a0, a1, a2)); }; }
    { use riftbench_gossip::Command as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Dial(_) | It::Close(_) | It::Send(_, _, _) => {}  }; }
    { use riftbench_gossip::Config as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { max_latency: std::time::Duration, queueing: std::time::Duration, pool: Option<riftbench_gossip::Pool> });
      let _ = |a0: &It| { let _: std::time::Duration = It::dial_timeout(a0); }; }
    { use riftbench_gossip::Event as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Message(_) | It::Batch(_) | It::Behind(_) | It::SnapshotWanted(_, _) | It::Snapshot(_, _) => {} _ => {} }; }
    { use riftbench_gossip::Gossip as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: &It| { let _: bool = It::is_merging(a0); };
      let _ = |a0: &mut It| { It::nothing_awaits_commit(a0); };
      let _ = |a0: &mut It, a1: riftbench_gossip::LinkId| { It::close(a0, a1); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: &[u8]| { It::broadcast(a0, a1, a2); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: &riftbench_gossip::Message| { It::relay(a0, a1, a2); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: riftbench_core::ReplicaId, a3: bytes::Bytes| { It::send(a0, a1, a2, a3); };
      let _ = |a0: &It| { let _: &riftbench_gossip::Batches = It::batches(a0); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: &mut riftbench_core::BatchBuilder, a3: u64| { let _: std::sync::Arc<riftbench_core::Batch> = It::publish(a0, a1, a2, a3); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: &riftbench_core::Cut| { It::drop_through(a0, a1, a2); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: Option<riftbench_gossip::LinkId>, a3: riftbench_core::Height| { It::request_snapshot(a0, a1, a2, a3); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: riftbench_gossip::LinkId, a3: Option<bytes::Bytes>| { It::send_snapshot(a0, a1, a2, a3); };
      let _ = |a0: &It| { let _: bool = It::is_sending_snapshot(a0); };
      let _ = |a0: riftbench_core::Setup, a1: riftbench_gossip::Config, a2: riftbench_gossip::Batches, a3: riftbench_core::Time| { let _: It = It::new(a0, a1, a2, a3); };
      let _ = |a0: &mut It, a1: riftbench_core::Time, a2: riftbench_gossip::Input| { It::handle(a0, a1, a2); };
      let _ = |a0: &mut It, a1: riftbench_core::Time| { It::poll(a0, a1); };
      let _ = |a0: &It| { let _: riftbench_core::Time = It::deadline(a0); };
      let _ = |a0: &mut It| { let _: Option<riftbench_gossip::Event> = It::next_event(a0); };
      let _ = |a0: &mut It| { let _: Option<riftbench_gossip::Command> = It::next_command(a0); };
      let _ = |a0: &It| { let _: &riftbench_core::ReplicaSet = It::members(a0); };
      let _ = |a0: &It| { let _: usize = It::depth(a0); }; }
    { use riftbench_gossip::Input as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Up { link: _, peer: _, dialed: _ } | It::Down(_) | It::Frame(_, _, _) => {}  }; }
    { use riftbench_gossip::Lane as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Live | It::Bulk => {}  }; }
    { use riftbench_gossip::LinkId as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Ord, Hash);
      fields!(It { 0: u64 }); }
    let _: usize = riftbench_gossip::MAX_FRAME_BYTES;
    let _: usize = riftbench_gossip::MAX_PAYLOAD_BYTES;
    { use riftbench_gossip::Message as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      fields!(It { from: riftbench_core::ReplicaId, payload: bytes::Bytes, link: riftbench_gossip::LinkId }); }
    { use riftbench_gossip::Pool as It;
      implements!(It: Send, Sync, Clone, Debug);
      let _ = |a0: usize| { let _: It = It::new(a0); }; }
    { use riftbench_gossip::quic::Authority as It;
      implements!(It: Send, Sync);
      let _ = || { let _: Result<It, riftbench_gossip::quic::Error> = It::new(); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: Result<riftbench_gossip::quic::Credentials, riftbench_gossip::quic::Error> = It::issue(a0, a1); }; }
    { use riftbench_gossip::quic::Credentials as It;
      implements!(It: Send, Sync, Clone, Serialize, DeserializeOwned); }
    { use riftbench_gossip::quic::Error as It;
      implements!(It: Send, Sync, Debug, Error, Display);
      let _ = |it: It| match it { It::Socket(_) | It::Setup(_) => {} _ => {} }; }
    { use riftbench_gossip::quic::Fate as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Deliver | It::Delay(_) | It::Drop => {}  }; }
    { use riftbench_gossip::quic::Options as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default);
      fields!(It { packet_bytes: u16, dial_timeout: std::time::Duration, rare_acknowledgements: bool }); }
    let _ = |a0: &dyn riftbench_gossip::quic::Path, a1: riftbench_core::ReplicaId, a2: usize| { let _: riftbench_gossip::quic::Fate = riftbench_gossip::quic::Path::fate(a0, a1, a2); };
    { use riftbench_gossip::quic::Socket as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: std::net::SocketAddr, a1: usize| { let _: Result<It, riftbench_gossip::quic::Error> = It::bind(a0, a1); };
      let _ = |a0: &It| { let _: std::net::SocketAddr = It::address(a0); };
      let _ = |a0: &It| { let _: usize = It::buffer_bytes(a0); }; }
    { use riftbench_gossip::quic::Transport as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: riftbench_gossip::quic::Socket, a1: riftbench_gossip::quic::Credentials, a2: std::sync::Arc<[std::net::SocketAddr]>, a3: std::sync::Arc<dyn riftbench_gossip::quic::Path>, a4: riftbench_gossip::quic::Options| { let _: Result<It, riftbench_gossip::quic::Error> = It::start(a0, a1, a2, a3, a4); };
      let _ = |a0: &mut It, a1: riftbench_gossip::Command| { It::execute(a0, a1); };
      let _ = |a0: &mut It| { drop(It::next(a0)); };
      let _ = |a0: &mut It| { let _: Option<riftbench_gossip::Input> = It::try_next(a0); };
      let _ = |a0: &mut It| { It::reset(a0); }; }
}
