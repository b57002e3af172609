//! The blocks beyond the last commit, and the host's log, which follows one branch of them.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use riftbench_core::{Host, ReplicaSet, Signer, Time, codec};

use crate::exchange::Requests;
use crate::{Block, BlockId, Body, Exchange, Gap, batches};

/// The chain has the keys of the host's store from this one on. Under it stands the list of the others.
pub const CHAIN_KEYS: u64 = 1 << 62;

struct Kept {
    block: Block,
    /// Whether its batches have been found, and follow its parent's.
    is_whole: bool,
    /// Where it is stored, if it is.
    key: Option<u64>,
}

/// The blocks that a replica knows beyond its last commit.
pub struct Chain {
    pub(crate) signer: Signer,
    pub(crate) requests: Requests,
    committed: Block,
    blocks: BTreeMap<BlockId, Kept>,
    /// The entries of the host's log beyond the commit.
    log: VecDeque<BlockId>,
    /// What is decided and not yet committed here, and who has it: the oldest, which is reached first, and the newest.
    decided: Vec<(BlockId, ReplicaSet)>,
    last_key: u64,
}

impl Chain {
    /// Starts from what `host` kept. `wrap` makes a message of the protocol of an [`Exchange`].
    pub fn recover(host: &dyn Host, signer: Signer, wrap: fn(Exchange) -> Vec<u8>) -> Result<Self, codec::Error> {
        let block_at =
            |height| Block::from_entry(host.entry(height).ok_or_else(|| codec::Error::new("the log has a gap"))?);
        let keys: Vec<u64> = host.persisted(CHAIN_KEYS).map(codec::decode).transpose()?.unwrap_or_default();
        let mut chain = Self {
            requests: Requests::new(signer.id(), wrap),
            signer,
            committed: block_at(host.committed())?,
            blocks: BTreeMap::new(),
            log: VecDeque::new(),
            decided: Vec::new(),
            last_key: keys.iter().copied().max().unwrap_or(CHAIN_KEYS),
        };
        for key in keys {
            let block: Block = codec::decode(host.persisted(key).unwrap_or_default())?;
            chain.blocks.insert(block.id, Kept { block, is_whole: false, key: Some(key) });
        }
        for height in host.committed() + 1..=host.tip() {
            let block = block_at(height)?;
            chain.log.push_back(block.id);
            chain.keep(block);
        }
        Ok(chain)
    }

    /// Learns that a snapshot has replaced the host's log.
    ///
    /// # Panics
    /// If that does not end in a block, which no certified snapshot does.
    pub fn rebase(&mut self, host: &mut dyn Host) {
        let base = host.entry(host.committed()).and_then(|entry| Block::from_entry(entry).ok());
        self.log.clear();
        self.set_committed(host, base.expect("a snapshot ends in a block"));
    }

    /// The last block that is committed here.
    pub fn committed(&self) -> &Block {
        &self.committed
    }

    /// The last block that is known to be decided.
    pub fn decided(&self) -> BlockId {
        self.decided.last().map_or(self.committed.id, |(id, _)| *id)
    }

    /// The last block of the host's log.
    pub fn tip(&self) -> &Block {
        self.log.back().and_then(|&id| self.get(id)).unwrap_or(&self.committed)
    }

    /// A block from the last committed one on.
    pub fn get(&self, id: BlockId) -> Option<&Block> {
        if id == self.committed.id { Some(&self.committed) } else { self.blocks.get(&id).map(|kept| &kept.block) }
    }

    /// Keeps a block that has passed its [check](Block::check), until the commits have passed its height.
    pub fn keep(&mut self, block: Block) {
        if block.height > self.committed.height {
            self.blocks.entry(block.id).or_insert(Kept { block, is_whole: false, key: None });
        }
    }

    /// Gives up a block, unless it is stored or in the log.
    pub fn forget(&mut self, id: BlockId) {
        if !self.is_in_log(id) && self.blocks.get(&id).is_some_and(|kept| kept.key.is_none()) {
            self.blocks.remove(&id);
        }
    }

    /// This replica's block on `parent`, which must be [within reach](Self::reach).
    pub fn next_block(&self, host: &dyn Host, parent: &Block, round: u64) -> Block {
        let ((cut, heads), proposer) = (batches::next(host, parent), self.signer.id());
        Block::new(Body { height: parent.height + 1, cut, parent: parent.id.digest, round, proposer, heads })
    }

    /// Whether `ancestor` is `id` or lies before it, unless a block is missing. Nothing is said to descend from a
    /// block below the last commit.
    pub fn descends(&self, mut id: BlockId, ancestor: BlockId) -> Result<bool, Gap> {
        while id.height > ancestor.height.max(self.committed.height) {
            if self.is_in_log(id) && ancestor.height >= self.committed.height {
                return Ok(self.is_in_log(ancestor));
            }
            id = self.get(id).ok_or(Gap::Block(id))?.parent();
        }
        Ok(id == ancestor)
    }

    /// Whether `tip` could be put into the log: it follows the last commit, and all its blocks and batches are here.
    pub fn reach(&mut self, host: &dyn Host, tip: BlockId) -> Result<(), Gap> {
        self.whole_branch(host, tip).1
    }

    /// Stores `tip` and its ancestors. That must come before a vote for it, which tells others that it can be had here.
    pub fn store(&mut self, host: &mut dyn Host, mut tip: BlockId) {
        while let Some(kept) = self.blocks.get_mut(&tip).filter(|kept| kept.key.is_none()) {
            self.last_key += 1;
            host.persist(self.last_key, Some(codec::encode(&kept.block)));
            (kept.key, tip) = (Some(self.last_key), kept.block.parent());
        }
        self.list_keys(host);
    }

    /// Makes the log lead through `tip`, if that is within reach.
    pub fn follow(&mut self, host: &mut dyn Host, tip: BlockId) -> Result<(), Gap> {
        let (branch, reached) = self.whole_branch(host, tip);
        reached.map(|()| self.append(host, branch))
    }

    /// Learns that `id` is decided, and that its `holders` have it. [`advance`](Self::advance) commits it.
    pub fn decide(&mut self, id: BlockId, holders: &ReplicaSet) {
        if id.height > self.decided().height {
            self.decided.truncate(1);
            self.decided.push((id, holders.clone()));
        }
    }

    /// Commits as much of what is decided as is here, and [seeks](Self::seek) the rest.
    pub fn advance(&mut self, host: &mut dyn Host, patience: Duration) {
        for (id, holders) in std::mem::take(&mut self.decided) {
            if id.height <= self.committed.height {
                continue;
            }
            let (branch, reached) = self.whole_branch(host, id);
            if let Some(last) = branch.last().or(self.get(id).filter(|_| reached.is_ok())).cloned() {
                self.append(host, branch);
                host.commit(last.height);
                self.log.drain(..(last.height - self.committed.height) as usize);
                self.set_committed(host, last);
            }
            // Only too many liars can decide an invalid block. The replica keeps its commits, and the checks see the fork.
            if let Err(gap @ (Gap::Block(_) | Gap::Batches | Gap::Version(_))) = reached {
                self.seek(host, gap, &holders, patience);
                self.decided.push((id, holders));
            }
        }
    }

    /// When a request is next to be repeated, if that is after `now`.
    pub fn deadline(&self, now: Time) -> Option<Time> {
        self.requests.deadline(now)
    }

    fn is_in_log(&self, id: BlockId) -> bool {
        match id.height.checked_sub(self.committed.height + 1) {
            Some(at) => self.log.get(at as usize) == Some(&id),
            None => id == self.committed.id,
        }
    }

    /// The way from the log towards `tip` as far as it is whole, and what stands between there and `tip`.
    fn whole_branch(&mut self, host: &dyn Host, tip: BlockId) -> (Vec<Block>, Result<(), Gap>) {
        let (mut way, mut id) = (Vec::new(), tip);
        while !self.is_in_log(id) {
            if id.height <= self.committed.height {
                return (Vec::new(), Err(Gap::Invalid));
            }
            let Some(kept) = self.blocks.get(&id) else { return (Vec::new(), Err(Gap::Block(id))) };
            way.push(id);
            id = kept.block.parent();
        }
        let (fork, mut branch) = (self.get(id).cloned(), Vec::new());
        for id in way.into_iter().rev() {
            let (Some(parent), Some(kept)) = (branch.last().or(fork.as_ref()), self.blocks.get_mut(&id)) else { break };
            if !kept.is_whole
                && let Err(gap) = batches::rivals(host, parent, &kept.block)
            {
                let gap = match (gap, self.get(tip)) {
                    (Gap::Version(name), Some(tip)) => Gap::Version(batches::newest_missing(host, tip, name)),
                    _ => gap,
                };
                return (branch, Err(gap));
            }
            kept.is_whole = true;
            branch.push(kept.block.clone());
        }
        (branch, Ok(()))
    }

    /// Puts a whole `branch` in place of what follows its parent.
    fn append(&mut self, host: &mut dyn Host, branch: Vec<Block>) {
        let Some(fork) = branch.first().map(Block::parent) else { return };
        host.truncate(fork.height);
        self.log.truncate((fork.height - self.committed.height) as usize);
        for block in branch {
            let rivals = batches::rivals(host, self.tip(), &block).expect("the batches of a whole block stay");
            rivals.iter().for_each(|name| host.prefer(name));
            host.append(block.to_entry());
            self.log.push_back(block.id);
        }
    }

    fn set_committed(&mut self, host: &mut dyn Host, block: Block) {
        let above = self.blocks.split_off(&BlockId { height: block.height + 1, ..BlockId::default() });
        let passed = std::mem::replace(&mut self.blocks, above);
        passed.into_values().filter_map(|kept| kept.key).for_each(|key| host.persist(key, None));
        self.committed = block;
        self.decided.retain(|(id, _)| id.height > self.committed.height);
        self.list_keys(host);
    }

    fn list_keys(&self, host: &mut dyn Host) {
        let keys: Vec<_> = self.blocks.values().filter_map(|kept| kept.key).collect();
        host.persist(CHAIN_KEYS, Some(codec::encode(&keys)));
    }
}
