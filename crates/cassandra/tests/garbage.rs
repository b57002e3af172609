//! Bytes that no replica would send.

mod net;

use std::collections::BTreeSet;

use net::{A, B, C, Net, cluster};
use rand::RngExt;
use rand::seq::IndexedRandom;
use riftbench_cassandra::MESSAGE_KINDS;
use riftbench_core::testing::ms;
use riftbench_core::{Protocol, ReplicaId, random};

/// A cluster just after a heal, and what it goes on to send: messages of every kind that mean something to it.
fn merging() -> (Net, Vec<Vec<u8>>) {
    let mut net = cluster(3, 1);
    net.cut(&[C]);
    net.load(&[A, C], ms(1_000));
    net.heal();
    let mut later = net.clone();
    later.load(&[A, B, C], ms(1_000));
    later.deliver(&net.sent.iter().find(|packet| packet.kind == "proposal").expect("a round has run").clone());
    let kinds: BTreeSet<_> = later.sent.iter().map(|packet| packet.kind).collect();
    assert_eq!(kinds.len(), MESSAGE_KINDS.len());
    (net, later.sent.into_iter().map(|packet| packet.bytes).collect())
}

#[test]
fn a_truncated_or_padded_message_is_refused_and_changes_nothing() {
    let (mut net, messages) = merging();
    let before = (net.replicas[C].clone(), net.hosts[C].clone());
    for message in messages {
        let truncated = (0..message.len()).map(|length| message[..length].to_vec());
        for bytes in truncated.chain([[&message[..], &[0]].concat()]) {
            assert!(net.replicas[C].on_message(&mut net.hosts[C], ReplicaId(0), &bytes).is_err());
        }
    }
    assert_eq!((net.replicas[C].clone(), net.hosts[C].clone()), before);
}

#[test]
fn random_and_mutated_messages_never_panic_or_undo_a_commit() {
    let (net, messages) = merging();
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..600 {
        let mut random = random(seed, "garbage", 0);
        let id = random.random_range(0..3);
        let (mut replica, mut host) = (net.replicas[id].clone(), net.hosts[id].clone());
        host.held = vec![random.random_range(40..80); 3].into();
        for _ in 0..100 {
            let mut bytes = messages.choose(&mut random).unwrap().clone();
            let at = random.random_range(0..bytes.len());
            match random.random_range(0..6) {
                0 => bytes[at..].fill_with(|| random.random()),
                1 => bytes[at] = random.random(),
                2 => bytes[at] ^= 1,
                // The largest integer that the encoding has.
                3 => drop(bytes.splice(at..=at, [253].into_iter().chain([255; 8]))),
                4 => replica.expire(&mut host),
                _ => {}
            }
            let committed = host.log[..=host.committed as usize].to_vec();
            let from = ReplicaId::at((id + random.random_range(1..3)) % 3);
            match replica.on_message(&mut host, from, &bytes) {
                Ok(_) => accepted += 1,
                Err(_) => refused += 1,
            }
            replica.poll(&mut host);
            assert!(host.log.starts_with(&committed), "seed {seed}");
        }
    }
    assert!(accepted > 10_000 && refused > 5_000, "{accepted} accepted, {refused} refused");
}
