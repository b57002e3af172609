//! Records whose recent writes can be taken back.

use std::collections::VecDeque;
use std::ops::Index;
use std::sync::Arc;

/// So many records are copied together, when one of them is first written after a fork.
const PAGE: usize = 256;
/// Overwritten records for which room is kept after a backlog has drained.
const RESERVE: usize = 1 << 12;

/// The state of a [`Model`](super::Model). Read it as `records[key]`. A key beyond the last panics.
#[derive(Debug)]
pub struct Records<R> {
    /// Replicas on one machine share a page until they write to it.
    pages: Vec<Arc<[R]>>,
    /// What each write that is not final overwrote, oldest first.
    journal: VecDeque<(u32, R)>,
}

impl<R: Clone> Records<R> {
    /// Overwrites a record.
    #[inline]
    pub fn set(&mut self, key: u32, record: R) {
        let old = std::mem::replace(self.slot(key), record);
        self.journal.push_back((key, old));
    }

    /// All of them, by key.
    pub fn iter(&self) -> impl Iterator<Item = &R> {
        self.pages.iter().flat_map(|page| page.iter())
    }

    #[inline]
    fn slot(&mut self, key: u32) -> &mut R {
        &mut Arc::make_mut(&mut self.pages[key as usize / PAGE])[key as usize % PAGE]
    }

    pub(super) fn new(records: &[R]) -> Self {
        Self { pages: records.chunks(PAGE).map(Arc::from).collect(), journal: VecDeque::new() }
    }

    /// A copy in which every write is final.
    pub(super) fn fork(&self) -> Self {
        Self { pages: self.pages.clone(), journal: VecDeque::new() }
    }

    /// What a [`fork`](Self::fork) copies.
    pub(super) fn fork_bytes(&self) -> usize {
        size_of_val(&*self.pages)
    }

    /// How many writes are not final.
    pub(super) fn writes(&self) -> usize {
        self.journal.len()
    }

    /// Takes back the newest writes.
    pub(super) fn undo(&mut self, writes: usize) {
        for _ in 0..writes {
            let (key, old) = self.journal.pop_back().expect("only what was written is undone");
            *self.slot(key) = old;
        }
    }

    /// Makes the oldest writes final.
    pub(super) fn finalize(&mut self, writes: usize) {
        self.journal.drain(..writes);
        if self.journal.capacity() > RESERVE.max(8 * self.journal.len()) {
            self.journal.shrink_to(RESERVE.max(2 * self.journal.len()));
        }
    }
}

impl<R> Index<u32> for Records<R> {
    type Output = R;

    #[inline]
    fn index(&self, key: u32) -> &R {
        &self.pages[key as usize / PAGE][key as usize % PAGE]
    }
}
