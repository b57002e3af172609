//! What clients ask: reads, writes and `cas`, spread over keys so that faults show and the history can be checked.
//!
//! The check's cost grows steeply with the requests that overlap on one key, so only a few may. A key is not given up
//! for that, since a lost write shows only if its key is read again after the fault.

use std::collections::HashMap;

use rand::RngExt;
use riftbench_core::{Random, random};
use riftbench_history::{Call, Operation, Outcome, Value};

/// Requests in a second for each key that is in use.
const RATE: u64 = 10;
const MOST_OPEN: u32 = 8;
/// A key is given up after about so many answers, or so many unknown outcomes.
const ANSWERS: std::ops::Range<u32> = 50..150;
const MOST_UNKNOWN: u32 = 500;

struct Key {
    slot: usize,
    open: u32,
    answers_left: u32,
    unknown: u32,
    /// The latest value that a client has heard of, and the one before. Nobody writes 0.
    known: [i64; 2],
}

pub(crate) struct Keys {
    random: Random,
    /// The keys in use. Those from `usual` on take what the first have no room for.
    slots: Vec<i64>,
    usual: usize,
    in_use: HashMap<i64, Key>,
    /// Keys count from 1, and so do values. Each value is written once, so a read names its write.
    last_key: i64,
    last_value: i64,
}

impl Keys {
    pub fn new(seed: u64, rate: u64) -> Self {
        let (random, usual) = (random(seed, "keys", 0), (rate / RATE).clamp(1, 100_000) as usize);
        let mut keys = Self { random, slots: Vec::new(), usual, in_use: HashMap::new(), last_key: 0, last_value: 0 };
        keys.slots = (0..usual).map(|slot| keys.fresh(slot)).collect();
        keys
    }

    fn fresh(&mut self, slot: usize) -> i64 {
        self.last_key += 1;
        let answers_left = self.random.random_range(ANSWERS);
        self.in_use.insert(self.last_key, Key { slot, open: 0, answers_left, unknown: 0, known: [0; 2] });
        self.last_key
    }

    fn with_room(&mut self) -> i64 {
        for among in [self.usual, self.usual, self.slots.len(), self.slots.len(), self.slots.len()] {
            let key = self.slots[self.random.random_range(0..among)];
            if self.in_use[&key].open < MOST_OPEN {
                return key;
            }
        }
        let key = self.fresh(self.slots.len());
        self.slots.push(key);
        key
    }

    /// The next request. Each must be [`settle`](Self::settle)d.
    pub fn draw(&mut self) -> (i64, Call) {
        let lot = self.random.random_range(0..100);
        // Now and then an old key is read, which may have been lost since.
        let key = if lot < 5 { self.random.random_range(1..=self.last_key) } else { self.with_room() };
        let known = self.in_use.get_mut(&key).map_or([0; 2], |state| {
            state.open += 1;
            state.known
        });
        self.last_value += i64::from(lot >= 40);
        let to = Value::Integer(self.last_value);
        let call = match lot {
            ..40 => Call::Read,
            40..70 => Call::Write(to),
            70..95 => Call::Cas { from: Value::Integer(known[0]), to },
            _ => Call::Cas { from: Value::Integer(known[1]), to },
        };
        (key, call)
    }

    pub fn settle(&mut self, key: i64, operation: &Operation) {
        let Some(state) = self.in_use.get_mut(&key) else { return };
        state.open -= 1;
        state.answers_left -= u32::from(operation.is_answered());
        state.unknown += u32::from(operation.outcome == Outcome::Unknown);
        let heard = match &operation.outcome {
            Outcome::Found(value) => Some(value),
            Outcome::Applied => operation.written(),
            _ => None,
        };
        if let Some(&Value::Integer(value)) = heard
            && value != state.known[0]
        {
            state.known = [value, state.known[0]];
        }
        if state.answers_left == 0 || state.unknown == MOST_UNKNOWN {
            let slot = state.slot;
            self.in_use.remove(&key);
            self.slots[slot] = self.fresh(slot);
        }
    }
}
