//! What `report` writes for a paper, and what it leaves of an earlier drawing.

use std::fs;

use crate::command::{QUICK, expect};
use crate::folder::read;

#[test]
fn a_sweep_is_drawn_again_for_a_column_with_the_panels_that_are_chosen() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    expect(dir, &format!("sweep {QUICK} --vary network.latency=1ms,2ms --out s"), 0, "sweep.csv");
    let before = read(dir.join("s/sweep.svg"));
    expect(dir, "report s --panels latncy", 2, "choose from saturation, latency, throughput,");
    expect(dir, "report s --panels recovery", 2, "`recovery` would be empty");
    expect(dir, "report s --overlay", 2, "s is a sweep");
    expect(dir, "report s --width 5mm --out never", 2, "from 70 mm");
    expect(dir, "report s/1ms --out s --force", 2, "holds a sweep");
    expect(dir, "report s --out s/1ms --force", 2, "holds a result");
    assert!(read(dir.join("s/sweep.svg")) == before && !dir.join("never").exists());

    expect(dir, "report s --width 3in --panels throughput --bare", 0, "s/sweep.svg");
    let figure = read(dir.join("s/sweep.svg"));
    assert!(
        figure.contains("width=\"288\"") && figure.contains(">One-way delay (ms)<") && !figure.contains("finality")
    );
    assert!(read(dir.join("s/captions.txt")).contains("Simulated"));
    expect(dir, "report s", 0, "s/sweep.svg");
    assert!(read(dir.join("s/sweep.svg")) == before && !dir.join("s/captions.txt").exists());

    expect(dir, "report s --out paper", 0, "paper/sweep.svg");
    expect(dir, "report s/1ms s/2ms --overlay --out paper --force", 0, "report.html");
    assert!(dir.join("paper/timeline.pdf").exists() && !dir.join("paper/sweep.pdf").exists());
}

#[test]
fn a_drawing_takes_back_its_own_files_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    expect(dir, &format!("run {QUICK} --out a"), 0, "pass");
    expect(dir, "report a --panels outage", 2, "choose from timely,");
    expect(dir, "report a --panels final,p99 --bare", 0, "report.html");
    fs::write(dir.join("a/captions.tex"), "reworded").unwrap();
    expect(dir, "report a", 2, "a/captions.tex already exists");
    assert!(dir.join("a/timeline.png").exists());
    expect(dir, "report a --force", 0, "report.html");
    assert!(!dir.join("a/timeline.png").exists() && !dir.join("a/captions.tex").exists());

    // Without a record, only what a file says of itself tells whose it is.
    fs::remove_file(dir.join("a/riftbench-files.json")).unwrap();
    for (name, text) in [("a/timeline.pdf", "%PDF mine"), ("a/table.tex", "mine")] {
        fs::write(dir.join(name), text).unwrap();
        expect(dir, "report a --force", 2, &format!("{name} is in the way"));
        assert_eq!(read(dir.join(name)), text);
        fs::remove_file(dir.join(name)).unwrap();
    }
    expect(dir, "report a", 0, "report.html");
}
