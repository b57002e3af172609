//! What every kind of system offers a run.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::keys::Refusal;
use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{Load, ReplicaId, Shows, Terms, Time};
use riftbench_report::{Conclusion, HostSample};
use riftbench_world::World;

/// Why a system cannot be run, or cannot be run any further.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// A key of the scenario will not do.
    #[error(transparent)]
    Key(#[from] Refusal),
    /// Anything else.
    #[error("{0}")]
    Setup(String),
}

impl Error {
    /// `what` could not be started.
    pub fn cannot_start(what: impl Display, cause: impl Display) -> Self {
        Self::Setup(format!("cannot start {what}: {cause}"))
    }
}

/// A system under test, as one scenario sets it up.
pub trait System {
    /// What results call it.
    fn name(&self) -> String;

    /// What it lets riftbench see.
    fn shows(&self) -> Shows;

    /// What the checks hold it to.
    fn terms(&self) -> Terms;

    /// Refuses a run that this machine plainly cannot make.
    fn check(&self, _world: &World) -> Result<(), Error> {
        Ok(())
    }

    /// The files that its [cluster](Cluster::record_in) may write, from the run's folder.
    fn files(&self) -> Vec<String>;

    /// Why the value of the dotted `key` changes nothing, if it does not.
    fn unread(&self, key: &str) -> Option<String>;

    /// Sets up one run. Waiting for replicas or hosts ends early once `interrupted` says so.
    fn launch(&self, world: &Arc<World>, interrupted: &dyn Fn() -> bool) -> Result<Launched, Error>;
}

/// A run that is ready to begin.
pub struct Launched {
    /// What its clients will send.
    pub load: Arc<dyn Load>,
    /// Its replicas.
    pub cluster: Box<dyn Cluster>,
    /// What a reader of the result should know.
    pub warnings: Vec<String>,
}

/// What the replicas use, where that is known, and the readings of real hosts since the last sample.
pub type Sample = (Option<Usage>, Vec<HostSample>);

/// Running replicas. Dropping it stops them.
pub trait Cluster {
    /// The run clock.
    fn now(&self) -> Time;

    /// Tells a replica what to do, without waiting for it.
    fn order(&mut self, to: ReplicaId, order: Order);

    /// Lets the replicas run until `time`, and appends what they have reported.
    fn advance(&mut self, time: Time, reports: &mut Vec<Report>);

    /// How long a report may be on its way.
    fn lag(&self) -> Duration {
        Duration::ZERO
    }

    /// Whether it is still waiting, after [`Order::Examine`], for its replicas to agree. It gives up by itself.
    fn is_settling(&self) -> bool {
        false
    }

    /// Takes a sample.
    fn sample(&mut self) -> Sample {
        Sample::default()
    }

    /// Whose lateness a status gives. `None` if work takes no time here, so that nothing is ever late.
    fn runner(&self) -> Option<&'static str> {
        Some("replicas")
    }

    /// Names the run's folder, for what the replicas print and for their history.
    fn record_in(&mut self, _dir: &Path) -> Result<(), Error> {
        Ok(())
    }

    /// Adds what only it knows, and completes its files. The error says why a run that began is no measurement.
    fn finish(&mut self, _conclusion: &mut Conclusion) -> Result<(), Error> {
        Ok(())
    }
}
