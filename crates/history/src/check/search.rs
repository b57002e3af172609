//! Searching one key's operations for an order, in two ways that take turns with ever more effort.
//!
//! A *sweep* splits the history at its quiet points, where no answered operation is under way, and carries all possible
//! states from each to the next. It keeps nothing of the past, so an easy history takes linear time however it ends.
//! A *dive* follows one order as far as it goes, and so gets through a crowd of operations that has too many states.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::allowance::{Allowance, Shortage};
use super::effect::{ANY, Ids};
use super::model::{Seen, State};
use super::timeline::{Place, Timeline};
use super::window::between;
use crate::{Operation, Value};

/// What the timeline and the numbers of the values take for each operation, at most.
const OPERATION_BYTES: u64 = 160;
/// The work for each operation in the first turn, and its growth from turn to turn.
const FIRST_EFFORT: u64 = 16;
const GROWTH: u64 = 4;
/// A sweep begins with the effort of so many operations in hand, and saves up that of so many.
const HEAD_START: u64 = 16;
const SAVINGS: u64 = 1024;
/// How many answers before the one at which the dives are stuck are judged alone with it.
const LOOKS_BACK: [Place; 5] = [0, 4, 16, 64, 256];

/// What is taken for granted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Premises<'a> {
    /// What the register holds before the operations. `None` is whatever suits them best.
    pub initial: Option<&'a Value>,
    pub nil_fits_any: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Explained,
    /// No order explains the answers up to that of the operation with this index.
    FailsAt(usize),
}

/// How a sweep over the stretch between two quiet points ends.
enum Crossing {
    Reached(Vec<State>),
    FailsAt(Place),
    TooWide,
}

struct Search {
    timeline: Timeline,
    allowance: Allowance,
    /// All possible states at the last quiet point for which they are known. There is at least one.
    known: Vec<State>,
    /// A dive has found an order for all before this place.
    furthest: Place,
    effort: u64,
    /// For a sweep, and for a dive.
    have_room: [bool; 2],
}

/// Whether some order explains the `operations`.
pub(super) fn search(
    operations: &[Operation],
    premises: Premises<'_>,
    allowance: Allowance,
) -> Result<Verdict, Shortage> {
    let mut search = Search::new(operations, premises, allowance)?;
    loop {
        if let Some(verdict) = search.turn()? {
            return Ok(verdict);
        }
        if search.fails_alone(operations, premises) {
            return Ok(Verdict::FailsAt(search.timeline.index(search.furthest)));
        }
    }
}

impl Search {
    fn new(operations: &[Operation], premises: Premises<'_>, mut allowance: Allowance) -> Result<Self, Shortage> {
        allowance.reserve(operations.len() as u64 * OPERATION_BYTES)?;
        let relevant = operations.iter().enumerate().filter(|(_, each)| {
            (each.is_answered() || each.written().is_some()) && !(premises.nil_fits_any && each.reads_nil())
        });
        let ids = Ids::new(relevant.clone().map(|(_, operation)| operation));
        let known = vec![State::new(0, premises.initial.map_or(ANY, |value| ids.of(value)))];
        let timeline = Timeline::new(relevant, &ids);
        Ok(Self { timeline, allowance, known, furthest: 0, effort: FIRST_EFFORT, have_room: [true; 2] })
    }

    /// A sweep and a dive, as far as each still has room.
    fn turn(&mut self) -> Result<Option<Verdict>, Shortage> {
        if !self.have_room.contains(&true) {
            return Err(Shortage::Memory);
        }
        for (index, way) in [Self::sweep, Self::dive].into_iter().enumerate() {
            match if self.have_room[index] { way(self, self.effort) } else { Ok(None) } {
                Ok(None) => {}
                Err(Shortage::Memory) => self.have_room[index] = false,
                ending => return ending,
            }
        }
        self.effort = self.effort.saturating_mul(GROWTH);
        Ok(None)
    }

    /// Whether the last few answers up to where the dives are stuck have no order by themselves. That spares a history
    /// with no quiet point the search of all its past.
    fn fails_alone(&self, operations: &[Operation], premises: Premises<'_>) -> bool {
        let allowance = self.allowance.part(self.allowance.elapsed() / 2);
        let stuck = &operations[self.timeline.index(self.furthest)];
        let starts = LOOKS_BACK.iter().filter_map(|&back| self.furthest.checked_sub(back));
        starts.map(|place| stuck.start.min(self.timeline.time(place))).take_while(|_| !allowance.is_over()).any(
            |start| {
                let window = between(operations, start, stuck.end);
                let Ok(mut search) = Self::new(&window, Premises { initial: None, ..premises }, allowance) else {
                    return false;
                };
                loop {
                    match search.turn() {
                        Ok(None) => {}
                        ending => return matches!(ending, Ok(Some(Verdict::FailsAt(_)))),
                    }
                }
            },
        )
    }

    /// After a stretch that is too wide it goes on as if anything could have come of that, since a violation that it
    /// finds even so is one.
    fn sweep(&mut self, effort: u64) -> Result<Option<Verdict>, Shortage> {
        let (mut states, mut is_exact, mut ending) = (self.known.clone(), true, Ok(None));
        let mut credit = effort.saturating_mul(HEAD_START);
        while let Some(first) = states.first().map(State::place).filter(|&first| first < self.timeline.end()) {
            let quiet = self.timeline.quiet_after(first);
            if is_exact {
                self.known.clone_from(&states);
            }
            states = match self.cross(states, quiet, effort, &mut credit) {
                Ok(Crossing::Reached(states)) => states,
                Ok(Crossing::FailsAt(place)) => return Ok(Some(Verdict::FailsAt(self.timeline.index(place)))),
                Err(Shortage::Time) => return Err(Shortage::Time),
                other => {
                    if std::mem::take(&mut is_exact) {
                        ending = other.map(|_| None);
                    }
                    credit = credit.max(effort);
                    vec![State::new(quiet, ANY)]
                }
            };
        }
        if is_exact { Ok(Some(Verdict::Explained)) } else { ending }
    }

    /// All that the `states` can become by the place `quiet`. Each operation passed adds `effort` to the `credit`.
    fn cross(&mut self, states: Vec<State>, quiet: Place, effort: u64, credit: &mut u64) -> Result<Crossing, Shortage> {
        // The thriftiest come first, so that those which are no better are never followed.
        let ranked = |state: State| Reverse((state.place(), state.spent(), state));
        let (mut at, mut queued_bytes) = (states[0].place(), states.iter().map(State::bytes).sum::<u64>());
        let mut queue: BinaryHeap<_> = states.into_iter().map(ranked).collect();
        let (mut seen, mut reached) = (Seen::default(), Vec::new());
        while let Some(Reverse((place, _, state))) = queue.pop() {
            if place > at {
                let earned = effort.saturating_mul(u64::from(place - at));
                *credit = credit.saturating_add(earned).min(effort.saturating_mul(SAVINGS));
                (at, seen) = (place, Seen::default());
            }
            let before = self.allowance.work;
            queued_bytes -= state.bytes();
            if seen.admit(&state, &mut self.allowance.work) {
                if place == quiet {
                    self.allowance.step(2 * seen.bytes + queued_bytes)?;
                    reached.push(state);
                } else {
                    state.steps(&self.timeline, |next| {
                        queued_bytes += next.bytes();
                        queue.push(ranked(next));
                        self.allowance.step(seen.bytes + queued_bytes)
                    })?;
                }
            }
            let Some(left) = credit.checked_sub(self.allowance.work - before) else { return Ok(Crossing::TooWide) };
            *credit = left;
        }
        Ok(if reached.is_empty() { Crossing::FailsAt(at) } else { Crossing::Reached(reached) })
    }

    fn dive(&mut self, effort: u64) -> Result<Option<Verdict>, Shortage> {
        let (mut furthest, began) = (self.known[0].place(), self.allowance.work);
        let (first, mut seen) = (furthest, Seen::default());
        // Each state with how many of its steps have been tried. To keep the others would take most of the memory.
        let mut path: Vec<_> = self.known.iter().rev().map(|state| (state.clone(), 0)).collect();
        while let Some((state, tried)) = path.last_mut() {
            furthest = furthest.max(state.place());
            self.furthest = self.furthest.max(furthest);
            if furthest == self.timeline.end() {
                return Ok(Some(Verdict::Explained));
            }
            if self.allowance.work - began > effort.saturating_mul(SAVINGS + u64::from(furthest - first)) {
                return Ok(None);
            }
            self.allowance.step(seen.bytes)?;
            let mut index = 0;
            let found = state.steps(&self.timeline, |next| {
                index += 1;
                if index > *tried && seen.admit(&next, &mut self.allowance.work) { Err(next) } else { Ok(()) }
            });
            *tried = index;
            match found {
                Err(next) => path.push((next, 0)),
                Ok(()) => drop(path.pop()),
            }
        }
        Ok(Some(Verdict::FailsAt(self.timeline.index(furthest))))
    }
}
