//! The protocols that a scenario can name.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use riftbench_cassandra::{Cassandra, Rules};
use riftbench_core::{Host, Protocol, Setup, codec};
use riftbench_raft::Raft;

use crate::Error;
use crate::scenario::{Mode, Scenario, Tuning, closest};

/// What a protocol is told when its replica starts. It says nothing of faults.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Launch<'a> {
    /// The replica and its cluster.
    pub setup: Setup,
    /// The scenario's sizes and timers.
    pub tuning: &'a Tuning,
    /// The longest one-way delay of any one link.
    pub max_latency: Duration,
}

type Start = dyn Fn(&Launch, &mut dyn Host) -> Result<Box<dyn Protocol>, codec::Error> + Send + Sync;

/// A protocol's name, and how to start it.
#[derive(Clone)]
pub struct Registration {
    pub(crate) name: String,
    pub(crate) speculative: bool,
    pub(crate) simulator_only: bool,
    pub(crate) message_kinds: &'static [&'static str],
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
            message_kinds: &[],
            start: Arc::new(move |launch, host| Ok(Box::new(start(launch, host)?))),
        }
    }

    /// Executes entries as they are appended, and gives soft answers. Otherwise execution waits for the commit.
    #[must_use]
    pub fn speculative(self) -> Self {
        Self { speculative: true, ..self }
    }

    /// Refuses every mode but the simulator, so that nobody quotes the speed of a protocol known to be unsafe.
    #[must_use]
    pub fn simulator_only(self) -> Self {
        Self { simulator_only: true, ..self }
    }

    /// Names the kinds of message by their first byte, so that a `messages` fault can drop chosen ones.
    #[must_use]
    pub fn message_kinds(self, message_kinds: &'static [&'static str]) -> Self {
        Self { message_kinds, ..self }
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Registration").field(&self.name).finish()
    }
}

/// The protocols to choose from. The default holds the built-in ones.
#[derive(Clone, Debug)]
pub struct Protocols(Vec<Registration>);

impl Default for Protocols {
    fn default() -> Self {
        Self(vec![
            cassandra("cassandra", |_, _| {}).speculative(),
            cassandra("cassandra-nospec", |config, _| config.speculate = false),
            Registration::new("raft", raft).message_kinds(riftbench_raft::MESSAGE_KINDS),
            cassandra("cassandra-paper-rules", |config, _| config.rules = Rules::Paper).speculative().simulator_only(),
            cassandra("cassandra-half-quorum", |config, n| config.quorum = Some(n / 2)).speculative().simulator_only(),
        ])
    }
}

impl Protocols {
    /// Adds a protocol, in place of any with the same name.
    #[must_use]
    pub fn with(mut self, protocol: Registration) -> Self {
        self.0.retain(|known| known.name != protocol.name);
        self.0.push(protocol);
        self
    }

    /// The names, in the order of registration.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|protocol| protocol.name.as_str())
    }

    pub(crate) fn named(&self, name: &str) -> Result<&Registration, Error> {
        self.0.iter().find(|protocol| protocol.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let hint = closest(name, self.names()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
            let known = self.names().collect::<Vec<_>>().join(", ");
            Error::Setup(format!("`protocol`: there is no protocol {name:?}; {hint}The choices are {known}"))
        })
    }

    /// The scenario's protocol, if it can run that scenario.
    pub(crate) fn for_scenario(&self, scenario: &Scenario) -> Result<&Registration, Error> {
        let protocol = self.named(&scenario.protocol)?;
        if protocol.simulator_only && scenario.mode != Mode::Sim {
            let name = &protocol.name;
            return Err(Error::Setup(format!("`protocol`: {name} runs only in the simulator; add `--mode sim`")));
        }
        scenario.check_message_kinds(protocol.message_kinds)?;
        Ok(protocol)
    }
}

fn cassandra(name: &str, adjust: fn(&mut riftbench_cassandra::Config, usize)) -> Registration {
    let start = move |launch: &Launch, host: &mut dyn Host| {
        let mut config = riftbench_cassandra::Config::default();
        config.rank_period = launch.tuning.rank_period;
        config.propose_timer = launch.tuning.propose_timer;
        config.vote_timer = launch.tuning.vote_timer;
        config.timer_cap = launch.tuning.timer_cap;
        adjust(&mut config, launch.setup.replicas);
        Cassandra::new(launch.setup, config, host)
    };
    Registration::new(name, start).message_kinds(riftbench_cassandra::MESSAGE_KINDS)
}

fn raft(launch: &Launch, host: &mut dyn Host) -> Result<Raft, codec::Error> {
    let mut config = riftbench_raft::Config::default();
    config.propose_interval = launch.tuning.propose_timer;
    config.max_latency = launch.max_latency;
    Raft::new(launch.setup, config, host)
}
