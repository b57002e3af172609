//! The protocol's variants, by the names that a scenario gives them.

use riftbench_core::Registration;

use crate::{Cassandra, Config, MESSAGE_KINDS, Rules};

/// The protocol, the same without speculation, and two variants that are known to be unsafe.
pub fn registrations() -> [Registration; 4] {
    [
        variant("cassandra", |_, _| {}).speculative(),
        variant("cassandra-nospec", |config, _| config.speculate = false),
        variant("cassandra-paper-rules", |config, _| config.rules = Rules::Paper).speculative().simulator_only(),
        variant("cassandra-half-quorum", |config, n| config.quorum = Some(n / 2)).speculative().simulator_only(),
    ]
}

fn variant(name: &str, adjust: fn(&mut Config, usize)) -> Registration {
    let registration = Registration::with_keys(name, move |launch, mut config: Config, host| {
        adjust(&mut config, launch.setup.replicas);
        Cassandra::new(launch.setup, config, host)
    });
    registration.crash_tolerant().clock_tolerant().monotonic().message_kinds(MESSAGE_KINDS)
}
