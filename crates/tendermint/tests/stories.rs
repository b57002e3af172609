//! Tendermint on a small network in virtual time.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use riftbench_bft::{CHAIN_KEYS, Config};
use riftbench_core::testing::{Net, Packet, ms};
use riftbench_core::{Keys, Protocol, Relay, ReplicaId, Signer, most_liars, random};
use riftbench_tendermint::{MESSAGE_KINDS, Tendermint};

type Cluster = Net<Tendermint>;

fn signed_cluster(size: usize, seed: u64) -> (Cluster, Vec<Signer>) {
    let keys = Arc::new(Keys::new(seed, size).remembering());
    let signers = Vec::from_iter(ReplicaId::all(size).map(|id| keys.signer(id)));
    let own = signers.clone();
    let mut net = Net::new(size, seed, MESSAGE_KINDS, move |setup, host| {
        Tendermint::new(setup, Config::default(), own[setup.id.index()].clone(), host)
    });
    net.step = ms(5);
    (net, signers)
}

fn cluster(size: usize, seed: u64) -> Cluster {
    signed_cluster(size, seed).0
}

fn first_proposer(net: &Cluster) -> usize {
    net.proposer(0).expect("someone always has the turn")
}

fn others(net: &Cluster, id: usize) -> Vec<usize> {
    net.ids().filter(|&other| other != id).collect()
}

fn words(net: &Cluster, packet: &Packet) -> String {
    net.replicas[0].describe(&packet.bytes).expect("an honest message parses")
}

/// What `from` said in each message of `kind`.
fn said(net: &Cluster, from: usize, kind: &str) -> Vec<String> {
    net.sent.iter().filter(|packet| packet.from == from && packet.kind == kind).map(|it| words(net, it)).collect()
}

/// The first `liars` replicas are excused.
fn assert_nobody_votes_twice(net: &Cluster, liars: usize) {
    let mut votes = BTreeMap::new();
    for packet in net.sent.iter().filter(|packet| packet.from >= liars && packet.kind.starts_with("pre")) {
        let words = words(net, packet);
        let (value, place) = words.split_once(' ').expect("a value, then its height and round");
        let first = votes.entry((packet.from, packet.kind, place.to_owned())).or_insert_with(|| value.to_owned());
        assert_eq!(first, value, "replica {} has two {}s {place}", packet.from, packet.kind);
    }
}

#[test]
fn clusters_of_any_size_commit() {
    for size in [1, 2, 3, 4, 6, 7] {
        let mut net = cluster(size, 1);
        net.load(&[0], ms(500));
        net.settle(ms(300));
        assert!(net.traffic("round").is_empty() && net.traffic("certificate").is_empty());
    }
}

#[test]
fn each_signature_is_verified_once() {
    let (mut net, signers) = signed_cluster(7, 1);
    net.until(|net| net.ids().all(|id| net.committed(id).len() == 5));
    assert!(signers.iter().all(|signer| signer.take_work().verified <= 5 * (1 + 2 * 6)));
}

#[test]
fn two_thirds_commit_nothing_and_all_go_on_after_the_heal() {
    let mut net = cluster(6, 2);
    net.cut(&[0, 1]);
    net.load(&[0, 5], ms(3000));
    assert!(net.ids().all(|id| net.committed(id).is_empty()));
    net.heal();
    net.settle(ms(1500));
}

#[test]
fn a_silent_proposer_costs_one_round() {
    let mut net = cluster(4, 3);
    let silent = first_proposer(&net);
    net.up[silent] = false;
    net.submit(others(&net, silent)[0], 1);
    net.settle(ms(600));
}

#[test]
fn precommits_decide_without_the_proposal() {
    let mut net = cluster(4, 4);
    let blind = others(&net, first_proposer(&net))[0];
    net.lose("proposal", &[blind]);
    net.submit(0, 1);
    net.settle(ms(200));
}

#[test]
fn a_restart_keeps_the_votes_and_the_lock() {
    let mut net = cluster(4, 5);
    let locked = first_proposer(&net);
    let rest = others(&net, locked);
    // Only one replica sees the polka of round 0. The others see two prevotes for the block, and one for nil.
    let blind = rest[0];
    net.lose("proposal", &[blind]);
    net.lose_if(move |packet| packet.kind == "prevote" && packet.from == locked);
    net.until(|net| !said(net, locked, "precommit").is_empty());
    assert!(!said(&net, locked, "precommit")[0].starts_with("nil"));
    net.restart(locked);
    net.until(|net| rest.iter().all(|&id| !said(net, id, "precommit").is_empty()));
    net.restart(locked);
    net.heal();
    net.until(|net| said(net, locked, "prevote").iter().any(|vote| vote.ends_with("round 1")));
    assert!(net.sent.iter().any(|packet| packet.kind == "proposal" && words(&net, packet).ends_with("round 1")));
    assert_eq!(said(&net, locked, "prevote").last().map(String::as_str), Some("nil (height 1) in round 1"));
    assert!(net.now.as_millis_f64() < 700.0, "it refused the block, and did not time out");
    net.submit(0, 1);
    net.settle(ms(1000));
    assert_nobody_votes_twice(&net, 0);
}

#[test]
fn a_replica_that_voted_nil_does_not_vote_for_the_block_after_a_restart() {
    let mut net = cluster(4, 6);
    let late = others(&net, first_proposer(&net))[0];
    net.cut(&[late]);
    net.until(|net| !said(net, late, "prevote").is_empty());
    net.restart(late);
    let proposal = net.sent.iter().find(|it| it.kind == "proposal" && it.to == late).cloned().expect("one was lost");
    net.deliver(&proposal);
    net.run(ms(600));
    assert!(said(&net, late, "prevote").iter().all(|vote| vote.starts_with("nil")));
}

#[test]
fn a_straggler_that_the_quorum_needs_catches_up_by_blocks_or_by_a_snapshot() {
    for is_pruned in [false, true] {
        let mut net = cluster(4, 7);
        net.up[3] = false;
        net.load(&[0], ms(3000));
        net.up[2] = false;
        net.load(&[0], ms(1000));
        if is_pruned {
            net.hosts.iter_mut().for_each(|host| host.retained_from = host.committed);
        }
        [0, 1, 3].into_iter().for_each(|id| net.restart(id));
        net.settle(ms(2500));
        assert_eq!(net.snapshots > 0, is_pruned);
    }
}

#[test]
fn replicas_that_are_many_rounds_apart_find_each_other() {
    let mut net = cluster(4, 8);
    net.cut(&[3]);
    net.lose("proposal", &[0, 1, 2]);
    net.until(|net| net.sent.last().is_some_and(|packet| words(net, packet).ends_with("round 13")));
    net.heal();
    net.up[2] = false;
    net.submit(0, 1);
    net.settle(ms(4000));
}

#[test]
fn timers_shrink_with_the_measured_delay() {
    let mut net = cluster(4, 9);
    net.hosts.iter_mut().for_each(|host| host.transit = Some(ms(20_000)));
    net.cut(&[0, 1]);
    net.load(&[0], ms(500));
    net.heal();
    net.hosts.iter_mut().for_each(|host| host.transit = Some(ms(1)));
    net.settle(ms(1500));
}

#[test]
fn forgeries_and_garbage_change_nothing() {
    let mut net = cluster(4, 10);
    let [victim, forger, ..] = others(&net, first_proposer(&net))[..] else { unreachable!() };
    let (mut random, before) = (random(10, "forger", 0), net.hosts[victim].clone());
    let mut kinds = std::collections::BTreeSet::new();
    for _ in 0..200 {
        let mut message = net.replicas[forger].forge(&net.hosts[forger], &mut random).expect("it forges");
        kinds.insert(message[0]);
        for _ in 0..4 {
            let relay = net.replicas[victim].on_message(&mut net.hosts[victim], ReplicaId::at(forger), &message);
            assert_ne!(relay, Ok(Relay::Onward));
            net.poll(victim);
            let at = random.random_range(0..message.len().min(48));
            message[at] = random.random();
        }
    }
    assert_eq!(kinds.len(), MESSAGE_KINDS.len() - 1, "all but fetches are forged");
    assert_eq!(net.hosts[victim], before);
    assert!(net.sent.is_empty());
    net.submit(0, 1);
    net.settle(ms(200));
}

#[test]
fn after_any_noise_and_equivocation_a_bare_quorum_goes_on() {
    let seeds = std::env::var("TENDERMINT_SEEDS").map_or(30, |seeds| seeds.parse().expect("a number"));
    for seed in 0..seeds {
        let size = [4, 4, 5, 7][seed as usize % 4];
        let mut net = cluster(size, seed);
        let liars = if seed % 3 == 0 { 0 } else { most_liars(size) };
        (net.step, net.latency, net.noise) = (ms(10), 1..=120, 0.15);
        for _ in 0..16 {
            let id = net.random.random_range(0..size);
            match net.random.random_range(0..8) {
                0 => net.cut(&[id, (id + 1) % size]),
                1 => net.lose(MESSAGE_KINDS[id % 3], &[id, (id + 1) % size]),
                2 => net.up[id] = false,
                3 | 4 => net.restart(id),
                _ => net.mend(),
            }
            for _ in 0..net.random.random_range(1..10) {
                net.work(ms(60));
                // One that forgets its log of votes equivocates, as twins do.
                let liar = net.random.random_range(0..size);
                if liar < liars {
                    net.hosts[liar].store.retain(|key, _| !(1..CHAIN_KEYS).contains(key));
                    net.restart(liar);
                }
            }
        }
        net.mend();
        (net.latency, net.noise) = (1..=20, 0.0);
        net.run(ms(10));
        net.up[..most_liars(size)].fill(false);
        net.submit(size - 1, 1);
        net.settle(ms(8000));
        assert_nobody_votes_twice(&net, liars);
    }
}
