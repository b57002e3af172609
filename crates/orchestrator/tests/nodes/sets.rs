//! The workloads `g-set` and `broadcast`.

use crate::support::{Folder, PRIMARY, assert_has};

const G_SET: &str = "duration = 2\nworkload.kind = 'g-set'\nworkload.settle = '1s'";

#[test]
fn a_flood_on_a_tree_takes_one_message_for_each_other_node_and_as_long_as_its_path() {
    let folder =
        Folder::new("duration = 3\nnetwork.latency = '200ms'\nworkload.kind = 'broadcast'\nworkload.topology = 'line'");
    assert_has(&folder.run(0, "python3 flood.py"), &["writes     0 lost", "messages for each request"]);
    let (summary, operations) = (folder.summary(), folder.operations());
    let writes = operations.iter().filter(|operation| operation["f"] == "add").count();
    assert_eq!(summary["messages_per_op"], 2.0 * writes as f64 / 180.0);
    // Two of the three nodes are two hops from the far end.
    assert!(summary["visible_p50_ms"].as_f64() > Some(200.0), "{summary}");
    assert_has(&folder.says(0, &["check", "result"]), &[&format!("pass: all {writes} acknowledged writes")]);
    assert_has(&folder.read("table.md"), &["Messages per request"]);
}

#[test]
fn one_write_that_one_node_drops_is_lost() {
    let folder = Folder::new(G_SET);
    let found = ["lost: 1 of ", "the first is 7", "missing on n1"];
    assert_has(&folder.run(1, "python3 sets.py drop"), &found);
    assert_eq!(folder.summary()["lost_writes"], 1);
    assert_has(&folder.says(1, &["check", "result"]), &found);
    // The wait for it is no part of the time series.
    assert!(folder.column("final").len() <= 3);
}

#[test]
fn an_element_that_nobody_added_is_caught() {
    assert_has(&Folder::new(G_SET).run(1, "python3 sets.py invent"), &["diverged: a read had 1000000"]);
    assert_has(&Folder::new(G_SET).run(1, "python3 sets.py quote"), &["diverged: a read on n1 had `\"1\"`"]);
}

#[test]
fn a_node_can_say_that_it_was_the_limit() {
    assert_has(&Folder::new(G_SET).run(0, "python3 sets.py swamped"), &["was the limit: too many"]);
}

#[test]
fn a_node_that_forgets_at_a_crash_loses_writes_unless_it_stays_down() {
    let crash = |end| Folder::new(&format!("{G_SET}\nfault = [{{ kind = 'crash', replicas = [0], start = 1{end} }}]"));
    assert_has(&crash(", end = 1.2").run(1, "python3 sets.py none"), &["missing on n0"]);
    crash("").run(0, "python3 sets.py none");
}

#[test]
fn a_node_for_another_workload_is_told_which_there_are() {
    let (usual, hint) = (Folder::new("duration = 1"), "is `lin-kv`, and the others are `g-set` and `broadcast`");
    assert_has(&usual.run(2, "python3 flood.py"), &[hint]);
    assert_has(&usual.run(2, "python3 sets.py none"), &[hint]);
    assert_has(&usual.run(1, "python3 sets.py unsupported"), &["stalled", hint]);
    assert_has(&Folder::new(G_SET).run(2, PRIMARY), &["the others are `lin-kv` and `broadcast`"]);
    let refused = |keys| Folder::new(keys).run(2, PRIMARY);
    assert_has(&refused("workload.topology = 'line'"), &["`workload.topology`", "add a `kind`"]);
    assert_has(&refused("workload.kind = 'broadcast'\nworkload.topology = 'tree5'"), &["`workload.topology`"]);
    assert_has(&refused("workload.kind = 'gset'"), &["did you mean `g-set`?"]);
}
