//! The Omni-Paxos baseline: the [`omnipaxos`] crate behind riftbench's [`Protocol`] trait, with no IO and no clock.
//!
//! Ballot Leader Election picks a leader among the replicas that hear a quorum, whatever their logs, and Sequence Paxos
//! orders cuts under it. Only decided cuts reach the host, so there are no soft answers.
//!
//! ```
//! use riftbench_core::{Protocol, ReplicaId, Setup, testing::MemoryHost};
//! use riftbench_omnipaxos::{Config, MESSAGE_KINDS, OmniPaxos};
//!
//! let mut host = MemoryHost::new(3);
//! let mut replica = OmniPaxos::new(Setup::new(ReplicaId(0), 3, 7), Config::default(), &mut host)?;
//! replica.poll(&mut host);
//! let (_, first) = &host.sent[0];
//! assert_eq!(MESSAGE_KINDS[usize::from(first[0])], "heartbeat");
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod alone;
mod clock;
mod config;
mod log;
mod message;
mod replica;
mod roll_call;

use riftbench_core::{Host, Protocol, Relay, ReplicaId, Setup, Time, codec};

pub use self::config::{Config, registration};
pub use self::message::MESSAGE_KINDS;

/// One replica of the baseline.
pub struct OmniPaxos(Box<dyn Protocol>);

impl OmniPaxos {
    /// Starts a replica, with what it promised and accepted in earlier lives on `host`.
    pub fn new(setup: Setup, config: Config, host: &mut dyn Host) -> Result<Self, codec::Error> {
        Ok(Self(match setup.replicas {
            1 => Box::new(alone::Alone::new(config.propose_interval)),
            _ => Box::new(replica::Replica::new(setup, config, host)?),
        }))
    }
}

impl Protocol for OmniPaxos {
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        self.0.on_message(host, from, message)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        self.0.poll(host);
    }

    fn deadline(&self) -> Option<Time> {
        self.0.deadline()
    }

    fn on_snapshot(&mut self, host: &mut dyn Host) {
        self.0.on_snapshot(host);
    }

    fn proposer(&self) -> Option<ReplicaId> {
        self.0.proposer()
    }

    fn leads_in(&self) -> Option<u64> {
        self.0.leads_in()
    }

    fn describe(&self, message: &[u8]) -> Option<String> {
        codec::decode(message).ok().as_ref().map(message::Message::words)
    }
}
