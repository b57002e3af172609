//! Gossip seen from outside: clusters on a network in memory, one replica facing a scripted peer, and real QUIC.

mod delays;
mod direct;
mod flow;
mod frames;
mod mesh;
mod network;
mod partitions;
mod peer;
mod quality;
mod quic;
mod recovery;
mod relay;

// The wire format is private. Compiling its source here lets the tests read and forge frames without a copy of it.
#[allow(dead_code)]
#[path = "../../src/wire.rs"]
mod wire;

/// The items of a well-formed frame.
fn items(mut frame: &[u8]) -> impl Iterator<Item = wire::Item<'_>> {
    std::iter::from_fn(move || {
        (!frame.is_empty()).then(|| riftbench_core::codec::decode_next(&mut frame).expect("a well-formed frame"))
    })
}
