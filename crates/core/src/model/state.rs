//! A model's records as a replica's application.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::{Model, Records};
use crate::{Application, Batch, Digest, Outcome, codec};

pub(super) struct State<M: Model> {
    model: Arc<M>,
    records: Records<M::Record>,
    /// How many writes each batch made that is not final.
    batches: VecDeque<usize>,
}

impl<M: Model> State<M> {
    pub fn new(model: Arc<M>) -> Self {
        let initial: Vec<_> = (0..model.records()).map(|key| model.initial(key)).collect();
        Self { model, records: Records::new(&initial), batches: VecDeque::new() }
    }

    pub fn copy(&self) -> Self {
        Self { model: self.model.clone(), records: self.records.fork(), batches: VecDeque::new() }
    }
}

/// As a list of the records.
impl<M: Model> Serialize for State<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.model.records()).map(|key| &self.records[key]))
    }
}

impl<M: Model> Application for State<M> {
    fn execute(&mut self, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        let (first, Self { model, records, .. }) = (self.records.writes(), &mut *self);
        for bytes in batch.transactions() {
            let before = records.writes();
            let outcome = codec::decode(bytes).map_or(Outcome::Aborted, |decoded| model.execute(&decoded, records));
            if outcome == Outcome::Aborted {
                records.undo(records.writes() - before);
            }
            outcomes.push(outcome);
        }
        self.batches.push_back(self.records.writes() - first);
    }

    fn undo(&mut self, _: &Batch) {
        self.records.undo(self.batches.pop_back().expect("only an executed batch is undone"));
    }

    fn finalize(&mut self, _: &Batch) {
        self.records.finalize(self.batches.pop_front().expect("only an executed batch is finalised"));
    }

    fn digest(&self) -> Digest {
        Digest::of(&self.snapshot())
    }

    fn snapshot(&self) -> Vec<u8> {
        codec::encode(self)
    }

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), codec::Error> {
        let records: Vec<M::Record> = codec::decode_state(snapshot)?;
        if records.len() != self.model.records() as usize {
            return Err(codec::Error::new("the snapshot is of a run with another number of records"));
        }
        (self.records, self.batches) = (Records::new(&records), VecDeque::new());
        Ok(())
    }

    fn fork(&mut self) -> Option<(Box<dyn Application>, usize)> {
        Some((Box::new(self.copy()), self.records.fork_bytes()))
    }

    fn check(&self) -> Result<(), String> {
        self.model.invariant(&self.records)
    }
}
