//! The tweets of one origin: full records for the newest, and a summary of the rest.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::chunk::{CHUNK, Chunk, Record, bit, slot};
use super::tally::Tally;

/// Serials stay below this.
pub(crate) const MAX_SERIAL: u32 = 1 << 30;

/// What is left of the chunks that were dropped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Archive {
    hash: u128,
    pub tally: Tally,
    /// Live bitmaps, run-length encoded: each holds from its chunk index up to the next entry's.
    runs: Vec<(u32, u64)>,
    /// The chunk index at which the last run ends.
    end: u32,
}

impl Archive {
    fn absorb(&mut self, chunk: &Chunk) {
        self.hash = chunk.hash(self.hash);
        self.tally.add_chunk(chunk);
        if self.end < chunk.index {
            self.extend(0, chunk.index);
        }
        self.extend(chunk.live, chunk.index + 1);
    }

    fn extend(&mut self, live: u64, end: u32) {
        if self.runs.last().is_none_or(|run| run.1 != live) {
            self.runs.push((self.end, live));
        }
        self.end = end;
    }

    fn live(&self, index: u32) -> u64 {
        let started = &self.runs[..self.runs.partition_point(|run| run.0 <= index)];
        started.last().filter(|_| index < self.end).map_or(0, |run| run.1)
    }
}

/// A tweet that exists and is not deleted.
pub(super) enum Live<'a> {
    Hot(&'a mut Chunk),
    /// Too old to have a record of its own, so references to it are counted in aggregate.
    Cold(&'a mut Tally),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Lane {
    /// One more than the highest serial.
    pub next: u32,
    /// How many of the newest chunks are hot.
    pub window: u32,
    /// In order, without those that a gap skipped. Cold ones stay until no undo can make them hot again.
    pub chunks: VecDeque<Chunk>,
    pub archive: Archive,
}

impl Lane {
    /// A lane that starts with `cold_chunks` of live tweets.
    pub fn new(window: u32, cold_chunks: u32) -> Self {
        let mut archive = Archive::default();
        if cold_chunks > 0 {
            archive.extend(u64::MAX, cold_chunks);
        }
        Self { next: cold_chunks * CHUNK, window, chunks: VecDeque::new(), archive }
    }

    /// The lowest hot chunk index when the lane stands at `next`. Outcomes go by this, not by what is still held.
    #[inline]
    fn first_hot(&self, next: u32) -> u32 {
        next.div_ceil(CHUNK).saturating_sub(self.window)
    }

    /// The newest chunk holds `next - 1`, so without gaps this is the place of chunk `index`.
    #[inline]
    fn guess(&self, index: u32) -> Option<usize> {
        Some(self.chunks.len().wrapping_sub(self.next.div_ceil(CHUNK).checked_sub(index)? as usize))
    }

    #[inline]
    pub fn likely_chunk(&self, serial: u32) -> Option<&Chunk> {
        self.chunks.get(self.guess(serial / CHUNK)?)
    }

    #[inline]
    fn position(&self, index: u32) -> Option<usize> {
        let guess = self.guess(index)?;
        match self.chunks.get(guess) {
            Some(chunk) if chunk.index == index => Some(guess),
            _ => self.chunks.binary_search_by_key(&index, |chunk| chunk.index).ok(),
        }
    }

    /// `None` unless the tweet is live; then the position of its chunk, if that is hot.
    #[inline]
    fn locate(&self, serial: u32) -> Option<Option<usize>> {
        let index = serial / CHUNK;
        let position = if index < self.archive.end { None } else { Some(self.position(index)?) };
        let live = position.map_or_else(|| self.archive.live(index), |at| self.chunks[at].live);
        (live & bit(serial) != 0).then(|| position.filter(|_| index >= self.first_hot(self.next)))
    }

    pub fn is_live(&self, serial: u32) -> bool {
        self.locate(serial).is_some()
    }

    /// The chunk of a tweet that is live and hot.
    pub fn hot(&self, serial: u32) -> Option<&Chunk> {
        self.locate(serial)?.map(|at| &self.chunks[at])
    }

    #[inline]
    pub fn live_mut(&mut self, serial: u32) -> Option<Live<'_>> {
        Some(match self.locate(serial)? {
            Some(at) => Live::Hot(&mut self.chunks[at]),
            None => Live::Cold(&mut self.archive.tally),
        })
    }

    /// The chunk of a tweet, deleted or not, if it is still held.
    pub fn chunk_mut(&mut self, serial: u32) -> Option<&mut Chunk> {
        self.position(serial / CHUNK).map(|at| &mut self.chunks[at])
    }

    #[inline]
    pub fn accepts(&self, serial: u32) -> bool {
        (self.next..MAX_SERIAL).contains(&serial)
    }

    /// Adds a tweet whose serial the lane [accepts](Self::accepts), and returns what [`pop`](Self::pop) needs.
    #[inline]
    pub fn push(&mut self, serial: u32, record: Record) -> u32 {
        let index = serial / CHUNK;
        let chunk = match self.chunks.back_mut() {
            Some(chunk) if chunk.index == index => chunk,
            _ => self.chunks.push_back_mut(Chunk::new(index)),
        };
        chunk.records[slot(serial)] = record;
        chunk.posted |= bit(serial);
        chunk.live |= bit(serial);
        std::mem::replace(&mut self.next, serial + 1)
    }

    /// Removes the newest tweet.
    pub fn pop(&mut self, next_before: u32) {
        let serial = std::mem::replace(&mut self.next, next_before) - 1;
        let chunk = self.chunks.back_mut().expect("a tweet that can be undone is still held");
        chunk.records[slot(serial)] = Record::default();
        chunk.posted &= !bit(serial);
        chunk.live &= !bit(serial);
        if chunk.posted == 0 {
            self.chunks.pop_back();
        }
    }

    /// Drops the chunks that are cold for good, now that the lane can never fall below `final_next`.
    pub fn retire(&mut self, final_next: u32) {
        let first_hot = self.first_hot(final_next);
        while let Some(chunk) = self.chunks.pop_front_if(|chunk| chunk.index < first_hot) {
            self.archive.absorb(&chunk);
        }
    }

    /// A copy that can never fall below where this lane stands, and so needs none of its cold chunks.
    pub fn fork(&mut self) -> Self {
        let (mut archive, first_hot) = (self.archive.clone(), self.first_hot(self.next));
        let cold = self.chunks.partition_point(|chunk| chunk.index < first_hot);
        self.chunks.range(..cold).for_each(|chunk| archive.absorb(chunk));
        self.chunks.range_mut(cold..).for_each(|chunk| chunk.records.share());
        Self { chunks: self.chunks.range(cold..).cloned().collect(), archive, ..*self }
    }

    /// The archive as it would be with every chunk dropped: the same however many already are.
    pub fn summary(&self) -> Archive {
        let mut archive = self.archive.clone();
        self.chunks.iter().for_each(|chunk| archive.absorb(chunk));
        archive
    }

    /// Whether executing on this lane is free of panics. Ask this of any lane that came from a peer.
    pub fn is_well_formed(&self) -> bool {
        let end = self.chunks.back().map_or(0, |newest| {
            u64::from(newest.index) * u64::from(CHUNK) + u64::from(CHUNK - newest.posted.leading_zeros())
        });
        self.next <= MAX_SERIAL
            && u64::from(self.next) == end
            && self.archive.end <= self.chunks.front().map_or(0, |oldest| oldest.index)
            && self.archive.runs.is_sorted_by(|a, b| a.0 < b.0)
            && self.chunks.iter().is_sorted_by(|a, b| a.index < b.index)
            && self.chunks.iter().all(Chunk::is_well_formed)
    }
}
