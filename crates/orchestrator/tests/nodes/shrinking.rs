//! What a failure of nodes shows, and `riftbench shrink` in real time.

use std::fs;

use crate::support::{Folder, assert_has};

#[test]
fn stale_reads_shrink_to_the_fault_that_matters_and_the_page_shows_the_lost_copy() {
    let faults = "{ kind = 'messages', drop = ['copy'] }, { kind = 'messages', drop = ['decided'], loss = 0.0 }";
    let node = "node = { command = 'python3 primary.py --stale-reads', timeout = '300ms' }";
    let folder = Folder::new(&format!("duration = 1\n{node}\nfault = [{faults}]"));
    let said = folder.says(0, &["shrink", "test.toml", "--out", "result", "--set", "replicas=2", "--rate", "30"]);
    assert_has(&said, &["2 replicas, 1 fault,", "nonlinearizable", "fails in "]);
    assert_has(&folder.read("scenario.toml"), &["drop = [\"copy\"]", "node.folder = \"..\""]);
    assert_has(&folder.read("result/report.html"), &["The violation", "The moments before the failure", "· copy: {"]);

    folder.says(1, &["run", "result", "--quiet", "--out", "again", "--messages", "0s..1s"]);
    let messages = fs::read_to_string(folder.path("again/run-1/messages.csv")).unwrap();
    let rows = |kind| messages.lines().map(|row| Vec::from_iter(row.split(','))).filter(move |cells| cells[4] == kind);
    assert!(
        rows("copy").count() > 0 && rows("copy").all(|cells| (cells[1], cells[6]) == ("", "dropped")),
        "{messages}"
    );
    assert!(rows("forward").count() > 0 && rows("forward").all(|cells| !cells[1].is_empty()), "{messages}");
}
