//! Which core runs next, on any number of threads.
//!
//! No packet arrives sooner than the shortest link allows. So a core may run that far ahead of the earliest other one,
//! and what it does is the same whichever thread takes it, and whenever.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::time::Duration;

use super::core::Core;
use super::surroundings::Datagram;

pub(super) struct Agenda {
    /// The least time that a packet is on its way.
    window: Duration,
    seats: Vec<Seat>,
    /// For each thread, when its cores are next due. An entry counts only while its seat says the same.
    queues: Vec<BinaryHeap<Reverse<(Duration, usize)>>>,
    /// For each thread, where the core that it is running stood.
    running: Vec<Duration>,
}

struct Seat {
    /// Unless a thread has it.
    core: Option<Box<Core>>,
    /// It does nothing before this.
    next: Duration,
    inbox: Vec<Datagram>,
}

impl Agenda {
    pub fn new(cores: Vec<Core>, window: Duration, threads: usize) -> Self {
        let seat = |core| Seat { core: Some(Box::new(core)), next: Duration::MAX, inbox: Vec::new() };
        let (queues, running) = (vec![BinaryHeap::new(); threads], vec![Duration::MAX; threads]);
        Self { window, seats: cores.into_iter().map(seat).collect(), queues, running }
    }

    /// All cores, between two runs.
    pub fn cores(&mut self) -> impl Iterator<Item = &mut Core> {
        self.seats.iter_mut().filter_map(|seat| seat.core.as_deref_mut())
    }

    /// Has the core at `index` awake by `time`, between two runs.
    pub fn rouse(&mut self, index: usize, time: Duration) -> &mut Core {
        self.bring_forward(index, time);
        let core = self.seats[index].core.as_deref_mut().expect("no thread is running");
        core.wake_by(time);
        core
    }

    /// Is one of the threads that take every step that begins before `time`.
    pub fn work(shared: &Mutex<Self>, thread: usize, time: Duration) {
        let lock = || shared.lock().expect("no other thread has panicked");
        let (mut agenda, mut inbox) = (lock(), Vec::new());
        loop {
            let earliest = agenda.earliest();
            if earliest >= time {
                return;
            }
            let end = time.min(earliest + agenda.window);
            let Some((index, mut core)) = agenda.take(thread, end, &mut inbox) else {
                drop(agenda);
                std::thread::yield_now();
                agenda = lock();
                continue;
            };
            drop(agenda);
            let ran = catch_unwind(AssertUnwindSafe(|| core.run_until(end, inbox.drain(..))));
            agenda = lock();
            // With the lock held, this ends the other threads too. They would wait for this core for ever.
            ran.unwrap_or_else(|panic| resume_unwind(panic));
            agenda.give_back(thread, index, core);
        }
    }

    fn earliest(&mut self) -> Duration {
        let waiting = (0..self.queues.len()).filter_map(|thread| self.first_of(thread)).min();
        self.running.iter().copied().fold(waiting.unwrap_or(Duration::MAX), Duration::min)
    }

    fn first_of(&mut self, thread: usize) -> Option<Duration> {
        loop {
            let &Reverse((next, index)) = self.queues[thread].peek()?;
            if self.seats[index].core.is_some() && self.seats[index].next == next {
                return Some(next);
            }
            self.queues[thread].pop();
        }
    }

    /// A core that is due before `end`. A thread takes its own first, which its cache may still hold.
    fn take(&mut self, thread: usize, end: Duration, inbox: &mut Vec<Datagram>) -> Option<(usize, Box<Core>)> {
        let threads = self.queues.len();
        let mut owners = (thread..thread + threads).map(|owner| owner % threads);
        let owner = owners.find(|&owner| self.first_of(owner).is_some_and(|next| next < end))?;
        let Reverse((next, index)) = self.queues[owner].pop()?;
        let seat = &mut self.seats[index];
        (self.running[thread], seat.next) = (next, Duration::MAX);
        std::mem::swap(inbox, &mut seat.inbox);
        Some((index, seat.core.take()?))
    }

    fn give_back(&mut self, thread: usize, index: usize, mut core: Box<Core>) {
        for datagram in core.around.sent.drain(..) {
            let to = datagram.to.index() % self.seats.len();
            self.bring_forward(to, datagram.arrival);
            self.seats[to].inbox.push(datagram);
        }
        let seat = &mut self.seats[index];
        let next = std::mem::replace(&mut seat.next, Duration::MAX).min(core.next());
        (seat.core, self.running[thread]) = (Some(core), Duration::MAX);
        self.bring_forward(index, next);
    }

    fn bring_forward(&mut self, index: usize, time: Duration) {
        if time < self.seats[index].next {
            self.seats[index].next = time;
            let threads = self.queues.len();
            self.queues[index % threads].push(Reverse((time, index)));
        }
    }
}
