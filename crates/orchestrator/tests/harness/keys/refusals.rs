use super::*;
use riftbench::core::keys;
use riftbench::scenario::limits;

fn refusal(text: &str) -> String {
    Source::parse("test.toml", text).map_err(Error::from).and_then(|source| complete(&source)).unwrap_err().to_string()
}

#[test]
fn a_refusal_names_file_line_key_and_fix() {
    assert_eq!(
        refusal("replicas = 4\r\n\r\n[workload]\r\nconflict_rat = 0\r\n"),
        "test.toml:4: `workload.conflict_rat`: unknown key; did you mean `conflict_rate`?"
    );
    assert_eq!(
        refusal("[[fault]]\nkind = 'crash'\n\n[[fault]]\nkind = 'pause'\nend = '5m'"),
        "test.toml:6: `fault.2.end`: 300s is too late for a load that ends at 260s; lower it, or raise `duration`"
    );
}

#[test]
fn bad_settings_are_refused() {
    for (text, key, says) in [
        ("version = 2\nnovelty = 1", "version", "upgrade riftbench"),
        ("gossip.overlay = 'star'", "gossip.overlay", "mesh"),
        ("replicas = 200\ngossip.overlay = 'direct'", "gossip.overlay", "at most 128 replicas"),
        ("[[fault]]\nkind = 'partition'\ntarget = 'same'", "fault.1.target", "needs a partition above it"),
        ("[[fault]]\nkind = 'partition'\nshape = 'star'\none_way = true", "fault.1.one_way", "no first group"),
        ("gossip = { payload = 'leader', overlay = 'mesh' }", "gossip.overlay", "use `direct`"),
        ("replicas = 200\ngossip.payload = 'leader'", "gossip.payload", "at most 128 replicas"),
        ("raft = { lease = '1s', heartbeat = '600ms' }", "raft.heartbeat", "half of `lease`"),
        ("workload.preset = 'b'", "workload.preset", "add kind = \"ycsb\""),
        ("workload = { kind = 'ycsb', preset = 'e' }", "workload.preset", "is unknown"),
        ("workload = { kind = 'ycsb', read_share = 0.6, rmw_share = 0.6 }", "workload.rmw_share", "more than 100%"),
        ("[[load]]\nstart = 9\nrate = 1\nramp = 5\n[[load]]\nstart = 12\nrate = 2", "load.2.start", "done at 14s"),
        ("[[load]]\nstart = 250\nrate = 1\nramp = 11", "load.1.ramp", "too late"),
        ("[[load]]\nstart = 0\nrate = 0", "load", "0 throughout"),
        ("[[fault]]\nkind = 'partition'\ngroups = [['east'], [1]]", "fault.1.groups.1", "no [[region]]"),
        ("gossip.links = 5", "gossip.links", "even number"),
        ("gossip.links = 0", "gossip.links", "out of range"),
        ("gossip.write_interval = '0s'", "gossip.write_interval", "1ms to 1s"),
        ("overlay = 'tree'", "overlay", "under [gossip]"),
        ("hardware.replicas_per_core = 0", "hardware.replicas_per_core", "out of range"),
        ("hardware.tx_cost = '-1us'", "hardware.tx_cost", "negative"),
        ("hardware.tx_cost = 200", "hardware.tx_cost", "needs a unit"),
        ("hardware.packet_cost = '1h'", "hardware.packet_cost", "0s to 100ms"),
        ("hardware.crowding = 0", "hardware.crowding", "out of range"),
        ("tx_cost = '1us'", "tx_cost", "under [hardware]"),
        ("[[fault]]\nkind = 'slow'\nfactor = 2", "fault.1.kind", "--mode emulate"),
        ("mode = 'emulate'\n[[fault]]\nkind = 'slow'", "fault.1.factor", "is missing"),
        ("mode = 'emulate'\n[[fault]]\nkind = 'slow'\nfactor = 0.5", "fault.1.factor", "out of range"),
        ("[[fault]]\nkind = 'degrade'\nloss = 0.1\nlinks = [0, 3]", "fault.1.links.1", "pairs of ids"),
        ("[[fault]]\nkind = 'degrade'\nloss = 0.1\nlinks = [[3, 3]]", "fault.1.links", "listed twice"),
        ("[[fault]]\nkind = 'degrade'\nloss = 0.1\nlinks = [[0, 100]]", "fault.1.links", "no replica 100"),
        ("[[fault]]\nkind = 'degrade'\nloss = 0.1\nlinks = []", "fault.1.links", "holds no link"),
        ("[[fault]]\nkind = 'degrade'\ncount = 1", "fault.1.kind", "does nothing"),
        ("[[fault]]\nkind = 'crash'\nevery = '0s'", "fault.1.every", "out of range"),
        ("[[fault]]\nkind = 'pause'\nevery = '1ms'", "fault.1.every", "the limit is 100000"),
        ("rate = 5", "rate", "under [workload]"),
        ("users = 5", "users", "under [workload]"),
        ("shape = 'ring'", "shape", "under [[fault]]"),
        ("replcas = 5\nregion = [{ name = 'a', replicas = [0] }]", "replcas", "did you mean `replicas`?"),
        ("[netwrok]", "netwrok", "did you mean `network`?"),
        ("tuning.vote_timr = '1s'", "tuning.vote_timr", "did you mean `vote_timer`?"),
        ("raft.propose_timr = '1s'", "raft.propose_timr", "did you mean `propose_timer`?"),
        ("cassandra.vote_timer = 5", "cassandra.vote_timer", "needs a unit"),
        ("workload.kind = 'twiter'", "workload.kind", "did you mean `twitter`?"),
        ("hardware.pakcet_cost = '1us'", "hardware.pakcet_cost", "did you mean `packet_cost`?"),
        ("[workload]\nreplicas = 5", "workload.replicas", "top of the file"),
        ("[[faults]]", "faults", "did you mean `fault`?"),
        ("mode = 'simulated'", "mode", "did you mean `sim`?"),
        ("replicas = 10001", "replicas", "1 to 10000"),
        ("replicas = 2.5", "replicas", "not a whole number"),
        ("replicas = [1]", "replicas", "single value"),
        ("duration = '1m30'", "duration", "\"1m30s\""),
        ("duration = 5\nwarmup = 5", "warmup", "raise `duration`"),
        ("runs = 2\nseed = '18446744073709551615'", "seed", "out of range"),
        ("name = '../x'", "name", "no slash"),
        ("workload = 3", "workload", "takes a table"),
        ("workload.rate = 10.000", "workload.rate", "ambiguous"),
        ("workload.mix = 'papr'", "workload.mix.preset", "did you mean `paper`?"),
        ("workload.mix = { edit = -2 }", "workload.mix.edit", "negative"),
        ("workload.mix = { lik = 2 }", "workload.mix.lik", "did you mean `like`?"),
        ("protocol = 'raft'\ntuning.vote_timer = 'junk'", "tuning.vote_timer", "not a duration"),
        ("raft.propose_timer = 'junk'", "raft.propose_timer", "not a duration"),
        ("rafts.propose_timer = '1s'", "rafts", "did you mean `raft`?"),
        ("node.command = 'x'\nworkload.conflict_rate = 7", "workload.conflict_rate", "not a share"),
        ("workload.mix = { tweet = 0 }", "workload.mix", "every weight is 0"),
        ("workload.pace = 'recorded'", "workload.pace", "needs a trace"),
        ("workload.columns.usr = 'a'", "workload.columns.usr", "did you mean `user`?"),
        ("network.latency = 50", "network.latency", "\"50ms\""),
        ("network.loss = 5", "network.loss", "\"5%\""),
        ("network.loss = 1", "network.loss", "below 1"),
        ("tuning.packet_bytes = 9000", "tuning.packet_bytes", "1200 to 6000"),
        ("tuning.vote_timer = '61s'", "tuning.vote_timer", "`timer_cap`"),
        ("region = [{ name = 'a' }, { name = 'b' }]", "region.1.latency", "none to `b`"),
        ("region = [{ name = 'a' }, { name = 'A' }]", "region.2.name", "choose another"),
        ("region = [{ name = 'eu', latency.ue = '1ms' }]", "region.1.latency.ue", "did you mean `eu`?"),
        ("region = [{ name = 'a', replicas = 101 }]", "region.1.replicas", "need 101"),
        ("region = [{ name = 'a', replicas = 99 }]", "region", "replica 99"),
    ] {
        assert_says(refusal(text), &["test.toml:", &format!("`{key}`"), says]);
    }
}

#[test]
fn bad_faults_are_refused() {
    for (fault, key, says) in [
        ("start = 1", "kind", "is missing"),
        ("knd = 'crash'", "knd", "did you mean `kind`?"),
        ("kind = 'crash', end = 'auto'", "end", "not a duration"),
        ("kind = 'degrade', loss = 0.1, count = 'auto'", "count", "not a whole number"),
        ("kind = 'partiton'", "kind", "did you mean `partition`?"),
        ("kind = 'crash', shape = 'ring'", "shape", "goes with kind = \"partition\""),
        ("kind = 'crash', start = 260", "start", "too late"),
        ("kind = 'crash', start = 9, end = 9", "end", "not after the start"),
        ("kind = 'crash', replicas = 2", "replicas", "use `count`"),
        ("kind = 'crash', replicas = [3]", "replicas", "0 to 2"),
        ("kind = 'crash', replicas = [1, 1]", "replicas", "twice"),
        ("kind = 'pause', count = 4", "count", "1 to 3"),
        ("kind = 'pause', count = 1, target = 'proposer'", "target", "cannot go with `count`"),
        ("kind = 'partition', groups = [2, 2]", "groups", "add up to 4, but `replicas` is 3"),
        ("kind = 'partition', groups = [3]", "groups", "two groups"),
        ("kind = 'partition', groups = [[0], 2]", "groups", "takes sizes"),
        ("kind = 'partition', groups = [[0], [2]]", "groups", "replica 1"),
        ("kind = 'partition', shape = 'ring'", "shape", "at least 4 replicas"),
        ("kind = 'partition', every = 0", "every", "out of range"),
        ("kind = 'partition', every = '1ms'", "every", "limit is 100000"),
        ("kind = 'degrade'", "kind", "does nothing"),
        ("kind = 'messages', duplicate = 0.1, loss = 0.5", "loss", "`drop`"),
    ] {
        let message = refusal(&format!("replicas = 3\nfault = [{{ {fault} }}]"));
        assert_says(message, &[&format!("test.toml:2: `fault.1.{key}`"), says]);
    }
}

#[test]
fn bad_toml_is_refused_with_its_line() {
    assert_says(refusal("\nduration = 90s"), &["test.toml:2", "duration = 90s", "in quotes"]);
    assert_says(refusal("mode = “sim”"), &["test.toml:1", "straight quotes"]);
    assert_says(refusal("runs = 1\nRuns = 2"), &["test.toml:2", "set twice"]);
}

#[test]
fn limits_hold() {
    assert_says(refusal(&format!("a = {}{}", "[".repeat(20), "]".repeat(20))), &["limit of 16 levels"]);
    assert_says(refusal(&format!("a = {}", "[".repeat(100_000))), &["test.toml:1"]);
    assert_says(refusal(&format!("{}a = 1", "a.".repeat(100_000))), &["test.toml"]);
    assert_says(refusal(&"[[fault]]\nkind = 'crash'\n".repeat(limits::FAULTS + 1)), &["limit is 1000"]);
    assert_says(refusal(&"[[fault]]\nkind = 'partition'\n".repeat(17)), &["limit is 16"]);
}

#[test]
fn an_extreme_value_is_refused_by_its_key_or_else_round_trips() {
    let full: Table =
        stored("mode = 'emulate'\nworkload = { trace = 't', encoding = 'gbk', columns.user = 1 }").parse().unwrap();
    let inner = |(name, value): (&String, &Value)| {
        Vec::from_iter(value.as_table()?.keys().map(|key| format!("{name}.{key}"))).into()
    };
    let inner: Vec<Vec<_>> = full.iter().filter_map(inner).collect();
    let top = keys::names::<Scenario>().into_iter().map(String::from);
    let mut cases: Vec<_> = top.chain(inner.concat()).map(|key| ("crash", key)).collect();
    for (kind, (_, own)) in
        ["crash", "degrade", "messages", "partition", "pause", "slow"].into_iter().zip(riftbench_world::catalogue())
    {
        cases.extend(
            own.into_iter().chain(["kind", "start", "end", "every"]).map(|key| (kind, format!("fault.1.{key}"))),
        );
    }
    assert!(cases.len() > 100, "{cases:?}");
    let values = ["nan", "inf", "-1", "0", "1e300", "1e-300", "18446744073709551615", "", "[]", "{}", "[[70000]]", "é"];
    for (kind, key) in cases {
        let needed = if kind == "degrade" {
            "jitter = 0"
        } else if kind == "messages" {
            "drop = ['vote']"
        } else if kind == "slow" {
            "factor = 2"
        } else {
            ""
        };
        for value in values.into_iter().chain(["99999999999999999999h", "18446744073709551615s", "1e30GiB"]) {
            let mut source =
                Source::parse("test", &format!("mode = 'emulate'\n[[fault]]\nkind = '{kind}'\n{needed}")).unwrap();
            match source.set(&key, value).map_err(Error::from).and_then(|()| complete(&source)) {
                Ok(scenario) => assert_eq!(stored(&scenario.to_toml(None)), scenario.to_toml(None), "{key} = {value}"),
                Err(error) => assert_says(error, &[&key]),
            }
        }
    }
}

#[test]
fn a_message_kind_that_the_protocol_lacks_is_refused() {
    let source = Source::parse("test.toml", "[[fault]]\nkind = 'messages'\ndrop = ['Proposal', 'comit']").unwrap();
    let error = Harness::default().check(&source.resolve().unwrap()).unwrap_err();
    assert_says(error, &["test.toml:3", "no message `comit`", "did you mean `commit`?"]);
}

#[test]
fn what_cannot_fit_in_memory_is_refused() {
    let large = resolve("replicas = 10000\nduration = '1h'");
    assert_says(fits(&large, 16).unwrap_err(), &["16.0 GiB is available", "`replicas`"]);
    let padded = "replicas = 4\nworkload.payload_bytes = '64KiB'\n[[fault]]\nkind = 'partition'\n";
    assert_says(fits(&resolve(padded), 16).unwrap_err(), &["backlog"]);
    assert!(fits(&resolve(&format!("{padded}end = 1")), 16).is_ok());
}
