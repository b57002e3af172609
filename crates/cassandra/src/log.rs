//! The hash chain: the replica's own log, and the loose blocks from which other chains are pieced together.

use std::collections::{BTreeMap, VecDeque};

use riftbench_core::{Digest, Height, Host, codec};

use crate::block::{Block, BlockId, Mark};
use crate::strength::Claim;

/// Why a chain cannot be adopted now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// This ancestor must be fetched.
    Block(BlockId),
    /// Gossip has not brought all its batches yet.
    Batches,
    /// It does not extend the committed block.
    Conflict,
}

/// The way from the log to another chain.
#[derive(Debug)]
pub(crate) struct Branch {
    /// The height of the last block that both share.
    fork: Height,
    /// The chain's blocks above that, newest first.
    blocks: Vec<Block>,
}

impl Branch {
    /// Whether the log already holds the whole chain.
    pub fn is_in_log(&self) -> bool {
        self.blocks.is_empty()
    }
}

/// Every change is mirrored to the host, which executes the log and keeps it durable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Log {
    /// From the last committed block to the tip.
    chain: VecDeque<Block>,
    /// The newest block of `chain` that is known to be prepared.
    prepared: Mark,
    loose: BTreeMap<BlockId, Block>,
}

impl Log {
    pub fn recover(host: &dyn Host, prepared: Mark) -> Result<Self, codec::Error> {
        let block =
            |height| Block::from_entry(host.entry(height).ok_or_else(|| codec::Error::new("the log has a gap"))?);
        let chain = (host.committed()..=host.tip()).map(block).collect::<Result<_, _>>()?;
        let mut log = Self { chain, prepared, loose: BTreeMap::new() };
        if prepared.round <= log.committed().header.round {
            log.prepared = log.committed().mark();
        }
        match log.in_chain(log.prepared.id) {
            Some(_) => Ok(log),
            None => Err(codec::Error::new("the prepared block is not in the log")),
        }
    }

    /// Follows the host, whose log a snapshot has replaced.
    pub fn rebase(&mut self, host: &mut dyn Host) -> Result<(), codec::Error> {
        let base = Self::recover(host, Mark::default())?.committed().clone();
        let mark = base.mark();
        if self.in_chain(base.id).is_some() {
            // A commit elsewhere may rest on what this replica prepared beyond the snapshot.
            self.chain
                .iter()
                .filter(|block| block.height > base.height)
                .for_each(|block| host.append(block.to_entry()));
        } else {
            // Every later Prepare extends the snapshot's block, so this log has none to lose.
            (self.chain, self.prepared) = (VecDeque::from([base]), mark);
        }
        self.commit(host, Branch { fork: mark.id.height, blocks: Vec::new() }, mark);
        Ok(())
    }

    pub fn committed(&self) -> &Block {
        &self.chain[0]
    }

    pub fn tip(&self) -> &Block {
        &self.chain[self.chain.len() - 1]
    }

    pub fn prepared(&self) -> Mark {
        self.prepared
    }

    pub fn claim(&self) -> Claim {
        let prepared = self.in_chain(self.prepared.id).unwrap_or(self.committed());
        let work = self.tip().header.transactions.saturating_sub(prepared.header.transactions);
        Claim { committed: self.committed().mark(), prepared: self.prepared, work }
    }

    /// A block of the log from the committed one on, or a loose one.
    pub fn get(&self, id: BlockId) -> Option<&Block> {
        self.in_chain(id).or_else(|| self.loose.get(&id))
    }

    /// Keeps a block of some other chain, until a commit passes its height.
    pub fn keep(&mut self, block: Block) {
        if block.height > self.committed().height && self.in_chain(block.id).is_none() {
            self.loose.insert(block.id, block);
        }
    }

    /// Drops a loose block, unless another builds on it.
    pub fn discard(&mut self, id: BlockId) {
        let height = id.height.saturating_add(1);
        let above = self.loose.range(BlockId { height, digest: Digest::default() }..).map(|(_, block)| block);
        if above.take_while(|block| block.height == height).all(|block| block.parent() != id) {
            self.loose.remove(&id);
        }
    }

    /// The way to the chain that ends in `tip`, if its blocks are all here.
    pub fn trace(&self, tip: BlockId) -> Result<Branch, Gap> {
        let mut blocks: Vec<Block> = Vec::new();
        let mut next = tip;
        loop {
            let shared = self.in_chain(next);
            if shared.is_none() && next.height <= self.committed().height {
                return Err(Gap::Conflict);
            }
            let block = shared.or_else(|| self.loose.get(&next)).ok_or(Gap::Block(next))?;
            if blocks.last().is_some_and(|child| !child.cut.covers(&block.cut)) {
                return Err(Gap::Conflict);
            }
            if shared.is_some() {
                return Ok(Branch { fork: next.height, blocks });
            }
            blocks.push(block.clone());
            next = block.parent();
        }
    }

    /// The way to the chain that ends in `tip`, if its blocks and its batches are all here.
    pub fn reach(&self, host: &dyn Host, tip: BlockId) -> Result<Branch, Gap> {
        // Cuts only grow along a chain, so the tip's speaks for all.
        match self.get(tip) {
            Some(block) if !host.held().covers(&block.cut) => Err(Gap::Batches),
            _ => self.trace(tip),
        }
    }

    /// Whether committing `branch` would undo some of the log.
    pub fn would_roll_back(&self, branch: &Branch) -> bool {
        !branch.is_in_log() && branch.fork < self.tip().height
    }

    /// Makes the log end where `branch` does, rolling back whatever is in the way.
    pub fn adopt(&mut self, host: &mut dyn Host, branch: Branch, prepared: Mark) {
        if branch.fork < self.tip().height {
            host.truncate(branch.fork);
            let shared = (branch.fork - self.committed().height) as usize + 1;
            self.loose.extend(self.chain.drain(shared..).map(|block| (block.id, block)));
        }
        for block in branch.blocks.into_iter().rev() {
            self.loose.remove(&block.id);
            host.append(block.to_entry());
            self.chain.push_back(block);
        }
        self.prepared = prepared;
    }

    /// Commits the block of `mark`, to which `branch` leads. Blocks that the log holds beyond it stay.
    pub fn commit(&mut self, host: &mut dyn Host, branch: Branch, mark: Mark) {
        if !branch.is_in_log() {
            self.adopt(host, branch, mark);
        } else if self.prepared.id.height < mark.id.height {
            self.prepared = mark;
        }
        host.commit(mark.id.height);
        self.chain.drain(..(mark.id.height - self.committed().height) as usize);
        self.loose = self.loose.split_off(&BlockId { height: mark.id.height + 1, digest: Digest::default() });
    }

    fn in_chain(&self, id: BlockId) -> Option<&Block> {
        let at = usize::try_from(id.height.checked_sub(self.committed().height)?).ok()?;
        self.chain.get(at).filter(|block| block.id == id)
    }
}
