//! An exhaustive search of small clusters of the real replica. `--nocapture` shows the size of each search.

mod cluster;
mod node;
mod properties;

use std::collections::BTreeSet;

use cluster::{Bounds, Cluster};
use properties::AGREEMENT;
use riftbench_cassandra::{Config, Rules};
use stateright::{Checker, HasDiscoveries, Model};

const THREE: Bounds = Bounds { replicas: 3, rounds: 2, calm_rounds: 0, disorders: 0, restarts: 0, snapshots: 0 };
const FOUR: Bounds = Bounds { replicas: 4, ..THREE };

/// The real rules are searched within the same bounds as the unsafe ones, so a pass shows what the difference buys.
const ENOUGH_FOR_THE_PAPER: Bounds = Bounds { rounds: 3, calm_rounds: 1, ..THREE };
const ENOUGH_FOR_HALF: Bounds = Bounds { calm_rounds: 1, ..FOUR };

#[track_caller]
fn verify(bounds: Bounds) {
    let search = Cluster::new(bounds, Config::default()).checker().finish_when(HasDiscoveries::AnyFailures);
    let search = search.spawn_dfs().join();
    println!("{} states within {bounds:?}", search.unique_state_count());
    search.assert_properties();
}

fn diverges(bounds: Bounds, change: impl FnOnce(&mut Config)) -> bool {
    let mut config = Config::default();
    change(&mut config);
    let search = Cluster::new(bounds, config).checker().finish_when(HasDiscoveries::AnyOf(BTreeSet::from([AGREEMENT])));
    let search = search.spawn_dfs().join();
    println!("{} states within {bounds:?} under {config:?}", search.unique_state_count());
    search.discovery(AGREEMENT).is_some()
}

#[test]
fn three_replicas_are_safe_for_three_rounds() {
    verify(ENOUGH_FOR_THE_PAPER);
}

#[test]
fn three_replicas_are_safe_across_a_restart_and_a_snapshot() {
    verify(Bounds { restarts: 1, snapshots: 1, ..THREE });
}

#[test]
fn three_replicas_are_safe_out_of_order() {
    verify(Bounds { calm_rounds: 1, disorders: 1, ..THREE });
}

#[test]
fn four_replicas_are_safe_for_two_rounds() {
    verify(ENOUGH_FOR_HALF);
}

#[test]
fn four_replicas_are_safe_out_of_order_and_across_a_restart() {
    verify(Bounds { rounds: 1, disorders: 1, restarts: 1, ..FOUR });
}

#[test]
fn the_papers_merge_rules_diverge() {
    assert!(diverges(ENOUGH_FOR_THE_PAPER, |config| config.rules = Rules::Paper));
}

#[test]
fn a_quorum_of_half_diverges() {
    assert!(diverges(ENOUGH_FOR_HALF, |config| config.quorum = Some(2)));
}

#[test]
#[ignore = "29 million states, which take about a minute"]
fn deeper_searches_are_safe() {
    verify(Bounds { rounds: 3, ..THREE });
    verify(Bounds { rounds: 3, calm_rounds: 2, restarts: 1, snapshots: 1, ..THREE });
    verify(Bounds { disorders: 1, ..THREE });
    verify(FOUR);
    verify(Bounds { calm_rounds: 1, restarts: 1, ..FOUR });
}
