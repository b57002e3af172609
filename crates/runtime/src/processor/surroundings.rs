//! What a processor needs of its surroundings, which are real or emulated.

use std::net::SocketAddr;
use std::ops::{Index, IndexMut};
use std::time::Duration;

use bytes::BytesMut;
use riftbench_core::CryptoWork;
use riftbench_core::observe::Report;
use riftbench_gossip::quic::Packets;
use riftbench_replica::Effort;
use riftbench_scenario::{Cost, Hardware};

/// How much was done of each kind. [`Cost::Kilobyte`] and [`Cost::Hash`] are counted in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work([u64; Cost::COUNT]);

impl Work {
    pub fn one(cost: Cost) -> Self {
        let mut work = Self::default();
        work[cost] = 1;
        work
    }

    pub fn count_packets(&mut self, packets: usize, bytes: usize) {
        self[Cost::Packet] += packets as u64;
        self[Cost::Kilobyte] += bytes as u64;
    }

    pub fn add(&mut self, other: &Self) {
        Cost::all().for_each(|cost| self[cost] += other[cost]);
    }

    /// The amounts in the units that costs are stated for.
    pub fn units(&self) -> [f64; Cost::COUNT] {
        let mut units = self.0.map(|amount| amount as f64);
        units[Cost::Kilobyte as usize] /= 1e3;
        units[Cost::Hash as usize] /= 1e3;
        units
    }

    /// The nanoseconds that a unit of each kind takes on a core that runs `replicas`.
    pub fn prices(hardware: &Hardware, replicas: usize) -> [f64; Cost::COUNT] {
        let mut prices = [0.0; Cost::COUNT];
        Cost::all().for_each(|cost| prices[cost as usize] = hardware.time_for(cost, replicas).as_nanos() as f64);
        prices
    }

    /// What it takes in nanoseconds, if a unit of each kind takes so many.
    pub fn nanos(&self, prices: &[f64; Cost::COUNT]) -> f64 {
        self.units().iter().zip(prices).map(|(units, price)| units * price).sum()
    }
}

impl From<Effort> for Work {
    fn from(effort: Effort) -> Self {
        let mut work = Self::default();
        (work[Cost::Message], work[Cost::Batch], work[Cost::Sync]) = (effort.messages, effort.batches, effort.syncs);
        (work[Cost::Execute], work[Cost::Undo], work[Cost::Finalize]) =
            (effort.executed, effort.undone, effort.finalized);
        work[Cost::Kilobyte] = effort.snapshot_bytes;
        let CryptoWork { signed, verified, hashed_bytes } = effort.crypto;
        (work[Cost::Sign], work[Cost::Verify], work[Cost::Hash]) = (signed, verified, hashed_bytes);
        work
    }
}

impl Index<Cost> for Work {
    type Output = u64;

    fn index(&self, cost: Cost) -> &u64 {
        &self.0[cost as usize]
    }
}

impl IndexMut<Cost> for Work {
    fn index_mut(&mut self, cost: Cost) -> &mut u64 {
        &mut self.0[cost as usize]
    }
}

/// A clock, and a socket for each of a processor's replicas. `at` is a replica's place on the processor.
pub(crate) trait Surroundings {
    /// The run clock.
    fn now(&self) -> Duration;

    /// Learns of work that was just done, at `percent` of its usual time. Only this moves an emulated clock.
    fn spend(&mut self, work: &Work, percent: u32);

    /// Ends a stretch of work, which was the replica's own unless it was a `check` that the harness asked for.
    fn lap(&mut self, _check: bool) {}

    /// For how long an emulated processor has been busy in all.
    fn busy(&self) -> Option<Duration> {
        None
    }

    /// Whether packets may be waiting.
    fn is_readable(&self, at: usize) -> bool;

    /// Gives `take` the packets of one read.
    fn receive(&mut self, at: usize, take: impl FnMut(SocketAddr, BytesMut));

    /// Sends packets. `link` is given the time and each one's size, and says when it arrives, if ever.
    fn send(&mut self, at: usize, packets: Packets<'_>, link: impl FnMut(Duration, usize) -> Option<Duration>);

    /// Passes reports on, and empties the list.
    fn report(&mut self, reports: &mut Vec<Report>);
}
