//! The results that ship in `results/reference`.

use std::path::Path;

use crate::command::expect;

#[test]
fn every_reference_result_can_be_drawn_and_compared() {
    let reference = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../results/reference");
    let dir = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(reference, dir.path().join("reference")).unwrap();
    for (scenario, more) in [("paper", &[][..]), ("paper-testbed", &["raft-optimistic", "raft-leader"])] {
        let systems = ["cassandra", "cassandra-nospec", "raft", "omnipaxos"].iter().chain(more);
        let results: Vec<_> = systems.map(|name| format!("reference/{scenario}/{name}")).collect();
        expect(dir.path(), &format!("report {} --out {scenario}", results.join(" ")), 0, "report.html");
        for result in results {
            expect(dir.path(), &format!("compare {result} {result}"), 0, "No regression");
        }
    }
}
