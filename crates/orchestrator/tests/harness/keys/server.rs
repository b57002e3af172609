//! `[server]`, its presets, and choosing between a server and a protocol.

use riftbench::Harness;
use riftbench::scenario::{Scenario, Source};

fn resolve(text: &str, overrides: &[(&str, &str)]) -> Result<Scenario, String> {
    let mut source = Source::parse("test", text).unwrap();
    overrides.iter().for_each(|(key, value)| source.set(key, value).unwrap());
    source.resolve().map_err(|error| error.to_string())
}

#[test]
fn a_preset_gives_the_keys_that_a_table_leaves_out_and_is_stored_whole() {
    let scenario = resolve("[server]\npreset = 'Redis_Sentinel'\nclient = 'mine'\nargs = ['--hz', 20]", &[]).unwrap();
    let server = scenario.server.as_ref().unwrap();
    assert_eq!((server.commands.len(), server.files.len(), &*server.client), (2, 2, "mine"));
    assert_eq!((server.label(), server.is_as_preset()), ("redis-sentinel --hz 20".into(), false));
    let stored = scenario.to_toml(None);
    assert_eq!(resolve(&stored, &[]).unwrap().to_toml(None), stored);

    let same = resolve(&stored, &[("server.preset", "redis-sentinel")]).unwrap().server.unwrap();
    assert_eq!((&same.client, &same.args), (&server.client, &server.args));
    let other = resolve(&stored, &[("server.preset", "etcd")]).unwrap().server.unwrap();
    assert!(other.is_as_preset() && other.args.is_empty() && other.files.is_empty());
}

#[test]
fn an_override_replaces_the_files_system_and_two_overrides_clash() {
    let complete = |text, key, value| Harness::default().complete(&resolve(text, &[(key, value)]).unwrap()).unwrap();
    let etcd = complete("protocol = 'raft'\nworkload = { kind = 'ycsb', preset = 'a' }", "protocol", "etcd");
    assert_eq!((etcd.workload.kind.as_deref(), etcd.server.unwrap().label()), (Some("lin-kv"), "etcd".into()));
    assert_eq!(complete("workload.kind = 'g-set'", "server.preset", "etcd").workload.kind.unwrap(), "g-set");
    let file = "server.preset = 'etcd'\nworkload.kind = 'g-set'";
    let raft = complete(file, "protocol", "raft");
    assert_eq!((&*raft.protocol, raft.workload.kind.as_deref(), raft.server), ("raft", Some("twitter"), None));
    let node = complete(file, "node.command", "mine");
    assert_eq!((node.workload.kind.as_deref(), node.server), (Some("g-set"), None));

    let swept = |system| resolve("", &[("server.args", "['--pre-vote']"), ("protocol", system)]).unwrap().server;
    assert_eq!((swept("etcd").unwrap().label(), swept("raft")), ("etcd --pre-vote".into(), None));
    let both = resolve("", &[("server.preset", "etcd"), ("protocol", "raft")]);
    assert!(both.unwrap_err().contains("`server`: cannot go with `protocol`"));
    assert!(resolve("protocol = 'etcd'", &[]).unwrap_err().contains("write server.preset = \"etcd\""));
    assert!(resolve("server.commands = ['db']", &[]).unwrap_err().contains("`server.client`: it is missing"));
}
