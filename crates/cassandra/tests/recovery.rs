//! Restarts, snapshots, and messages that outlive their round.

mod net;

use net::{A, B, C, Net, cluster, expire, seed_ranking};
use riftbench_core::testing::{Packet, ms};

fn first(net: &Net, kind: &str, to: usize) -> Packet {
    net.sent.iter().find(|packet| packet.kind == kind && packet.to == to).expect("it was sent").clone()
}

#[test]
fn a_restart_of_all_at_any_moment_loses_no_commit() {
    let mut running = cluster(3, 1);
    for _ in 0..250 {
        running.submit(A, 1);
        running.run(ms(1));
        let mut net = running.clone();
        [A, B, C].into_iter().for_each(|id| net.restart(id));
        net.converge();
        assert!([A, B, C].iter().all(|&id| net.committed(id).starts_with(running.committed(id))));
    }
    assert_eq!(running.committed(A).len(), 2);
}

#[test]
fn a_restarted_replica_keeps_its_prepared_block() {
    let mut net = cluster(3, seed_ranking(3, &[(1, &[A]), (2, &[C])]));
    net.cut(&[C]);
    net.lose("commit", &[B]);
    net.submit(A, 1);
    net.submit(C, 9);
    net.until(|net| net.committed(A).len() == 1);
    net.run(ms(5));

    net.restart(B);
    net.heal();
    net.cut(&[A]);
    net.until(|net| !net.committed(C).is_empty());
    assert_eq!(net.committed(C)[0], net.committed(A)[0]);
}

#[test]
fn a_restarted_replica_does_not_vote_again_in_its_old_round() {
    let mut net = cluster(3, seed_ranking(3, &[(1, &[A])]));
    net.submit(A, 1);
    net.until(|net| net.traffic("vote").contains(&(B, A)));
    net.cut(&[B]);
    net.restart(B);
    net.deliver(&first(&net, "proposal", B));
    net.run(ms(1_000));
    assert_eq!(net.traffic("vote").iter().filter(|(from, _)| *from == B).count(), 1);
}

#[test]
fn a_round_that_was_left_ignores_its_prepare_but_honours_its_commit() {
    let mut net = cluster(3, seed_ranking(3, &[(1, &[A])]));
    net.lose("prepare", &[C]);
    net.lose("commit", &[C]);
    net.submit(A, 1);
    net.until(|net| net.committed(B).len() == 1);
    expire(&mut net, C);

    net.deliver(&first(&net, "prepare", C));
    assert_eq!(net.traffic("vote-prep"), [(B, A)]);
    net.deliver(&first(&net, "commit", C));
    assert_eq!(net.committed(C), net.committed(A));
}

#[test]
fn a_replica_behind_the_retained_log_catches_up_from_a_snapshot() {
    let mut net = cluster(3, 1);
    net.cut(&[C]);
    net.load(&[A, C], ms(3_000));
    for id in [A, B] {
        net.hosts[id].retained_from = net.hosts[id].committed - 2;
    }
    net.heal();
    net.until(|net| net.hosts[C].wants_snapshot);
    assert_eq!(net.committed(C), []);

    net.snapshot(A, C);
    net.restart(C);
    net.submit(C, 1);
    net.converge();
}

#[test]
fn a_late_snapshot_does_not_undo_a_prepare() {
    let mut net = cluster(3, seed_ranking(3, &[(1, &[A]), (2, &[A]), (3, &[C])]));
    net.lose("commit", &[B]);
    net.submit(A, 1);
    net.until(|net| net.committed(C).len() == 1);
    net.cut(&[C]);
    net.submit(A, 1);
    net.submit(C, 9);
    // B prepares the second block without having heard that the first is committed.
    net.lose("proposal", &[B]);
    net.until(|net| net.traffic("proposal").iter().filter(|route| **route == (A, B)).count() == 2);
    net.run(ms(5));
    net.heal();
    net.lose("commit", &[B, C]);
    net.lose("proposal", &[B]);
    net.lose("prepare", &[C]);
    net.deliver(&net.sent.iter().rfind(|packet| (packet.from, packet.to) == (A, C)).unwrap().clone());
    net.until(|net| net.committed(A).len() == 2);
    net.run(ms(5));
    assert_eq!((net.replicas[B].prepared_round(), net.committed(B).len()), (2, 0));

    // A's commit rests on B's promise alone. The snapshot ends below the block that B prepared.
    net.snapshot(C, B);
    net.restart(B);
    net.restart(C);
    net.heal();
    net.cut(&[A]);
    net.until(|net| net.committed(C).len() >= 2);
    assert!(net.agrees());
}
