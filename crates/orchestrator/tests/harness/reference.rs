//! The results that ship in `results/reference`.

use std::path::Path;

use crate::command::expect;

#[test]
fn every_reference_result_can_be_drawn_and_compared() {
    let reference = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../results/reference");
    let dir = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(reference, dir.path().join("reference")).unwrap();
    for scenario in ["paper", "paper-testbed"] {
        let results =
            ["cassandra", "cassandra-nospec", "raft", "omnipaxos"].map(|name| format!("reference/{scenario}/{name}"));
        expect(dir.path(), &format!("report {} --out {scenario}", results.join(" ")), 0, "report.html");
        for result in results {
            expect(dir.path(), &format!("compare {result} {result}"), 0, "No regression");
        }
    }
}
