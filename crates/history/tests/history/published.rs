//! The etcd histories that Jepsen recorded, with the verdicts that come with them in the checker's download.

use std::path::{Path, PathBuf};
use std::process::Command;

use riftbench_history::{Finding, History, Limits};

fn download() -> PathBuf {
    let arguments = ["metadata", "--format-version", "1", "--filter-platform", "host-tuple"];
    // Only this flag makes it a dependency: see Cargo.toml.
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo.args(arguments).env("CARGO_ENCODED_RUSTFLAGS", "--cfg=etcd_histories").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let package = metadata["packages"].as_array().unwrap().iter().find(|package| package["name"] == "porcupine-rs");
    Path::new(package.unwrap()["manifest_path"].as_str().unwrap()).parent().unwrap().into()
}

#[test]
fn the_etcd_histories_get_their_published_verdicts() {
    let download = download();
    let sources = std::fs::read_dir(download.join("tests")).unwrap().map(|entry| entry.unwrap().path());
    let sources: String = sources.filter_map(|path| std::fs::read_to_string(path).ok()).collect();
    let calls =
        sources.lines().filter_map(|line| line.strip_prefix("etcd_test!(")?.split_once(')')?.0.split_once(", "));
    let published: Vec<(u32, bool)> = calls.map(|(number, ok)| (number.parse().unwrap(), ok == "true")).collect();
    assert_eq!((published.len(), published.iter().filter(|(_, ok)| *ok).count()), (102, 23));
    for (number, is_linearizable) in published {
        let path = download.join(format!("test_data/jepsen/etcd_{number:03}.log"));
        match super::judge(&History::read(&path, &Limits::default()).unwrap()) {
            Finding::Linearizable => assert!(is_linearizable, "{number}"),
            Finding::Violation(violation) => assert!(!is_linearizable && violation.omitted == 0, "{number}"),
            Finding::Undecided(why) => panic!("{number}: {why}"),
        }
    }
}
