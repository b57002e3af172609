//! Recognising a broadcast that has been here before.

use std::collections::HashSet;

use riftbench_core::{ReplicaId, Signer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// At least so many broadcasts are remembered by their content, and so many more for each replica.
const REMEMBERED: (usize, usize) = (1024, 16);

/// The latest broadcasts, by their content. Anyone can claim a sender and a number, so where replicas may lie those
/// must not keep a different message from being heard.
#[derive(Debug)]
pub(crate) struct Contents {
    /// Known only here, so that nobody can aim for a collision.
    salt: u64,
    room: usize,
    /// The newest, and those before them.
    hashes: [HashSet<u64>; 2],
}

impl Contents {
    pub fn new(signer: &Signer) -> Self {
        let salt = xxh3_64_with_seed(&signer.sign(&riftbench_core::Digest::of_statement("salt", &())).0, 0);
        Self { salt, room: REMEMBERED.0 + REMEMBERED.1 * signer.replicas(), hashes: Default::default() }
    }

    /// Notes a broadcast, and says whether it is new.
    pub fn insert(&mut self, origin: ReplicaId, sequence: u64, payload: &[u8]) -> bool {
        if self.hashes[0].len() >= self.room {
            self.hashes.swap(0, 1);
            self.hashes[0].clear();
        }
        let hash = xxh3_64_with_seed(payload, self.salt ^ sequence ^ u64::from(origin.0) << 48);
        self.hashes[0].insert(hash) && !self.hashes[1].contains(&hash)
    }
}

/// The sequence numbers seen from one origin: the highest, and a bitmap of those just below it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seen {
    highest: u64,
    below: u64,
}

impl Seen {
    /// Notes `sequence`, and says whether it is new. One too old for the bitmap counts as seen.
    pub fn insert(&mut self, sequence: u64) -> bool {
        let bit = |distance: u64| if distance < 64 { 1 << distance } else { 0 };
        if sequence > self.highest {
            self.below = self.below.wrapping_mul(bit(sequence - self.highest)) | 1;
            self.highest = sequence;
            return true;
        }
        let unseen = bit(self.highest - sequence) & !self.below;
        self.below |= unseen;
        unseen != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_is_new_once_in_any_order() {
        let mut seen = Seen::default();
        let new = [5, 3, 5, 4, 3, 68, 5, 6, 1000, 999, 68].map(|sequence| seen.insert(sequence));
        assert_eq!(new, [true, true, false, true, false, true, false, true, true, true, false]);
    }
}
