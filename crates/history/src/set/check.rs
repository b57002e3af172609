//! One pass over a set's history, in the order in which its operations ended.

use std::collections::BTreeMap;
use std::fmt;

use super::{Call, Elements, Found, Outcome, Record};
use crate::operation::excerpt;

struct Write {
    outcome: Outcome,
    node: u16,
    end_us: u64,
    /// When the last read began that lacked it.
    missed_us: u64,
}

/// Why a set's history does not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// A read had what nobody added.
    Invented(String),
    /// A node ends without something that was acknowledged or seen.
    Lost(String),
    /// The history cannot show whether one does.
    Empty(String),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Invented(why) | Self::Lost(why) | Self::Empty(why)) = self;
        f.write_str(why)
    }
}

/// From a write's acknowledgement to the start of the last read that lacked it, over the writes that were not lost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "their names say it")]
pub struct Waits {
    pub p50_ms: f64,
    pub p99_ms: f64,
    pub max_ms: f64,
}

/// All that a set's history comes to.
#[derive(Default)]
pub struct Tally {
    writes: BTreeMap<u32, Write>,
    seen: Elements,
    /// The same as runs, by their first number: each with its last, and the end of the first read that had it.
    sightings: BTreeMap<u32, (u32, u64)>,
    /// The first number that was read before it was sent.
    foreseen: Option<u32>,
    /// The first node to give what is no number, and what it gave.
    strange: Option<(u16, String)>,
    /// For each node that was asked at the end, its last answer.
    ends: BTreeMap<u16, Option<Elements>>,
}

impl Tally {
    /// Takes the next operation, or says why no history has it.
    pub fn push(&mut self, Record { start_us, end_us, node, call, outcome, .. }: Record) -> Result<(), &'static str> {
        if end_us < start_us {
            return Err("it ends before it starts");
        }
        let is_final = matches!(call, Call::FinalRead(_));
        let Found { value, strange } = match call {
            Call::Add { value } => {
                let sighting = self.sightings.range(..=value).next_back();
                let is_foreseen = sighting.is_some_and(|(_, &(last, seen_us))| value <= last && seen_us < start_us);
                self.foreseen = self.foreseen.or(is_foreseen.then_some(value));
                let earlier = self.writes.insert(value, Write { outcome, node, end_us, missed_us: 0 });
                return earlier.map_or(Ok(()), |_| Err("an earlier line adds the same number"));
            }
            Call::Read(found) | Call::FinalRead(found) => found,
        };
        if outcome == Outcome::Ok {
            for gap in value.gaps() {
                self.writes.range_mut(gap).for_each(|(_, write)| write.missed_us = write.missed_us.max(start_us));
            }
            self.sightings.extend(value.without(&self.seen).map(|[first, last]| (first, (last, end_us))));
            self.seen.merge(&value);
            self.strange = self.strange.take().or(strange.map(|text| (node, text)));
        }
        if is_final {
            let end = self.ends.entry(node).or_default();
            *end = (outcome == Outcome::Ok).then_some(value).or(end.take());
        }
        Ok(())
    }

    /// The nodes that end without `number`.
    fn lacking(&self, number: u32) -> impl Iterator<Item = u16> {
        let lacks = move |end: &Option<Elements>| end.as_ref().is_some_and(|end| !end.contains(number));
        self.ends.iter().filter(move |(_, end)| lacks(end)).map(|(node, _)| *node)
    }

    fn is_lost(&self, number: u32) -> bool {
        self.lacking(number).next().is_some()
    }

    fn acknowledged_writes(&self) -> impl Iterator<Item = (u32, &Write)> {
        self.writes.iter().filter(|(_, write)| write.outcome == Outcome::Ok).map(|(number, write)| (*number, write))
    }

    /// How many writes were acknowledged.
    pub fn acknowledged(&self) -> u64 {
        self.acknowledged_writes().count() as u64
    }

    /// How many of those some node lacks at the end. `None` if no node said what it has.
    pub fn lost(&self) -> Option<u64> {
        let lost = self.acknowledged_writes().filter(|(number, _)| self.is_lost(*number));
        self.ends.values().any(Option::is_some).then(|| lost.count() as u64)
    }

    /// How long it took until all saw a write. `None` if that is known of none.
    pub fn waits(&self) -> Option<Waits> {
        self.lost()?;
        let kept = self.acknowledged_writes().filter(|(number, _)| !self.is_lost(*number));
        let mut waits: Vec<_> = kept.map(|(_, write)| write.missed_us.saturating_sub(write.end_us)).collect();
        waits.sort_unstable();
        let at = |percent: usize| Some(*waits.get((percent * waits.len()).div_ceil(100).checked_sub(1)?)? as f64 / 1e3);
        Some(Waits { p50_ms: at(50)?, p99_ms: at(99)?, max_ms: at(100)? })
    }

    /// The worst thing that is wrong with the history.
    pub fn flaw(&self) -> Option<Flaw> {
        self.invention()
            .map(Flaw::Invented)
            .or_else(|| self.loss().map(Flaw::Lost))
            .or_else(|| self.lack().map(Flaw::Empty))
    }

    fn invention(&self) -> Option<String> {
        if let Some((node, text)) = &self.strange {
            return Some(format!("a read on n{node} had `{}`, which no client added", excerpt(text)));
        }
        if let Some(number) = self.foreseen {
            return Some(format!("a read had {number} before any client added it"));
        }
        self.seen.iter().find_map(|number| match self.writes.get(&number) {
            None => Some(format!("a read had {number}, which no client added")),
            Some(Write { outcome: Outcome::Failed, node, .. }) => {
                Some(format!("a read had {number}, though n{node} had said that its write failed"))
            }
            Some(_) => None,
        })
    }

    fn loss(&self) -> Option<String> {
        let whom = |number| match Vec::from_iter(self.lacking(number))[..] {
            [node] => format!("n{node}"),
            ref nodes => format!("{} of {} nodes", nodes.len(), self.ends.len()),
        };
        if let Some((number, Write { node, end_us, .. })) = self.acknowledged_writes().find(|it| self.is_lost(it.0)) {
            let (lost, all, seconds) = (self.lost()?, self.acknowledged(), *end_us as f64 / 1e6);
            let first = format!("the first is {number}, which n{node} acknowledged at {seconds:.3} s");
            return Some(format!("{lost} of {all} acknowledged writes are lost; {first}, missing on {}", whom(number)));
        }
        let number = self.seen.iter().find(|&number| self.is_lost(number))?;
        Some(format!("{number} was never acknowledged, but a read had it, and it is missing on {}", whom(number)))
    }

    fn lack(&self) -> Option<String> {
        match self.ends.iter().find(|(_, end)| end.is_none()) {
            _ if self.acknowledged() == 0 => Some("no write was acknowledged, so the history shows nothing".into()),
            _ if self.ends.is_empty() => Some("no node was read at the end, so lost writes would not show".into()),
            silent => {
                silent.map(|(node, _)| format!("n{node} answered no read at the end, so its losses would not show"))
            }
        }
    }
}
