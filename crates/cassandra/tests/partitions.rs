//! What each side does during a partition, and what is left of it afterwards.

mod net;

use net::{A, B, C, D, E, Net, cluster, cluster_with};
use riftbench_core::testing::ms;

#[test]
fn each_side_builds_one_chain_and_one_of_them_commits_as_it_stands() {
    let mut net = cluster(4, 1);
    net.cut(&[A, B]);
    net.load(&[A, B, C, D], ms(3_000));
    net.run(ms(1_000));
    assert!(net.log(A).len() >= 9 && net.log(C).len() >= 9);
    assert_eq!(net.log(A), net.log(B));
    assert_eq!(net.log(C), net.log(D));

    let sides = [A, C].map(|id| net.log(id).to_vec());
    net.heal();
    net.converge();
    assert_eq!(sides.iter().filter(|side| net.committed(A).starts_with(side)).count(), 1);
}

#[test]
fn more_work_beats_rank() {
    for seed in 0..20 {
        let mut net = cluster(4, seed);
        net.cut(&[A, B]);
        net.submit(A, 1);
        net.submit(C, 2);
        net.run(ms(1_000));
        let heavier = net.log(C).to_vec();
        assert_eq!(heavier.len(), 1);

        net.heal();
        net.converge();
        assert!(net.committed(A).starts_with(&heavier), "seed {seed}");
    }
}

fn even_split(quorum: Option<usize>) -> Net {
    let mut net = cluster_with(4, 1, |config| config.quorum = quorum);
    net.cut(&[A, B]);
    net.load(&[A, C], ms(3_000));
    net
}

#[test]
fn an_even_split_commits_nothing() {
    let net = even_split(None);
    assert_eq!([A, B, C, D].map(|id| net.committed(id).len()), [0; 4]);
}

#[test]
fn an_even_split_diverges_when_half_is_a_quorum() {
    assert!(!even_split(Some(2)).agrees());
}

#[test]
fn a_majority_keeps_committing_and_the_minority_loses_nothing() {
    let mut net = cluster(5, 1);
    net.cut(&[D, E]);
    net.load(&[A, D, E], ms(3_000));
    assert!(net.committed(A).len() > 15);
    assert!(net.committed(D).is_empty() && !net.log(D).is_empty());
    net.heal();
    net.converge();
}

#[test]
fn without_speculation_a_timeout_appends_nothing() {
    let mut net = cluster_with(4, 1, |config| config.speculate = false);
    net.cut(&[A, B]);
    net.load(&[A, C], ms(3_000));
    assert!(net.replicas[A].round() > 5);
    assert_eq!([A, B, C, D].map(|id| net.log(id).len()), [0; 4]);
    net.heal();
    net.converge();
}

#[test]
fn a_side_with_nothing_new_to_order_does_not_grow() {
    for speculate in [true, false] {
        let mut net = cluster_with(4, 1, |config| config.speculate = speculate);
        net.cut(&[A, B]);
        net.submit(A, 1);
        let footprint = |net: &Net| format!("{:?}", net.replicas[A]).len();
        net.run(ms(20_000));
        let early = footprint(&net);
        net.run(ms(100_000));
        assert_eq!(net.log(A).len(), usize::from(speculate));
        assert!(footprint(&net) < early * 3 / 2, "{early} grew to {}", footprint(&net));
    }
}

#[test]
fn a_majority_commits_beside_a_deaf_replica_whose_stronger_chain_nobody_can_fetch() {
    for seed in 0..20 {
        let mut net = cluster(3, seed);
        net.cut(&[C]);
        net.load(&[C], ms(3_000));
        net.heal();
        net.deafen(C);
        net.load(&[A, C], ms(3_000));
        assert!(!net.committed(A).is_empty(), "seed {seed}");
        net.heal();
        net.converge();
    }
}

#[test]
fn a_deaf_replica_does_not_keep_the_others_from_fetching_each_others_chains() {
    for seed in 0..20 {
        let mut net = cluster(3, seed);
        for (id, transactions) in [(A, 1), (B, 2), (C, 3)] {
            net.cut(&[id]);
            net.submit(id, transactions);
        }
        net.load(&[A, B, C], ms(3_000));
        net.heal();
        net.deafen(C);
        net.load(&[C], ms(4_000));
        assert!(!net.committed(A).is_empty(), "seed {seed}");
    }
}
