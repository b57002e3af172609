//! The protocols that a scenario can name.

use riftbench_core::Registration;
use riftbench_core::keys::closest;

use crate::Error;

/// The protocols to choose from. The default holds the built-in ones.
#[derive(Clone, Debug)]
pub struct Protocols(pub(crate) Vec<Registration>);

impl Default for Protocols {
    fn default() -> Self {
        let mut all = Vec::from(riftbench_cassandra::registrations());
        all.extend(riftbench_raft::registrations());
        all.push(riftbench_omnipaxos::registration());
        all.extend(riftbench_cassandra_bft::registrations());
        all.push(riftbench_tendermint::registration());
        Self(all)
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
        self.0.iter().map(|protocol| &*protocol.name)
    }

    pub(crate) fn named(&self, name: &str) -> Result<&Registration, Error> {
        self.0.iter().find(|protocol| protocol.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let hint = closest(name, self.names()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
            let known = self.names().collect::<Vec<_>>().join(", ");
            Error::Setup(format!("`protocol`: there is no protocol {name:?}; {hint}The choices are {known}"))
        })
    }
}
