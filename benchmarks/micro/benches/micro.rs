//! The state machine and the codec on one second of the paper's load.
//!
//! Every benchmark handles the same batches, so the ratio of two times is the ratio of the costs per transaction.

use std::cell::RefCell;
use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Duration;

use divan::Bencher;
use riftbench_core::{
    Application, Batch, BatchBuilder, BatchHeader, Demand, Digest, Outcome, Planned, ReplicaId, Time, Workload,
};
use riftbench_workload::twitter::Twitter;

const REPLICAS: usize = 100;
const BATCHES_PER_SECOND: u32 = 10;
/// After this much load the state has stopped growing.
const HISTORY_SECONDS: u32 = 40;

struct Fixture {
    planned: Planned,
    /// The state with all of the history final.
    snapshot: Vec<u8>,
    /// The next second.
    batches: Vec<Batch>,
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let duration = Duration::from_secs((HISTORY_SECONDS + 1).into());
    let demand = Demand { replicas: REPLICAS, rate: 10_000, steps: &[], duration, seed: 1, trace: None };
    let planned = Twitter::default().plan(&demand, &|_, _| 0).expect("the defaults are valid");
    let mut clients: Vec<_> =
        ReplicaId::all(REPLICAS).map(|origin| (origin, planned.load.clone().client(origin))).collect();
    let (mut state, mut batches) = ((planned.application)(), Vec::new());
    let (mut builder, mut transaction) = (BatchBuilder::default(), Vec::new());
    for sequence in 1..=(HISTORY_SECONDS + 1) * BATCHES_PER_SECOND {
        let now = Time::from(Duration::from_secs(sequence.into()) / BATCHES_PER_SECOND);
        for (origin, client) in &mut clients {
            while client.due().is_some_and(|due| due < now) {
                transaction.clear();
                client.next(Some(&*state), &mut transaction);
                builder.push(&transaction);
            }
            let batch = builder.seal(BatchHeader { origin: *origin, sequence, clock: now.as_micros(), settled: 0 });
            state.execute(&batch, &mut Vec::new());
            if sequence <= HISTORY_SECONDS * BATCHES_PER_SECOND {
                state.finalize(&batch);
            } else {
                batches.push(batch);
            }
        }
    }
    batches.iter().rev().for_each(|batch| state.undo(batch));
    Fixture { planned, snapshot: state.snapshot(), batches }
});

impl Fixture {
    fn state(&self) -> Box<dyn Application> {
        let mut state = (self.planned.application)();
        state.restore(&self.snapshot).expect("the snapshot is its own");
        state
    }

    fn transactions(&self) -> usize {
        self.batches.iter().map(|batch| batch.count() as usize).sum()
    }

    fn execute(&self, state: &mut dyn Application, outcomes: &mut Vec<Outcome>) {
        outcomes.clear();
        self.batches.iter().for_each(|batch| state.execute(batch, outcomes));
    }

    fn undo(&self, state: &mut dyn Application) {
        self.batches.iter().rev().for_each(|batch| state.undo(batch));
    }
}

fn main() {
    divan::Divan::from_args().items_count(FIXTURE.transactions()).main();
}

/// A fixed yardstick: BLAKE3, which is dearer than the checksum that replicas use.
#[divan::bench]
fn hash() {
    for batch in &FIXTURE.batches {
        black_box(Digest::of(black_box(batch.encoded())));
    }
}

/// Framing the transactions and sealing them, which includes the hash.
#[divan::bench]
fn batch_encode(bencher: Bencher) {
    let contents: Vec<(_, Vec<_>)> =
        FIXTURE.batches.iter().map(|batch| (*batch.header(), batch.transactions().collect())).collect();
    let mut builder = BatchBuilder::default();
    bencher.bench_local(|| {
        for (header, transactions) in &contents {
            transactions.iter().for_each(|transaction| builder.push(transaction));
            black_box(builder.seal(*header));
        }
    });
}

/// Checking hash and framing, and taking a copy.
#[divan::bench]
fn batch_decode() {
    for batch in &FIXTURE.batches {
        black_box(Batch::decode(black_box(batch.encoded())).expect("the batch is intact"));
    }
}

/// The codec alone: finding each transaction in a batch.
#[divan::bench]
fn batch_walk() {
    for transaction in FIXTURE.batches.iter().flat_map(Batch::transactions) {
        black_box(transaction);
    }
}

// One state goes back and forth, since a fresh clone would spend each sample growing its buffers. That needs samples
// of one iteration: divan prepares all the inputs of a sample before it runs any.

/// Decoding and executing each transaction.
#[divan::bench(sample_size = 1)]
fn apply(bencher: Bencher) {
    let (state, mut outcomes) = (RefCell::new(FIXTURE.state()), Vec::new());
    FIXTURE.execute(&mut **state.borrow_mut(), &mut outcomes);
    bencher
        .with_inputs(|| FIXTURE.undo(&mut **state.borrow_mut()))
        .bench_local_values(|()| FIXTURE.execute(&mut **state.borrow_mut(), &mut outcomes));
}

/// Decoding and reversing each transaction.
#[divan::bench(sample_size = 1)]
fn undo(bencher: Bencher) {
    let (state, mut outcomes) = (RefCell::new(FIXTURE.state()), Vec::new());
    bencher
        .with_inputs(|| FIXTURE.execute(&mut **state.borrow_mut(), &mut outcomes))
        .bench_local_values(|()| FIXTURE.undo(&mut **state.borrow_mut()));
}
