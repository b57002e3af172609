//! The lies that a replica which forges adds to what it honestly says.

use std::time::Duration;

use bytes::Bytes;
use rand::RngExt;
use riftbench_core::{Random, Time};

use crate::replica::Replica;

const PAUSE: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(super) struct Forger {
    pub due: Time,
    /// The last message that it heard.
    pub sample: Bytes,
}

impl Forger {
    /// Sends the protocol's own forgery, or another's message with a bit flipped or its end cut off.
    pub fn step(&mut self, now: Time, replica: &mut Replica, random: &mut Random) {
        if self.due > now {
            return;
        }
        self.due = now + PAUSE;
        let own = random.random_bool(0.5).then(|| replica.forge(random)).flatten();
        let payload = own.unwrap_or_else(|| {
            let (mut payload, at) = (self.sample.to_vec(), random.random_range(0..=self.sample.len()));
            match payload.get_mut(at) {
                Some(byte) if random.random_bool(0.8) => *byte ^= 1 << random.random_range(0..8),
                _ => payload.truncate(at),
            }
            payload
        });
        replica.gossip().forge(now, payload.into());
    }
}
