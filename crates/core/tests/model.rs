//! What a model gets for nothing: aborts, undo, copies and snapshots.
#![allow(clippy::unwrap_used)]

use std::time::Duration;

use riftbench_core::{
    Application, Batch, BatchBuilder, BatchHeader, Demand, Label, Model, Outcome, Random, Records, ReplicaId, Workload,
    codec,
};

/// Adds to a counter and reads it. It notices a sum over 9 only after it has written.
#[derive(Clone)]
struct Counters(u32);

impl Model for Counters {
    type Record = u32;
    type Transaction = (u32, u32);

    const KINDS: &'static [&'static str] = &["add"];

    fn records(&self) -> u32 {
        self.0
    }

    fn initial(&self, key: u32) -> u32 {
        key % 2
    }

    fn draw(&self, _: &mut Random) -> (Label, (u32, u32)) {
        (Label::default(), (0, 1))
    }

    fn execute(&self, &(key, more): &(u32, u32), counters: &mut Records<u32>) -> Outcome {
        counters.set(key, counters[key] + more);
        if counters[key] > 9 { Outcome::Aborted } else { Outcome::Read(counters[key]) }
    }
}

fn start(records: u32) -> Box<dyn Application> {
    let demand = Demand { replicas: 1, rate: 1, steps: &[], duration: Duration::from_secs(1), seed: 1, trace: None };
    (Counters(records).plan(&demand, &|_, _| 0).unwrap().application)()
}

fn execute(state: &mut dyn Application, additions: &[(u32, u32)]) -> (Batch, Vec<Outcome>) {
    let (mut builder, mut outcomes) = (BatchBuilder::default(), Vec::new());
    additions.iter().for_each(|addition| builder.push(&codec::encode(addition)));
    let batch = builder.seal(BatchHeader { origin: ReplicaId(0), sequence: 1, clock: 1, settled: 0 });
    state.execute(&batch, &mut outcomes);
    (batch, outcomes)
}

#[test]
fn an_abort_leaves_nothing_and_an_undo_stops_at_what_is_final() {
    let mut state = start(1000);
    let (first, outcomes) = execute(&mut *state, &[(999, 4), (999, 5), (999, 1)]);
    assert_eq!(outcomes, [Outcome::Read(5), Outcome::Aborted, Outcome::Read(6)]);
    let after_first = state.digest();
    let (second, _) = execute(&mut *state, &[(999, 1), (0, 2)]);
    assert_ne!(state.digest(), after_first);
    state.finalize(&first);
    state.undo(&second);
    assert_eq!(state.digest(), after_first);
}

#[test]
fn a_copy_goes_its_own_way_and_a_snapshot_fits_only_its_own_size() {
    let mut state = start(1000);
    let (batch, _) = execute(&mut *state, &[(300, 3)]);
    let (mut copy, _) = state.fork().unwrap();
    state.undo(&batch);
    assert_eq!(execute(&mut *copy, &[(300, 0)]).1, [Outcome::Read(3)]);
    assert_eq!(state.digest(), start(1000).digest());

    state.restore(&copy.snapshot()).unwrap();
    assert_eq!(execute(&mut *state, &[(300, 0)]).1, [Outcome::Read(3)]);
    assert!(state.restore(&start(999).snapshot()).is_err());
    assert_eq!(state.digest(), copy.digest());
}
