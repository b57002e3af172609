//! The protocols that a scenario can name.

use riftbench_cassandra::{Cassandra, Rules};
use riftbench_core::{Host, codec};
use riftbench_omnipaxos::OmniPaxos;
use riftbench_raft::Raft;
use riftbench_replica::{Launch, Registration};
use riftbench_scenario::{Scenario, closest};

use crate::Error;

/// The keys that only Cassandra reads.
const OF_ROUNDS: &[&str] = &["tuning.rank_period", "tuning.vote_timer", "tuning.timer_cap"];

/// The protocols to choose from. The default holds the built-in ones.
#[derive(Clone, Debug)]
pub struct Protocols(Vec<Registration>);

impl Default for Protocols {
    fn default() -> Self {
        Self(vec![
            cassandra("cassandra", |_, _| {}).speculative(),
            cassandra("cassandra-nospec", |config, _| config.speculate = false),
            Registration::new("raft", raft)
                .crash_tolerant()
                .message_kinds(riftbench_raft::MESSAGE_KINDS)
                .ignores(OF_ROUNDS),
            Registration::new("omnipaxos", omnipaxos)
                .crash_tolerant()
                .message_kinds(riftbench_omnipaxos::MESSAGE_KINDS)
                .ignores(OF_ROUNDS),
            cassandra("cassandra-paper-rules", |config, _| config.rules = Rules::Paper).speculative().simulator_only(),
            cassandra("cassandra-half-quorum", |config, n| config.quorum = Some(n / 2)).speculative().simulator_only(),
        ])
    }
}

impl Protocols {
    /// Adds a protocol, in place of any with the same name.
    #[must_use]
    pub fn with(mut self, protocol: Registration) -> Self {
        self.0.retain(|known| known.name() != protocol.name());
        self.0.push(protocol);
        self
    }

    /// The names, in the order of registration.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Registration::name)
    }

    pub(crate) fn named(&self, name: &str) -> Result<&Registration, Error> {
        self.0.iter().find(|protocol| protocol.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let hint = closest(name, self.names()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
            let known = self.names().collect::<Vec<_>>().join(", ");
            Error::Setup(format!("`protocol`: there is no protocol {name:?}; {hint}The choices are {known}"))
        })
    }

    /// The scenario's protocol, if it can run that scenario.
    pub(crate) fn for_scenario(&self, scenario: &Scenario) -> Result<&Registration, Error> {
        let protocol = self.named(&scenario.protocol)?;
        if protocol.is_simulator_only() && !scenario.mode.is_virtual() {
            let name = protocol.name();
            return Err(Error::Setup(format!(
                "`protocol`: {name} runs only in the simulator or the emulator; add `--mode sim`"
            )));
        }
        scenario.check_message_kinds(protocol.kinds())?;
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
    Registration::new(name, start).crash_tolerant().message_kinds(riftbench_cassandra::MESSAGE_KINDS)
}

fn raft(launch: &Launch, host: &mut dyn Host) -> Result<Raft, codec::Error> {
    let mut config = riftbench_raft::Config::default();
    config.propose_interval = launch.tuning.propose_timer;
    if !launch.measures {
        config.max_latency = launch.max_latency;
    }
    config.seat = Some(launch.seat);
    Raft::new(launch.setup, config, host)
}

fn omnipaxos(launch: &Launch, host: &mut dyn Host) -> Result<OmniPaxos, codec::Error> {
    let mut config = riftbench_omnipaxos::Config::default();
    (config.propose_interval, config.seat) = (launch.tuning.propose_timer, Some(launch.seat));
    if !launch.measures {
        config.max_latency = launch.max_latency;
    }
    OmniPaxos::new(launch.setup, config, host)
}
