//! The partial partitions of the Omni-Paxos paper: that they are set up as it says, and what the protocols make of them.

use std::collections::BTreeSet;

use riftbench::core::testing::Mute;
use riftbench::scenario::builtins;
use riftbench::{Harness, Protocols, Registration};

use crate::folder::{Outcome, pass, pass_text, run_with};

const LEADERS: [&str; 2] = ["raft", "omnipaxos"];

/// A built-in scenario under a light load, with the replicas that lead as the fault starts and just before it ends.
struct Case {
    outcome: Outcome,
    replicas: usize,
    first_leader: usize,
    last_leader: usize,
}

impl Case {
    fn run(name: &str, protocol: &str, seed: u64) -> Self {
        // A fault that changes nothing, but has the run say who leads.
        let probe = "\n[[fault]]\nkind = 'degrade'\nstart = 29\nend = 30\ntarget = 'proposer'\nlatency = '0ms'";
        let text = builtins().find(|builtin| builtin.name == name).unwrap().text.to_owned() + probe;
        let mode = if seed == 1 { "emulate" } else { "sim" };
        let seed = &*seed.to_string();
        let outcome =
            pass_text(&text, &[("protocol", protocol), ("seed", seed), ("mode", mode), ("workload.rate", "150")]);
        let events = outcome.file("events.csv");
        let aims = events.lines().filter(|line| line.contains(",proposer,"));
        let mut leaders = aims.filter_map(|line| line.split(',').nth(2)?.strip_prefix("replica ")?.parse().ok());
        let (first_leader, last_leader) = (leaders.next().unwrap(), leaders.next().unwrap_or(usize::MAX));
        Self { replicas: outcome.column("replicas.csv", "replica").len(), outcome, first_leader, last_leader }
    }

    /// The replica that has the place of replica 0: the star's centre, or the other end of the cut link.
    fn partner(&self) -> usize {
        if self.first_leader == 0 { self.replicas - 1 } else { 0 }
    }

    fn all_but(&self, missing: &[usize]) -> BTreeSet<usize> {
        (0..self.replicas).filter(|replica| !missing.contains(replica)).collect()
    }

    /// The replicas that gave a final answer between these seconds.
    fn answering(&self, from: f64, to: f64) -> BTreeSet<usize> {
        let [origins, times] = ["origin", "final_ms"].map(|name| self.outcome.column("history.csv", name));
        let within = |time: &str| (from * 1e3..to * 1e3).contains(&time.parse().unwrap());
        origins.iter().zip(&times).filter(|(_, time)| within(time)).map(|(origin, _)| origin.parse().unwrap()).collect()
    }
}

/// Checks a scenario with seeds from 1 on, until replica 0 and two others have been the first leader.
fn whoever_leads(name: &str, protocol: &str, check: impl Fn(&Case)) {
    let mut leaders = BTreeSet::new();
    for seed in 1..30 {
        println!("{name}, {protocol}, seed {seed}");
        let case = Case::run(name, protocol, seed);
        check(&case);
        leaders.insert(case.first_leader);
        if seed >= 4 && leaders.contains(&0) && leaders.len() >= 3 {
            return;
        }
    }
    panic!("only {leaders:?} ever led");
}

#[test]
fn in_quorum_loss_the_leader_loses_its_quorum_and_the_centre_takes_over() {
    for protocol in LEADERS {
        whoever_leads("quorum-loss", protocol, |case| {
            assert_eq!(case.answering(10.1, 11.5), BTreeSet::new());
            assert_eq!((case.last_leader, case.answering(20.0, 30.0)), (case.partner(), case.all_but(&[])));
        });
    }
}

#[test]
fn in_a_constrained_election_the_centre_is_behind_and_only_omnipaxos_elects_it() {
    for protocol in LEADERS {
        whoever_leads("constrained-election", protocol, |case| {
            assert_eq!(case.answering(9.1, 10.0), case.all_but(&[case.partner()]), "who is behind");
            if protocol == "raft" {
                assert_eq!(case.answering(10.1, 30.0), BTreeSet::new());
                assert!(case.outcome.summary.to_string().contains("a connected majority made nothing final for 2"));
            } else {
                assert_eq!(case.last_leader, case.partner());
                assert_eq!(case.answering(10.1, 13.5), case.all_but(&[case.first_leader]));
                let sides = case.outcome.file("sides.csv");
                assert!(sides.contains("\n20,the proposer's side,1,30,0,0,"), "{sides}");
            }
        });
    }
}

#[test]
fn in_a_chain_the_leader_stays_and_the_far_end_waits() {
    for protocol in LEADERS {
        whoever_leads("chained", protocol, |case| {
            assert_eq!(case.answering(10.1, 30.0), case.all_but(&[case.partner()]));
            assert!(case.last_leader == case.first_leader && case.outcome.figure("longest_stall_ms") < 500.0);
        });
    }
}

#[test]
fn the_mesh_hides_what_direct_links_show() {
    for (protocol, least) in [("raft", 2000.0), ("cassandra", 1000.0)] {
        let stall = |overlay| {
            let settings = [("protocol", protocol), ("gossip.overlay", overlay), ("workload.rate", "150")];
            pass("quorum-loss", &settings).figure("longest_stall_ms")
        };
        assert!(stall("mesh") < 1000.0 && stall("direct") > least, "{protocol}");
    }
}

#[test]
fn progress_is_not_demanded_of_a_majority_that_only_relays_would_join() {
    let long = [("protocol", "raft"), ("partition_length", "70s"), ("workload.rate", "20")];
    assert!(pass("constrained-election", &long).figure("longest_stall_ms") > 68_000.0);
}

#[test]
fn progress_is_demanded_of_a_majority_whose_members_all_hear_each_other() {
    let mut harness = Harness::default();
    harness.protocols = Protocols::default().with(Registration::new("mute", |_, _| Ok(Mute)));
    let long = [("protocol", "mute"), ("partition_length", "70s"), ("workload.rate", "20")];
    let reason = run_with(harness, "chained", &long).summary.reason.unwrap();
    assert!(reason.starts_with("replicas 0-1 are a connected majority, but made nothing final"), "{reason}");
}

#[test]
fn omnipaxos_comes_through_crashes_and_snapshots() {
    for scenario in ["crash-all", "crash-proposer", "crash-loop", "snapshot"] {
        let events = pass(scenario, &[("protocol", "omnipaxos")]).file("events.csv");
        assert_eq!(events.contains(",snapshot,replica"), scenario == "snapshot", "{scenario}");
    }
}
