//! What `riftbench_core` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    let _ = |a0: &mut dyn riftbench_core::Application, a1: &riftbench_core::Batch, a2: &mut Vec<riftbench_core::Outcome>| { riftbench_core::Application::execute(a0, a1, a2); };
    let _ = |a0: &mut dyn riftbench_core::Application, a1: &riftbench_core::Batch| { riftbench_core::Application::undo(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Application, a1: &riftbench_core::Batch| { riftbench_core::Application::finalize(a0, a1); };
    let _ = |a0: &dyn riftbench_core::Application| { let _: riftbench_core::Digest = riftbench_core::Application::digest(a0); };
    let _ = |a0: &dyn riftbench_core::Application| { let _: Vec<u8> = riftbench_core::Application::snapshot(a0); };
    let _ = |a0: &mut dyn riftbench_core::Application, a1: &[u8]| { let _: Result<(), riftbench_core::codec::Error> = riftbench_core::Application::restore(a0, a1); };
    let _ = |a0: &dyn riftbench_core::Application| { let _: Result<(), String> = riftbench_core::Application::check(a0); };
    { use riftbench_core::Batch as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |a0: &[u8]| { let _: Result<It, riftbench_core::codec::Error> = It::decode(a0); };
      let _ = |a0: &It, a1: &[u8]| { let _: bool = It::verifies(a0, a1); };
      let _ = |a0: &It| { let _: &riftbench_core::BatchHeader = It::header(a0); };
      let _ = |a0: &It| { let _: u32 = It::count(a0); };
      let _ = |a0: &It| { let _: usize = It::payload_bytes(a0); };
      let _ = |a0: &It| { let _: u128 = It::checksum(a0); };
      let _ = |a0: &It| { let _: &[u8] = It::encoded(a0); };
      let _ = |a0: &It| { drop(It::transactions(a0)); }; }
    { use riftbench_core::BatchBuilder as It;
      implements!(It: Send, Sync, Debug, Default);
      let _ = |a0: &mut It, a1: &[u8]| { It::push(a0, a1); };
      let _ = |a0: &It| { let _: usize = It::bytes(a0); };
      let _ = |a0: &It| { let _: bool = It::is_empty(a0); };
      let _ = |a0: &mut It, a1: riftbench_core::BatchHeader| { let _: riftbench_core::Batch = It::seal(a0, a1); }; }
    { use riftbench_core::BatchHeader as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned);
      let _ = |it: It| It { origin: it.origin, sequence: it.sequence, clock: it.clock, settled: it.settled };
      fields!(It { origin: riftbench_core::ReplicaId, sequence: u32, clock: u64, settled: u64 }); }
    { use riftbench_core::Cut as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Hash, Serialize, DeserializeOwned);
      let _ = |a0: usize| { let _: It = It::empty(a0); };
      let _ = |a0: &It| { let _: usize = It::replicas(a0); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: u32 = It::get(a0, a1); };
      let _ = |a0: &mut It, a1: riftbench_core::ReplicaId, a2: u32| { It::set(a0, a1, a2); };
      let _ = |a0: &It, a1: &It| { let _: bool = It::covers(a0, a1); };
      let _ = |a0: &It| { drop(It::iter(a0)); }; }
    { use riftbench_core::Digest as It;
      implements!(It: Send, Sync, Clone, Copy, Default, PartialEq, Eq, Ord, Hash, Serialize, DeserializeOwned, Display, Debug);
      fields!(It { 0: [u8; 32] });
      let _ = |a0: &[u8]| { let _: It = It::of(a0); };
      let _ = |a0: &It, a1: &[u8]| { let _: It = It::chain(a0, a1); };
      let _ = |a0: &It| { let _: u64 = It::short(a0); }; }
    { use riftbench_core::Entry as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Hash, Serialize, DeserializeOwned);
      let _ = |it: It| It { height: it.height, cut: it.cut, tag: it.tag };
      fields!(It { height: riftbench_core::Height, cut: riftbench_core::Cut, tag: Vec<u8> });
      let _ = |a0: usize| { let _: It = It::genesis(a0); }; }
    { use riftbench_core::Height as _; }
    let _ = |a0: &dyn riftbench_core::Host| { let _: riftbench_core::Time = riftbench_core::Host::now(a0); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: Vec<u8>| { riftbench_core::Host::broadcast(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: riftbench_core::ReplicaId, a2: Vec<u8>| { riftbench_core::Host::send(a0, a1, a2); };
    let _ = |a0: &dyn riftbench_core::Host| { let _: &riftbench_core::Cut = riftbench_core::Host::held(a0); };
    let _ = |a0: &dyn riftbench_core::Host, a1: &riftbench_core::Cut| { let _: (riftbench_core::Cut, u64) = riftbench_core::Host::next_cut(a0, a1); };
    let _ = |a0: &dyn riftbench_core::Host| { let _: riftbench_core::Height = riftbench_core::Host::tip(a0); };
    let _ = |a0: &dyn riftbench_core::Host| { let _: riftbench_core::Height = riftbench_core::Host::committed(a0); };
    let _ = |a0: &dyn riftbench_core::Host, a1: riftbench_core::Height| { let _: Option<&riftbench_core::Entry> = riftbench_core::Host::entry(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: riftbench_core::Entry| { riftbench_core::Host::append(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: riftbench_core::Height| { riftbench_core::Host::truncate(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: riftbench_core::Height| { riftbench_core::Host::commit(a0, a1); };
    let _ = |a0: &mut dyn riftbench_core::Host| { riftbench_core::Host::request_snapshot(a0); };
    let _ = |a0: &mut dyn riftbench_core::Host, a1: u64, a2: Option<Vec<u8>>| { riftbench_core::Host::persist(a0, a1, a2); };
    let _ = |a0: &dyn riftbench_core::Host, a1: u64| { let _: Option<&[u8]> = riftbench_core::Host::persisted(a0, a1); };
    { use riftbench_core::Outcome as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, DeserializeOwned);
      let _ = |it: It| match it { It::Applied | It::Aborted => {}  }; }
    let _ = |a0: &mut dyn riftbench_core::Protocol, a1: &mut dyn riftbench_core::Host, a2: riftbench_core::ReplicaId, a3: &[u8]| { let _: Result<riftbench_core::Relay, riftbench_core::codec::Error> = riftbench_core::Protocol::on_message(a0, a1, a2, a3); };
    let _ = |a0: &mut dyn riftbench_core::Protocol, a1: &mut dyn riftbench_core::Host| { riftbench_core::Protocol::poll(a0, a1); };
    let _ = |a0: &dyn riftbench_core::Protocol| { let _: Option<riftbench_core::Time> = riftbench_core::Protocol::deadline(a0); };
    let _ = |a0: &mut dyn riftbench_core::Protocol, a1: &mut dyn riftbench_core::Host| { riftbench_core::Protocol::on_snapshot(a0, a1); };
    let _ = |a0: &dyn riftbench_core::Protocol| { let _: Option<riftbench_core::ReplicaId> = riftbench_core::Protocol::proposer(a0); };
    { use riftbench_core::Random as _; }
    { use riftbench_core::Relay as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Onward | It::Stop => {}  }; }
    { use riftbench_core::ReplicaId as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Ord, Hash, Serialize, DeserializeOwned, Display);
      fields!(It { 0: u16 });
      let _ = |a0: It| { let _: usize = It::index(a0); };
      let _ = |a0: usize| { let _: It = It::at(a0); };
      let _ = |a0: usize| { drop(It::all(a0)); }; }
    { use riftbench_core::ReplicaSet as It;
      implements!(It: Send, Sync, Clone, Default, PartialEq, Eq, Hash, Serialize, DeserializeOwned, Debug);
      let _ = |a0: riftbench_core::ReplicaId| { let _: It = It::of(a0); };
      let _ = |a0: &mut It, a1: riftbench_core::ReplicaId| { let _: bool = It::insert(a0, a1); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: bool = It::contains(a0, a1); };
      let _ = |a0: &mut It, a1: &It| { It::merge(a0, a1); };
      let _ = |a0: &It| { let _: usize = It::len(a0); };
      let _ = |a0: &It| { let _: bool = It::is_empty(a0); };
      let _ = |a0: &It, a1: usize| { let _: bool = It::fits(a0, a1); };
      let _ = |a0: &It| { drop(It::iter(a0)); }; }
    { use riftbench_core::Setup as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash);
      fields!(It { id: riftbench_core::ReplicaId, replicas: usize, seed: u64 });
      let _ = |a0: riftbench_core::ReplicaId, a1: usize, a2: u64| { let _: It = It::new(a0, a1, a2); }; }
    { use riftbench_core::Time as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Ord, Hash, Serialize, DeserializeOwned);
      let _ = It::ZERO;
      let _ = |a0: u64| { let _: It = It::from_micros(a0); };
      let _ = |a0: u64| { let _: It = It::from_secs(a0); };
      let _ = |a0: It| { let _: u64 = It::as_micros(a0); };
      let _ = |a0: It| { let _: f64 = It::as_millis_f64(a0); };
      let _ = |a0: It| { let _: u64 = It::second(a0); }; }
    { use riftbench_core::codec::Error as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Error, Display); }
    let _: usize = riftbench_core::codec::MESSAGE_LIMIT;
    let _: usize = riftbench_core::codec::STATE_LIMIT;
    { use riftbench_core::codec::decode as _; }
    { use riftbench_core::codec::decode_next as _; }
    { use riftbench_core::codec::decode_state as _; }
    { use riftbench_core::codec::encode as _; }
    { use riftbench_core::codec::encode_into as _; }
    let _ = |a0: &mut &[u8]| { let _: Option<&[u8]> = riftbench_core::codec::next_bytes(a0); };
    let _ = |a0: &mut &[u8]| { let _: Option<u32> = riftbench_core::codec::next_u32(a0); };
    let _ = |a0: usize| { let _: usize = riftbench_core::quorum(a0); };
    let _ = |a0: u64, a1: &str, a2: u64| { let _: riftbench_core::Random = riftbench_core::random(a0, a1, a2); };
    { use riftbench_core::testing::MemoryHost as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Hash, riftbench_core::Host);
      fields!(It { now: riftbench_core::Time, held: riftbench_core::Cut, log: Vec<riftbench_core::Entry>, committed: riftbench_core::Height, retained_from: riftbench_core::Height, sent: Vec<(Option<riftbench_core::ReplicaId>, Vec<u8>)>, store: std::collections::BTreeMap<u64, Vec<u8>>, wants_snapshot: bool });
      let _ = |a0: usize| { let _: It = It::new(a0); }; }
}
