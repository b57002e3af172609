//! The time and memory that a search may use.

use std::time::{Duration, Instant};

/// Work between two looks at the clock. One step takes milliseconds where 100,000 operations overlap.
const WORK_PER_LOOK: u64 = 32;

/// What ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shortage {
    Time,
    Memory,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    began: Instant,
    time: Duration,
    memory_bytes: u64,
    /// The steps taken so far.
    pub work: u64,
    next_look: u64,
}

impl Allowance {
    pub fn new(time: Duration, memory_bytes: u64) -> Self {
        Self { began: Instant::now(), time, memory_bytes, work: 0, next_look: WORK_PER_LOOK }
    }

    /// At most `time` of what is left.
    pub fn part(self, time: Duration) -> Self {
        Self::new(self.time.saturating_sub(self.began.elapsed()).min(time), self.memory_bytes)
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    pub fn is_over(&self) -> bool {
        self.began.elapsed() >= self.time
    }

    /// Takes memory for good.
    pub fn reserve(&mut self, bytes: u64) -> Result<(), Shortage> {
        self.memory_bytes = self.memory_bytes.checked_sub(bytes).ok_or(Shortage::Memory)?;
        Ok(())
    }

    /// Counts a step of a search that holds so many `bytes`.
    pub fn step(&mut self, bytes: u64) -> Result<(), Shortage> {
        self.work += 1;
        if self.work >= self.next_look {
            self.next_look = self.work + WORK_PER_LOOK;
            if self.is_over() {
                return Err(Shortage::Time);
            }
        }
        if bytes > self.memory_bytes { Err(Shortage::Memory) } else { Ok(()) }
    }
}
