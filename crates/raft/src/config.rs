//! The baseline's settings, which are its keys in a scenario, and its name.

use std::time::Duration;

use riftbench_core::keys::{Auto, Bytes, Checked, Delay, Unit, ensure, within, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{MESSAGE_KINDS, Raft};

/// The baseline's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Config {
    /// The shortest time between two proposals. The default equals Cassandra's shortest round.
    #[serde(rename = "propose_timer", with = "Delay")]
    pub propose_interval: Duration,
    /// How long a follower stays loyal to a silent leader, and a leader stays on without hearing from a quorum. Gossip
    /// takes 1.6 s to give up a dead link, and by default that costs no election.
    #[serde(with = "Delay")]
    pub lease: Duration,
    /// The pause between heartbeats. By default there are ten to a lease, as in etcd.
    #[serde(with = "Auto::<Delay>")]
    pub heartbeat: Option<Duration>,
    /// The first candidate's head start on a network without delay. By default it is a tenth of the lease, up to 200 ms.
    #[serde(with = "Auto::<Delay>")]
    pub stagger: Option<Duration>,
    /// Entries proposed but not committed. The default is 25 s of proposals, so that no round trip stalls the leader.
    pub pipeline: usize,
    /// The size of the entries in one append. The default holds about 250 entries of 100 replicas.
    #[serde(with = "Bytes")]
    pub append_bytes: usize,
    /// Which of the seed's lots this replica draws in an election, if not that of its id. It differs for each replica,
    /// and is below their number.
    #[serde(skip)]
    pub seat: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            propose_interval: Duration::from_millis(100),
            lease: Duration::from_secs(2),
            heartbeat: None,
            stagger: None,
            pipeline: 256,
            append_bytes: 64 << 10,
            seat: None,
        }
    }
}

impl Config {
    pub(crate) fn heartbeat(&self) -> Duration {
        self.heartbeat.unwrap_or(self.lease / 10)
    }

    pub(crate) fn stagger(&self) -> Duration {
        self.stagger.unwrap_or(self.lease.min(Self::default().lease) / 10)
    }
}

impl Tunable for Config {
    fn usual(percent: u32) -> Self {
        let usual = Self::default();
        Self { propose_interval: usual.propose_interval * percent / 100, ..usual }
    }

    fn check(&self) -> Checked {
        within_as::<Delay>("propose_timer", self.propose_interval, Self::TIMER)?;
        within_as::<Delay>("lease", self.lease, *Self::TIMER.start() * 10..=*Self::TIMER.end())?;
        within_as::<Delay>("heartbeat", self.heartbeat(), Self::TIMER)?;
        let problem = format!("is over half of `lease`, which is {}; lower it", Delay::spell(&self.lease));
        ensure(self.heartbeat() * 2 <= self.lease, "heartbeat", problem)?;
        within_as::<Delay>("stagger", self.stagger(), Self::TIMER)?;
        within("pipeline", self.pipeline, 1..=4096)?;
        // The host sends up to 512 KiB, and an entry is larger on our wire than in the raft crate's count.
        within_as::<Bytes>("append_bytes", self.append_bytes, 1..=256 << 10)
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_interval.max(self.lease + self.stagger()), Duration::MAX)
    }
}

/// The baseline as `raft`, the control `raft-optimistic`, and the unsafe `raft-lazy-sync`.
pub fn registrations() -> [Registration; 3] {
    [
        named("raft"),
        named("raft-optimistic").optimistic().inherits("raft"),
        named("raft-lazy-sync").syncs_every(Duration::from_secs(1)).inherits("raft"),
    ]
}

fn named(name: &str) -> Registration {
    let registration = Registration::with_keys(name, |launch, config: Config, host| {
        Raft::new(launch.setup, Config { seat: Some(launch.seat), ..config }, host)
    });
    registration.crash_tolerant().clock_tolerant().monotonic().led().message_kinds(MESSAGE_KINDS)
}
