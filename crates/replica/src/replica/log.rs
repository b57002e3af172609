//! The log of entries, as the protocol has ordered them.

use std::collections::VecDeque;

use riftbench_core::{Digest, Entry, Height, codec};

/// The retained entries, each with a digest of all the cuts up to it.
#[derive(Debug)]
pub(super) struct Log {
    /// Never empty.
    slots: VecDeque<(Entry, Digest)>,
    committed: Height,
}

impl Log {
    /// A log that starts at a committed entry.
    pub fn new(entry: Entry, chain: Digest) -> Self {
        Self { committed: entry.height, slots: VecDeque::from([(entry, chain)]) }
    }

    pub fn oldest(&self) -> Height {
        self.slots[0].0.height
    }

    pub fn committed(&self) -> Height {
        self.committed
    }

    pub fn tip(&self) -> Height {
        self.oldest() + self.slots.len() as Height - 1
    }

    pub fn get(&self, height: Height) -> Option<&Entry> {
        self.slots.get(usize::try_from(height.checked_sub(self.oldest())?).ok()?).map(|(entry, _)| entry)
    }

    /// The entry at a height that must be retained.
    pub fn entry(&self, height: Height) -> &Entry {
        &self.slots[(height - self.oldest()) as usize].0
    }

    pub fn chain(&self, height: Height) -> Digest {
        self.slots[(height - self.oldest()) as usize].1
    }

    pub fn append(&mut self, entry: Entry) {
        let tip = self.tip();
        assert_eq!(entry.height, tip + 1, "the protocol left a gap in the log");
        assert!(entry.cut.covers(&self.entry(tip).cut), "the entry at height {} drops batches of its parent", tip + 1);
        let chain = self.chain(tip).chain(&codec::encode(&entry.cut));
        self.slots.push_back((entry, chain));
    }

    pub fn truncate(&mut self, height: Height) {
        assert!(height >= self.committed, "the protocol rolled back the commit at height {}", self.committed);
        self.slots.truncate((height - self.oldest()) as usize + 1);
    }

    pub fn commit(&mut self, height: Height) {
        assert!(height <= self.tip(), "the protocol committed height {height} before appending it");
        self.committed = height;
    }

    pub fn forget_below(&mut self, height: Height) {
        self.slots.drain(..height.saturating_sub(self.oldest()) as usize);
    }
}
