//! The real replicas as a `stateright` model.
//!
//! The clock stands still. Left alone, messages arrive in the order sent, and when none is in flight the timer that is
//! furthest behind fires. Any message may be lost. Every other departure from that schedule is a *disorder*: a message
//! or a copy of it set aside to arrive at any later step, or a timer that fires out of turn.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use riftbench_cassandra::Config;
use stateright::{Model, Property};

use crate::node::{Event, Node, Nodes, Packet};
use crate::properties;

/// How far a search goes.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub replicas: usize,
    pub rounds: u64,
    /// No proposal or vote is lost until its sender has left this many rounds.
    pub calm_rounds: u64,
    pub disorders: u8,
    pub restarts: u8,
    pub snapshots: u8,
}

pub struct Cluster {
    pub bounds: Bounds,
    nodes: Nodes,
}

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct State {
    pub nodes: Vec<Arc<Node>>,
    in_flight: VecDeque<Packet>,
    set_aside: Vec<Packet>,
    disorders: u8,
    restarts: u8,
    snapshots: u8,
    pub last_step: Effects,
}

/// What a step did to the replica that took it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Hash)]
pub struct Effects {
    pub rolled_back: bool,
    pub undid_commit: bool,
    pub forgot_prepare: bool,
    /// It restarted with a block that was prepared and not committed.
    pub restarted_in_doubt: bool,
    /// It installed a snapshot that ends below such a block.
    pub installed_in_doubt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Deliver,
    Lose,
    SetAside,
    Duplicate,
    DeliverLate(usize),
    Expire(usize),
    ExpireEarly(usize),
    Restart(usize),
    Snapshot { from: usize, to: usize },
}

impl Cluster {
    pub fn new(bounds: Bounds, mut config: Config) -> Self {
        // Timers that tune themselves would only multiply the states: here any of them may fire at any step.
        config.timer_cap = Duration::ZERO;
        Self { bounds, nodes: Nodes::new(bounds.replicas, bounds.rounds, config) }
    }

    fn step(&self, state: &mut State, id: usize, event: Event) {
        let (restarted, installed) = (matches!(event, Event::Restart), matches!(event, Event::Install(_)));
        let step = self.nodes.after(id, &state.nodes[id], event);
        let (old, new) = (&state.nodes[id], &step.node);
        state.last_step = Effects {
            rolled_back: !new.log.starts_with(&old.log),
            undid_commit: !new.committed().starts_with(old.committed()),
            forgot_prepare: new.prepared_round < old.prepared_round,
            restarted_in_doubt: restarted && old.prepared_round == old.round,
            installed_in_doubt: installed && old.prepared_round == old.round && new.round == old.round,
        };
        state.nodes[id] = step.node.clone();
        state.in_flight.extend(&step.sent);
    }

    fn may_lose(&self, state: &State, packet: &Packet) -> bool {
        state.nodes[packet.from()].round > self.bounds.calm_rounds || !matches!(packet.kind(), "proposal" | "vote")
    }
}

impl Model for Cluster {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let mut state = State::default();
        for step in (0..self.bounds.replicas).map(|id| self.nodes.first(id)) {
            state.nodes.push(step.node);
            state.in_flight.extend(step.sent);
        }
        vec![state]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let (bounds, nodes) = (&self.bounds, &state.nodes);
        let playing = (0..bounds.replicas).filter(|&id| nodes[id].round <= bounds.rounds);
        let waiting = playing.clone().filter(|&id| nodes[id].deadline.is_some());
        let mut due = None;
        if let Some(packet) = state.in_flight.front() {
            actions.extend(self.may_lose(state, packet).then_some(Action::Lose));
            actions.push(Action::Deliver);
        } else {
            due = waiting.clone().min_by_key(|&id| (nodes[id].round, nodes[id].deadline));
            actions.extend(due.map(Action::Expire));
        }
        actions.extend((0..state.set_aside.len()).map(Action::DeliverLate));
        if state.disorders < bounds.disorders {
            if !state.in_flight.is_empty() {
                actions.extend([Action::SetAside, Action::Duplicate]);
            }
            actions.extend(waiting.filter(|&id| Some(id) != due).map(Action::ExpireEarly));
        }
        if state.restarts < bounds.restarts {
            actions.extend(playing.clone().map(Action::Restart));
        }
        if state.snapshots < bounds.snapshots {
            for to in playing {
                let ahead =
                    (0..bounds.replicas).filter(|&id| nodes[id].committed().len() > nodes[to].committed().len());
                actions.extend(ahead.map(|from| Action::Snapshot { from, to }));
            }
        }
    }

    fn next_state(&self, last: &State, action: Action) -> Option<State> {
        let mut state = State { last_step: Effects::default(), ..last.clone() };
        match action {
            Action::Deliver => {
                let packet = state.in_flight.pop_front()?;
                self.step(&mut state, packet.to(), Event::Receive(packet));
            }
            Action::Lose => drop(state.in_flight.pop_front()),
            Action::SetAside | Action::Duplicate => {
                let packet = state.in_flight.pop_front()?;
                state.disorders += 1;
                state.set_aside.push(packet);
                state.set_aside.sort();
                if action == Action::Duplicate {
                    self.step(&mut state, packet.to(), Event::Receive(packet));
                }
            }
            Action::DeliverLate(at) => {
                let packet = state.set_aside.remove(at);
                self.step(&mut state, packet.to(), Event::Receive(packet));
            }
            Action::Expire(id) | Action::ExpireEarly(id) => {
                state.disorders += u8::from(action == Action::ExpireEarly(id));
                self.step(&mut state, id, Event::Expire);
            }
            Action::Restart(id) => {
                state.restarts += 1;
                self.step(&mut state, id, Event::Restart);
            }
            Action::Snapshot { from, to } => {
                state.snapshots += 1;
                self.step(&mut state, to, Event::Install(&last.nodes[from]));
            }
        }
        Some(state)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        properties::within(&self.bounds)
    }
}
