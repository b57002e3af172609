//! The tree is told nothing of its network, and measures it.

use std::time::Duration;

use riftbench_core::testing::ms;

use crate::network::{Network, SECOND, tree_config};

fn transit(network: &Network, at: usize) -> Duration {
    network.nodes[at].gossip.transit().expect("a quorum has been within reach")
}

#[test]
fn the_transit_follows_a_spell_of_long_delay_there_and_back() {
    let mut network = Network::formed(20, 1);
    let everyone = network.everyone();
    let slowest = |network: &Network| everyone.iter().map(|&at| transit(network, at)).max().unwrap();
    assert!(slowest(&network) < ms(20));

    // This is longer than a quick link may be silent.
    network.distance = |_, _| SECOND * 3;
    network.run_loaded(SECOND * 60, &everyone, 10);
    // The links of probes are closed meanwhile.
    network.run(SECOND * 30);
    network.traffic.closes = 0;
    network.run(SECOND * 20);
    network.assert_level(&everyone);
    assert_eq!(network.traffic.closes, 0, "links still die");
    assert!(everyone.iter().all(|&at| (SECOND * 3..SECOND * 13).contains(&transit(&network, at))));

    network.distance = |_, _| Duration::ZERO;
    network.run(SECOND * 10);
    assert!(slowest(&network) < ms(20));
}

#[test]
fn the_transit_counts_a_far_link_that_is_not_a_replicas_own() {
    // All links of replica 7, to its parent 1 and to its neighbours on the ring, are short.
    let far_root = |from: usize, to: usize| if from.min(to) == 0 { ms(200) } else { Duration::ZERO };
    let mut network = Network::with(30, 1, tree_config(), far_root);
    network.run(SECOND * 10);
    assert!((ms(400)..ms(420)).contains(&transit(&network, 7)), "{:?}", transit(&network, 7));
}

#[test]
fn one_far_replica_lengthens_only_its_own_transit() {
    let far_leaf = |from: usize, to: usize| if from.max(to) == 19 { SECOND } else { Duration::ZERO };
    let mut network = Network::with(20, 1, tree_config(), far_leaf);
    network.run(SECOND * 20);
    assert!((0..19).all(|at| transit(&network, at) < ms(20)));
    assert!(transit(&network, 19) >= SECOND);
}
