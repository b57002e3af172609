//! From a mode to its cluster.

use std::sync::Arc;

use riftbench_replica::Experiment;
use riftbench_scenario::Mode;

use crate::{Cluster, Deployment, Error, emulate, local, sim};

/// Sets up the replicas of the scenario's mode. Each stays down until it is told to restart.
///
/// The wait for other hosts ends early once `interrupted` says so.
pub fn launch(
    experiment: &Arc<Experiment>,
    deployment: &Deployment,
    interrupted: &dyn Fn() -> bool,
) -> Result<Box<dyn Cluster>, Error> {
    Ok(match experiment.scenario.mode {
        Mode::Local => Box::new(local::Local::launch(experiment, None)?),
        Mode::Emulate => Box::new(emulate::Emulation::new(experiment)?),
        Mode::Sim => Box::new(sim::Simulation::new(experiment)),
        #[cfg(unix)]
        Mode::Process | Mode::Cluster => Box::new(crate::fleet::Fleet::launch(experiment, deployment, interrupted)?),
        mode => return Err(Error(format!("mode `{mode}` needs a Unix system"))),
    })
}
