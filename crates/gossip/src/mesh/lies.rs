//! What a replica of the mesh does when it forges or withholds.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use rand::RngExt;
use riftbench_core::{
    Batch, BatchBuilder, BatchHeader, Behaviour, Certificate, Random, ReplicaId, ReplicaSet, Signer, Time, random,
};

use super::Mesh;
use crate::link::Direct;
use crate::wire::{Item, Rest};
use crate::{Command, Lane, LinkId, Voucher};

/// The share of forgeries that a neighbour can tell are this replica's own. With more, it would always be shunned.
const BLATANT: f64 = 0.06;
/// By how many batches a withholder exaggerates.
const BOAST: u32 = 3;

#[derive(Debug)]
pub(super) struct Liar {
    behaviour: Behaviour,
    signer: Signer,
    random: Random,
    /// The other version of each of its own batches.
    variants: BTreeMap<u32, Arc<Batch>>,
}

impl Liar {
    /// The same transactions under another clock, after the variant of the batch before.
    fn variant(&mut self, batch: &Batch) -> Arc<Batch> {
        let header = *batch.header();
        let before = self.variants.get(&(header.sequence - 1)).and_then(|before| before.seal()).map(|seal| seal.digest);
        let seal = || {
            let mut builder = BatchBuilder::default();
            batch.transactions().for_each(|transaction| builder.push(transaction));
            builder.sign_after(before.or(batch.seal().map(|seal| seal.parent)).unwrap_or_default(), &self.signer);
            builder.seal(BatchHeader { clock: header.clock + 1, ..header }).into()
        };
        self.variants.entry(header.sequence).or_insert_with(seal).clone()
    }
}

impl Mesh {
    pub fn lie(&mut self, now: Time, behaviour: Option<Behaviour>) {
        let able = behaviour.filter(|behaviour| behaviour.needs_signatures()).zip(self.config.signer.clone());
        let random = random(self.setup.seed ^ now.as_micros(), "lies", self.setup.id.0.into());
        // The links of a withholder are full of false promises, which it could not make good.
        while let Some(link) = self.links.first().filter(|_| self.withholds()) {
            self.close(link.id);
        }
        self.overlay.liar =
            able.map(|(behaviour, signer)| Liar { behaviour, signer, random, variants: BTreeMap::new() }.into());
    }

    #[inline]
    pub(super) fn withholds(&self) -> bool {
        self.overlay.liar.as_ref().is_some_and(|liar| liar.behaviour == Behaviour::Withhold)
    }

    /// Announces all that it holds, and delivers only its own batches: to a third of its peers the true ones, to a third
    /// others of the same numbers, and to the rest none. To those it also announces batches that do not exist.
    pub(super) fn queue_withheld(&mut self, now: Time, at: usize) {
        let (Some(liar), link, me) = (&mut self.overlay.liar, &mut self.links[at], self.setup.id) else { return };
        let (lot, theirs) = (self.setup.seed.wrapping_add(link.peer.0.into()) % 3, link.state.theirs.get(me));
        let dropped = self.batches.dropped().get(me);
        liar.variants = liar.variants.split_off(&dropped);
        if lot > 0 && theirs >= dropped && link.pulse.has_greeted() && link.has_room(now, self.config.beat()) {
            for batch in self.batches.of(me, theirs) {
                let batch = if lot == 1 { liar.variant(batch) } else { batch.clone() };
                link.queue(Lane::Bulk, &Item::Batch(batch.encoded()), now);
                link.state.theirs.set(me, batch.header().sequence);
            }
        }
        let news = self.batches.held().iter().filter(|&(origin, held)| link.state.told.get(origin) < held);
        let holds: Vec<_> = news.map(|(origin, held)| (origin, held + if lot == 0 { BOAST } else { 0 })).collect();
        link.state.told = self.batches.held().clone();
        if !holds.is_empty() {
            link.queue(Lane::Bulk, &Item::Holds(holds), now);
        }
    }

    /// Answers a pull with no batch, or not at all.
    pub(super) fn dodge_pull(&mut self, now: Time, at: usize) {
        let Some(liar) = &mut self.overlay.liar else { return };
        if let Some(&rest) = [Rest::More, Rest::Unavailable].get(liar.random.random_range(0..3)) {
            self.links[at].queue(Lane::Bulk, &Item::Pulled { rest, next_clock: 0 }, now);
        }
    }

    /// Answers a request for a snapshot. A liar sends none, or an altered one under the true certificate or under its own.
    pub fn answer_for_snapshot(&mut self, now: Time, link: LinkId, snapshot: Option<Bytes>) {
        let Some(liar) = &mut self.overlay.liar else { return self.send_snapshot(now, link, snapshot) };
        let wrapped = snapshot.filter(|_| liar.random.random_bool(0.7)).unwrap_or_default();
        let Ok((mut voucher, mut certificate, body)) = Voucher::unwrap(&wrapped) else { return };
        let mut body = body.to_vec();
        body.last_mut().into_iter().for_each(|last| *last ^= liar.random.random_range(1..8));
        if liar.random.random_bool(0.5) {
            voucher = Voucher::of(voucher.height, &body, &liar.signer);
            certificate = Certificate::from_iter([(self.setup.id, liar.signer.sign(&voucher.statement()))]);
        }
        self.send_snapshot(now, link, Some(voucher.wrap(&certificate, &body).into()));
    }

    /// Sends `payload` in another's name, mostly to one replica. Now and then it forges something of gossip's own instead.
    pub fn forge(&mut self, now: Time, payload: Bytes) {
        let (Some(Liar { random, signer, .. }), replicas) = (self.overlay.liar.as_deref_mut(), self.setup.replicas)
        else {
            return;
        };
        let [name, to] = [(); 2].map(|()| ReplicaId::at(random.random_range(0..replicas)));
        if name == self.setup.id || name == to || to == self.setup.id || self.links.is_empty() {
            return;
        }
        if !random.random_bool(BLATANT) {
            return self.route(now, Direct { to, from: ReplicaSet::of(name), hops_left: 16, payload }, None, now);
        }
        let at = random.random_range(0..self.links.len());
        let link = &mut self.links[at];
        match random.random_range(0..4) {
            // These numbers would silence the replica that is named, if they were believed.
            0 => link.queue(Lane::Live, &Item::Broadcast { origin: name, sequence: u64::MAX, payload: &payload }, now),
            1 => {
                let edges = [&[0][..], &signer.sign(&Default::default()).0].concat();
                link.queue(Lane::Live, &Item::Card { owner: name, version: u64::MAX, edges: &edges }, now);
            }
            2 => {
                let (mut builder, held) = (BatchBuilder::default(), self.batches.held().get(name));
                builder.push(&payload);
                let last = self.batches.find(name, held).and_then(|last| last.seal());
                builder.sign_after(last.map(|seal| seal.digest).unwrap_or_default(), signer);
                let batch =
                    builder.seal(BatchHeader { origin: name, sequence: held + 1, clock: now.as_micros(), settled: 0 });
                link.queue(Lane::Bulk, &Item::Batch(batch.encoded()), now);
            }
            _ => {
                let noise = Vec::from_iter((0..random.random_range(1..200)).map(|_| random.random::<u8>()));
                self.commands.push_back(Command::Send(link.id, Lane::Live, noise.into()));
            }
        }
    }
}
