//! The states of a search and the steps between them, with rules that cut down the orders to try but change no verdict.
//!
//! An operation of unknown outcome may take effect at any later time, so a plain search tries every subset of them at
//! every step. But whenever some order explains a history, so does one in which
//!
//! - unknown operations take effect only just before an answer that would be wrong without them: they can be put off
//!   until then, since nothing has to come after them;
//! - only the first of such a run is a write, since a write hides all before it, and a refusal needs a run of one;
//! - an answer that changes nothing comes as soon as it fits;
//! - of the open operations that do the same, the one that ends first comes first.
//!
//! A state is also of no use beside one that differs only in having more unknown operations left.

use std::collections::HashMap;
use std::rc::Rc;

use super::effect::{Effect, Id};
use super::timeline::{Place, Timeline};

/// What a state takes in a table or a queue that has just doubled, beside its lists.
const STATE_BYTES: u64 = 256;
/// So many comparisons of two states take about as long as a step.
const COMPARISONS_PER_STEP: u64 = 8;

/// How far an order has come.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Position {
    /// All before this place are in the order.
    place: Place,
    /// So are these, ascending.
    ahead: Vec<Place>,
    value: Id,
    /// Unknown operations must yet be found that took the register from the one value to the other, before the last
    /// operation in the order.
    gap: Option<(Id, Id)>,
}

/// How many of each class of unknown operations have taken effect, by class.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Used(Rc<[(u32, u32)]>);

impl Used {
    fn of(&self, class: u32) -> u32 {
        self.0.binary_search_by_key(&class, |each| each.0).map_or(0, |at| self.0[at].1)
    }

    fn is_within(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0.iter().all(|&(class, count)| count <= other.of(class))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    position: Position,
    used: Used,
}

impl State {
    /// At a quiet point, with every unknown operation still to be had.
    pub fn new(place: Place, value: Id) -> Self {
        Self { position: Position { place, ahead: Vec::new(), value, gap: None }, used: Used::default() }
    }

    /// The first operation that is not yet in the order.
    pub fn place(&self) -> Place {
        self.position.place
    }

    /// How many unknown operations it has used.
    pub fn spent(&self) -> u32 {
        self.used.0.iter().map(|each| each.1).sum()
    }

    pub fn bytes(&self) -> u64 {
        STATE_BYTES + (size_of_val(&self.position.ahead[..]) + size_of_val(&*self.used.0)) as u64
    }

    /// Calls `each` with the states that follow, the likeliest first.
    pub fn steps<E>(&self, timeline: &Timeline, mut each: impl FnMut(Self) -> Result<(), E>) -> Result<(), E> {
        let Position { place: first, ref ahead, value, gap } = self.position;
        if let Some((from, to)) = gap {
            // A write fits anywhere, so it is kept for last.
            return timeline.writers_of(to).rev().try_for_each(|class| {
                let Some(mut next) = self.using(class, timeline) else { return Ok(()) };
                let needs = timeline.classes[class].effect.needs();
                next.position.gap = needs.filter(|&needs| needs != from).map(|needs| (from, needs));
                each(next.advanced(timeline))
            });
        }
        let open = timeline.open_at(first).filter(|place| ahead.binary_search(place).is_err());
        let mut open: Vec<_> = open.map(|place| (timeline.effect(place), place)).collect();
        if let Some(&(_, place)) =
            open.iter().find(|(effect, _)| effect.writes().is_none() && effect.on(value) == Some(value))
        {
            return each(self.clone().then(place, value).advanced(timeline));
        }
        open.sort_unstable();
        open.dedup_by_key(|each| each.0);
        let wanted = timeline.effect(first).needs();
        open.sort_unstable_by_key(|&(effect, place)| {
            let after = effect.on(value);
            let helps = after.is_some() && (place == first || after == wanted);
            (!helps, place != first && after.is_none(), place)
        });
        for (effect, place) in open {
            if let Some(after) = effect.on(value) {
                each(self.clone().then(place, after).advanced(timeline))?;
            } else if let Some(needs) = effect.needs() {
                if timeline.writers_of(needs).any(|class| self.can_use(class, timeline)) {
                    let mut next = self.clone().then(place, effect.writes().unwrap_or(needs));
                    next.position.gap = Some((value, needs));
                    each(next)?;
                }
            } else {
                debug_assert_eq!(effect, Effect::HoldsOther(value));
                for (class, other) in timeline.classes.iter().enumerate() {
                    if let Some(after) = other.effect.on(value).filter(|&after| after != value)
                        && let Some(next) = self.using(class, timeline)
                    {
                        each(next.then(place, after).advanced(timeline))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn can_use(&self, class: usize, timeline: &Timeline) -> bool {
        let next = timeline.classes[class].starts.get(self.used.of(class as u32) as usize);
        next.is_some_and(|&start| start <= timeline.time(self.place()))
    }

    /// With one more of `class` used, if one has begun.
    fn using(&self, class: usize, timeline: &Timeline) -> Option<Self> {
        self.can_use(class, timeline).then(|| {
            let (class, mut used) = (class as u32, self.used.0.to_vec());
            match used.binary_search_by_key(&class, |each| each.0) {
                Ok(at) => used[at].1 += 1,
                Err(at) => used.insert(at, (class, 1)),
            }
            Self { position: self.position.clone(), used: Used(used.into()) }
        })
    }

    /// With the operation at `place` next in the order, leaving this `value`.
    fn then(mut self, place: Place, value: Id) -> Self {
        let ahead = &mut self.position.ahead;
        ahead.insert(ahead.partition_point(|&other| other < place), place);
        self.position.value = value;
        self
    }

    /// Moves past the operations that are in the order, and forgets what no later one depends on.
    fn advanced(mut self, timeline: &Timeline) -> Self {
        let Position { place, ahead, gap: None, .. } = &mut self.position else { return self };
        let passed = ahead.iter().zip(*place..).take_while(|(done, next)| *done == next).count();
        *place += passed as Place;
        *ahead = ahead[passed..].to_vec();
        let matters = |each: &&(u32, u32)| timeline.classes[each.0 as usize].useless_from > *place;
        if !self.used.0.iter().all(|each| matters(&each)) {
            self.used = Used(self.used.0.iter().filter(matters).copied().collect());
        }
        self
    }
}

/// The states that a search has met.
#[derive(Default)]
pub(super) struct Seen {
    states: HashMap<Position, Vec<Used>>,
    pub bytes: u64,
}

impl Seen {
    /// Adds a state, unless one has been met that is as good. Counts what that takes into `work`.
    pub fn admit(&mut self, state: &State, work: &mut u64) -> bool {
        let others = self.states.entry(state.position.clone()).or_insert_with(|| Vec::with_capacity(1));
        *work += 1 + others.len() as u64 / COMPARISONS_PER_STEP;
        if others.iter().any(|other| other.is_within(&state.used)) {
            return false;
        }
        others.retain(|other| !state.used.is_within(other));
        others.push(state.used.clone());
        self.bytes += state.bytes();
        true
    }
}
