//! A sweep's points, resolved and checked before any of them runs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use riftbench_scenario::{Scenario, Source};

use super::layout::{Entry, Layout};
use super::{Axis, Fingerprint, axis};
use crate::progress::note;
use crate::systems::Experiment;
use crate::{Error, Harness, folder, inputs, saturate};

pub(super) struct Point {
    pub scenario: Scenario,
    /// That of its folder.
    pub name: String,
    /// All that its result may have.
    pub files: Vec<String>,
}

pub(super) struct Plan {
    pub points: Vec<Point>,
    pub layout: Layout,
    pub fingerprint: Fingerprint,
    pub inputs: Vec<PathBuf>,
}

fn scenarios(points: &[Point]) -> Vec<&Scenario> {
    points.iter().map(|point| &point.scenario).collect()
}

impl Plan {
    pub fn new(harness: &Harness, source: &Source, axes: &[Axis]) -> Result<Self, Error> {
        let (mut experiments, mut entries) = (Vec::new(), Vec::<Entry>::new());
        let varies = |key: &str| axes.iter().any(|axis| Source::key(&axis.key) == key);
        if harness.saturate && varies("workload.rate") {
            return Err(Error::Setup("`workload.rate`: --saturate chooses the rate itself; drop this --vary".into()));
        }
        for values in axis::combinations(axes)? {
            let mut source = source.clone();
            axes.iter().zip(&values).try_for_each(|(axis, value)| source.set(&axis.key, value))?;
            let scenario = source.resolve()?;
            if varies("gossip.payload") && varies("protocol") && harness.lacks_leader(&scenario) {
                if harness.progress {
                    note(format_args!(
                        "left out: {}, as {} has no lasting leader",
                        values.join(", "),
                        scenario.protocol
                    ));
                }
                continue;
            }
            let experiment = harness.experiment(&scenario)?;
            experiment.check()?;
            if harness.saturate {
                saturate::check(&experiment).map_err(|refusal| scenario.places.locate(refusal, Vec::new()))?;
            }
            let parts = values.iter().chain(values.is_empty().then_some(&scenario.name));
            let mut name = parts.map(|value| folder::slug(value)).collect::<Vec<_>>().join("_");
            while entries.iter().any(|entry| entry.name.eq_ignore_ascii_case(&name)) {
                name = format!("{name}_{}", entries.len() + 1);
            }
            experiments.push(experiment);
            entries.push(Entry { name, values });
        }
        if experiments.is_empty() {
            return Err(Error::Setup("`gossip.payload`: none of these protocols has a leader to carry it".into()));
        }
        let files = if harness.saturate { saturate::files } else { Harness::result_files };
        axes.iter().try_for_each(|axis| check_read(&axis.key, &experiments))?;
        let point = |(experiment, entry): (Experiment, &Entry)| Point {
            files: files(harness, &experiment),
            scenario: experiment.scenario,
            name: entry.name.clone(),
        };
        let points: Vec<_> = experiments.into_iter().zip(&entries).map(point).collect();
        let keys: Vec<_> = axes.iter().map(|axis| axis.key.clone()).collect();
        let names: Vec<_> = points.iter().map(|point| &point.name).collect();
        let messages = harness.messages.as_ref().map(|span| format!(" {span:?}")).unwrap_or_default();
        let fingerprint = Fingerprint::new(
            &scenarios(&points),
            &format!("{keys:?} {names:?} {} {}{messages}", harness.history, harness.saturate),
        );
        let mut inputs = inputs::of_all(&scenarios(&points));
        inputs.extend(harness.inputs.iter().cloned().chain(source.path().map(Into::into)));
        Ok(Self { points, layout: Layout { keys, points: entries }, fingerprint, inputs })
    }

    /// Refuses to go on with a trace or a program that is no longer what it was.
    pub fn check_unchanged(&self) -> Result<(), Error> {
        let now = self.fingerprint.reread(&scenarios(&self.points));
        let Some(what) = now.difference(&self.fingerprint) else { return Ok(()) };
        Err(Error::Setup(format!(
            "the {what} has changed since the sweep began; put it back to resume, or add --force to start again"
        )))
    }
}

/// Refuses a `key` that no point reads.
fn check_read(key: &str, points: &[Experiment]) -> Result<(), Error> {
    let reasons = points.iter().map(|point| point.system.unread(&Source::key(key)));
    let Some(reasons) = reasons.collect::<Option<BTreeSet<_>>>() else { return Ok(()) };
    let reasons = Vec::from_iter(reasons).join(", and ");
    Err(Error::Setup(format!("`{key}`: {reasons}, so every value would give the same point; vary another key")))
}
