//! What a result of nodes holds, and when a sweep of them resumes.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use walkdir::WalkDir;

use crate::support::{Folder, PRIMARY, assert_has};

#[test]
fn a_result_lists_its_files_holds_no_absolute_path_and_moves_with_its_program() {
    let folder = Folder::new("duration = 2");
    folder.run(0, PRIMARY);
    let (result, record) = (folder.path("result"), folder.read("riftbench-files.json"));
    let home = result.parent().unwrap().file_name().unwrap().to_str().unwrap();
    for file in WalkDir::new(&result).into_iter().map(Result::unwrap).filter(|file| file.file_type().is_file()) {
        let name = file.path().strip_prefix(&result).unwrap().to_str().unwrap();
        assert!(name == "riftbench-files.json" || record.contains(&format!("\"{name}\"")), "{name}");
        assert!(!String::from_utf8_lossy(&fs::read(file.path()).unwrap()).contains(home), "{name}");
    }
    for key in ["soft", "interim", "blocks", "conflict_pairs", "soft_kept_share", "ordered_outage_s"] {
        assert_eq!(folder.summary().get(key), Some(&serde_json::Value::Null), "{key}");
    }

    fs::create_dir(folder.path("moved")).unwrap();
    for name in ["result", "primary.py"] {
        fs::rename(folder.path(name), folder.path("moved").join(name)).unwrap();
    }
    folder.says(0, &["run", "moved/result", "--quiet", "--out", "again"]);
}

#[test]
fn a_sweep_never_passes_on_the_points_of_another_program() {
    let folder = Folder::new("");
    let sweep = |durations| ["sweep", "test.toml", "--node", PRIMARY, "--vary", durations, "--out", "result"];
    let mut child =
        folder.command(&sweep("duration=2s,1h")).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(progress.any(|line| line.contains("/3600 s")));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    progress.for_each(drop);
    assert_eq!(child.wait().unwrap().code(), Some(130));

    fs::write(folder.path("primary.py"), "raise SystemExit(1)").unwrap();
    assert_has(&folder.says(2, &sweep("duration=2s,1h")), &["an unfinished sweep of another program"]);
}
