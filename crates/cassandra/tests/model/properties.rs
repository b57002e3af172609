//! What must always hold, and what a search must reach for that to mean anything.

use riftbench_core::quorum;
use stateright::Property;

use crate::cluster::{Bounds, Cluster, State};
use crate::node::Node;

pub const AGREEMENT: &str = "committed logs agree";

pub fn within(bounds: &Bounds) -> Vec<Property<Cluster>> {
    let mut properties = vec![
        Property::always(AGREEMENT, logs_agree),
        // This fails a round before agreement would, so a search sees further than its bound.
        Property::always("a quorum holds every commit", a_quorum_holds_every_commit),
        Property::always("no commit is undone", |_, state: &State| !state.last_step.undid_commit),
        Property::always("no Prepare is forgotten", |_, state: &State| !state.last_step.forgot_prepare),
        Property::sometimes("every replica commits in every round", |cluster: &Cluster, state: &State| {
            state.nodes.iter().all(|node| node.committed().len() as u64 == cluster.bounds.rounds)
        }),
        Property::sometimes("a block is appended unprepared", |_, state: &State| {
            state.nodes.iter().any(|node| !node.log.is_empty() && node.prepared_round == 0)
        }),
        Property::sometimes("a block is rolled back", |_, state: &State| state.last_step.rolled_back),
    ];
    if bounds.restarts > 0 {
        let reached = |_: &Cluster, state: &State| state.last_step.restarted_in_doubt;
        properties.push(Property::sometimes("a replica crashes between Prepare and Commit", reached));
    }
    if bounds.snapshots > 0 {
        let reached = |_: &Cluster, state: &State| state.last_step.installed_in_doubt;
        properties.push(Property::sometimes("a snapshot ends below a prepared block", reached));
    }
    properties
}

fn logs_agree(_: &Cluster, state: &State) -> bool {
    let agree = |a: &Node, b: &Node| a.committed().iter().zip(b.committed()).all(|(a, b)| a == b);
    state.nodes.iter().enumerate().all(|(at, a)| state.nodes[..at].iter().all(|b| agree(a, b)))
}

fn a_quorum_holds_every_commit(_: &Cluster, state: &State) -> bool {
    let holders = |node: &Node| state.nodes.iter().filter(|other| other.log.starts_with(node.committed())).count();
    state.nodes.iter().all(|node| holders(node) >= quorum(state.nodes.len()))
}
