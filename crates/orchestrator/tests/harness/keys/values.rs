use riftbench::core::keys::{Bandwidth, Bytes, Unit};
use riftbench::scenario::Mode;

use super::*;

#[test]
fn a_large_cluster_on_one_machine_gets_slower_defaults() {
    let millis = |text| {
        let time =
            |key| Duration::from(at(&resolve(text), key).trim_matches('"').parse::<humantime::Duration>().unwrap());
        ["tuning.batch_interval", "tuning.propose_timer", "tuning.vote_timer"].map(|key| time(key).as_millis())
    };
    assert_eq!(millis("replicas = 100"), [100, 100, 200]);
    assert_eq!(millis("replicas = 200"), [400, 200, 400]);
    assert_eq!(millis("replicas = 500\ntuning.vote_timer = '50ms'"), [2000, 500, 50]);
    assert_eq!(millis("replicas = 500\nmode = 'sim'"), [100, 100, 200]);
}

#[test]
fn durations_take_many_spellings() {
    for spelling in ["90", "90.0", "'90'", "'90s'", "'90 s'", "' 1m30s '", "'1M 30S'", "'1.5min'", "'90 seconds'"] {
        assert_eq!(resolve(&format!("duration = {spelling}")).duration, secs(90), "{spelling}");
    }
    assert_eq!(resolve("network.latency = 0.05").network.latency, Duration::from_millis(50));
}

#[test]
fn bits_and_bytes_are_told_apart() {
    for spelling in ["8Mbit", "8 mbit/s", "8Mbps", "8MBPS", "8Mb/s", "1MB/s", "0.008Gbit", "8000000", "8e6"] {
        assert_eq!(Bandwidth::parse(spelling), Ok(Some(8_000_000)), "{spelling}");
    }
    for spelling in ["8MB", "8mb", "fast", "-1Mbit", "99999999999Tbit"] {
        assert!(Bandwidth::parse(spelling).is_err(), "{spelling}");
    }
    let sizes = ["4MiB", "4 mb", "1.5KiB", "12 bytes"].map(|size| Bytes::parse(size).unwrap());
    assert_eq!(sizes, [4 << 20, 4_000_000, 1536, 12]);
}

#[test]
fn letter_case_does_not_matter_and_a_lone_fault_needs_no_list() {
    let loud = resolve(
        "Mode = 'SIM'\nprotocol = 'Raft'\n[Workload]\nmix = 'Engagement'\nconflict-rate = '2%'\n\
         [fault]\nkind = 'Partition'\nshape = 'No Majority'",
    );
    assert_eq!((loud.mode, loud.protocol.as_str(), &*at(&loud, "workload.conflict_rate")), (Mode::Sim, "raft", "0.02"));
    assert_eq!(at(&loud, "workload.mix"), "\"engagement\"");
    assert_eq!(loud.faults, resolve("[[fault]]\nkind = 'partition'").faults);
}

#[test]
fn the_default_warmup_leaves_a_steady_stretch() {
    let warmups = ["", "duration = 1", "duration = 12", "fault = [{ kind = 'crash', start = 6 }]"];
    assert_eq!(warmups.map(|text| resolve(text).warmup), [20, 0, 4, 2].map(secs));
}

#[test]
fn only_a_crash_goes_without_an_end() {
    let scenario = resolve("duration = 9\nfault = [{ kind = 'crash' }, { kind = 'pause' }]");
    assert_eq!([scenario.faults[0].end, scenario.faults[1].end], [None, Some(secs(9))]);
}

#[test]
fn regions_take_ids_counts_or_a_share_and_mirror_their_latencies() {
    let scenario = resolve(
        "replicas = 6\nregion = [
            { name = 'a', replicas = 2, latency = { b = '1s', c = '2s' } },
            { name = 'b', latency = { a = '3s', c = '4s' } },
            { name = 'c', replicas = [1] },
        ]",
    );
    let regions = scenario.regions.iter();
    let ids: Vec<Vec<_>> = regions.clone().map(|region| region.ids().iter().map(|id| id.0).collect()).collect();
    assert_eq!(ids, [vec![0, 2], vec![3, 4, 5], vec![1]]);
    let matrix: Vec<_> =
        regions.clone().map(|from| regions.clone().map(|to| from.latency(to)).collect::<Vec<_>>()).collect();
    assert_eq!(matrix, [[0, 1, 2], [3, 0, 4], [2, 4, 0]].map(|row| row.map(secs)));
}

#[test]
fn the_default_backlog_cap_shrinks_as_the_cluster_grows() {
    let caps = ["replicas = 3", "replicas = 100", "tuning.max_pending = 5"].map(|text| resolve(text).max_pending());
    assert_eq!(caps, [10_000_000, 2_000_000, 5]);
}

#[test]
fn a_protocols_own_table_wins_over_tuning_and_holds_for_no_other() {
    let keys = "tuning.propose_timer = '30ms'\nraft.propose_timer = '70ms'\ncassandra.vote_timer = '90ms'";
    let timers = |protocol| {
        let scenario = resolve(&format!("protocol = '{protocol}'\n{keys}"));
        ["tuning.propose_timer", "tuning.vote_timer", "tuning.timer_cap"].map(|key| at(&scenario, key))
    };
    assert_eq!(timers("cassandra"), ["\"30ms\"", "", "\"60s\""]);
    assert_eq!(timers("omnipaxos"), ["\"30ms\"", "", ""]);
    let run = |own: &str| {
        let text = format!("mode = 'sim'\nreplicas = 3\nduration = 3\nprotocol = 'raft'\nworkload.rate = 200\n{own}");
        let folder = tempfile::tempdir().unwrap();
        Harness::default().run(&resolve(&text), Some(folder.path())).unwrap();
        (std::fs::read_to_string(folder.path().join("run-1/timeseries.csv")).unwrap(), folder)
    };
    let [own, same, other] = [keys, "tuning.propose_timer = '70ms'", "tuning.propose_timer = '30ms'"].map(run);
    assert!(own.0 == same.0 && own.0 != other.0);
    let is_listed = |base: &std::path::Path| {
        let comparison = riftbench::report::compare(base, own.1.path(), &Default::default()).unwrap();
        comparison.to_string().contains("propose_timer` changed")
    };
    assert_eq!([same.1.path(), other.1.path()].map(is_listed), [false, true]);
}
