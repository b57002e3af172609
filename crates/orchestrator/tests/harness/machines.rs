//! Faults of clocks and disks.

use std::sync::{Arc, Mutex};

use riftbench::core::{Host, Protocol, Relay, ReplicaId, Time, codec};
use riftbench::report::Verdict;
use riftbench::{Harness, Protocols, Registration};

use crate::command::expect;
use crate::folder::{pass_text, run_text};

const CLUSTER: &str = "replicas = 3\nduration = 6\nworkload.rate = 50\nnetwork.latency = '5ms'\n";
const SAFE: [&str; 3] = ["cassandra", "raft", "omnipaxos"];

/// Notes what its clock reads at each tick of its timer, which is set to a second by that clock.
struct Ticker(Time, Arc<Mutex<Vec<u64>>>);

impl Protocol for Ticker {
    fn on_message(&mut self, _: &mut dyn Host, _: ReplicaId, _: &[u8]) -> Result<Relay, codec::Error> {
        Ok(Relay::Stop)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        let next = Time::from_secs(host.now().second() + 1);
        if std::mem::replace(&mut self.0, next) != next {
            self.1.lock().unwrap().push(host.now().second());
        }
    }

    fn deadline(&self) -> Option<Time> {
        Some(self.0)
    }

    fn on_snapshot(&mut self, _: &mut dyn Host) {}

    fn proposer(&self) -> Option<ReplicaId> {
        None
    }
}

#[test]
fn a_protocol_reads_the_wrong_clock_through_a_crash_and_its_timers_go_by_it() {
    let steps = |mode, fault: &str| {
        let (seen, mut harness) = (Arc::new(Mutex::new(Vec::new())), Harness::default());
        let shared = seen.clone();
        let ticker = Registration::new("ticker", move |_, _| Ok(Ticker(Time::ZERO, shared.clone())));
        harness.protocols = Protocols::default().with(ticker);
        let text = format!("replicas = 1\nduration = 4\ndrain_timeout = '1ms'\nworkload.rate = 1\nfault = [{fault}]");
        run_text(harness, &text, &[("protocol", "ticker"), ("mode", mode)]);
        let seen = seen.lock().unwrap();
        // It commits nothing, and a run that fails is repeated.
        Vec::from_iter(seen[..seen.len() / 2].windows(2).map(|pair| pair[1] as i64 - pair[0] as i64))
    };
    for mode in ["sim", "emulate"] {
        let back =
            "{ kind = 'clock', start = 1.5, end = 3.5, offset = '-30s' }, { kind = 'crash', start = 2, end = 2.1 }";
        assert_eq!(steps(mode, back), [1, -30, 1, 0, 1, 30, 1], "{mode}");
        // Forty seconds go by in two, and are then taken back.
        let fast = steps(mode, "{ kind = 'clock', start = 1.5, end = 3.5, rate = 20 }");
        assert_eq!(fast, [vec![1; 41], vec![-38, 1]].concat(), "{mode}");
    }
}

#[test]
fn a_leader_whose_clock_is_slow_is_replaced_and_one_whose_clock_steps_is_not_lost() {
    let elections = |keys: &str, protocol| {
        let text = format!("{CLUSTER}fault = [{{ kind = 'clock', start = 1, end = 5, target = 'proposer', {keys} }}]");
        pass_text(&text, &[("protocol", protocol)]).file("events.csv").matches(",election,").count()
    };
    assert_eq!([elections("rate = 0.02", "raft"), elections("rate = 0.9", "raft")], [2, 1]);
    for (protocol, keys) in
        SAFE.into_iter().flat_map(|protocol| ["offset = '1h'", "offset = '-1h'"].map(|it| (protocol, it)))
    {
        assert!(elections(keys, protocol) <= 1, "{protocol}: {keys}");
    }
}

#[test]
fn no_answer_comes_before_the_syncs_behind_it() {
    let text = format!("{CLUSTER}fault = [{{ kind = 'disk', start = 2, count = 3, sync_delay = '100ms' }}]");
    let outcome = pass_text(&text, &[("protocol", "raft")]);
    let ([before, _], [during, _]) = (outcome.waits("", 0..1), outcome.waits("", 3..5));
    // The batch, the leader's entry, a follower's, and the commit, each of which may wait for the sync before it too.
    assert!((400.0..=1000.0).contains(&(during - before)), "{before} ms, and then {during} ms");
}

#[test]
fn a_protocol_that_answers_before_it_syncs_is_caught_only_if_the_crash_loses_that() {
    let crash = "{ kind = 'crash', start = 2.5, end = 3, count = 3 }";
    let [plain, cut] = ["", ", { kind = 'disk', start = 2.5, count = 3, lose = 'unsynced' }"]
        .map(|disk| format!("{CLUSTER}fault = [{crash}{disk}]"));
    pass_text(&plain, &[("protocol", "raft-lazy-sync")]);
    SAFE.into_iter().for_each(|protocol| drop(pass_text(&cut, &[("protocol", protocol)])));
    let summary = run_text(Harness::default(), &cut, &[("protocol", "raft-lazy-sync")]).summary;
    assert!(
        summary.verdict == Verdict::Lost && summary.reason.as_ref().unwrap().contains("and restarted at"),
        "{summary}"
    );
}

#[test]
fn one_replica_can_lose_its_disk_and_all_of_them_cannot() {
    let wiping = |whom: &str, end: &str| {
        format!(
            "{CLUSTER}fault = [{{ kind = 'disk', lose = 'all', {whom} }}, {{ kind = 'crash', start = 2, {whom}{end} }}]"
        )
    };
    for protocol in SAFE {
        let one = pass_text(
            &wiping("replicas = [0]", ", end = 3"),
            &[("protocol", protocol), ("tuning.retain_bytes", "1kB")],
        );
        assert!(one.file("events.csv").contains("disk-loss,replica 0 loses everything"));
        for end in ["", ", end = 3", ", end = 6"] {
            let summary = run_text(Harness::default(), &wiping("count = 3", end), &[("protocol", protocol)]).summary;
            assert_eq!(summary.verdict, Verdict::Lost, "{protocol}{end}");
        }
    }
}

#[test]
fn a_fault_that_would_do_nothing_is_refused_or_named() {
    let dir = tempfile::tempdir().unwrap();
    let crash = "{kind='crash',start=2,end=3,replicas=[1]}";
    for (faults, flags, status, text) in [
        ("{kind='clock'}", "", 2, "add one of offset, rate"),
        ("{kind='clock',rate=0}", "", 2, "cannot stand still"),
        ("{kind='clock',offset='--3s'}", "", 2, "`fault.1.offset`"),
        ("{kind='disk',lose='all'}", "", 2, "none follows"),
        ("{kind='disk',lose='some'},CRASH", "", 2, "unsynced"),
        ("{kind='disk',lose='unsynced'},CRASH", " --mode process", 2, "real disks"),
        ("{kind='disk',lose='all',replicas=[0]},CRASH", " --mode sim", 0, "replicas 0 lost nothing"),
    ] {
        let faults = faults.replace("CRASH", crash);
        expect(
            dir.path(),
            &format!("run steady -q --replicas 3 --rate 10 --set fault=[{faults}]{flags}"),
            status,
            text,
        );
    }
}
