//! The messages that every system is given, and the record of their arrival.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rand::Rng;
use tokio::sync::mpsc::UnboundedSender;

#[derive(Debug)]
pub enum Order {
    Publish(Vec<u8>),
    /// The partition has healed. The peers leave it to their application to dial again.
    Rejoin,
}

/// A message starts with its serial number, which tells its origin and when it was due.
pub const SERIAL_BYTES: usize = size_of::<u64>();

/// An open-loop schedule: messages are evenly spaced, and the nodes take turns to publish them.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub start: Instant,
    pub nodes: usize,
    pub rate: u32,
    pub bytes: usize,
}

impl Load {
    pub fn due(&self, serial: u64) -> Instant {
        self.start + Duration::from_nanos(serial * 1_000_000_000 / u64::from(self.rate))
    }

    /// The messages that are due within `period`.
    pub fn serials(&self, period: Range<Instant>) -> Range<u64> {
        let first_from =
            |time: Instant| ((time - self.start).as_nanos() * u128::from(self.rate)).div_ceil(1_000_000_000);
        first_from(period.start) as u64..first_from(period.end) as u64
    }

    pub fn origin(&self, serial: u64) -> usize {
        serial as usize % self.nodes
    }

    /// Which half of a partition a node is in. Neighbouring ids differ, so that the halves take turns to publish.
    pub fn side(node: usize) -> usize {
        node % 2
    }

    /// Hands `node` its messages as they fall due, however far behind it is.
    pub async fn feed(self, node: usize, orders: UnboundedSender<Order>) {
        let mut random = riftbench_core::random(1, "payload", node as u64);
        for serial in (node as u64..).step_by(self.nodes) {
            tokio::time::sleep_until(self.due(serial).into()).await;
            let mut message = vec![0; self.bytes];
            random.fill_bytes(&mut message);
            message[..SERIAL_BYTES].copy_from_slice(&serial.to_le_bytes());
            if orders.send(Order::Publish(message)).is_err() {
                return;
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub serial: u64,
    pub at: Instant,
}

/// What one node has delivered. All arithmetic waits for the end of the trial, so that it is not measured.
#[derive(Clone, Debug, Default)]
pub struct Inbox(Arc<Mutex<Vec<Arrival>>>);

impl Inbox {
    pub fn deliver(&self, message: &[u8]) {
        let serial = u64::from_le_bytes(*message.first_chunk().expect("only the load's messages are published"));
        self.arrivals().push(Arrival { serial, at: Instant::now() });
    }

    pub fn arrivals(&self) -> MutexGuard<'_, Vec<Arrival>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
