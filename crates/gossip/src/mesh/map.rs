//! Every replica's links, as its latest card lists them, and the quickest ways over them.
//!
//! Cards are sent only when links change, so a calm mesh spends nothing on knowing its members and routes. A link
//! counts while the cards of both its ends list it, and so the last card of a replica that is gone misleads nobody.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use riftbench_core::{Digest, ReplicaId, ReplicaSet, Setup, Signature, Signer, Time, codec, quorum};

use crate::Config;
use crate::node::require;
use crate::wire::Edge;

/// Delays are rounded down to this, or to a tenth of the write interval: smaller differences are noise, and should
/// leave ways equal, so that the origins spread over them.
const UNIT: Duration = Duration::from_millis(5);

#[derive(Debug)]
pub(super) struct Map {
    setup: Setup,
    signer: Option<Signer>,
    unit: Duration,
    /// What a busy machine may add to a delay. That says nothing of the link.
    queueing: Duration,
    /// The least time between two of this replica's cards. Each reaches everyone, so it grows with the cluster.
    pub pause: Duration,
    /// What a hop adds to its delay, in units: the mean wait for a write.
    hop: u32,
    /// By id. Version 0 is no card.
    cards: Vec<Card>,
    /// Whether a card has changed since the survey.
    pub changed: bool,
    pub surveyed: Time,
    /// When this replica may next rewrite its card.
    pub next_card: Time,
    pub survey: Survey,
}

/// One replica's links.
#[derive(Clone, Debug, Default)]
pub(super) struct Card {
    pub version: u64,
    pub edges: Vec<Edge>,
    /// The edges as they travel. Where replicas may lie, their owner's signature follows.
    pub encoded: Box<[u8]>,
}

/// The mesh as this replica finds it.
#[derive(Debug, Default)]
pub(super) struct Survey {
    pub members: ReplicaSet,
    /// For each other member, the neighbour with which the quickest way to it begins.
    pub first_hops: Vec<Option<ReplicaId>>,
    /// The most hops, and the longest time, of those ways.
    pub depth: usize,
    pub reach: Duration,
    /// The links' delay, and the hops, of the way to the member that completes a quorum, or else to the farthest.
    pub to_quorum: (Duration, usize),
}

impl Map {
    pub fn new(setup: Setup, config: &Config, now: Time) -> Self {
        let (write_interval, queueing) = (config.write_interval, config.queueing);
        let pause = (write_interval * 4).max(Duration::from_micros(500) * setup.replicas as u32);
        let unit = UNIT.max(write_interval / 10);
        let cards = vec![Card::default(); setup.replicas];
        let hop = ((write_interval / 2).div_duration_f64(unit) as u32).max(1);
        let mut map = Self {
            setup,
            signer: config.signer.clone(),
            unit,
            queueing,
            pause,
            hop,
            cards,
            changed: false,
            surveyed: now,
            next_card: now,
            survey: Survey::default(),
        };
        map.take_survey(now);
        map
    }

    pub fn card(&self, id: ReplicaId) -> &Card {
        &self.cards[id.index()]
    }

    /// Those whose cards are here.
    pub fn known(&self) -> ReplicaSet {
        ReplicaId::all(self.setup.replicas).filter(|&id| self.card(id).version > 0).collect()
    }

    /// The link between two replicas, if the card of the first lists it.
    pub fn edge(&self, from: ReplicaId, to: ReplicaId) -> Option<&Edge> {
        self.card(from).edges.iter().find(|edge| edge.peer == to)
    }

    /// The delay of a link with this round trip.
    pub fn delay(&self, round_trip: Duration) -> u16 {
        (round_trip / 2).saturating_sub(self.queueing).div_duration_f64(self.unit) as u16
    }

    /// Keeps another replica's card if it is newer, and says whether it was.
    pub fn learn(&mut self, owner: ReplicaId, version: u64, encoded: &[u8]) -> Result<bool, codec::Error> {
        if owner == self.setup.id || version <= self.card(owner).version {
            return Ok(false);
        }
        let mut listed = encoded;
        if let Some(signer) = &self.signer {
            let signature;
            (listed, signature) =
                encoded.split_last_chunk().ok_or_else(|| codec::Error::new("a card is not signed"))?;
            signer.verify(owner, &statement(version, listed), &Signature(*signature))?;
        }
        let (edges, replicas): (Vec<Edge>, _) = (codec::decode(listed)?, self.setup.replicas);
        require(edges.len() < replicas && edges.iter().all(|edge| edge.peer.index() < replicas), "an impossible card")?;
        (self.cards[owner.index()], self.changed) = (Card { version, edges, encoded: encoded.into() }, true);
        Ok(true)
    }

    /// Rewrites this replica's card, and says whether that changed it.
    pub fn declare(&mut self, now: Time, edges: Vec<Edge>) -> bool {
        let own = &mut self.cards[self.setup.id.index()];
        let differs = own.edges != edges;
        if differs {
            // Counting on from the clock keeps versions fresh across a restart.
            let (version, mut encoded) = (now.as_micros().max(own.version + 1), codec::encode(&edges));
            if let Some(signer) = &self.signer {
                encoded.extend(signer.sign(&statement(version, &encoded)).0);
            }
            *own = Card { version, encoded: encoded.into(), edges };
            (self.changed, self.next_card) = (true, now + self.pause);
        }
        differs
    }

    /// Finds the quickest ways, by Dijkstra's method.
    pub fn take_survey(&mut self, now: Time) {
        let (me, replicas) = (self.setup.id, self.setup.replicas);
        let mut survey = Survey { first_hops: vec![None; replicas], ..Survey::default() };
        let mut best = vec![(u32::MAX, 0); replicas];
        best[me.index()] = (0, 0);
        let mut frontier = BinaryHeap::from([Reverse((0, me))]);
        while let Some(Reverse((distance, from))) = frontier.pop() {
            if !survey.members.insert(from) {
                continue;
            }
            let hops = best[from.index()].1;
            (survey.depth, survey.reach) = (survey.depth.max(hops), self.unit * distance);
            if survey.members.len() <= quorum(replicas) {
                survey.to_quorum = (self.unit * distance.saturating_sub(self.hop * hops as u32), hops);
            }
            for edge in &self.card(from).edges {
                let to = edge.peer;
                let Some(back) = (best[to.index()].0 > distance).then(|| self.edge(to, from)).flatten() else {
                    continue;
                };
                let further = distance.saturating_add(self.hop + u32::from(edge.delay.max(back.delay)));
                let first_hop = survey.first_hops[from.index()].unwrap_or(to);
                let known = survey.first_hops[to.index()].map(|hop| (best[to.index()].0, self.lot(to, hop)));
                if known.is_none_or(|known| (further, self.lot(to, first_hop)) < known) {
                    (best[to.index()], survey.first_hops[to.index()]) = ((further, hops + 1), Some(first_hop));
                    frontier.push(Reverse((further, to)));
                }
            }
        }
        (self.survey, self.changed, self.surveyed) = (survey, false, now);
    }

    /// Those within reach over standing links alone. Any other link to one of them can go, whatever others close.
    pub fn firmly_reached(&self) -> ReplicaSet {
        let (mut reached, mut frontier) = (ReplicaSet::of(self.setup.id), vec![self.setup.id]);
        while let Some(from) = frontier.pop() {
            let is_firm = |edge: &&Edge| self.edge(edge.peer, from).is_some_and(|back| edge.standing || back.standing);
            let firm = self.card(from).edges.iter().filter(is_firm);
            frontier.extend(firm.map(|edge| edge.peer).filter(|&peer| reached.insert(peer)));
        }
        reached
    }

    /// The delay that a quarter of the members' links stay within.
    pub fn short_delay(&self) -> u16 {
        let edges = self.survey.members.iter().flat_map(|id| &self.card(id).edges);
        let mut delays: Vec<_> = edges.map(|edge| edge.delay).collect();
        let quarter = delays.len() / 4;
        if delays.is_empty() { 0 } else { *delays.select_nth_unstable(quarter).1 }
    }

    /// Decides between equal ways to `target`, without favouring low ids.
    fn lot(&self, target: ReplicaId, first_hop: ReplicaId) -> u64 {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let ids = u64::from(self.setup.id.0) << 32 | u64::from(target.0) << 16 | u64::from(first_hop.0);
        let stirred = (ids ^ self.setup.seed.rotate_right(16)).wrapping_mul(ODD);
        (stirred ^ stirred >> 32).wrapping_mul(ODD)
    }
}

fn statement(version: u64, edges: &[u8]) -> Digest {
    Digest::of_statement("card", &(version, edges))
}
