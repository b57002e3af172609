//! Sharing a thread's time between its replicas' execution and their network.
//!
//! The replicas take turns to execute, and the network is served between turns. If all executed a block at once, each
//! hop of the next vote would wait for all of them, as it never would on machines of their own. A turn is short
//! while the network has little to do. A busy network would then starve a replica with a backlog, so turns on
//! committed work may go on for twice as long as the network took: after a heal, that drains a backlog in little over
//! half the time.
//!
//! Speculation never gets that share. It would delay the votes, rounds would fail, and failed rounds bring more of it.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{AcquireError, OwnedSemaphorePermit, Semaphore};

/// Transactions executed between two looks at the clock.
const SLICE_TRANSACTIONS: u32 = 256;
/// What the turns that are held at once may always take together.
const LEAST: Duration = Duration::from_millis(4);
/// A turn is handed on through the thread's run queue, which grows with its replicas. So more of them hold one at once.
const REPLICAS_PER_TURN: usize = 16;
/// The most time that execution can be owed, and so the longest turn.
const MOST_OWED: Duration = Duration::from_millis(50);

thread_local! {
    static TURNS: Arc<Semaphore> = Arc::new(Semaphore::new(0));
    static REPLICAS: Cell<usize> = const { Cell::new(0) };
    /// When the last turn ended, and what execution was still owed then.
    static LAST: Cell<(Instant, Duration)> = Cell::new((Instant::now(), Duration::ZERO));
}

/// Counts one more replica on this thread.
pub(super) fn join() {
    if REPLICAS.replace(REPLICAS.get() + 1).is_multiple_of(REPLICAS_PER_TURN) {
        TURNS.with(|turns| turns.add_permits(1));
    }
}

/// Waits for a turn, which lasts until it is dropped.
pub(super) async fn next() -> Result<OwnedSemaphorePermit, AcquireError> {
    TURNS.with(Arc::clone).acquire_owned().await
}

/// Spends a turn on `slice`, which executes that many transactions and says whether more are waiting.
pub(super) fn spend(committed: bool, mut slice: impl FnMut(u32) -> bool) {
    let (start, (ended, owed)) = (Instant::now(), LAST.get());
    let owed = MOST_OWED.min(owed + (start - ended) * 2);
    let least = LEAST / REPLICAS.get().div_ceil(REPLICAS_PER_TURN) as u32;
    let length = if committed { owed.max(least) } else { least };
    while slice(SLICE_TRANSACTIONS) && start.elapsed() < length {}
    let end = Instant::now();
    LAST.set((end, owed.saturating_sub(end - start)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speculation_gets_a_short_turn_however_much_execution_is_owed() {
        join();
        LAST.set((Instant::now(), MOST_OWED));
        let mut slices = 0;
        spend(false, |_| {
            std::thread::sleep(LEAST);
            slices += 1;
            true
        });
        assert_eq!(slices, 1);
    }
}
