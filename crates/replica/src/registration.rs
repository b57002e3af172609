//! A protocol as a replica is given it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Host, Protocol, Setup, codec};
use riftbench_scenario::Tuning;

use crate::Flaw;

/// What a protocol is told when its replica starts. It says nothing of faults.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Launch<'a> {
    /// The replica and its cluster.
    pub setup: Setup,
    /// The scenario's sizes and timers.
    pub tuning: &'a Tuning,
    /// The longest one-way delay of any one link, from the scenario. No real replica knows it: prefer
    /// [`Host::transit`], which is measured.
    pub max_latency: Duration,
    /// Whether [`Host::transit`] is measured. On the tree overlay it is worked out from the scenario, without its faults.
    pub measures: bool,
    /// This replica's [seat](riftbench_scenario::Scenario::seat). Draw a lasting role, such as a leader's, by it.
    pub seat: usize,
}

type Start = dyn Fn(&Launch, &mut dyn Host) -> Result<Box<dyn Protocol>, codec::Error> + Send + Sync;

/// A protocol's name, and how to start it.
#[derive(Clone)]
pub struct Registration {
    name: String,
    pub(crate) speculative: bool,
    simulator_only: bool,
    tolerates_crashes: bool,
    pub(crate) message_kinds: &'static [&'static str],
    ignored_keys: &'static [&'static str],
    pub(crate) flaw: Option<fn() -> Box<dyn Flaw>>,
    pub(crate) start: Arc<Start>,
}

impl Registration {
    /// `start` runs at every start of a replica, and recovers from what the host kept.
    pub fn new<P: Protocol + 'static>(
        name: &str,
        start: impl Fn(&Launch, &mut dyn Host) -> Result<P, codec::Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_lowercase(),
            speculative: false,
            simulator_only: false,
            tolerates_crashes: false,
            message_kinds: &[],
            ignored_keys: &[],
            flaw: None,
            start: Arc::new(move |launch, host| Ok(Box::new(start(launch, host)?))),
        }
    }

    /// Executes entries as they are appended, and gives soft answers. Otherwise execution waits for the commit.
    #[must_use]
    pub fn speculative(self) -> Self {
        Self { speculative: true, ..self }
    }

    /// Refuses the modes that run in real time, and has every result say so, so that nobody quotes the speed of a
    /// protocol known to be unsafe.
    #[must_use]
    pub fn simulator_only(self) -> Self {
        Self { simulator_only: true, ..self }
    }

    /// Promises progress without any minority of the replicas, so that `explore` may crash some for good.
    #[must_use]
    pub fn crash_tolerant(self) -> Self {
        Self { tolerates_crashes: true, ..self }
    }

    /// Names the kinds of message by their first byte, so that a `messages` fault can drop chosen ones.
    #[must_use]
    pub fn message_kinds(self, message_kinds: &'static [&'static str]) -> Self {
        Self { message_kinds, ..self }
    }

    /// Names the scenario keys that it does not read, such as `tuning.vote_timer`, so that a sweep over one is refused.
    #[must_use]
    pub fn ignores(self, ignored_keys: &'static [&'static str]) -> Self {
        Self { ignored_keys, ..self }
    }

    /// Breaks every replica's application on purpose, and so is [`simulator_only`](Self::simulator_only) too.
    #[must_use]
    pub fn flawed(self, flaw: fn() -> Box<dyn Flaw>) -> Self {
        Self { flaw: Some(flaw), ..self.simulator_only() }
    }

    /// Its name, in lower case.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What [`ignores`](Self::ignores) named.
    pub fn ignored_keys(&self) -> &'static [&'static str] {
        self.ignored_keys
    }

    /// Whether it was marked [`speculative`](Self::speculative).
    pub fn is_speculative(&self) -> bool {
        self.speculative
    }

    /// Whether it was marked [`simulator_only`](Self::simulator_only).
    pub fn is_simulator_only(&self) -> bool {
        self.simulator_only
    }

    /// Whether it was marked [`crash_tolerant`](Self::crash_tolerant).
    pub fn is_crash_tolerant(&self) -> bool {
        self.tolerates_crashes
    }

    /// What [`message_kinds`](Self::message_kinds) named.
    pub fn kinds(&self) -> &'static [&'static str] {
        self.message_kinds
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Registration").field(&self.name).finish()
    }
}
