//! What the mesh is there for, and that the tree is still there.

use crate::folder::{Outcome, pass, pass_text, read};

/// Runs 30 replicas for 10 s, with these settings on top.
fn steady(settings: &[(&str, &str)], faults: &str) -> Outcome {
    pass_text(
        &format!("duration = '10s'\nwarmup = '2s'\n{faults}"),
        &[&[("replicas", "30"), ("workload.rate", "600")], settings].concat(),
    )
}

#[test]
fn pausing_replica_zero_slows_the_tree_and_pausing_any_leaves_the_mesh_alone() {
    let pauses = |id: &str| {
        let pause = |start| {
            format!("[[fault]]\nkind = 'pause'\nstart = '{start}s'\nend = '{}.2s'\nreplicas = [{id}]\n", start + 1)
        };
        [2, 4, 6, 8].map(pause).concat()
    };
    let [calm_p50, calm_p99] = steady(&[], "").waits("", 2..);
    for id in ["0", "1", "29"] {
        let [p50, p99] = steady(&[], &pauses(id)).waits(id, 2..);
        assert!(p50 < 1.25 * calm_p50 && p99 < 2.0 * calm_p99, "replica {id}: {p50} and {p99} ms");
    }
    assert!(steady(&[("gossip.overlay", "tree")], &pauses("0")).waits("0", 2..)[0] > 1.5 * calm_p50);
}

#[test]
fn the_others_keep_finalising_while_replica_zero_flaps() {
    let flap = "[[fault]]\nkind = 'partition'\nstart = '2s'\nend = '10s'\ngroups = [1, 9]\nevery = '1s'";
    for mode in ["sim", "emulate"] {
        let outcome = steady(&[("replicas", "10"), ("mode", mode)], flap);
        assert!((2..10).all(|second| outcome.sum("final", second..=second) > 0), "{mode}");
        assert!(outcome.waits("0", 2..)[0] < 270.0, "{mode}: {:?} ms", outcome.waits("0", 2..));
    }
}

#[test]
fn uplinks_of_three_times_the_load_carry_it_on_the_mesh_alone() {
    let narrow = [("workload.payload_bytes", "1000"), ("network.bandwidth", "15Mbit"), ("network.latency", "1ms")];
    let mesh = steady(&narrow, "");
    assert!(mesh.figure("steady_tps") > 570.0 && mesh.figure("steady_p99_ms") < 1000.0, "{}", mesh.summary);
    assert!(mesh.figure("busiest_upload_ratio") < 2.0 && mesh.figure("steady_bytes_per_payload_byte") < 1.3);
    let tree = steady(&[&narrow[..], &[("gossip.overlay", "tree")]].concat(), "");
    assert!(tree.figure("steady_tps") < 400.0 && tree.figure("busiest_upload_ratio") > 5.0, "{}", tree.summary);
}

#[test]
fn no_reply_loses_its_tweet_in_a_merge() {
    for (replicas, rate, latency) in [("30", "1500", "0ms"), ("30", "30", "20ms"), ("10", "1000", "20ms")] {
        let size = [("replicas", replicas), ("workload.rate", rate), ("network.latency", latency)];
        let smoke =
            pass("smoke", &[&size[..], &[("workload.conflict_rate", "0"), ("network.bandwidth", "10Mbit")]].concat());
        assert!(smoke.figure("rolled_back") > 0.0);
        assert_eq!(smoke.figure("aborted"), 0.0, "{size:?}");
    }
}

#[test]
fn each_replica_is_charged_with_what_it_sent_in_all_its_lives() {
    let outcome = pass("crash-restart", &[]);
    let sent = outcome.column("replicas.csv", "sent_bytes").into_iter().map(|cell| cell.parse::<u64>().unwrap());
    let (by_replica, by_second) = (sent.sum::<u64>(), outcome.sum("net_bytes", ..));
    assert_eq!(by_replica, by_second);
    assert!(read(outcome.dir.path().join("report.html")).contains("Upload by replica"));
}

#[test]
fn a_side_keeps_one_order_although_proposals_overtake_their_batches() {
    let slow_writes = [("replicas", "40"), ("gossip.write_interval", "64ms"), ("partition_length", "14s")];
    // Now and then one round's vote is split, so a single seed says little.
    let undone = ["1", "2", "3"]
        .map(|seed| pass("smoke", &[&slow_writes[..], &[("seed", seed)]].concat()).sum("rolled_back", 10..20));
    assert!(undone.iter().sum::<u64>() < 300, "{undone:?} of 10,000 each");
}

#[test]
fn one_geography_gives_one_latency_however_it_is_numbered() {
    let geography = |[a, b, c]: [&str; 3]| {
        let region = |name, ids, latency| {
            format!("[[region]]\nname = '{name}'\nreplicas = [{ids}]\nlatency = {{ {latency} }}\n")
        };
        region("a", a, "b = '40ms', c = '80ms'") + &region("b", b, "c = '110ms'") + &region("c", c, "")
    };
    let numberings =
        [["0, 1, 2", "3, 4, 5", "6, 7, 8"], ["6, 7, 8", "3, 4, 5", "0, 1, 2"], ["0, 3, 6", "1, 4, 7", "2, 5, 8"]];
    for (protocol, seed) in [("cassandra", "1"), ("raft", "1"), ("raft", "2"), ("raft", "3")] {
        let settings =
            [("replicas", "9"), ("protocol", protocol), ("seed", seed), ("duration", "20s"), ("warmup", "6s")];
        // At the proposals' own interval, a batch would wait for one by its replica's fixed phase, which goes by id.
        let settings = [&settings[..], &[("tuning.batch_interval", "70ms")]].concat();
        let mut medians = numberings.map(|ids| steady(&settings, &geography(ids)).figure("steady_p50_ms"));
        medians.sort_by(f64::total_cmp);
        assert!(medians[2] < 1.15 * medians[0], "{protocol}, seed {seed}: {medians:?}");
    }
}

#[test]
fn the_tree_knows_nothing_of_a_slow_spell_before_it_begins() {
    // How soon the root is given up would show what delay was allowed for.
    let before_spell = |latency: &str, protocol| {
        let cut = "[[fault]]\nkind = 'partition'\nstart = '2s'\nend = '7s'\ngroups = [1, 4]\n";
        let spell = format!("[[fault]]\nkind = 'degrade'\nstart = '8s'\nend = '9s'\nlatency = '{latency}'");
        let tree = [("gossip.overlay", "tree"), ("replicas", "5"), ("workload.rate", "50"), ("protocol", protocol)];
        let outcome = steady(&tree, &format!("{cut}{spell}"));
        assert!(outcome.sum("final", 3..7) > 0, "{protocol}, {latency}: the majority did not go on");
        ["final", "net_bytes"].map(|column| outcome.column("timeseries.csv", column)[..8].to_vec())
    };
    for protocol in ["cassandra", "raft", "omnipaxos"] {
        assert_eq!(before_spell("1ms", protocol), before_spell("2s", protocol), "{protocol}");
    }
}
