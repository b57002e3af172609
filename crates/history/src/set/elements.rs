//! A set of whole numbers, as its runs. A read has nearly all that were added, so this is short.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// In a file, `[[1,40],[42,42]]` is 1 to 40, and 42.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<[u32; 2]>")]
pub struct Elements(Vec<[u32; 2]>);

impl TryFrom<Vec<[u32; 2]>> for Elements {
    type Error = &'static str;

    fn try_from(runs: Vec<[u32; 2]>) -> Result<Self, Self::Error> {
        if runs.iter().all(|[first, last]| first <= last) {
            Ok(Self::of(runs))
        } else {
            Err("a range ends before it starts")
        }
    }
}

impl FromIterator<u32> for Elements {
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> Self {
        Self::of(numbers.into_iter().map(|number| [number; 2]).collect())
    }
}

impl Elements {
    fn of(mut runs: Vec<[u32; 2]>) -> Self {
        runs.sort();
        runs.dedup_by(|next, run| {
            let touches = next[0] <= run[1].saturating_add(1);
            run[1] = if touches { run[1].max(next[1]) } else { run[1] };
            touches
        });
        runs.shrink_to_fit();
        Self(runs)
    }

    /// Takes in all of `other`.
    pub fn merge(&mut self, other: &Self) {
        *self = Self::of([&self.0[..], &other.0].concat());
    }

    /// Whether it has all of `other`.
    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|&[first, last]| self.run_of(first).is_some_and(|run| last <= run[1]))
    }

    /// How many it has.
    pub fn count(&self) -> u64 {
        self.0.iter().map(|[first, last]| u64::from(last - first) + 1).sum()
    }

    pub(super) fn contains(&self, number: u32) -> bool {
        self.run_of(number).is_some()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = u32> {
        self.0.iter().flat_map(|&[first, last]| first..=last)
    }

    /// The runs of those that it has and `other` lacks.
    pub(super) fn without(&self, other: &Self) -> impl Iterator<Item = [u32; 2]> {
        other.gaps().flat_map(|gap| {
            let runs = &self.0[self.0.partition_point(|run| run[1] < *gap.start())..];
            let (start, end) = gap.into_inner();
            runs.iter().take_while(move |run| run[0] <= end).map(move |run| [run[0].max(start), run[1].min(end)])
        })
    }

    /// All the numbers that it lacks.
    pub(super) fn gaps(&self) -> impl Iterator<Item = RangeInclusive<u32>> {
        let starts = [Some(0)].into_iter().chain(self.0.iter().map(|run| run[1].checked_add(1)));
        let ends = self.0.iter().map(|run| run[0].checked_sub(1)).chain([Some(u32::MAX)]);
        starts.zip(ends).filter_map(|(start, end)| Some(start?..=end?))
    }

    fn run_of(&self, number: u32) -> Option<&[u32; 2]> {
        self.0.get(self.0.partition_point(|run| run[1] < number)).filter(|run| run[0] <= number)
    }
}
