use std::fs;
use std::path::Path;

use super::*;
use riftbench::core::{Overlay, keys};
use riftbench::scenario::{Cost, Hardware, Program, builtins, limits};

fn open(path: &Path) -> Result<Scenario, Error> {
    complete(&Source::open(path.to_str().unwrap())?)
}

#[test]
fn the_paper_scenario_is_the_default_one_with_a_partition() {
    let paper = complete(&Source::open("Paper").unwrap()).unwrap();
    assert_eq!(paper.to_toml(None), stored("name = 'paper'\nfault = [{ kind = 'partition', start = 60, end = 120 }]"));
}

#[test]
fn only_a_result_that_names_no_overlay_means_the_tree() {
    let folder = tempfile::tempdir().unwrap();
    let overlay = |text: &str| {
        fs::write(folder.path().join("scenario.toml"), text).unwrap();
        open(folder.path()).unwrap().gossip.overlay
    };
    let (named, unnamed) = (stored(""), stored("").replace("overlay = \"mesh\"\n", ""));
    assert_eq!(overlay(&unnamed), Overlay::Mesh);
    fs::create_dir(folder.path().join("run-1")).unwrap();
    assert_eq!([overlay(&unnamed), overlay(&named)], [Overlay::Tree, Overlay::Mesh]);
}

#[test]
fn writes_are_rarer_the_more_replicas_share_a_machine() {
    for (text, millis) in [
        ("replicas = 10", 25),
        ("replicas = 500", 320),
        ("replicas = 500\nmode = 'sim'", 25),
        ("mode = 'emulate'", 25),
        ("mode = 'emulate'\nhardware.replicas_per_core = 50", 64),
    ] {
        assert_eq!(resolve(text).gossip.write_interval.as_millis(), millis, "{text}");
    }
}

#[test]
fn packets_fit_ethernet_wherever_a_network_is_modelled() {
    for (text, bytes) in [
        ("fault = [{ kind = 'partition' }]", 6000),
        ("network.latency = '1ms'", 1350),
        ("network.loss = 0.01", 1350),
        ("network.bandwidth = '1Gbit'", 1350),
        ("region = [{ name = 'a' }, { name = 'b', latency = { a = '1ms' } }]", 1350),
        ("fault = [{ kind = 'degrade', jitter = '1ms', count = 1, every = '1s' }]", 1350),
        ("network.loss = 0.01\ntuning.packet_bytes = 6000", 6000),
    ] {
        assert_eq!(resolve(text).tuning.packet_bytes, bytes, "{text}");
    }
}

#[test]
fn every_builtin_resolves_and_round_trips() {
    for builtin in builtins() {
        let scenario = complete(&Source::open(builtin.name).unwrap()).unwrap();
        assert_eq!(scenario.name, builtin.name);
        assert!(builtin.about.ends_with('.'), "{} lacks a one-line summary", builtin.name);
        assert_eq!(stored(&scenario.to_toml(None)), scenario.to_toml(None));
        fits(&scenario, 8).unwrap();
    }
}

#[test]
fn every_file_in_the_workloads_folder_is_built_in() {
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../workloads")).unwrap() {
        let path = entry.unwrap().path();
        let known = builtins().any(|builtin| path.file_stem().unwrap() == builtin.name);
        assert!(known || path.extension().is_none_or(|extension| extension != "toml"), "{path:?}");
    }
}

#[test]
fn every_key_is_written_and_round_trips() {
    let scenario = resolve(
        r#"
        name = 'a "b" é'
        mode = "emulate"
        replicas = 5
        duration = 10.0000015
        seed = 18446744073709551615
        fault = [
            { kind = "partition", groups = [[0, 1, 2], [2, 3, 4]], one_way = true, every = "1.5s" },
            { kind = "pause", target = "proposer", start = 1 },
            { kind = "slow", count = 2, factor = 2.5 },
            { kind = "partition", shape = "minority", target = "proposer" },
            { kind = "crash", every = "2s" },
            { kind = "degrade", links = [[3, 0], [1, 2]], loss = 0.5, every = "1s" },
            { kind = "degrade", target = "proposer", latency = "1ms" },
            { kind = "messages", reorder = "1ms", replicas = [4, 1] },
        ]
        region = [{ name = "US.east", replicas = [4, 0] }, { name = "é u", latency = { "us.east" = "3ms" } }]
        [workload]
        mix = { like = 0.1, edit = 3 }
        conflict_rate = 1e-9
        payload_bytes = 1000
        trace = '/a\b "c".csv'
        pace = "recorded"
        date_order = "day-first"
        encoding = "cp1251"
        columns = { user = " Who\n" }
        [tuning]
        max_pending = 7
        threads = 3
        retain_bytes = 0
        [hardware]
        replicas_per_core = 2
        tx_cost = "1.5us"
        sync_cost = "1ms"
        "#,
    );
    let text = scenario.to_toml(None);
    assert_eq!(stored(&text), text);
    let (table, with_node): (Table, Table) = (text.parse().unwrap(), stored("node.command = 'x'").parse().unwrap());
    assert_eq!(with_node["node"].as_table().unwrap().len(), keys::names::<Program>().len());
    // That table and `server` take the place of `protocol`, and a recorded pace that of `load`.
    assert!(stored("load = [{ start = 1, rate = 5 }]").contains("[[load]]\nstart = \"1s\"\nrate = 5\nramp = \"0s\""));
    assert_eq!(table.len() + 3, keys::names::<Scenario>().len());
    let counts = ["workload", "network", "tuning", "hardware"].map(|name| table[name].as_table().unwrap().len());
    assert_eq!(counts, [12, 4, 12, 19]);
    let values = ["seed", "duration", "fault.1.every", "fault.6.links", "fault.8.replicas", "hardware.tx_cost"];
    let expected =
        ["\"18446744073709551615\"", "\"10000001500ns\"", "\"1500ms\"", "[[3, 0], [1, 2]]", "[1, 4]", "\"1500ns\""];
    assert_eq!(values.map(|key| at(&scenario, key)), expected);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let text = "# café\nname = \"x\"\nreplicas = 7\n\n[workload]\nrate = 5\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let folder = tempfile::tempdir().unwrap();
    for bytes in [
        marked.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ] {
        fs::write(folder.path().join("scenario.toml"), bytes).unwrap();
        assert_eq!(open(folder.path()).unwrap().to_toml(None), stored(text));
    }
}

#[test]
fn files_that_are_no_scenario_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bad.toml");
    for (bytes, says) in [
        (b"\n[workload]\ntrace = 'caf\xe9.csv'".to_vec(), "bad.toml:3: this value is not valid UTF-8"),
        (b"\x7fELF\x02\x01\0\0".to_vec(), "not a text file"),
        (b"a\0=\x001\0".to_vec(), "save it as UTF-8"),
        (vec![b'\n'; limits::FILE_BYTES as usize + 1], "limit of 16777216 bytes"),
        (b"".to_vec(), "bad.toml: the file is empty"),
        (b" \r\n\t\n".to_vec(), "the file is empty"),
        (b"\xef\xbb\xbf".to_vec(), "the file is empty"),
        (b"\xff\xfe\r\0\n\0".to_vec(), "the file is empty"),
        (b"# replicas = 4\n".to_vec(), "has only comments"),
        (b"workload.encoding = 'klingon'".to_vec(), "is not a known code page"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_says(open(&path).unwrap_err(), &[says]);
    }
}

#[test]
fn a_trace_is_relative_to_the_file_and_an_overriding_one_to_the_working_directory() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    fs::write(&path, "workload.trace = 'tweets.csv'").unwrap();
    let mut source = Source::open(path.to_str().unwrap()).unwrap();
    assert_eq!(source.resolve().unwrap().name, "mine");
    let stored = source.resolve().unwrap().to_toml(Some(folder.path()));
    assert!(stored.contains("trace = \"tweets.csv\""), "{stored}");
    for (typed, path) in [
        ("auto", "auto"),
        ("[2024] 1.50", "[2024] 1.50"),
        ("\"a.csv\"", "a.csv"),
        ("'a b'", "a b"),
        ("'90s.csv", "'90s.csv"),
    ] {
        source.set("workload.trace", typed).unwrap();
        assert_eq!(source.resolve().unwrap().workload.trace, Some(path.into()));
    }
    source.set_text("workload.trace", "'a'").unwrap();
    assert_eq!(source.resolve().unwrap().workload.trace, Some("'a'".into()));
}

#[cfg(unix)]
#[test]
fn a_stored_path_leads_to_its_file_from_a_folder_behind_a_link() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir_all(at("scratch/deep/one")).unwrap();
    std::os::unix::fs::symlink("scratch/deep", at("results")).unwrap();
    fs::write(at("t.csv"), "the trace").unwrap();
    fs::write(at("mine.toml"), "workload.trace = 't.csv'").unwrap();
    let open = |name| Source::open(at(name).to_str().unwrap()).unwrap().resolve().unwrap();
    fs::write(at("results/one/scenario.toml"), open("mine.toml").to_toml(Some(&at("results/one")))).unwrap();
    assert_eq!(fs::read_to_string(open("results/one").workload.trace.unwrap()).unwrap(), "the trace");
}

#[test]
fn a_code_page_and_a_position_may_be_bare_numbers() {
    let scenario = resolve("[workload]\nencoding = 1251\ncolumns = { user = 5 }");
    assert_eq!(["workload.encoding", "workload.columns.user"].map(|key| at(&scenario, key)), ["\"1251\"", "\"5\""]);
    assert_eq!(at(&resolve("workload.encoding = 'auto'"), "workload.encoding"), "");
    assert_eq!(at(&resolve("fault = [{ kind = 'partition', groups = ['50', 5e1] }]"), "fault.1.groups"), "[50, 50]");
}

#[test]
fn a_misspelt_name_gets_the_nearest_one() {
    assert_says(Source::open("smoek").unwrap_err(), &["`smoek`", "did you mean `smoke`?"]);
    assert_says(Source::open("zzz").unwrap_err(), &["paper, paper-testbed, paper-minority, smoke"]);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("mine.toml"), "").unwrap();
    assert_says(open(&folder.path().join("mien.toml")).unwrap_err(), &["mine.toml`?"]);
}

#[test]
fn a_calibration_can_be_appended_to_any_scenario() {
    let mut measured = Hardware::default();
    measured.set(Cost::Packet, Duration::from_nanos(1234));
    for builtin in builtins() {
        let (mut expected, plain) = (resolve(builtin.text), stored(builtin.text));
        let doubled = plain.clone() + &expected.hardware.to_toml();
        expected.hardware.set(Cost::Packet, Duration::from_nanos(1234));
        for text in [builtin.text.trim_end(), &plain, &doubled] {
            assert_eq!(stored(&format!("{text}{}", measured.to_toml())), expected.to_toml(None), "{}", builtin.name);
        }
    }
    let with_disk = resolve(&format!("hardware.sync_cost = '1ms'{}", measured.to_toml()));
    assert_eq!(with_disk.hardware[Cost::Sync], Duration::from_millis(1));
    let twice = "[hardware]\ncrowding = 2\n[hardware]\ncrowding = 0";
    assert_says(Source::parse("f", twice).unwrap().resolve().unwrap_err(), &["f:4: `hardware.crowding`"]);
    assert!(Source::parse("f", "[network]\n[hardware]\n[network]").is_err());
}
