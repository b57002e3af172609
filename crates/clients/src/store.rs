//! What a server must do for the workloads. Keys and values are text.

use std::time::Duration;

/// Why a request has no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It surely never takes effect.
    Failed(String),
    /// It may have taken effect, or may yet.
    Unknown(String),
}

/// What came of a `cas`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swap {
    /// The key has the new value.
    Done,
    /// It had another value.
    Refused,
    /// It does not exist.
    Missing,
}

/// What a client learns from `init`.
#[derive(Clone, Copy, Debug)]
pub struct Cluster {
    /// How many servers there are.
    pub replicas: usize,
    /// How long an answer is of any use.
    pub timeout: Duration,
}

/// A server, as the client beside it reaches it. Many threads call it at once.
pub trait Store: Send + Sync + 'static {
    /// Comes before all else.
    fn join(&mut self, cluster: Cluster);
    /// The value of a key.
    fn read(&self, key: &str) -> Result<Option<String>, Doubt>;
    /// Sets it.
    fn write(&self, key: &str, value: &str) -> Result<(), Doubt>;
    /// Sets it to `to` if it is `from`.
    fn cas(&self, key: &str, from: &str, to: &str) -> Result<Swap, Doubt>;
    /// Adds to the one set.
    fn add(&self, element: &str) -> Result<(), Doubt>;
    /// All that is in the set.
    fn elements(&self) -> Result<Vec<String>, Doubt>;
    /// The term in which this server leads, if it does. It is asked several times a second.
    fn leads(&self) -> Result<Option<u64>, Doubt>;
}
