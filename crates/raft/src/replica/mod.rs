//! One replica's state, and the ways into it.

mod inbound;
mod outbound;

use raft::{RawNode, StateRole};
use riftbench_core::{Host, Protocol, Relay, ReplicaId, Setup, Time, codec};

use crate::Config;
use crate::log::{Log, Position};
use crate::message::{Append, Message};
use crate::timers::Timers;

/// One replica of the baseline.
pub struct Raft {
    setup: Setup,
    config: Config,
    node: RawNode<Log>,
    timers: Timers,
    /// Whether the host has measured the network in this life.
    measured: bool,
    /// The leader's entries whose batches are not here yet. Raft sees an entry only once they are, so that it neither
    /// acknowledges nor campaigns with what it could not execute.
    waiting: Option<Append>,
    next_proposal: Time,
    /// Whether this replica leads, and has batches to propose at `next_proposal`.
    has_work: bool,
    next_snapshot_request: Time,
}

impl Raft {
    /// Starts a replica from what `host` kept, which is nothing on the first start.
    pub fn new(setup: Setup, config: Config, host: &mut dyn Host) -> Result<Self, codec::Error> {
        let now = host.now();
        let timers = Timers::new(setup, &config, now);
        let settings = raft::Config {
            id: raft_id(setup.id),
            applied: host.committed(),
            pre_vote: true,
            check_quorum: true,
            heartbeat_tick: timers.heartbeat_ticks,
            election_tick: timers.lease_ticks,
            max_election_tick: timers.election_limit(),
            max_size_per_msg: config.append_bytes as u64,
            max_inflight_msgs: config.pipeline,
            // `Message::Commit` does this without drawing an answer from every follower.
            skip_bcast_commit: true,
            ..Default::default()
        };
        let logger = slog::Logger::root(slog::Discard, slog::o!());
        let mut node = RawNode::new(&settings, Log::recover(host, setup.replicas)?, &logger)
            .map_err(|error| codec::Error::new(format!("Raft cannot start: {error}")))?;
        if node.raft.term == 0 || setup.replicas == 1 {
            // There is no leader whose lease must run out.
            node.raft.election_elapsed = timers.lease_ticks;
        }
        Ok(Self {
            setup,
            config,
            node,
            timers,
            measured: false,
            waiting: None,
            next_proposal: now,
            has_work: false,
            next_snapshot_request: now,
        })
    }

    fn log(&self) -> &Log {
        self.node.store()
    }

    fn committed(&self) -> u64 {
        self.node.raft.raft_log.committed
    }

    fn leads(&self) -> bool {
        self.node.raft.state == StateRole::Leader
    }

    fn measure(&mut self, host: &dyn Host) {
        let transit = host.transit();
        self.timers.measure(host.now(), transit.unwrap_or_default());
        // A lease that began before the network slowed would end just before the first slow answer.
        let elapsed = self.timers.recount(self.node.raft.election_elapsed);
        if self.node.raft.leader_id != raft::INVALID_ID {
            self.node.raft.election_elapsed = elapsed;
        }
        if !self.measured && self.node.raft.term == 0 {
            // The first election waits for the first measurement. With head starts that are too short it would be split.
            self.node.raft.election_elapsed = self.timers.lease_ticks + self.timers.head_start();
        }
        self.measured |= transit.is_some();
    }

    fn tick(&mut self, host: &mut dyn Host) {
        // The raft crate draws this from the thread's generator at every change of role, but reads it only in a tick.
        let timeout = self.timers.election(self.node.raft.term);
        self.node.raft.set_randomized_election_timeout(timeout);
        self.node.tick();
        self.flush(host);
    }

    fn can_propose(&self, host: &dyn Host) -> bool {
        let ordered = &self.log().last_record().cut;
        self.leads()
            && self.log().last().index - self.committed() < self.config.pipeline as u64
            && host.held() != ordered
            && host.held().covers(ordered)
    }

    fn propose(&mut self, host: &mut dyn Host) {
        let (cut, _) = host.next_cut(&self.log().last_record().cut);
        self.node.propose(Vec::new(), codec::encode(&cut)).expect("a leader accepts its own proposal");
        self.next_proposal = host.now() + self.config.propose_interval;
        self.flush(host);
    }
}

impl Protocol for Raft {
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        if from == self.setup.id || from.index() >= self.setup.replicas {
            return Err(codec::Error::new("a Raft message from no other replica"));
        }
        self.receive(host, raft_id(from), Message::decode(message, self.setup.replicas)?)?;
        self.flush(host);
        Ok(Relay::Onward)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        self.release_waiting(host);
        self.flush(host);
        self.measure(host);
        if self.timers.take_tick(host.now()) {
            self.tick(host);
        }
        if host.now() >= self.next_proposal && self.can_propose(host) {
            self.propose(host);
        }
        self.has_work = self.can_propose(host);
    }

    fn deadline(&self) -> Option<Time> {
        let tick = self.timers.next_tick();
        Some(if self.has_work { tick.min(self.next_proposal) } else { tick })
    }

    fn on_snapshot(&mut self, host: &mut dyn Host) {
        let index = host.committed();
        let term = host.entry(index).and_then(|entry| codec::decode(&entry.tag).ok());
        if term.is_some_and(|term| self.log().contains(Position { index, term })) {
            // The log stands, so a leader need not step down.
            self.node.raft.raft_log.commit_to(index);
            self.flush(host);
        } else {
            // The raft crate takes a snapshot only from a leader, but it can restart from any.
            let restarted = Self::new(self.setup, self.config, host).expect("a snapshot ends in a Raft entry");
            *self = Self { next_snapshot_request: self.next_snapshot_request, ..restarted };
        }
    }

    fn proposer(&self) -> Option<ReplicaId> {
        Some(self.node.raft.leader_id).filter(|&id| id != raft::INVALID_ID).map(replica_id)
    }

    fn leads_in(&self) -> Option<u64> {
        self.leads().then_some(self.node.raft.term)
    }

    fn describe(&self, message: &[u8]) -> Option<String> {
        codec::decode(message).ok().as_ref().map(crate::message::Message::words)
    }

    fn describe_entry(&self, entry: &riftbench_core::Entry) -> Option<String> {
        codec::decode(&entry.tag).ok().map(|term: u64| format!("an entry of term {term}"))
    }
}

/// The raft crate reserves id 0.
fn raft_id(id: ReplicaId) -> u64 {
    id.index() as u64 + 1
}

fn replica_id(id: u64) -> ReplicaId {
    ReplicaId::at(id as usize - 1)
}
