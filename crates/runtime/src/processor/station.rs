//! One replica with its QUIC endpoint and its uplink.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{News, Order};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::Restraint;
use riftbench_gossip::quic::{Credentials, Endpoint};
use riftbench_replica::Node;
use riftbench_scenario::Cost;

use super::{Surroundings, Work};
use crate::cast::Cast;
use riftbench_system::Error;
use riftbench_world::Clock;
use riftbench_world::Uplink;

/// Transactions executed between two looks at the clock, at the usual speed. A batch is never split.
const SLICE_TRANSACTIONS: u32 = 32;

pub(crate) struct Station {
    pub(super) node: Node,
    endpoint: Endpoint,
    uplink: Uplink,
    clock: Clock,
    pub(super) orders: VecDeque<Order>,
    /// When it must be served even if nothing arrives.
    pub(super) due: Option<Duration>,
    /// Whether its turn to fetch has begun since it was last served.
    admitted: bool,
    /// How long its work takes, in per cent of the usual.
    percent: u32,
    /// The processor's busy time that the node has been told of.
    told_busy: Duration,
}

impl Station {
    /// A real network may not carry the scenario's packets, and then `packet_bytes` is less.
    pub fn new(
        cast: &Cast,
        id: ReplicaId,
        node: Node,
        clock: Clock,
        credentials: Credentials,
        peers: Arc<[SocketAddr]>,
        packet_bytes: u16,
    ) -> Result<Self, Error> {
        let endpoint = Endpoint::new(credentials, peers, cast.quic(id, packet_bytes));
        Ok(Self {
            node,
            endpoint: endpoint.map_err(|error| Error::cannot_start(format_args!("replica {id}"), error))?,
            uplink: Uplink::new(&cast.world, id),
            clock,
            orders: VecDeque::new(),
            due: None,
            admitted: false,
            percent: 100,
            told_busy: Duration::ZERO,
        })
    }

    /// Takes one read of packets, and does what they and the timers call for.
    pub(super) fn serve(&mut self, at: usize, around: &mut impl Surroundings) {
        let (instant, running, mut work) = (self.clock.0 + around.now(), self.node.is_running(), Work::one(Cost::Step));
        // A frozen process leaves its packets in the socket. Those for a dead one are lost.
        if !self.node.is_paused() && around.is_readable(at) {
            around.receive(at, |from, packet| {
                work.count_packets(1, packet.len());
                running.then(|| self.endpoint.receive(instant, from, packet));
            });
        }
        if running {
            self.endpoint.advance(instant);
            work[Cost::Handshake] = self.endpoint.take_handshake_steps();
            around.spend(&work, self.percent);
        }
        let now = around.now();
        let mut stirred =
            std::mem::take(&mut self.admitted) || self.node.deadline().is_some_and(|due| due <= now.into());
        while let Some(input) = running.then(|| self.endpoint.next_input(self.clock.0 + now)).flatten() {
            self.node.handle(now.into(), input);
            stirred = true;
        }
        if stirred {
            self.step(around);
        }
        self.transmit(at, around);
        around.lap(false);
    }

    /// Lets it go on with its backlog in this pass.
    pub(super) fn let_fetch(&mut self) {
        self.node.restrain(Restraint::default());
        (self.due, self.admitted) = (self.due.map(|_| Duration::ZERO), true);
    }

    /// Carries out the orders that are waiting.
    pub(super) fn obey(&mut self, at: usize, around: &mut impl Surroundings) {
        while let Some(order) = self.orders.pop_front() {
            let now = around.now();
            self.node.obey(now.into(), order);
            match order {
                Order::Slow(percent) => self.percent = percent,
                Order::Restart => self.told_busy = around.busy().unwrap_or_default(),
                Order::Crash => {
                    // A process that is killed says no farewell.
                    self.endpoint.reset(self.clock.0 + now);
                    self.endpoint.transmit(self.clock.0 + now, |_| {});
                    while self.endpoint.next_input(self.clock.0 + now).is_some() {}
                }
                _ => {}
            }
            self.step(around);
            self.transmit(at, around);
            around.lap(matches!(order, Order::Check | Order::Examine));
        }
    }

    /// Executes for about `length`, and no further than the commit if it is for `committed` work.
    pub(super) fn execute(&mut self, at: usize, around: &mut impl Surroundings, length: Duration, committed: bool) {
        let end = around.now() + length;
        around.spend(&Work::one(Cost::Turn), self.percent);
        loop {
            self.node.work(around.now().into(), (SLICE_TRANSACTIONS * 100).div_ceil(self.percent));
            around.spend(&self.node.take_effort().into(), self.percent);
            if around.now() >= end || !(if committed { self.node.has_committed_work() } else { self.node.has_work() }) {
                break;
            }
        }
        around.lap(false);
        around.spend(&Work::one(Cost::Step), self.percent);
        self.step(around);
        self.transmit(at, around);
        around.lap(false);
    }

    fn step(&mut self, around: &mut impl Surroundings) {
        if let Some(busy) = around.busy() {
            self.node.count_busy(busy - std::mem::replace(&mut self.told_busy, busy));
        }
        self.node.step(around.now().into());
        let mut work = Work::from(self.node.take_effort());
        while let Some(command) = self.node.next_command() {
            self.endpoint.execute(self.clock.0 + around.now(), command);
        }
        work[Cost::Handshake] = self.endpoint.take_handshake_steps();
        around.spend(&work, self.percent);
        if !self.node.reports.is_empty() {
            // A client gets its answer only after the work, and the sync, behind it.
            let now = Time::from(around.now());
            let answers = self.node.reports.iter_mut().filter(|report| matches!(report.news, News::Answer(_)));
            answers.for_each(|answer| answer.time = now);
            around.report(&mut self.node.reports);
        }
    }

    fn transmit(&mut self, at: usize, around: &mut impl Surroundings) {
        self.due = self.node.deadline().map(|due| due - Time::ZERO);
        let Some(due) = &mut self.due else { return };
        self.endpoint.transmit(self.clock.0 + around.now(), |packets| {
            let mut work = Work::one(Cost::Write);
            work.count_packets(packets.bytes.len().div_ceil(packets.size), packets.bytes.len());
            around.spend(&work, self.percent);
            around.send(at, packets, |now, bytes| self.uplink.send(now, packets.to, bytes));
            self.node.count_sent(packets.bytes.len() as u64);
        });
        let timer = self.endpoint.deadline().map(|timer| self.clock.reading(timer));
        *due = if self.endpoint.has_input() { Duration::ZERO } else { timer.unwrap_or(*due).min(*due) };
    }
}
