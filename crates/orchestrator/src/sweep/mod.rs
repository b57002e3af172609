//! One result for each combination of values, and a table and figures over all of them.

mod axis;
mod fingerprint;
mod jobs;
mod join;
mod layout;
mod locks;
mod memory;
mod part;
mod plan;
mod points;
mod shard;

use std::path::{Path, PathBuf};

use riftbench_core::Digest;
use riftbench_scenario::Source;

pub use self::axis::Axis;
pub(crate) use self::fingerprint::Fingerprint;
pub(crate) use self::join::{is_sweep, report};
pub(crate) use self::layout::Layout;
use self::part::Part;
use self::plan::Plan;
pub use self::shard::Shard;
use crate::output::Output;
use crate::{Error, Finished, Harness, folder};

/// What one process has made of a sweep.
pub(crate) struct Swept {
    pub out: PathBuf,
    pub results: Vec<Finished>,
    pub state: State,
}

pub(crate) enum State {
    /// The table and the figures are there.
    Joined,
    Interrupted,
    /// So many points are left to other parts.
    Waiting(usize),
    /// The sweep has only so many points, and none is this part's.
    Idle(usize),
}

impl Harness {
    /// Runs `source` with each combination of the `axes`' values, into folders under `out`. Those in virtual time run
    /// side by side, as [`jobs`](Self::jobs) allows. With a [`shard`](Self::shard), it runs and returns only that part.
    ///
    /// A sweep that is interrupted returns the results so far. The same call resumes it, unless its scenario, its trace,
    /// its program or this executable has changed. With [`force`](Self::force) it always starts again.
    pub fn sweep(&self, source: &Source, axes: &[Axis], out: &Path) -> Result<Vec<Finished>, Error> {
        Ok(self.sweep_in(source, axes, Some(out))?.results)
    }

    /// The same, or without `out` under `results/`.
    pub(crate) fn sweep_in(&self, source: &Source, axes: &[Axis], out: Option<&Path>) -> Result<Swept, Error> {
        let plan = Plan::new(self, source, axes)?;
        let out = out.map_or_else(|| self.folder_for(source, axes, &plan), Into::into);
        if self.shard.is_some_and(|shard| !(0..plan.points.len()).any(|index| shard.has(index))) {
            return Ok(Swept { out, results: Vec::new(), state: State::Idle(plan.points.len()) });
        }
        let part = Part::enter(self, &plan, &out)?;
        let results = part.run_points().inspect_err(|_| part.leave_no_trace())?;
        let state = part.leave(&results)?;
        Ok(Swept { out, results, state })
    }

    /// That of the sweep which `plan` resumes, or else a new one.
    fn folder_for(&self, source: &Source, axes: &[Axis], plan: &Plan) -> PathBuf {
        let keys = axes.iter().map(|axis| folder::slug(&axis.key)).chain(self.saturate.then(|| "saturate".into()));
        let keys = keys.collect::<Vec<_>>().join("-");
        let values = axes.iter().map(|axis| axis.values.join("\n")).collect::<Vec<_>>().join("\n\n");
        let tag = Digest::of(values.as_bytes()).short() >> 48;
        let stem = format!("sweep-{}-{keys}-{tag:04x}", folder::slug(&source.default_name()));
        // Nobody has named this folder, so even force takes only that of the same scenarios.
        let is_ours = |it: Output| match self.force {
            true => it.sweep().is_some_and(|earlier| earlier.has_scenarios_of(&plan.fingerprint)),
            false => !it.is_finished() && it.sweep() == Some(&plan.fingerprint),
        };
        let earlier = folder::starting_with(&stem).into_iter().find(|dir| Output::open(dir).is_ok_and(is_ours));
        earlier.or_else(|| folder::numbered(&stem).find(|dir| !dir.exists())).unwrap_or_default()
    }
}
