//! One replica of a cluster of several: the crate's node, and what stands between it and the host.

mod follow;
mod inbound;
mod outbound;
mod sync;

use std::collections::BTreeMap;
use std::time::Duration;

use omnipaxos::messages::sequence_paxos::{PaxosMessage, PaxosMsg};
use omnipaxos::util::NodeId;
use omnipaxos::{ClusterConfig, ServerConfig};
use rand::seq::SliceRandom;
use riftbench_core::{Cut, Host, Protocol, Relay, ReplicaId, Setup, Time, codec, random};

use self::follow::Feed;
use crate::Config;
use crate::clock::{Clock, TICKS_PER_ROUND};
use crate::log::{Ordered, SharedLog, committed_cut};
use crate::message::{Message, Promise, Sync, node_id, replica_id};
use crate::roll_call::RollCall;

pub struct Replica {
    setup: Setup,
    propose_interval: Duration,
    node: omnipaxos::OmniPaxos<Ordered, SharedLog>,
    log: SharedLog,
    clock: Clock,
    roll_call: RollCall,
    /// What waits outside the crate for its batches, so that no entry is accepted that could not be executed: a leader's
    /// new entries, its whole log, or the logs of those who promise.
    feed: Feed,
    sync: Option<Sync>,
    promises: BTreeMap<ReplicaId, Promise>,
    next_proposal: Time,
    has_work: bool,
    proposed_since_tick: bool,
    next_snapshot_request: Time,
}

impl Replica {
    pub fn new(setup: Setup, config: Config, host: &mut dyn Host) -> Result<Self, codec::Error> {
        // Among equal ballots the crate prefers the highest id, and so the same replica would lead in every run.
        let mut priorities: Vec<_> = (0..setup.replicas as u32).collect();
        priorities.shuffle(&mut random(setup.seed, "omnipaxos priorities", 0));
        let seated = config.seat.and_then(|seat| priorities.get(seat));
        let server = ServerConfig {
            pid: node_id(setup.id),
            leader_priority: *seated.unwrap_or(&priorities[setup.id.index()]),
            election_tick_timeout: TICKS_PER_ROUND,
            resend_message_tick_timeout: 1,
            // An entry is a batch of batches already.
            batch_size: 1,
            buffer_size: setup.replicas,
            ..ServerConfig::default()
        };
        let nodes = ReplicaId::all(setup.replicas).map(node_id).collect();
        let log = SharedLog::recover(host, setup.replicas, config.pipeline)?;
        let node = ClusterConfig { configuration_id: 1, nodes, flexible_quorum: None }
            .build_for_server(server, log.clone())
            .map_err(|error| codec::Error::new(format!("Omni-Paxos cannot start: {error}")))?;
        Ok(Self {
            propose_interval: config.propose_interval,
            clock: Clock::new(setup.seed, config.round),
            roll_call: RollCall::new(setup.replicas),
            feed: Feed::default(),
            sync: None,
            promises: BTreeMap::new(),
            next_proposal: Time::ZERO,
            has_work: false,
            proposed_since_tick: false,
            next_snapshot_request: Time::ZERO,
            setup,
            node,
            log,
        })
    }

    /// Whether this replica's log is that of the ballot it has promised, as leader or as follower.
    fn is_accepting(&self) -> bool {
        self.node.get_current_leader().is_some_and(|(_, accepting)| accepting)
    }

    fn leads(&self) -> bool {
        self.node.get_current_leader() == Some((node_id(self.setup.id), true))
    }

    /// Gives the crate a message of Sequence Paxos, and does what it asks for.
    fn step(&mut self, host: &mut dyn Host, from: NodeId, msg: PaxosMsg<Ordered>) {
        let to = node_id(self.setup.id);
        self.node.handle_incoming(omnipaxos::messages::Message::SequencePaxos(PaxosMessage { from, to, msg }));
        self.flush(host);
    }

    fn tick_if_due(&mut self, host: &mut dyn Host) {
        if !self.clock.take_tick(host.now()) {
            return;
        }
        self.node.tick();
        self.flush(host);
        if self.roll_call.take_stranded() {
            self.node.try_become_leader();
            self.flush(host);
        }
        // The crate finds a lost message only by the one after it, and an idle leader sends none.
        if !std::mem::take(&mut self.proposed_since_tick) && self.leads() {
            let (n, start, decided) = (self.node.get_promise(), self.node.get_accepted_idx(), self.log.lock().decided);
            host.broadcast(codec::encode(&Message::Accept { n, start, cuts: Vec::new(), decided }));
        }
    }

    /// The last cut that is ordered, if this replica leads and can order more.
    fn open_end(&self, host: &dyn Host) -> Option<Cut> {
        let log = self.log.lock();
        // Without a quorum, entries would only pile up, and the next quorum would have to fetch all their batches first.
        let room = if self.roll_call.is_quorate() { log.room.pipeline } else { 1 };
        if !self.leads() || log.end() - log.decided >= room || (log.end() as u64) < host.committed() {
            return None;
        }
        // A snapshot can take the host of a deposed leader past its log.
        log.before(host, log.end()).filter(|&last| last != host.held() && last.covers(committed_cut(host))).cloned()
    }

    fn propose_if_due(&mut self, host: &mut dyn Host) {
        let mut open_end = self.open_end(host);
        if let Some(last) = open_end.as_ref().filter(|_| host.now() >= self.next_proposal) {
            self.node.append(Ordered(host.next_cut(last).0)).expect("only a change of membership refuses entries");
            self.flush(host);
            (self.next_proposal, self.proposed_since_tick) = (host.now() + self.propose_interval, true);
            open_end = self.open_end(host);
        }
        self.has_work = open_end.is_some();
    }
}

impl Protocol for Replica {
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        if from.index() >= self.setup.replicas || from == self.setup.id {
            return Err(codec::Error::new("an Omni-Paxos message from no other replica"));
        }
        self.receive(host, from, Message::decode(message, from, self.setup.replicas)?);
        Ok(Relay::Onward)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        // The first round waits for a quorum to be within reach. With no replies, every replica would elect itself.
        let Some(transit) = host.transit().or(self.clock.next_tick().map(|_| Duration::ZERO)) else { return };
        self.clock.measure(host.now(), transit);
        self.flush(host);
        self.release_promises(host);
        self.release_sync(host);
        self.release_feed(host);
        self.repair(host);
        self.tick_if_due(host);
        self.propose_if_due(host);
    }

    fn deadline(&self) -> Option<Time> {
        let proposal = self.has_work.then_some(self.next_proposal);
        [self.clock.next_tick(), proposal, self.feed.repair_at].into_iter().flatten().min()
    }

    /// The log stays as it is. Whatever waited for the snapshot goes on in the next poll.
    fn on_snapshot(&mut self, _: &mut dyn Host) {}

    fn proposer(&self) -> Option<ReplicaId> {
        self.node.get_current_leader().map(|(leader, _)| replica_id(leader))
    }

    fn leads_in(&self) -> Option<u64> {
        self.leads().then(|| self.node.get_promise().n.into())
    }
}
