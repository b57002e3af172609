//! Numbers for the ids and handles in a file.

use hashbrown::HashTable;

/// Numbers 64-bit hashes from 0, in the order in which they first appear.
///
/// The table holds only numbers, which makes it a third the size of a map from hash to number.
#[derive(Debug, Default)]
pub(super) struct Names {
    hashes: Vec<u64>,
    numbers: HashTable<u32>,
    /// By number, whether the file has the thing itself and not just a reference to it.
    present: Vec<bool>,
}

impl Names {
    pub fn number(&mut self, hash: u64) -> u32 {
        let Self { hashes, numbers, present } = self;
        let entry = numbers.entry(hash, |&number| hashes[number as usize] == hash, |&number| hashes[number as usize]);
        let entry = entry.or_insert_with(|| {
            hashes.push(hash);
            present.push(false);
            hashes.len() as u32 - 1
        });
        *entry.get()
    }

    /// Marks `number` as present, and says whether that is news.
    pub fn introduce(&mut self, number: u32) -> bool {
        !std::mem::replace(&mut self.present[number as usize], true)
    }

    pub fn present(&self) -> u64 {
        self.present.iter().filter(|&&present| present).count() as u64
    }

    /// The hashes, by number.
    pub fn into_hashes(self) -> Vec<u64> {
        self.hashes
    }
}
