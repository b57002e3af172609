//! The one interface of all overlays.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Batch, BatchBuilder, Behaviour, Cut, Height, ReplicaId, ReplicaSet, Setup, Time};

use crate::mesh::Mesh;
use crate::tree::Tree;
use crate::{Batches, Command, Config, Event, Input, LinkId, MAX_PAYLOAD_BYTES, Message, Overlay, Restraint};

/// One replica's gossip.
///
/// Feed it with [`handle`](Self::handle), act on [`next_event`](Self::next_event), then [`poll`](Self::poll) and
/// carry out [`next_command`](Self::next_command). Poll again by [`deadline`](Self::deadline).
#[derive(Debug)]
pub struct Gossip(Kind);

#[derive(Debug)]
enum Kind {
    Tree(Box<Tree>),
    Mesh(Box<Mesh>),
}

macro_rules! either {
    ($kind:expr, $node:ident => $call:expr) => {
        match $kind {
            Kind::Tree($node) => $call,
            Kind::Mesh($node) => $call,
        }
    };
}

impl Gossip {
    /// Starts with no links and the `batches` that the replica kept. `now` must be later than any earlier life of it.
    pub fn new(setup: Setup, config: Config, batches: Batches, now: Time) -> Self {
        Self(match config.overlay {
            Overlay::Tree => Kind::Tree(Tree::start(setup, config, batches, now).into()),
            Overlay::Mesh | Overlay::Direct => Kind::Mesh(Mesh::start(setup, config, batches, now).into()),
        })
    }

    /// Takes a report from the transport. A frame that no honest peer would send closes its link.
    pub fn handle(&mut self, now: Time, input: Input) {
        either!(&mut self.0, node => match input {
            Input::Up { link, peer, dialed } => node.on_up(now, link, peer, dialed),
            Input::Down(link) => node.remove_link(link),
            Input::Frame(link, lane, frame) => {
                if let Some(at) = node.find(link).or_else(|| node.on_revived(now, link)) {
                    node.links[at].on_frame(lane, frame.len(), now);
                    if node.on_frame(now, at, lane, &frame).is_err() {
                        node.refuse(link);
                    }
                }
            }
        })
    }

    /// Does what is due, and turns the queues that are due into commands. On the mesh it may also come to hold batches
    /// of a backlog, and give an [`Event::Batch`] for each.
    pub fn poll(&mut self, now: Time) {
        either!(&mut self.0, node => node.poll(now))
    }

    /// When [`poll`](Self::poll) is due even if nothing arrives.
    pub fn deadline(&self) -> Time {
        either!(&self.0, node => node.deadline())
    }

    /// The next thing that arrived.
    pub fn next_event(&mut self) -> Option<Event> {
        either!(&mut self.0, node => node.events.pop_front())
    }

    /// The next thing for the transport to do.
    pub fn next_command(&mut self) -> Option<Command> {
        either!(&mut self.0, node => node.commands.pop_front())
    }

    /// Closes a link that brought a message that makes no sense. Where replicas may lie, its peer is shunned for a while.
    pub fn close(&mut self, link: LinkId) {
        either!(&mut self.0, node => node.refuse(link))
    }

    /// The links that the transport has been told nothing against, with their peers.
    pub fn links(&self) -> Vec<(LinkId, ReplicaId)> {
        either!(&self.0, node => node.all_links())
    }

    /// Begins to forge or to withhold, or with any other `behaviour` ceases to. That takes a [signer](Config::signer).
    pub fn lie(&mut self, now: Time, behaviour: Option<Behaviour>) {
        if let Kind::Mesh(mesh) = &mut self.0 {
            mesh.lie(now, behaviour);
        }
    }

    /// Has a [liar](Self::lie) send `payload` in another's name, or forge something else in its place.
    pub fn forge(&mut self, now: Time, payload: Bytes) {
        if let Kind::Mesh(mesh) = &mut self.0 {
            mesh.forge(now, payload);
        }
    }

    /// See [`Batches::replace`].
    pub fn replace_batch(&mut self, batch: Arc<Batch>) -> Option<Arc<Batch>> {
        either!(&mut self.0, node => node.batches.replace(batch))
    }

    /// The replicas that this one reaches, itself included.
    pub fn members(&self) -> &ReplicaSet {
        either!(&self.0, node => node.members())
    }

    /// How many replicas this one's messages reach, itself included. On [`Overlay::Direct`] those are its neighbours,
    /// and otherwise the [`members`](Self::members).
    pub fn audience(&self) -> usize {
        either!(&self.0, node => if node.config.relays_messages() { node.members().len() } else { node.links.len() + 1 })
    }

    /// How many hops this replica is from the root of the tree, or from the farthest member of the mesh.
    pub fn depth(&self) -> usize {
        either!(&self.0, node => node.depth())
    }

    /// How long a message takes to reach a quorum. While none is within reach, it is no more than when one last was,
    /// and `None` if none ever was.
    pub fn transit(&self) -> Option<Duration> {
        either!(&self.0, node => node.delays.transit)
    }

    /// Sends `payload` to every other member. Like a direct message, it may be lost when links fail.
    /// Returns its [number](Message::broadcast).
    ///
    /// # Panics
    /// If it is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn broadcast(&mut self, now: Time, payload: &[u8]) -> u64 {
        assert_fits(payload);
        either!(&mut self.0, node => {
            let sequence = node.number_broadcast();
            node.flood(now, node.setup.id, sequence, &Bytes::copy_from_slice(payload), None);
            sequence
        })
    }

    /// Passes a received broadcast on. Does nothing for a direct message, or on [`Overlay::Direct`].
    pub fn relay(&mut self, now: Time, message: &Message) {
        if let Some(sequence) = message.broadcast {
            either!(&mut self.0, node => if node.config.relays_messages() {
                node.flood(now, message.from, sequence, &message.payload, Some(message.link));
            });
        }
    }

    /// Sends `payload` to one other replica.
    ///
    /// # Panics
    /// If it is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn send(&mut self, now: Time, to: ReplicaId, payload: Bytes) {
        assert_fits(&payload);
        either!(&mut self.0, node => node.send(now, to, payload))
    }

    /// The batches held.
    pub fn batches(&self) -> &Batches {
        either!(&self.0, node => &node.batches)
    }

    /// The held batches beyond `after` that a quorum can be expected to have soon, oldest first. Of a backlog, that is
    /// little more than has spread already among those that keep up with the `committed` cut.
    pub fn spread_after<'a>(
        &'a self,
        now: Time,
        committed: &Cut,
        after: &Cut,
    ) -> impl Iterator<Item = &'a Arc<Batch>> + use<'a> {
        either!(&self.0, node => node.spread(now, committed, after)).after(self.batches(), after)
    }

    /// Seals this replica's next batch and queues it. The caller makes it durable before it carries out any command.
    ///
    /// # Panics
    /// If the batch is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn publish(&mut self, now: Time, builder: &mut BatchBuilder, settled: u64) -> Arc<Batch> {
        either!(&mut self.0, node => {
            let batch = node.seal(now, builder, settled);
            node.on_sealed(now, &batch);
            batch
        })
    }

    /// Says who leads, and what is `committed`. It matters only where the [leader](crate::Payload) carries the payload.
    pub fn follow_leader(&mut self, now: Time, leader: Option<ReplicaId>, committed: &Cut) {
        if let Kind::Mesh(mesh) = &mut self.0
            && mesh.config.is_led()
        {
            mesh.follow_leader(now, leader, committed);
        }
    }

    /// Drops final batches. After a snapshot, `cut` may include some that never arrived.
    pub fn drop_through(&mut self, now: Time, cut: &Cut) {
        either!(&mut self.0, node => node.drop_through(now, cut))
    }

    /// Says whether the tree serves long catch-ups one after the other, so that the first is level early, or all at
    /// once. Turns lapse after five seconds. In the mesh nobody waits, since a backlog comes from all neighbours.
    pub fn serve_in_turn(&mut self, in_turn: bool) {
        either!(&mut self.0, node => node.in_turn_since = in_turn.then_some(node.ticks))
    }

    /// Whether this replica is fetching a backlog.
    pub fn is_catching_up(&self) -> bool {
        either!(&self.0, node => node.is_catching_up())
    }

    /// Whether the mesh has more to pull at once than its answers hold, or would have without its [`Restraint`].
    pub fn has_long_pull(&self) -> bool {
        matches!(&self.0, Kind::Mesh(mesh) if mesh.has_long_pull())
    }

    /// Takes effect at the next [`poll`](Self::poll). The tree has nothing to restrain.
    pub fn restrain(&mut self, restraint: Restraint) {
        if let Kind::Mesh(mesh) = &mut self.0 {
            mesh.restrain(restraint);
        }
    }

    /// Whether catch-ups are served in turn, or half of the members are fetching a backlog that can be expected to end.
    pub fn is_merging(&self) -> bool {
        either!(&self.0, node => node.serves_in_turn() || (node.is_mostly_behind() && node.was_lately_calm()))
    }

    /// Asks `source`, a leader who carries the payload, or else the next neighbour for a snapshot above `height`. Does
    /// nothing while one is on its way.
    pub fn request_snapshot(&mut self, now: Time, source: Option<LinkId>, height: Height) {
        let source = source.or_else(|| if let Kind::Mesh(mesh) = &self.0 { mesh.leader_link() } else { None });
        either!(&mut self.0, node => node.request_snapshot(now, source, height))
    }

    /// Answers [`Event::SnapshotWanted`], with `None` if this replica is not ahead. Where replicas may lie, it must be
    /// [wrapped](crate::Voucher::wrap).
    pub fn send_snapshot(&mut self, now: Time, link: LinkId, snapshot: Option<Bytes>) {
        match &mut self.0 {
            Kind::Tree(tree) => tree.send_snapshot(now, link, snapshot),
            Kind::Mesh(mesh) => mesh.answer_for_snapshot(now, link, snapshot),
        }
    }

    /// Whether a neighbour is still fetching a snapshot. It will need the batches that follow.
    pub fn is_sending_snapshot(&self) -> bool {
        either!(&self.0, node => node.links.iter().any(|link| link.snapshot.is_some()))
    }
}

fn assert_fits(payload: &[u8]) {
    assert!(payload.len() <= MAX_PAYLOAD_BYTES, "a message of {} bytes is over the limit", payload.len());
}
