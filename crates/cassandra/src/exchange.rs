//! State exchange: fetching the blocks of a stronger chain, and serving our own.
//!
//! Only blocks travel here. Their batches come by gossip.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Host, ReplicaId, Time};

use crate::block::{Block, BlockId, Body};
use crate::log::{Gap, Log};
use crate::message::Message;

/// A fetch starts with a few seconds of failed rounds, and grows while it finds no shared ancestor.
const FIRST_COUNT: u64 = 16;
const GROWTH: u64 = 8;
/// A stronger chain that turns up during a fetch need not wait a round trip for its own.
const MOST_REQUESTS: usize = 2;
/// An answer shares the links with votes, so it stays near 100 kB: about this many entries of cuts.
const CUT_ENTRIES_PER_ANSWER: usize = 32_768;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Request {
    source: ReplicaId,
    newest: BlockId,
    count: u64,
    expires: Time,
}

/// A request belongs to no round, and the next message that names the chain renews it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Exchange {
    requests: Vec<Request>,
    /// Replicas that let a request expire and have not answered one since.
    silent: BTreeSet<ReplicaId>,
}

impl Exchange {
    pub fn is_silent(&self, source: ReplicaId) -> bool {
        self.silent.contains(&source)
    }

    /// Lets the requests expire by `latest`.
    pub fn cut_short(&mut self, latest: Time) {
        self.requests.iter_mut().for_each(|request| request.expires = latest.min(request.expires));
    }

    /// Gives up the requests that are no longer needed, or have expired.
    pub fn review(&mut self, log: &Log, now: Time) {
        self.requests
            .retain(|request| request.newest.height > log.committed().height && log.get(request.newest).is_none());
        self.silent
            .extend(self.requests.extract_if(.., |request| request.expires <= now).map(|request| request.source));
    }

    /// Asks `source` for what the log lacks of the chain that ends in `tip`.
    pub fn seek(&mut self, host: &mut dyn Host, log: &Log, tip: BlockId, source: ReplicaId, patience: Duration) {
        self.review(log, host.now());
        // A silent replica is still asked, so that it can clear its name, but nobody has to wait for its answer.
        if self.requests.iter().all(|request| request.source != source) {
            self.requests.retain(|request| !self.silent.contains(&request.source));
            self.ask(host, log, tip, source, FIRST_COUNT, patience);
        }
    }

    /// Takes an answer, and asks for more if the chain is still not whole.
    pub fn receive(
        &mut self,
        host: &mut dyn Host,
        log: &mut Log,
        from: ReplicaId,
        bodies: Vec<Arc<Body>>,
        patience: Duration,
    ) {
        self.silent.remove(&from);
        let blocks: Vec<Block> = bodies.into_iter().map(Block::new).collect();
        let Some(newest) = blocks.first().map(|block| block.id) else { return host.request_snapshot() };
        blocks.into_iter().for_each(|block| log.keep(block));
        let answered = self.requests.extract_if(.., |request| request.newest == newest).next();
        if let Some(request) = answered {
            self.ask(host, log, newest, from, request.count.saturating_mul(GROWTH), patience);
        }
    }

    fn ask(&mut self, host: &mut dyn Host, log: &Log, tip: BlockId, source: ReplicaId, count: u64, patience: Duration) {
        if let Err(Gap::Block(newest)) = log.trace(tip)
            && self.requests.len() < MOST_REQUESTS
            && self.requests.iter().all(|request| request.newest != newest)
        {
            self.requests.push(Request { source, newest, count, expires: host.now() + patience });
            let count = count.min(newest.height - log.committed().height);
            host.send(source, Message::Fetch { newest, count }.encode());
        }
    }
}

/// The answer to a fetch, or `None` when the block is not one that this replica knows.
pub(crate) fn serve(host: &dyn Host, log: &Log, newest: BlockId, count: u64) -> Option<Message> {
    let committed = log.committed();
    if newest.height < committed.height && host.entry(newest.height).is_none() {
        return Some(Message::Blocks(Vec::new()));
    }
    let find = |id: BlockId| {
        let from_history = || Block::from_entry(host.entry(id.height)?).ok().filter(|block| block.id == id);
        log.get(id).cloned().or_else(from_history).filter(|block| block.height > 0)
    };
    let count = count.min((CUT_ENTRIES_PER_ANSWER / committed.cut.replicas()).clamp(1, 512) as u64) as usize;
    let chain = std::iter::successors(find(newest), |block| find(block.parent()));
    let bodies: Vec<_> = chain.take(count).map(|block| block.body).collect();
    (!bodies.is_empty()).then_some(Message::Blocks(bodies))
}
