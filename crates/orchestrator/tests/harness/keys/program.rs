use std::path::Path;

use riftbench::scenario::Mode;

use super::*;

#[test]
fn a_program_runs_beside_its_file_and_a_stored_scenario_repeats_it() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("mine.toml");
    std::fs::write(&file, "deadline = '8s'\n[node]\ncommand = \"/usr/bin/python3 'my nodes/raft.py' #1 $HOME\"")
        .unwrap();
    let mut source = Source::open(file.to_str().unwrap()).unwrap();
    let scenario = source.resolve().unwrap();
    let program = scenario.node.clone().unwrap();
    assert_eq!(program.words(), ["/usr/bin/python3", "my nodes/raft.py", "#1", "$HOME"]);
    assert_eq!(program.label(), "python3 raft.py #1 $HOME");
    assert_eq!(program.folder.canonicalize().unwrap(), dir.path().canonicalize().unwrap());
    assert_eq!((program.timeout.as_secs(), scenario.mode), (8, Mode::Process));
    std::fs::create_dir(dir.path().join("result")).unwrap();
    let stored = scenario.to_toml(Some(&dir.path().join("result")));
    assert!(stored.contains("folder = \"..\""), "{stored}");
    std::fs::write(dir.path().join("result/scenario.toml"), stored).unwrap();
    assert_eq!(
        Source::open(dir.path().join("result").to_str().unwrap()).unwrap().resolve().unwrap().node,
        scenario.node
    );

    source.set("node.command", "[ -f x ]").unwrap();
    assert_eq!(source.resolve().unwrap().node.unwrap().folder, Path::new("."));
}

#[test]
fn an_override_replaces_the_choice_between_a_protocol_and_a_program() {
    let with = |text, key, value| {
        let mut source = Source::parse("test", text).unwrap();
        source.set(key, value).unwrap();
        complete(&source)
            .map(|scenario| (scenario.protocol, scenario.node.is_some()))
            .map_err(|error| error.to_string())
    };
    assert_eq!(with("protocol = 'raft'", "node.command", "x"), Ok((String::new(), true)));
    assert_eq!(with("node.command = 'x'", "protocol", "raft"), Ok(("raft".into(), false)));
    assert_eq!(with("node.command = 'x'\nworkload.kind = 'lin-kv'", "protocol", "raft"), Ok(("raft".into(), false)));
    assert_eq!(with("workload.kind = 'twitter'", "node.command", "x"), Ok((String::new(), true)));
    assert!(with("protocol = 'raft'\nnode.command = 'x'", "seed", "1").unwrap_err().contains("cannot go with"));
    assert!(with("", "node.timeout", "1s").unwrap_err().contains("`node.command`: it is missing"));
    assert!(with("node.command = 'x'", "workload.trace", "t.csv").unwrap_err().contains("cannot replay a trace"));
}
