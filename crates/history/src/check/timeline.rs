//! One key's operations, laid out for the search.

use std::collections::BTreeMap;

use super::effect::{Effect, Id, Ids};
use crate::Operation;

/// An answered operation's place in the order of their ends.
pub(super) type Place = u32;

struct Answered {
    index: usize,
    effect: Effect,
    start: u64,
    end: u64,
    /// The next place with an earlier start.
    earlier: Place,
}

/// The operations of unknown outcome that do the same. Of these, the earliest are always the ones used.
pub(super) struct Class {
    pub effect: Effect,
    pub to: Id,
    /// In order.
    pub starts: Vec<u64>,
    /// No operation from this place on has a use for them.
    pub useless_from: Place,
}

pub(super) struct Timeline {
    answered: Vec<Answered>,
    /// By the value that they write.
    pub classes: Vec<Class>,
}

impl Timeline {
    /// Each operation comes with its index in the history.
    pub fn new<'a>(operations: impl Iterator<Item = (usize, &'a Operation)>, ids: &Ids<'_>) -> Self {
        let (mut answered, mut unknown) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (index, operation) in operations {
            let (effect, start, end) = (ids.effect(operation), operation.start, operation.end);
            if operation.is_answered() {
                answered.push(Answered { index, effect, start: start.min(end), end, earlier: Place::MAX });
            } else if let Some(to) = effect.writes() {
                unknown.entry((to, effect)).or_default().push(start);
            }
        }
        answered.sort_by_key(|each| each.end);

        let (mut waiting, mut needed_until, mut refusals_until) = (Vec::<usize>::new(), vec![0; ids.bound()], 0);
        for place in 0..answered.len() {
            let Answered { effect, start, .. } = answered[place];
            while let Some(before) = waiting.pop_if(|before| answered[*before].start > start) {
                answered[before].earlier = place as Place;
            }
            waiting.push(place);
            match effect {
                Effect::Holds(value) | Effect::Swap(value, _) => needed_until[value as usize] = place as Place + 1,
                Effect::HoldsOther(_) => refusals_until = place as Place + 1,
                Effect::Set(_) => {}
            }
        }
        for from in unknown.keys().filter_map(|(_, effect)| effect.needs()) {
            needed_until[from as usize] = Place::MAX;
        }
        let classes = unknown.into_iter().map(|((to, effect), mut starts)| {
            starts.sort_unstable();
            Class { effect, to, starts, useless_from: needed_until[to as usize].max(refusals_until) }
        });
        Self { answered, classes: classes.filter(|class| class.useless_from > 0).collect() }
    }

    /// The place after the last.
    pub fn end(&self) -> Place {
        self.answered.len() as Place
    }

    pub fn effect(&self, place: Place) -> Effect {
        self.answered[place as usize].effect
    }

    pub fn index(&self, place: Place) -> usize {
        self.answered[place as usize].index
    }

    /// When the answer came.
    pub fn time(&self, place: Place) -> u64 {
        self.answered[place as usize].end
    }

    /// The places from `first` on whose operations had begun when it ended.
    pub fn open_at(&self, first: Place) -> impl Iterator<Item = Place> {
        let (time, mut place) = (self.time(first), first);
        std::iter::from_fn(move || {
            while self.answered.get(place as usize)?.start > time {
                place = self.answered[place as usize].earlier;
            }
            place += 1;
            Some(place - 1)
        })
    }

    /// The next place after `first` before which no answered operation is under way, or else the end.
    pub fn quiet_after(&self, first: Place) -> Place {
        (first..self.end()).find(|&place| self.open_at(place).nth(1).is_none()).map_or(self.end(), |place| place + 1)
    }

    /// The numbers of the classes that write `value`.
    pub fn writers_of(&self, value: Id) -> std::ops::Range<usize> {
        self.classes.partition_point(|class| class.to < value)..self.classes.partition_point(|class| class.to <= value)
    }
}
