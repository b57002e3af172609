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
/// No message may be much larger.
const MOST_BYTES: usize = 500 << 10;
/// So many requests may be out at once, and so many more are remembered in case their answers are only late.
const OUT: usize = 4;
const REMEMBERED: usize = 16;

/// A request for what a [`Gap`] names, and for what comes before it, up to `count` in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    gap: Gap,
    count: u32,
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
    gap: Gap,
    source: ReplicaId,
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

    /// Whether `gap` was asked for. It no longer is.
    fn close(&mut self, gap: Gap) -> bool {
        let asked = self.asked.extract_if(.., |asked| asked.gap == gap).next();
        asked.inspect(|asked| self.source = asked.source).is_some()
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
        if out().count() >= OUT || out().any(|asked| asked.gap == gap) {
            return;
        }
        let last = requests.asked.extract_if(.., |asked| asked.gap == gap).next();
        let (first, tries) =
            last.map_or((requests.source.index(), 0), |last| (last.source.index() + 1, last.tries + 1));
        // Where the holders are out of reach, another may have got it from them.
        let in_turn = (first..first + replicas).map(|index| ReplicaId::at(index % replicas)).filter(|&id| id != me);
        let holder = in_turn.clone().find(|&id| holders.contains(id)).filter(|_| tries < 2);
        let Some(source) = holder.or(in_turn.clone().next()) else { return };
        requests.asked.drain(..requests.asked.len().saturating_sub(REMEMBERED));
        requests.asked.push(Asked { gap, source, tries, expires: now + patience });
        requests.source = source;
        let request = Request { gap, count: count.min(requests.count.into()) as u32 };
        host.send(source, (requests.wrap)(Exchange::Ask(Signed::new(request, &self.signer))));
    }

    /// Answers a request, or takes what was asked for.
    pub fn on_exchange(&mut self, host: &mut dyn Host, exchange: Exchange) -> Result<(), codec::Error> {
        let is_done = match exchange {
            Exchange::Ask(request) => {
                request.verify(&self.signer)?;
                if let Some(answer) = self.answer(host, request.said).filter(|_| request.by != self.signer.id()) {
                    host.send(request.by, (self.requests.wrap)(answer));
                }
                return Ok(());
            }
            Exchange::Gone(gap) => {
                if self.requests.asked.iter().any(|asked| asked.gap == gap) {
                    host.request_snapshot();
                }
                return Ok(());
            }
            Exchange::Blocks(blocks) => self.take_blocks(blocks)?,
            Exchange::Batches(batches) => self.take_batches(host, &batches)?,
        };
        self.requests.count = if is_done { FIRST_COUNT } else { self.requests.count.saturating_mul(GROWTH) };
        Ok(())
    }

    fn answer(&self, host: &dyn Host, Request { gap, count }: Request) -> Option<Exchange> {
        match gap {
            Gap::Block(id) => {
                let from_log = |id: BlockId| Block::from_entry(host.entry(id.height)?).ok().filter(|it| it.id == id);
                let find = |id| self.get(id).cloned().or_else(|| from_log(id)).filter(|block| block.height > 0);
                let blocks = std::iter::successors(find(id), |block| find(block.parent()));
                let is_gone = id.height < self.committed().height && host.entry(id.height).is_none();
                let blocks = fill(blocks, count, |block| block.heads.len() + 128);
                blocks.map(Exchange::Blocks).or(is_gone.then_some(Exchange::Gone(gap)))
            }
            Gap::Version(name) if name.origin.index() < self.signer.replicas() => {
                let batches = std::iter::successors(host.version(&name), |batch| host.version(&before(batch)?));
                let is_gone = name.sequence <= self.committed().cut.get(name.origin);
                let batches = fill(batches.map(|batch| ByteBuf::from(batch.encoded())), count, |batch| batch.len());
                batches.map(Exchange::Batches).or(is_gone.then_some(Exchange::Gone(gap)))
            }
            _ => None,
        }
    }

    /// Says whether nothing is left to fetch behind them.
    fn take_blocks(&mut self, blocks: Vec<Block>) -> Result<bool, codec::Error> {
        blocks.iter().try_for_each(|block| block.check(self.signer.replicas()))?;
        codec::require(blocks.is_sorted_by(|child, parent| child.parent() == parent.id), "blocks form no chain")?;
        let Some((newest, oldest)) = blocks.first().zip(blocks.last()) else { return Ok(true) };
        let next = oldest.parent();
        if !self.requests.close(Gap::Block(newest.id)) {
            return Ok(true);
        }
        blocks.into_iter().for_each(|block| self.keep(block));
        Ok(next.height <= self.committed().height || self.get(next).is_some())
    }

    /// Says whether nothing is left to fetch behind them.
    fn take_batches(&mut self, host: &mut dyn Host, batches: &[ByteBuf]) -> Result<bool, codec::Error> {
        let mut next = None;
        for encoded in batches {
            let batch = Batch::decode(encoded)?;
            let is_wanted = |name| next.map_or_else(|| self.requests.close(Gap::Version(name)), |next| next == name);
            if !batch.name().is_some_and(is_wanted) {
                return Ok(true);
            }
            next = before(&batch);
            host.keep_version(batch)?;
            if next.is_none_or(|next| host.version(&next).is_some()) {
                return Ok(true);
            }
        }
        Ok(next.is_none_or(|next| next.sequence <= self.committed().cut.get(next.origin)))
    }
}

fn before(batch: &Batch) -> Option<BatchName> {
    let name = batch.name()?;
    Some(BatchName { sequence: name.sequence.checked_sub(1)?, digest: batch.seal()?.parent, ..name })
}

/// The first `items` for one answer, unless there are none.
fn fill<T>(items: impl Iterator<Item = T>, count: u32, size: impl Fn(&T) -> usize) -> Option<Vec<T>> {
    let mut bytes = 0;
    let fits = |item: &T| {
        let had_room = bytes < ANSWER_BYTES;
        bytes += size(item);
        had_room && bytes <= MOST_BYTES
    };
    Some(Vec::from_iter(items.take(count as usize).take_while(fits))).filter(|items| !items.is_empty())
}
