//! Running jobs side by side, as many as the cores and the memory allow.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc;
use std::thread;

use crate::{Error, Interrupt};

/// That of a main thread, on which a protocol runs outside a sweep.
const STACK_BYTES: usize = 8 << 20;

/// What the jobs may use together.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub jobs: usize,
    pub cores: usize,
    pub memory_bytes: u64,
}

pub(super) struct Job<'a> {
    pub index: usize,
    /// Its share of the cores.
    pub threads: usize,
    pub interrupt: Interrupt,
    /// Says that its input is good. No job joins the first before that.
    pub has_started: &'a dyn Fn(),
}

enum Event<T> {
    Started,
    Ended(usize, thread::Result<Result<T, Error>>),
}

impl Room {
    /// How many of the first of `needs` fit together. One always does.
    fn fits(&self, needs: impl Iterator<Item = u64>) -> usize {
        let totals = needs.take(self.jobs).scan(0_u64, |total, need| {
            *total = total.saturating_add(need);
            Some(*total)
        });
        totals.take_while(|&total| total <= self.memory_bytes).count().max(1)
    }

    /// Does the `work` for each of `needs`, which are bytes of memory, and returns the outcomes in order.
    ///
    /// It fails as a loop would: the jobs before the first error come to their end, and those after it are stopped.
    /// Once `interrupt` is raised, no further job starts.
    pub fn run<T: Send>(
        &self,
        needs: &[u64],
        interrupt: &Interrupt,
        work: impl Fn(Job) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let (sender, events) = mpsc::channel();
        let (mut running, mut ended) = (BTreeMap::<usize, Interrupt>::new(), BTreeMap::new());
        let (mut next, mut has_started, mut has_failed) = (0, false, false);
        thread::scope(|scope| {
            loop {
                let together =
                    self.fits(running.keys().map(|&index| needs[index]).chain(needs[next..].iter().copied()));
                let has_room = running.is_empty() || has_started && running.len() < together;
                if has_room && next < needs.len() && !has_failed && !interrupt.is_raised() {
                    let (index, threads, interrupt) = (next, (self.cores / together).max(1), interrupt.child());
                    running.insert(index, interrupt.clone());
                    next += 1;
                    let (work, own) = (&work, sender.clone());
                    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                        let has_started = &|| drop(own.send(Event::Started));
                        let job = Job { index, threads, interrupt, has_started };
                        own.send(Event::Ended(index, panic::catch_unwind(AssertUnwindSafe(|| work(job))))).ok();
                    });
                    if let Err(cause) = spawned {
                        let error = Error::Setup(format!("cannot start a thread: {cause}; lower --jobs"));
                        sender.send(Event::Ended(index, Ok(Err(error)))).ok();
                    }
                } else if running.is_empty() {
                    break;
                } else if let Ok(Event::Ended(index, outcome)) = events.recv() {
                    running.remove(&index);
                    if !matches!(outcome, Ok(Ok(_))) {
                        has_failed = true;
                        running.range(index..).for_each(|(_, later)| later.raise());
                    }
                    ended.insert(index, outcome);
                } else {
                    has_started = true;
                }
            }
        });
        ended.into_values().map(|outcome| outcome.unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, Mutex};

    use super::*;

    const ROOM: Room = Room { jobs: 3, cores: 6, memory_bytes: 10 };

    #[test]
    fn jobs_share_the_cores_with_as_many_as_fit_in_memory() {
        let (needs, pair, used) = ([4, 5, 30, 6, 6], Barrier::new(2), Mutex::new(0));
        let threads = ROOM.run(&needs, &Interrupt::default(), |job| {
            let need = needs[job.index];
            {
                let mut used = used.lock().unwrap();
                assert!(*used == 0 || *used + need <= ROOM.memory_bytes, "job {}", job.index);
                *used += need;
            }
            (job.has_started)();
            if job.index < 2 {
                pair.wait();
            }
            *used.lock().unwrap() -= need;
            Ok(job.threads)
        });
        assert_eq!(threads.unwrap(), [3, 3, 6, 6, 6]);
        assert_eq!(ROOM.fits([1; 9].into_iter()), ROOM.jobs);
    }

    #[test]
    fn an_error_stops_the_jobs_after_it_and_none_before() {
        let (all, rest, stopped) = (Barrier::new(3), Barrier::new(2), Mutex::new(BTreeMap::new()));
        let outcome = ROOM.run(&[1; 5], &Interrupt::default(), |job| {
            (job.has_started)();
            all.wait();
            if job.index == 1 {
                return Err(Error::Setup("the second".into()));
            }
            while job.index == 2 && !job.interrupt.is_raised() {
                thread::yield_now();
            }
            rest.wait();
            stopped.lock().unwrap().insert(job.index, job.interrupt.is_raised());
            Ok(())
        });
        assert_eq!(outcome.unwrap_err().to_string(), "the second");
        assert_eq!(stopped.into_inner().unwrap(), [(0, false), (2, true)].into());
    }
}
