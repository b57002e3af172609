//! Driving one node in real time, over its own QUIC endpoint.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use riftbench_core::ReplicaId;
use riftbench_gossip::quic::{Credentials, Error, Options, Socket, Transport};
use riftbench_replica::{Experiment, Node, Order, Report};
use tokio::sync::mpsc::UnboundedReceiver;

use super::impairment::Uplink;
use super::turns;
use crate::clock::Clock;

/// Inputs taken before each step. More would save steps, but keep the other replicas of the thread waiting.
const INPUTS_PER_STEP: usize = 16;

/// One replica's place on the network.
pub(super) struct Endpoint {
    clock: Clock,
    uplink: Arc<Uplink>,
    transport: Transport,
}

impl Endpoint {
    /// Starts on the current tokio runtime.
    pub fn start(
        experiment: &Arc<Experiment>,
        id: ReplicaId,
        clock: Clock,
        socket: Socket,
        credentials: Credentials,
        peers: Arc<[SocketAddr]>,
    ) -> Result<Self, Error> {
        let mut options = Options::default();
        options.packet_bytes = experiment.scenario.tuning.packet_bytes;
        options.dial_timeout = experiment.gossip.dial_timeout();
        options.rare_acknowledgements = experiment.has_clean_links();
        let uplink = Arc::new(Uplink::new(experiment, id, clock));
        Ok(Self { clock, transport: Transport::start(socket, credentials, peers, uplink.clone(), options)?, uplink })
    }

    /// Runs `node` until `orders` ends. `report` must empty the list that it is given.
    pub async fn drive(
        self,
        mut node: Node,
        mut orders: UnboundedReceiver<Order>,
        mut report: impl FnMut(&mut Vec<Report>),
    ) {
        let Self { clock, uplink, mut transport } = self;
        let mut timer = std::pin::pin!(tokio::time::sleep_until(clock.0.into()));
        let mut timer_due = None;
        turns::join();
        // Kept across the loop, so that a busy replica does not lose its place in the queue.
        let mut turn = std::pin::pin!(turns::next());
        loop {
            let deadline = node.deadline();
            if let Some(deadline) = deadline.filter(|_| deadline != timer_due) {
                timer.as_mut().reset(clock.instant(deadline).into());
                timer_due = Some(deadline);
            }
            let mut held_turn = None;
            // Not biased: neither a backlog to execute nor a flood of frames may shut the other out.
            tokio::select! {
                order = orders.recv() => {
                    let Some(order) = order else { return };
                    node.obey(clock.now(), order);
                    uplink.silent.store(!node.is_running(), Relaxed);
                    if order == Order::Crash {
                        transport.reset();
                    }
                }
                permit = &mut turn, if node.has_work() => {
                    held_turn = Some(permit);
                    let committed = node.has_committed_work();
                    turns::spend(committed, |transactions| {
                        node.work(clock.now(), transactions);
                        if committed { node.has_committed_work() } else { node.has_work() }
                    });
                }
                input = transport.next(), if !node.is_paused() => {
                    let now = clock.now();
                    node.handle(now, input);
                    std::iter::from_fn(|| transport.try_next()).take(INPUTS_PER_STEP).for_each(|input| node.handle(now, input));
                }
                () = &mut timer, if deadline.is_some() => timer_due = None,
            }
            node.count_sent(uplink.sent_bytes.swap(0, Relaxed));
            node.step(clock.now());
            if !node.reports.is_empty() {
                report(&mut node.reports);
            }
            while let Some(command) = node.next_command() {
                transport.execute(command);
            }
            if held_turn.is_some() || !node.has_work() {
                turn.set(turns::next());
            }
            if held_turn.is_some() {
                tokio::task::yield_now().await;
            }
        }
    }
}
