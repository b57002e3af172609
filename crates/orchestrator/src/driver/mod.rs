//! The modes. Each connects the same [`Node`](crate::node::Node)s to a network and a clock.

mod impairment;
mod local;
mod quic;
mod sim;

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_report::Conclusion;

use crate::Error;
use crate::experiment::Experiment;
use crate::machine::Usage;
use crate::node::{Order, Report};
use crate::scenario::Mode;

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

    /// Adds what only the mode knows.
    fn annotate(&self, conclusion: &mut Conclusion);
}

/// Sets up the replicas of the scenario's mode. Each stays down until it is told to [restart](Order::Restart).
pub(crate) fn launch(experiment: &Arc<Experiment>) -> Result<Box<dyn Cluster>, Error> {
    Ok(match experiment.scenario.mode {
        Mode::Local => Box::new(local::Local::launch(experiment)?),
        Mode::Sim => Box::new(sim::Simulation::new(experiment)),
    })
}
