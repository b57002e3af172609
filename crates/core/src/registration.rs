//! A protocol as a replica is given it.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::keys::{self, Checked, Refusal, Table};
use crate::{Flaw, Host, Protocol, Setup, codec};

/// What a protocol is told when its replica starts. It says nothing of faults.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// The replica and its cluster.
    pub setup: Setup,
    /// Its place when all replicas are lined up region by region. Draw a lasting role, such as a leader's, by this: the
    /// lot then falls on the same region however the replicas are numbered.
    pub seat: usize,
}

/// The serde type of a protocol's own keys. They stand under `[tuning]`, or in a table of the protocol's name.
pub trait Tunable: Serialize + DeserializeOwned + Clone + Send + Sync + 'static {
    /// What any timer may be set to.
    const TIMER: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(3600);

    /// The defaults where a round takes this many `percent` of its usual time, as hundreds of replicas share a machine.
    fn usual(percent: u32) -> Self;

    /// Refuses values that will not do.
    fn check(&self) -> Checked {
        Ok(())
    }

    /// The least and the most that its longest timer can be. The check of liveness waits for a few of those.
    fn timers(&self) -> (Duration, Duration) {
        (Duration::ZERO, Duration::MAX)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct NoKeys {}

impl Tunable for NoKeys {
    fn usual(_: u32) -> Self {
        Self {}
    }
}

type Start = dyn Fn(&Launch, &mut dyn Host) -> Result<Box<dyn Protocol>, codec::Error> + Send + Sync;
type Tune = dyn Fn(&Table, u32) -> Result<Tuned, Refusal> + Send + Sync;

/// A protocol that has read its keys.
#[derive(Clone)]
pub struct Tuned {
    /// All of them, with the defaults filled in.
    pub keys: Table,
    /// What [`Tunable::timers`] says.
    pub timers: (Duration, Duration),
    start: Arc<Start>,
}

impl Tuned {
    /// Starts one life of the replica with this `setup` and [`seat`](Launch::seat).
    pub fn start(&self, setup: Setup, seat: usize, host: &mut dyn Host) -> Result<Box<dyn Protocol>, codec::Error> {
        (self.start)(&Launch { setup, seat }, host)
    }
}

/// A protocol's name, and how to start it. The methods of the same names say what the fields mean.
#[derive(Clone)]
#[expect(missing_docs, reason = "the methods describe the fields")]
pub struct Registration {
    pub name: String,
    pub speculative: bool,
    pub optimistic: bool,
    pub led: bool,
    pub inherits: Option<&'static str>,
    pub simulator_only: bool,
    pub crash_tolerant: bool,
    pub lie_tolerant: bool,
    pub clock_tolerant: bool,
    pub monotonic: bool,
    pub syncs_every: Option<Duration>,
    pub message_kinds: &'static [&'static str],
    pub ignores: &'static [&'static str],
    pub flawed: Option<fn() -> Box<dyn Flaw>>,
    /// The names of its own keys.
    pub keys: Vec<&'static str>,
    tune: Arc<Tune>,
}

impl Registration {
    /// `start` runs at every start of a replica, and recovers from what the host kept.
    pub fn new<P: Protocol + 'static>(
        name: &str,
        start: impl Fn(&Launch, &mut dyn Host) -> Result<P, codec::Error> + Send + Sync + 'static,
    ) -> Self {
        Self::with_keys(name, move |launch, NoKeys {}, host| start(launch, host))
    }

    /// The same for a protocol that has keys of its own, which `start` is given.
    pub fn with_keys<K: Tunable, P: Protocol + 'static>(
        name: &str,
        start: impl Fn(&Launch, K, &mut dyn Host) -> Result<P, codec::Error> + Send + Sync + 'static,
    ) -> Self {
        let start = Arc::new(start);
        let tune = move |table: &Table, percent| {
            let (own, start) = (keys::read_own(table, &K::usual(percent))?, start.clone());
            own.check()?;
            Ok(Tuned {
                keys: keys::write(&own)?,
                timers: own.timers(),
                start: Arc::new(move |launch, host| Ok(Box::new(start(launch, own.clone(), host)?))),
            })
        };
        Self {
            name: name.to_lowercase(),
            speculative: false,
            optimistic: false,
            led: false,
            inherits: None,
            simulator_only: false,
            crash_tolerant: false,
            lie_tolerant: false,
            clock_tolerant: false,
            monotonic: false,
            syncs_every: None,
            message_kinds: &[],
            ignores: &[],
            flawed: None,
            keys: keys::names::<K>(),
            tune: Arc::new(tune),
        }
    }

    /// Reads the keys of `table` that are its own. `percent` is for [`Tunable::usual`].
    pub fn tune(&self, table: &Table, percent: u32) -> Result<Tuned, Refusal> {
        (self.tune)(table, percent)
    }

    /// Executes entries as they are appended, and gives soft answers. Otherwise execution waits for the commit.
    #[must_use]
    pub fn speculative(self) -> Self {
        Self { speculative: true, optimistic: false, ..self }
    }

    /// Has each replica answer softly at once, from what it has committed and its own pending requests. The protocol
    /// has no part in that.
    #[must_use]
    pub fn optimistic(self) -> Self {
        Self { optimistic: true, speculative: false, ..self }
    }

    /// Promises that its [proposer](Protocol::proposer) is a lasting leader, who can carry the payload.
    #[must_use]
    pub fn led(self) -> Self {
        Self { led: true, ..self }
    }

    /// Also takes the keys in the table of this other protocol, which has the same ones. Its own table wins.
    #[must_use]
    pub fn inherits(self, other: &'static str) -> Self {
        Self { inherits: Some(other), ..self }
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
        Self { crash_tolerant: true, ..self }
    }

    /// Promises safety with [`f`](crate::most_liars) liars, and progress with a [strong quorum](crate::strong_quorum) of
    /// honest replicas, so that `explore` draws liars.
    ///
    /// Batches are then signed, and snapshots certified. The protocol [signs](Host::signer) its own messages, since
    /// anyone may claim to be their sender. None of them may begin with the byte 255. It refuses a broadcast only if
    /// no honest replica would have passed it on, as the link that brought it is then shunned.
    #[must_use]
    pub fn lie_tolerant(self) -> Self {
        Self { lie_tolerant: true, ..self }
    }

    /// How many of the `replicas` a commit takes.
    pub fn quorum(&self, replicas: usize) -> usize {
        if self.lie_tolerant { crate::strong_quorum(replicas) } else { crate::quorum(replicas) }
    }

    /// Promises safety whatever its clock reads, and progress once that is right again, so that `explore` may draw
    /// `clock` faults.
    #[must_use]
    pub fn clock_tolerant(self) -> Self {
        Self { clock_tolerant: true, ..self }
    }

    /// Reads its clock as timers do: after a step back, the time goes on from where it was. It still sees a wrong rate,
    /// and each step forward.
    #[must_use]
    pub fn monotonic(self) -> Self {
        Self { monotonic: true, ..self }
    }

    /// Sends and answers without waiting for its disk, which is synced only once in each `interval`. That is unsafe in
    /// a power cut, and so [`simulator_only`](Self::simulator_only) too.
    #[must_use]
    pub fn syncs_every(self, interval: Duration) -> Self {
        Self { syncs_every: Some(interval), ..self.simulator_only() }
    }

    /// Names the kinds of message by their first byte, so that a `messages` fault can drop chosen ones.
    #[must_use]
    pub fn message_kinds(self, message_kinds: &'static [&'static str]) -> Self {
        Self { message_kinds, ..self }
    }

    /// Names the scenario keys that it does not read, such as `tuning.block_bytes`, so that a sweep over one is refused.
    #[must_use]
    pub fn ignores(self, ignores: &'static [&'static str]) -> Self {
        Self { ignores, ..self }
    }

    /// Breaks every replica's application on purpose, and so is [`simulator_only`](Self::simulator_only) too.
    #[must_use]
    pub fn flawed(self, flaw: fn() -> Box<dyn Flaw>) -> Self {
        Self { flawed: Some(flaw), ..self.simulator_only() }
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Registration").field(&self.name).finish()
    }
}
