//! Which of a sweep's points one process runs.

use std::fmt;

/// One of the parts into which a sweep is split.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    number: usize,
    pub(super) parts: usize,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { number: 1, parts: 1 };

    /// Points are dealt in turn, because those that are next to each other tend to cost the same.
    pub(super) fn has(self, index: usize) -> bool {
        index % self.parts + 1 == self.number
    }
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    /// Reads `K/N`, for the Kth of N parts.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(number, parts): (&str, &str)| {
            Some(Self { number: number.trim().parse().ok()?, parts: parts.trim().parse().ok()? })
        };
        let shard = text.split_once('/').and_then(read).filter(|shard| (1..=shard.parts).contains(&shard.number));
        shard.ok_or("write it as K/N with K from 1 to N, such as 2/3")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.parts)
    }
}
