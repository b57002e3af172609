//! Fetching blocks, and the versions of batches that gossip did not bring.
//!
//! Both are asked for by their digests, so an answer proves itself. A source that does not deliver is left for the next.

use std::fmt;
use std::time::Duration;

use riftbench_core::{Batch, BatchName, Host, ReplicaId, ReplicaSet, Time, codec};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::{Block, BlockId, Chain, Gap, Signed, Statement};

/// A fetch asks for this many at first, and for more while it does not get to the end.
const FIRST_COUNT: u32 = 4;
const GROWTH: u32 = 4;
/// An answer shares the links with votes, so it ends at about this size.
const ANSWER_BYTES: usize = 64 << 10;
/// So many requests may be out at once, and so many more are remembered in case their answers are only late.
const OUT: usize = 8;
const REMEMBERED: usize = 16;

/// A request for what a [`Gap`] names, and for what comes before it, up to `count` in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    gap: Gap,
    count: u32,
    /// So that nobody can have all others answer it.
    source: ReplicaId,
}

impl Statement for Request {
    const KIND: &'static str = "fetch";
}

/// What replicas say to each other while one of them catches up. Answers list the newest first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exchange {
    /// A request.
    Ask(Signed<Request>),
    /// Blocks.
    Blocks(Vec<Block>),
    /// Batches of one origin.
    Batches(Vec<ByteBuf>),
    /// It is no longer kept, so only a snapshot will do.
    Gone(Gap),
}

impl fmt::Display for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ask(Signed { said: Request { gap: Gap::Block(id), .. }, .. }) => write!(f, "asks for {id}"),
            Self::Ask(_) => write!(f, "asks for another version of a batch"),
            Self::Blocks(blocks) => write!(f, "{} blocks", blocks.len()),
            Self::Batches(batches) => write!(f, "{} batches", batches.len()),
            Self::Gone(_) => write!(f, "it is no longer kept"),
        }
    }
}

struct Asked {
    request: Request,
    tries: u32,
    expires: Time,
}

pub(crate) struct Requests {
    wrap: fn(Exchange) -> Vec<u8>,
    asked: Vec<Asked>,
    /// Who is asked next, if it has what is wanted. It stays for as long as it delivers.
    source: ReplicaId,
    count: u32,
}

impl Requests {
    pub fn new(me: ReplicaId, wrap: fn(Exchange) -> Vec<u8>) -> Self {
        Self { wrap, asked: Vec::new(), source: me, count: FIRST_COUNT }
    }

    pub fn deadline(&self, now: Time) -> Option<Time> {
        self.asked.iter().map(|asked| asked.expires).filter(|&expires| expires > now).min()
    }

    fn has(&self, gap: Gap) -> bool {
        self.asked.iter().any(|asked| asked.request.gap == gap)
    }

    /// Ends the request for `gap`, whose answer has brought so many `items` and `bytes`. Unless that `is_all`, the next
    /// request is larger, and goes elsewhere if this answer was needlessly short.
    fn close(&mut self, gap: Gap, (items, bytes): (usize, usize), is_all: bool) {
        let Some(Asked { request, .. }) = self.asked.extract_if(.., |asked| asked.request.gap == gap).next() else {
            return;
        };
        let is_short = !is_all && items < request.count as usize && bytes < ANSWER_BYTES;
        self.source = ReplicaId(request.source.0 + u16::from(is_short));
        self.count = if is_all { FIRST_COUNT } else { self.count.saturating_mul(GROWTH) };
    }
}

impl Chain {
    /// Asks one of the `holders` to fill a gap, unless a request for it is out. `patience` is the wait for a first try.
    pub fn seek(&mut self, host: &mut dyn Host, gap: Gap, holders: &ReplicaSet, patience: Duration) {
        let (now, me, replicas) = (host.now(), self.signer.id(), self.signer.replicas());
        let count = match gap {
            Gap::Block(id) => id.height.saturating_sub(self.committed().height),
            Gap::Version(name) => name.sequence.saturating_sub(self.committed().cut.get(name.origin)).into(),
            Gap::Batches | Gap::Invalid => return,
        };
        let requests = &mut self.requests;
        let out = || requests.asked.iter().filter(|asked| asked.expires > now);
        if out().count() >= OUT || out().any(|asked| asked.request.gap == gap) {
            return;
        }
        let last = requests.asked.extract_if(.., |asked| asked.request.gap == gap).next();
        let (first, tries) =
            last.map_or((requests.source.index(), 0), |last| (last.request.source.index() + 1, last.tries + 1));
        // Where the holders are out of reach, another may have got it from them.
        let in_turn = (first..first + replicas).map(|index| ReplicaId::at(index % replicas)).filter(|&id| id != me);
        let holder = in_turn.clone().find(|&id| holders.contains(id)).filter(|_| tries < 2);
        let Some(source) = holder.or(in_turn.clone().next()) else { return };
        requests.asked.drain(..requests.asked.len().saturating_sub(REMEMBERED));
        let request = Request { gap, count: count.min(requests.count.into()) as u32, source };
        requests.asked.push(Asked { request, tries, expires: now + patience });
        requests.source = source;
        host.send(source, (requests.wrap)(Exchange::Ask(Signed::new(request, &self.signer))));
    }

    /// Answers a request, or takes what was asked for.
    pub fn on_exchange(&mut self, host: &mut dyn Host, exchange: Exchange) -> Result<(), codec::Error> {
        match exchange {
            Exchange::Ask(request) => {
                request.verify(&self.signer)?;
                let is_for_us = request.said.source == self.signer.id() && request.by != self.signer.id();
                if let Some(answer) = is_for_us.then(|| self.answer(host, request.said)).flatten() {
                    host.send(request.by, (self.requests.wrap)(answer));
                }
            }
            // A lie costs no more than the request, since a snapshot proves itself.
            Exchange::Gone(gap) if self.requests.has(gap) => host.request_snapshot(),
            Exchange::Gone(_) => {}
            Exchange::Blocks(blocks) => self.take_blocks(blocks)?,
            Exchange::Batches(batches) => self.take_batches(host, &batches)?,
        }
        Ok(())
    }

    fn answer(&self, host: &dyn Host, Request { gap, count, .. }: Request) -> Option<Exchange> {
        match gap {
            Gap::Block(id) => {
                let from_log = |id: BlockId| Block::from_entry(host.entry(id.height)?).ok().filter(|it| it.id == id);
                let find = |id| self.get(id).cloned().or_else(|| from_log(id)).filter(|block| block.height > 0);
                let blocks = std::iter::successors(find(id), |block| find(block.parent()));
                let is_gone = id.height < self.committed().height && host.entry(id.height).is_none();
                let blocks = fill(blocks, count, size);
                blocks.map(Exchange::Blocks).or(is_gone.then_some(Exchange::Gone(gap)))
            }
            Gap::Version(name) if name.origin.index() < self.signer.replicas() => {
                let batches = std::iter::successors(host.version(&name), |batch| host.version(&batch.parent()?));
                let is_gone = name.sequence <= self.committed().cut.get(name.origin);
                let batches = fill(batches.map(|batch| ByteBuf::from(batch.encoded())), count, |batch| batch.len());
                batches.map(Exchange::Batches).or(is_gone.then_some(Exchange::Gone(gap)))
            }
            _ => None,
        }
    }

    fn take_blocks(&mut self, blocks: Vec<Block>) -> Result<(), codec::Error> {
        blocks.iter().try_for_each(|block| block.check(self.signer.replicas()))?;
        codec::require(blocks.is_sorted_by(|child, parent| child.parent() == parent.id), "blocks form no chain")?;
        let ends = blocks.first().zip(blocks.last()).map(|(newest, oldest)| (Gap::Block(newest.id), oldest.parent()));
        if let Some((gap, next)) = ends.filter(|(gap, _)| self.requests.has(*gap)) {
            let is_all = next.height <= self.committed().height || self.get(next).is_some();
            self.requests.close(gap, (blocks.len(), blocks.iter().map(size).sum()), is_all);
            blocks.into_iter().for_each(|block| self.keep(block));
        }
        Ok(())
    }

    /// A digest leaves the signature out, so a request stays open until that is checked too.
    fn take_batches(&mut self, host: &mut dyn Host, encoded: &[ByteBuf]) -> Result<(), codec::Error> {
        let batches: Vec<_> = encoded.iter().map(|batch| Batch::decode(batch)).collect::<Result<_, _>>()?;
        let mut lacking = batches.first().and_then(Batch::name);
        let Some(gap) = lacking.map(Gap::Version).filter(|&gap| self.requests.has(gap)) else { return Ok(()) };
        for batch in batches {
            if lacking.is_some() && lacking == batch.name() {
                let next = batch.parent();
                host.keep_version(batch)?;
                let is_open = |next: &BatchName| next.sequence > self.committed().cut.get(next.origin);
                lacking = next.filter(|next| is_open(next) && host.version(next).is_none());
            }
        }
        self.requests.close(gap, (encoded.len(), encoded.iter().map(|batch| batch.len()).sum()), lacking.is_none());
        Ok(())
    }
}

/// About what it takes in an answer.
fn size(block: &Block) -> usize {
    block.heads.len() + 128
}

/// The first `items` for one answer, unless there are none.
fn fill<T>(items: impl Iterator<Item = T>, count: u32, size: impl Fn(&T) -> usize) -> Option<Vec<T>> {
    let mut bytes = 0;
    let fits = |item: &T| {
        let had_room = bytes < ANSWER_BYTES;
        bytes += size(item);
        had_room && bytes <= Batch::MOST_SIGNED_BYTES
    };
    Some(Vec::from_iter(items.take(count as usize).take_while(fits))).filter(|items| !items.is_empty())
}
