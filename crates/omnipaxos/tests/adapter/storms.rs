//! Many faults at once, drawn from a seed, and messages that no replica would send.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::IndexedRandom;
use riftbench_core::testing::ms;
use riftbench_core::{Protocol, ReplicaId};

use crate::{Net, expect_level, link_only, running};

fn weather(seed: u64) -> Net {
    let size = 1 + seed as usize % 5 + seed as usize % 2;
    let mut net = running(size, seed);
    net.noise = net.random.random_range(0.0..0.2);
    net.latency = 1..=net.random.random_range(1..400);
    for _ in 0..40 {
        let [one, other] = [(); 2].map(|()| net.random.random_range(0..size));
        let links: u64 = net.random.random();
        match net.random.random_range(0..10) {
            0 if size > 1 && !net.up.contains(&false) => net.up[one] = false,
            1 | 2 => net.restart(one),
            3 => link_only(&mut net, move |from, to| from < to && links >> (from * 8 + to) & 1 == 1),
            4 => link_only(&mut net, move |from, _| from == one),
            5 => link_only(&mut net, move |from, to| links >> from & 1 == links >> to & 1),
            6 => net.starved[one] = !links.is_multiple_of(2),
            7 => net.snapshot(one, other),
            _ => net.heal(),
        }
        net.work(ms(links % 4000));
    }
    (net.noise, net.latency) = (0.0, 1..=1);
    net.mend();
    net.work(ms(1000));
    expect_level(&mut net, 10_000);
    net
}

#[test]
fn no_storm_forks_the_log_and_all_are_level_after_it() {
    let (mut entries, mut handshakes, mut kinds) = (0, 0, BTreeSet::new());
    for net in (0..150).map(weather) {
        entries += net.agreed.len();
        kinds.extend(net.delivered.iter().map(|packet| packet.kind));
        handshakes += net.delivered.iter().filter(|packet| packet.kind == "accept-sync").count();
    }
    // Scenarios name these.
    let elections = ["heartbeat", "heartbeat-reply", "prepare-request", "prepare", "promise"];
    let entries_and_answers = ["accept-sync", "accept", "accepted", "not-accepted", "decide"];
    assert_eq!(kinds, elections.into_iter().chain(entries_and_answers).collect());
    assert!(entries > 30_000 && handshakes > 5000, "the storms were idle: {entries} entries, {handshakes} handshakes");
}

#[test]
fn the_same_seed_sends_the_same_messages() {
    assert!(weather(3).delivered == weather(3).delivered);
    assert!(weather(3).delivered != weather(13).delivered);
}

#[test]
fn damaged_messages_cause_no_panic() {
    let mut verdicts = [0, 0];
    for seed in (2..200).step_by(10) {
        let mut net = weather(seed);
        for _ in 0..5000 {
            let mut packet = net.delivered.choose(&mut net.random).expect("some were sent").clone();
            let at = net.random.random_range(0..packet.bytes.len());
            packet.bytes[at] = packet.bytes[at].wrapping_add_signed(net.random.random_range(-3..=3));
            let (protocol, host) = (&mut net.replicas[packet.to], &mut net.hosts[packet.to]);
            let verdict = protocol.on_message(host, ReplicaId::at(packet.from), &packet.bytes);
            verdicts[usize::from(verdict.is_ok())] += 1;
            host.now = protocol.deadline().expect("rounds never end");
            protocol.poll(host);
        }
    }
    assert!(verdicts.iter().all(|&count| count > 10_000), "refused and handled: {verdicts:?}");
}
