//! Seeded randomness.

use rand::SeedableRng;

use crate::Digest;

/// The generator behind every random choice. Its output is the same on every platform.
pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// A generator for one `purpose` and `index` of a run, independent of all others drawn from the same `seed`.
pub fn random(seed: u64, purpose: &str, index: u64) -> Random {
    Random::from_seed(Digest::of(&[&seed.to_le_bytes(), &index.to_le_bytes(), purpose.as_bytes()].concat()).0)
}
