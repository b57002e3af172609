//! The protocol's variants, by the names that a scenario gives them.

use riftbench_core::{Registration, most_liars, strong_quorum};

use crate::{Cassandra, MESSAGE_KINDS};

/// The rules that a replica follows. All but the first are unsafe, and serve to show that the checks can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// Those of the papers.
    Safe,
    /// A replica votes whatever it is locked on.
    NoLock,
    /// A PoR takes `2f + 1` votes, as the text also says. That is too few unless `n = 3f + 1`.
    SmallQuorum,
}

impl Rules {
    /// How many votes make a PoR.
    pub(crate) fn strong_quorum(self, replicas: usize) -> usize {
        if self == Self::SmallQuorum { 2 * most_liars(replicas) + 1 } else { strong_quorum(replicas) }
    }
}

/// The protocol, and two variants that are known to be unsafe.
pub fn registrations() -> [Registration; 3] {
    let variant = |name, rules| {
        let start = move |setup, config, signer, host: &mut dyn riftbench_core::Host| {
            Cassandra::new(setup, config, rules, signer, host)
        };
        riftbench_bft::registration(name, start).speculative().message_kinds(MESSAGE_KINDS)
    };
    [
        variant("cassandra-bft", Rules::Safe),
        variant("cassandra-bft-no-lock", Rules::NoLock).simulator_only(),
        variant("cassandra-bft-small-quorum", Rules::SmallQuorum).simulator_only(),
    ]
}
