//! Text for transactions that bring none of their own.

use std::sync::LazyLock;

use rand::RngExt;
use riftbench_core::{Random, random};

use crate::twitter::transaction::MAX_TEXT_BYTES;

/// Roughly the letter frequencies of English.
const LETTERS: &[u8] = b"eeeeetttaaaoooiiinnnsshhrrddllcumwfgypb        ";

const STARTS: usize = 1 << 16;

static CORPUS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut random = random(0, "filler", 0);
    (0..STARTS + MAX_TEXT_BYTES).map(|_| LETTERS[random.random_range(0..LETTERS.len())]).collect()
});

/// `bytes` of ASCII, at most [`MAX_TEXT_BYTES`].
pub(super) fn text(bytes: usize, random: &mut Random) -> &'static [u8] {
    &CORPUS[random.random_range(0..STARTS)..][..bytes]
}

/// Text of a usual length, which puts the mean transaction of the `paper` mix a little over 160 bytes.
pub(super) fn tweet(random: &mut Random) -> &'static [u8] {
    text(random.random_range(100..=280), random)
}
