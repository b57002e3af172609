//! What each fault, and each overlap of faults, compiles to.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Fate, Meddling, ReplicaId, Time, quorum, random};
use riftbench_scenario::{Network, Source, builtins};

use super::*;

mod liars;

fn plan(replicas: usize, faults: &str) -> World {
    let text = format!("replicas = {replicas}\nduration = 100\nfault = [{faults}]");
    World::new(&Source::parse("test", &text).unwrap().resolve().unwrap(), 1).unwrap()
}

fn builtin(name: &str, seed: u64) -> World {
    World::new(&Source::open(name).unwrap().resolve().unwrap(), seed).unwrap()
}

fn partition(replicas: usize, keys: &str) -> Arc<Links> {
    Arc::clone(&plan(replicas, &format!("{{ kind = 'partition', {keys} }}")).epochs()[0].links)
}

fn sizes(links: &Links) -> Vec<usize> {
    links.sides().iter().map(Vec::len).collect()
}

/// One word for each sender, with an `x` for each receiver that hears it.
fn matrix(links: &Links) -> String {
    let all = ReplicaId::all(sizes(links).iter().sum());
    let row = |from| all.clone().map(|to| if links.open(from, to) { 'x' } else { '.' }).collect::<String>();
    all.clone().map(row).collect::<Vec<_>>().join(" ")
}

fn events(plan: &World) -> Vec<String> {
    let of = |epoch: &Epoch| -> Vec<_> {
        epoch.events.iter().map(|(event, detail)| format!("{} {event} {detail}", epoch.start.second())).collect()
    };
    plan.epochs().iter().flat_map(of).collect()
}

#[test]
fn shapes_keep_their_promise_at_every_size() {
    for replicas in 4..40 {
        let no_majority = sizes(&partition(replicas, "shape = 'no-majority'"));
        assert_eq!(no_majority.len(), 2 + replicas % 2);
        assert!(no_majority.iter().all(|&size| size < quorum(replicas)));
        assert_eq!(sizes(&partition(replicas, "shape = 'minority'")), [replicas - replicas / 3, replicas / 3]);
        assert_eq!(sizes(&partition(replicas, "shape = 'bridge'")), [replicas]);
        let ring = matrix(&partition(replicas, "shape = 'ring'"));
        let views: std::collections::HashSet<_> = ring.split(' ').collect();
        assert_eq!(views.len(), replicas);
        assert!(views.iter().all(|view| view.matches('x').count() >= quorum(replicas)));
    }
}

#[test]
fn small_partitions_cut_exactly_these_links() {
    assert_eq!(matrix(&partition(2, "shape = 'no-majority'")), "x. .x");
    assert_eq!(matrix(&partition(3, "shape = 'no-majority'")), "x.. .x. ..x");
    assert_eq!(matrix(&partition(3, "shape = 'bridge'")), "xx. xxx .xx");
    assert_eq!(matrix(&partition(4, "shape = 'star'")), "xxxx xx.. x.x. x..x");
    assert_eq!(matrix(&partition(4, "shape = 'one-link'")), "xxx. xxxx xxxx .xxx");
    assert_eq!(matrix(&partition(4, "shape = 'ring'")), "xx.x xxx. .xxx x.xx");
    assert_eq!(matrix(&partition(4, "groups = [[0, 3], [3, 1], [2]]")), "x..x .x.x ..x. xx.x");
}

#[test]
fn one_way_drops_only_what_the_first_group_sends_to_the_rest() {
    let links = partition(4, "groups = [2, 1, 1], one_way = true");
    assert_eq!(matrix(&links), "xx.. xx.. xxxx xxxx");
    assert_eq!(ReplicaId::all(4).map(|id| links.side_of(id)).collect::<Vec<_>>(), [0, 0, 1, 1]);
    let deaf = builtin("one-way", 1);
    let links = &deaf.at(Time::from_secs(6)).links;
    assert!(ReplicaId::all(9).all(|id| links.open(ReplicaId(9), id) && !links.open(id, ReplicaId(9))));
}

#[test]
fn only_the_end_of_the_last_cut_is_a_heal() {
    let overlapping = builtin("overlapping", 1);
    assert_eq!(
        events(&overlapping),
        ["4 partition 7 | 3", "9 partition 3 | 4 | 3", "13 partition 3 | 7", "18 heal 3 | 7"]
    );
    assert_eq!(overlapping.split().unwrap().sides.iter().map(Vec::len).collect::<Vec<_>>(), [7, 3]);
    assert_eq!(events(&builtin("repartition", 1)), ["4 partition 5 | 5", "11 partition 5 | 5", "18 heal 5 | 5"]);
}

#[test]
fn a_flapping_partition_is_one_fault_with_two_link_tables() {
    let plan = plan(4, "{ kind = 'partition', start = 10, end = 17, every = 2 }");
    assert_eq!(events(&plan), ["10 partition 2 | 2", "12 heal 2 | 2", "14 partition 2 | 2", "16 heal 2 | 2"]);
    let epochs = plan.epochs();
    assert_eq!(epochs.iter().map(|epoch| epoch.faulty).collect::<Vec<_>>(), [false, true, true, true, true, false]);
    assert!(Arc::ptr_eq(&epochs[1].links, &epochs[3].links) && Arc::ptr_eq(&epochs[0].links, &epochs[2].links));
    assert_eq!(plan.faults().next().unwrap().1, "2 | 2 every 2s");
}

#[test]
fn degradations_combine() {
    let plan = plan(
        3,
        "{ kind = 'degrade', start = 1, end = 3, latency = '1s', loss = 0.5, bandwidth = '1Mbit' },
         { kind = 'degrade', start = 2, end = 4, latency = '2s', jitter = '1s', loss = 0.5, bandwidth = '2Mbit' }",
    );
    let links = &plan.at(Time::from_secs(2)).links;
    let second = Duration::from_secs(1);
    let both = Network { latency: 3 * second, jitter: second, loss: 0.75, bandwidth: Some(1_000_000) };
    assert_eq!(links.quality(ReplicaId(0), ReplicaId(1)), both);
    assert!(!links.is_perfect() && plan.at(Time::from_micros(999_999)).links.is_perfect());
    assert_eq!(plan.max_latency(), 4 * second);
    assert!(plan.split().is_none());
}

#[test]
fn regions_set_the_latency_of_each_link() {
    let plan = builtin("regions", 1);
    let latency = |(from, to)| plan.epochs()[0].links.quality(ReplicaId(from), ReplicaId(to)).latency.as_millis();
    assert_eq!([(0, 3), (3, 4), (9, 0), (6, 7)].map(latency), [1, 40, 80, 110]);
    assert_eq!(plan.max_latency().as_millis(), 110);
}

#[test]
fn ends_come_before_starts_and_a_lasting_crash_is_no_fault_in_force() {
    let plan =
        plan(3, "{ kind = 'crash', start = 2, target = 'proposer' }, { kind = 'pause', end = 2, replicas = [1] }");
    let [first, last] = plan.epochs() else { panic!("two moments make two epochs") };
    assert_eq!(first.actions, [Action::Start(1, Hold::Paused, Target::Replicas(vec![ReplicaId(1)]))]);
    assert_eq!(last.actions, [Action::End(1), Action::Start(0, Hold::Down, Target::Proposer)]);
    assert!(first.faulty && !last.faulty && !plan.has_restart());
    assert!(builtin("crash-restart", 1).has_restart());
}

#[test]
fn the_seed_picks_the_replicas_of_a_count() {
    assert_eq!(builtin("crash", 1).epochs(), builtin("crash", 1).epochs());
    assert_ne!(builtin("crash", 1).epochs(), builtin("crash", 2).epochs());
    let plan = builtin("crash", 1);
    let [Action::Start(.., Target::Replicas(ids))] = &plan.epochs()[1].actions[..] else { panic!("no crash") };
    assert!(ids.len() == 3 && ids.is_sorted_by(|a, b| a < b));
}

#[test]
fn mischief_holds_while_its_fault_does() {
    let plan = builtin("messages", 1);
    assert_eq!([4, 5, 7, 11, 13].map(|second| plan.at(Time::from_secs(second)).mischiefs().count()), [0, 1, 2, 1, 0]);
}

#[test]
fn a_kind_of_message_is_dropped_however_its_name_is_spelt_and_only_at_its_receivers() {
    let plan = plan(3, "{ kind = 'messages', drop = ['append_entries'], replicas = [2, 1] }");
    plan.begin(Time::ZERO);
    let fate = |to, kind| plan.fate(Time::ZERO, ReplicaId(to), Some(kind), &mut random(1, "fate", 0));
    assert_eq!(
        ["append_entries", "append-entries", "Append_Entries"].map(|kind| fate(1, kind)),
        [const { Fate::Lost }; 3]
    );
    assert_eq!(
        [fate(0, "append_entries"), fate(1, "append_entries_ok")],
        [Fate::Untouched, Fate::Held(vec![Time::ZERO])]
    );
}

#[test]
fn every_builtin_ends_as_it_began() {
    for name in builtins().map(|builtin| builtin.name) {
        let plan = builtin(name, 1);
        let last = plan.calm();
        // Twins may last for good.
        let [at_first, at_last] = [&plan.epochs()[0], last].map(|it| Links { twins: None, ..Links::clone(&it.links) });
        assert!(!last.faulty && !last.tampers() && at_first == at_last, "{name}");
    }
}

#[test]
fn the_largest_cluster_can_flap_thousands_of_times() {
    let plan = plan(10_000, "{ kind = 'partition', every = '10ms' }");
    assert_eq!(plan.epochs().len(), 10_001);
    assert_eq!(sizes(&plan.epochs()[9_998].links), [5000, 5000]);
}

#[test]
fn links_are_clean_under_cuts_and_crashes_but_not_under_delay_or_loss() {
    let clean = |name| builtin(name, 1).epochs().iter().all(|epoch| epoch.links.is_clean());
    assert_eq!(["paper", "crash-restart", "degrade", "wan", "regions"].map(clean), [true, true, false, false, false]);
}

#[test]
fn a_degradation_hits_the_chosen_links_both_ways_and_once() {
    let slow = |keys: &str| {
        let plan = plan(4, &format!("{{ kind = 'degrade', latency = '5ms', bandwidth = '1Mbit', {keys} }}"));
        let (links, all) = (&plan.epochs()[0].links, ReplicaId::all(4));
        let row =
            |from| all.clone().map(|to| links.quality(from, to).latency.as_millis().to_string()).collect::<String>();
        let cards = all.clone().filter(|&id| links.card_bandwidth(id).is_some()).count();
        (all.clone().map(row).collect::<Vec<_>>().join(" "), cards)
    };
    assert_eq!(slow("replicas = [0, 1]"), ("5555 5555 5500 5500".into(), 2));
    assert_eq!(slow("links = [[3, 0]]"), ("0005 0000 0000 5000".into(), 0));
}

#[test]
fn the_proposer_changes_places_with_the_highest_id() {
    let text = "replicas = 6\nfault = [{ kind = 'partition', shape = 'minority', target = 'proposer' }]";
    let scenario = Source::parse("test", text).unwrap().resolve().unwrap();
    for (proposer, minority) in [(1, [1, 4]), (4, [4, 5]), (5, [4, 5])] {
        let plan = World::new(&scenario, 1).unwrap();
        plan.aim(0, ReplicaId(proposer));
        assert_eq!(plan.epochs()[0].actions, [Action::Aim(0)]);
        assert_eq!(plan.at(Time::ZERO).links.sides()[1], minority.map(ReplicaId));
    }
}

#[test]
fn a_fault_that_ends_in_a_break_is_not_ended_twice() {
    let plan = plan(3, "{ kind = 'crash', start = 10, end = 45, every = 10 }");
    let events =
        plan.epochs().iter().flat_map(|epoch| epoch.events.iter().map(|(event, _)| (epoch.start.second(), *event)));
    assert_eq!(events.collect::<Vec<_>>(), [(10, "crash"), (20, "restart"), (30, "crash"), (40, "restart")]);
    assert!(plan.at(Time::from_secs(42)).faulty && !plan.at(Time::from_secs(45)).faulty);
}

#[test]
fn a_partition_aimed_alike_hits_the_same_replica() {
    let scenario = Source::open("constrained-election").unwrap().resolve().unwrap();
    for (leader, behind, isolated) in [
        (2, "xx.xx xxxxx .xxxx xxxxx xxxxx", "xx.xx xx... ..x.. x..x. x...x"),
        (0, "xxxx. xxxxx xxxxx xxxxx .xxxx", "x.... .x..x ..x.x ...xx .xxxx"),
    ] {
        let plan = World::new(&scenario, 1).unwrap();
        plan.aim(0, ReplicaId(leader));
        assert_eq!([9, 10].map(|second| matrix(&plan.at(Time::from_secs(second)).links)), [behind, isolated]);
        assert_eq!(plan.epochs().iter().flat_map(|epoch| &epoch.actions).count(), 1);
    }
}
