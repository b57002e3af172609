//! Fitting the emulator's costs to real runs.
//!
//! A stopwatch times each stretch of a real thread's work, and notes how much of each kind was in it. The costs are
//! the non-negative prices that explain those times best.

use std::hint::black_box;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use riftbench_core::{Digest, Keys, ReplicaId};
use riftbench_scenario::{Cost, Hardware};

use crate::processor::Work;

const KINDS: usize = Cost::COUNT;

/// What the stopwatches of one or more runs have seen. A run adds its share as its cluster is dropped.
#[derive(Clone, Debug, Default)]
pub struct Timings(Arc<Mutex<Sums>>);

#[derive(Debug, Default)]
struct Sums {
    /// The normal equations of the weighted least squares, in nanoseconds.
    products: [[f64; KINDS]; KINDS],
    moments: [f64; KINDS],
    /// The turns alone, with their time.
    turns: (Work, Duration),
    wakes: u64,
    /// The threads' time awake, by the clock, and their CPU time.
    awake: Duration,
    cpu: Duration,
}

impl Timings {
    /// The share of the threads' working time in which they did not have the CPU.
    pub fn waiting_share(&self) -> f64 {
        let sums = self.lock();
        sums.awake.saturating_sub(sums.cpu).as_secs_f64() / sums.awake.as_secs_f64().max(1e-9)
    }

    /// The table of costs, from these runs with [`Hardware::CROWD`] replicas on each core, and runs with one.
    pub fn fit(&self, alone: &Self) -> Hardware {
        let (crowded, alone, mut hardware) = (self.lock(), alone.lock(), Hardware::default());
        let mut prices = crowded.solve();
        // Falling asleep and waking is the only work that no stopwatch sees.
        prices[Cost::Wake as usize] =
            crowded.cpu.saturating_sub(crowded.awake).as_nanos() as f64 / crowded.wakes.max(1) as f64;
        let (work, time) = alone.turns;
        hardware.crowding =
            ((work.nanos(&prices) / time.as_nanos().max(1) as f64 * 100.0).round() / 100.0).clamp(0.01, 100.0);
        for cost in Cost::all().filter(|cost| !cost.is_crypto()) {
            let price = prices[cost as usize] / if cost.touches_state() { hardware.crowding } else { 1.0 };
            hardware.set(cost, Duration::from_nanos(price.round() as u64));
        }
        hardware
    }

    fn lock(&self) -> MutexGuard<'_, Sums> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Times signing, checking and hashing by themselves, as they touch no memory to speak of.
pub fn time_crypto(hardware: &mut Hardware) {
    const TIMES: u32 = 20_000;
    let (id, kilobyte) = (ReplicaId(0), [7; 1000]);
    let (signer, statement) = (Arc::new(Keys::new(1, 1)).signer(id), Digest::of(&kilobyte));
    let signature = signer.sign(&statement);
    let mut time = |cost, work: &dyn Fn()| {
        let started = ThreadTime::now();
        (0..TIMES).for_each(|_| work());
        hardware.set(cost, started.elapsed() / TIMES);
    };
    time(Cost::Sign, &|| _ = black_box(signer.sign(black_box(&statement))));
    time(Cost::Verify, &|| _ = black_box(signer.verify(id, black_box(&statement), &signature)));
    time(Cost::Hash, &|| _ = black_box(Digest::of(black_box(&kilobyte))));
}

impl Sums {
    /// Long stretches vary more than short ones, so each counts in inverse proportion to its `expected` time.
    fn add(&mut self, work: &Work, time: Duration, expected: f64) {
        let units = work.units();
        for (kind, amount) in units.iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
            self.moments[kind] += amount * time.as_nanos() as f64 / expected;
            self.products[kind].iter_mut().zip(units).for_each(|(sum, other)| *sum += amount * other / expected);
        }
        if work[Cost::Turn] > 0 {
            self.turns.0.add(work);
            self.turns.1 += time;
        }
    }

    /// By coordinate descent, which keeps every price at zero or above.
    fn solve(&self) -> [f64; KINDS] {
        let mut prices = [0.0; KINDS];
        for kind in (0..KINDS).cycle().take(KINDS * 20_000).filter(|&kind| self.products[kind][kind] > 0.0) {
            let explained: f64 = self.products[kind].iter().zip(prices).map(|(product, price)| product * price).sum();
            prices[kind] = (prices[kind] + (self.moments[kind] - explained) / self.products[kind][kind]).max(0.0);
        }
        prices
    }
}

/// Times the thread that started it, until it is dropped.
pub(crate) struct Stopwatch {
    timings: Timings,
    sums: Sums,
    usual_prices: [f64; KINDS],
    work: Work,
    since: Instant,
    started: ThreadTime,
}

impl Stopwatch {
    pub fn start(timings: Timings) -> Self {
        let (usual_prices, (sums, work)) = (Work::prices(&Hardware::default(), Hardware::CROWD), Default::default());
        Self { timings, sums, usual_prices, work, since: Instant::now(), started: ThreadTime::now() }
    }

    pub fn wake(&mut self) {
        self.sums.wakes += 1;
        self.since = Instant::now();
    }

    pub fn count(&mut self, work: &Work) {
        self.work.add(work);
    }

    pub fn lap(&mut self, counts: bool) {
        let now = Instant::now();
        let (mut work, time) = (std::mem::take(&mut self.work), now - std::mem::replace(&mut self.since, now));
        // Mode `local` has no disk, so these runs can say nothing of one.
        work[Cost::Sync] = 0;
        self.sums.awake += time;
        if counts {
            self.sums.add(&work, time, work.nanos(&self.usual_prices).max(1e3));
        }
    }
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        let (mine, mut all) = (&self.sums, self.timings.lock());
        let add = |all: &mut [f64], mine: &[f64]| all.iter_mut().zip(mine).for_each(|(all, mine)| *all += mine);
        add(all.products.as_flattened_mut(), mine.products.as_flattened());
        add(&mut all.moments, &mine.moments);
        all.turns.0.add(&mine.turns.0);
        all.turns.1 += mine.turns.1;
        all.wakes += mine.wakes;
        all.awake += mine.awake;
        all.cpu += self.started.elapsed();
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use riftbench_core::random;

    use super::*;

    /// What a stopwatch would see on `hardware`, give or take a tenth in each stretch.
    fn timings(hardware: &Hardware, replicas: usize) -> Timings {
        let (timings, prices, mut random) =
            (Timings::default(), Work::prices(hardware, replicas), random(1, "laps", 0));
        for lap in 0..20_000 {
            let first = if lap % 2 == 0 { Cost::Step } else { Cost::Turn };
            let mut work = Work::one(first);
            if first == Cost::Step {
                work.count_packets(random.random_range(0..20), random.random_range(0..30_000));
            } else {
                (work[Cost::Execute], work[Cost::Undo]) = (random.random_range(0..300), random.random_range(0..100));
            }
            let time = Duration::from_nanos((work.nanos(&prices) * random.random_range(0.9..1.1)) as u64);
            timings.lock().add(&work, time, work.nanos(&prices));
        }
        timings
    }

    #[test]
    fn the_fit_finds_the_costs_behind_noisy_times() {
        let mut truth = Hardware::default();
        truth.crowding = 2.5;
        let costs = [
            (Cost::Step, 9000),
            (Cost::Packet, 700),
            (Cost::Kilobyte, 400),
            (Cost::Turn, 8000),
            (Cost::Execute, 120),
            (Cost::Undo, 60),
        ];
        costs.iter().for_each(|&(cost, nanos)| truth.set(cost, Duration::from_nanos(nanos)));
        let fitted = timings(&truth, Hardware::CROWD).fit(&timings(&truth, 1));
        assert!((fitted.crowding - 2.5).abs() < 0.05, "{fitted:?}");
        for (cost, _) in costs {
            assert!((fitted[cost].div_duration_f64(truth[cost]) - 1.0).abs() < 0.05, "{cost:?} in {fitted:?}");
        }
        assert_eq!(fitted[Cost::Handshake], Duration::ZERO, "work that never happened");
    }
}
