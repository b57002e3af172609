use crate::support::{Folder, PRIMARY, assert_has};

const PARTITION: &str =
    "duration = 5\nwarmup = 0\nfault = [{ kind = 'partition', start = 1, end = 3, groups = [2, 1] }]";

#[test]
fn the_example_passes_a_partition_and_gives_the_usual_files() {
    let folder = Folder::new(&format!("{PARTITION}\nnode.timeout = '3s'"));
    assert_has(
        &folder.run(0, PRIMARY),
        &["starting 3 × `python3 primary.py`", "verdict    pass", "history    linearizable"],
    );
    assert!(folder.outcomes(2, 1.1..2.9).keys().eq(["unknown"]));
    assert!(folder.outcomes(1, 1.1..2.9).keys().eq(["answered"]));
    let (summary, operations) = (folder.summary(), folder.operations());
    let count = |outcome| operations.iter().filter(|operation| operation["outcome"] == outcome).count();
    assert_eq!((operations.len(), &summary["submitted"]), (300, &300.into()));
    assert_eq!([&summary["unknown"], &summary["failed"]], [count("unknown"); 2]);
    assert!(count("refused") > 0 && summary["aborted"].as_u64() >= Some(count("refused") as u64));
    assert!(summary["cpu_seconds"].as_f64() > Some(0.0) && summary["peak_rss_bytes"].as_u64() > Some(10 << 20));
    assert!(folder.column("payload_bytes").iter().all(String::is_empty));
    assert_has(&folder.read("run-1/logs/n2.log"), &["n2 starts with 0 keys"]);
    assert_has(&folder.says(0, &["check", "result"]), &["of 300 operations"]);

    // Reading a result never runs its command.
    let scenario = folder.read("scenario.toml").replace(PRIMARY, "touch ran");
    std::fs::write(folder.path("result/scenario.toml"), scenario).unwrap();
    folder.says(0, &["report", "result"]);
    assert_has(&folder.says(0, &["compare", "result", "result", "--spread", "0"]), &["No regression"]);
    assert!(!folder.path("ran").exists());
}

#[test]
fn stale_reads_are_caught_and_drawn() {
    let folder = Folder::new(&format!("{PARTITION}\nnode.timeout = '1s'"));
    assert_has(&folder.run(1, "python3 primary.py --stale-reads"), &["verdict    nonlinearizable: no order of"]);
    let summary = folder.summary();
    assert_has(&folder.read("summary.json"), &[r#""verdict": "nonlinearizable""#]);
    let witness = summary["linearizability"]["witness"].as_array().unwrap();
    assert!(summary["verdict"] == "nonlinearizable" && (2..=5).contains(&witness.len()), "{summary}");
    let culprit = witness.iter().find(|operation| operation["culprit"] == true).unwrap()["text"].as_str().unwrap();
    assert_has(&folder.says(1, &["check", "result/run-1/history.jsonl"]), &[culprit]);
    folder.says(0, &["report", "result"]);
    assert_has(
        &folder.read("report.html"),
        &["The violation", &format!("{culprit}</tspan>"), "verdict nonlinearizable"],
    );
    assert_has(&folder.says(1, &["compare", "result", "result"]), &["Failed verdict", "nonlinearizable"]);
}

#[test]
fn a_sweep_tells_the_services_apart() {
    let folder = Folder::new("duration = 2");
    let commands = "node.command=python3 odd.py none lin-kv,python3 odd.py none seq-kv";
    folder.says(1, &["sweep", "test.toml", "--quiet", "--out", "result", "--vary", commands]);
    let table = folder.read("sweep.csv");
    let rows: Vec<_> = table.lines().skip(1).collect();
    assert!(rows[0].contains(",pass,") && rows[1].contains(",nonlinearizable,"), "{table}");
}

#[test]
fn a_history_that_cannot_be_judged_in_its_limits_is_no_pass() {
    let folder = Folder::new("duration = 3\nnode.check_memory = '1MiB'");
    let arguments = ["run", "test.toml", "-q", "--out", "result", "--node", "python3 odd.py none", "--rate", "4000"];
    assert_has(&folder.says(1, &arguments), &["verdict    undecided", "1 MiB of memory", "`node.check_memory`"]);
    assert_eq!(folder.summary()["verdict"], "undecided");
    assert_has(&folder.says(2, &["check", "result", "--memory-limit", "1MiB"]), &["undecided"]);
    folder.says(0, &["check", "result"]);
    assert_has(&folder.says(2, &["check", "odd.py"]), &["error: odd.py: it holds no operation"]);
}

#[test]
fn a_node_that_takes_no_write_does_not_pass_and_its_text_stays_text() {
    let folder = Folder::new("duration = 2");
    assert_has(&folder.run(1, "python3 odd.py refuse"), &["stalled: no write took effect"]);
    assert_eq!(folder.summary()["unknown"], 0);
    assert_has(&folder.read("report.html"), &["&lt;b&gt;busy"]);

    let folder = Folder::new("duration = 2");
    folder.run(1, "python3 odd.py markup lin-kv '<script>alert(2)'");
    assert_has(&folder.read("report.html"), &["&lt;script&gt;alert(1)", "&lt;script&gt;alert(2)"]);
    assert!(!(folder.read("report.html") + &folder.read("throughput.svg")).contains("<script>alert"));
}

#[test]
fn a_node_that_answers_no_read_has_stalled() {
    let folder = Folder::new("duration = 2");
    let said = folder.run(1, "python3 odd.py blind");
    assert!(said.contains("stalled: no read was answered") && !said.contains("linearizable"), "{said}");
    assert_eq!(folder.summary()["verdict"], "stalled");
    folder.says(2, &["check", "result"]);
}

#[test]
fn a_node_that_stops_taking_writes_has_stalled() {
    assert_has(&Folder::new("duration = 18").run(1, "python3 odd.py tire"), &["stalled: no write took effect after"]);
    let brief = Folder::new("duration = 4\nfault = [{ kind = 'degrade', start = 2, end = 3, loss = 0.1 }]");
    assert_has(&brief.run(0, "python3 odd.py tire"), &["no write took effect in the 1s after the last fault"]);
}
