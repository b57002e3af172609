//! The modes. Each connects the same [`Node`](crate::node::Node)s to a network and a clock.

#[cfg(unix)]
pub(crate) mod agent;
#[cfg(unix)]
mod control;
#[cfg(unix)]
mod fleet;
#[cfg(unix)]
mod host_clock;
mod impairment;
mod local;
mod quic;
mod sim;
mod turns;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_report::Conclusion;

use crate::experiment::Experiment;
use crate::machine::Usage;
use crate::node::{Order, Report};
use crate::scenario::Mode;
use crate::{Error, Harness};

/// Running replicas. Dropping it stops them.
pub(crate) trait Cluster {
    /// The run clock.
    fn now(&self) -> Time;

    fn order(&mut self, to: ReplicaId, order: Order);

    /// Lets the replicas run until `time`, and appends what they have reported.
    fn advance(&mut self, time: Time, reports: &mut Vec<Report>);

    /// How long a report may be on its way.
    fn lag(&self) -> Duration;

    fn usage(&mut self) -> Option<Usage>;

    /// Names the folder for what the replicas print, if they are processes.
    fn keep_logs(&mut self, _dir: &Path) {}

    /// Adds what only the mode knows.
    fn annotate(&self, conclusion: &mut Conclusion);
}

/// Sets up the replicas of the scenario's mode. Each stays down until it is told to [restart](Order::Restart).
pub(crate) fn launch(experiment: &Arc<Experiment>, harness: &Harness) -> Result<Box<dyn Cluster>, Error> {
    Ok(match experiment.scenario.mode {
        Mode::Local => Box::new(local::Local::launch(experiment)?),
        Mode::Sim => Box::new(sim::Simulation::new(experiment)),
        #[cfg(unix)]
        Mode::Process | Mode::Cluster => {
            Box::new(fleet::Fleet::launch(experiment, &harness.deployment, &harness.interrupt)?)
        }
        #[cfg(not(unix))]
        mode => return Err(Error::Setup(format!("mode `{mode}` needs a Unix system"))),
    })
}
