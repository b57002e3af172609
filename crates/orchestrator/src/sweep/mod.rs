//! One result for each combination of values, and a table and figures over all of them.

mod axis;
mod fingerprint;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use riftbench_core::Digest;
use riftbench_report::{Summary, Verdict, sweep_files};
use riftbench_scenario::{Scenario, Source};
use riftbench_system::say;

pub use self::axis::Axis;
pub(crate) use self::fingerprint::Fingerprint;
use crate::output::{Output, Rules};
use crate::systems::Experiment;
use crate::{Error, Finished, Harness, folder, inputs};

struct Point {
    values: Vec<String>,
    experiment: Experiment,
    /// That of its folder.
    name: String,
}

/// A sweep whose every point has been resolved and checked.
struct Plan {
    keys: Vec<String>,
    points: Vec<Point>,
    fingerprint: Fingerprint,
    inputs: Vec<PathBuf>,
}

fn scenarios(points: &[Point]) -> Vec<&Scenario> {
    points.iter().map(|point| &point.experiment.scenario).collect()
}

impl Plan {
    fn resumes(&self, output: &Output) -> bool {
        !output.is_finished() && output.sweep() == Some(&self.fingerprint)
    }

    /// Removes an earlier sweep and whatever riftbench wrote where the points go, and records this sweep.
    fn begin(&self, output: &mut Output, out: &Path) -> Result<(), Error> {
        output.clear()?;
        self.points.iter().try_for_each(|point| Output::open(&out.join(&point.name))?.clear())?;
        output.begin_sweep(self.points.iter().map(|point| point.name.clone()), self.fingerprint.clone())
    }
}

impl Harness {
    /// Runs `source` with each combination of the `axes`' values, into folders under `out`.
    ///
    /// The same call resumes a sweep that was interrupted, unless its scenario, its trace, its program or this
    /// executable has changed. With [`force`](Self::force) it always starts again.
    pub fn sweep(&self, source: &Source, axes: &[Axis], out: &Path) -> Result<Vec<Finished>, Error> {
        self.carry_out(&self.plan_sweep(source, axes)?, out)
    }

    /// The same, under `results/`: in the folder of the sweep that it resumes, or else in a new one.
    pub(crate) fn sweep_anywhere(&self, source: &Source, axes: &[Axis]) -> Result<(PathBuf, Vec<Finished>), Error> {
        let plan = self.plan_sweep(source, axes)?;
        let keys = axes.iter().map(|axis| folder::slug(&axis.key)).collect::<Vec<_>>().join("-");
        let values = axes.iter().map(|axis| axis.values.join("\n")).collect::<Vec<_>>().join("\n\n");
        let tag = Digest::of(values.as_bytes()).short() >> 48;
        let stem = format!("sweep-{}-{keys}-{tag:04x}", folder::slug(&source.default_name()));
        // Nobody has named this folder, so even force takes only that of the same scenarios.
        let is_ours = |it: Output| match self.force {
            true => it.sweep().is_some_and(|earlier| earlier.has_scenarios_of(&plan.fingerprint)),
            false => plan.resumes(&it),
        };
        let earlier = folder::starting_with(&stem).into_iter().find(|dir| Output::open(dir).is_ok_and(is_ours));
        let out = earlier.or_else(|| folder::numbered(&stem).find(|dir| !dir.exists())).unwrap_or_default();
        self.carry_out(&plan, &out).map(|results| (out, results))
    }

    fn carry_out(&self, plan: &Plan, out: &Path) -> Result<Vec<Finished>, Error> {
        let mut output = Output::open(out)?;
        let resumes = !self.force && plan.resumes(&output);
        self.check_sweep_folder(plan, &output, out, resumes)?;
        let runner = Self { force: true, inputs: plan.inputs.clone(), ..self.clone() };
        let (mut results, mut has_begun) = (Vec::new(), resumes);
        for (number, Point { experiment, name, .. }) in (1..).zip(&plan.points) {
            let dir = out.join(name);
            let kept = if resumes { finished(&dir)? } else { None };
            if self.progress {
                let kept = if kept.is_some() { ", kept" } else { "" };
                say(format_args!("point {number}/{}: {}{kept}", plan.points.len(), dir.display()));
            }
            if let Some(summary) = kept {
                results.push(Finished { dir, summary });
                continue;
            }
            let now = plan.fingerprint.reread(&scenarios(&plan.points));
            if let Some(what) = now.difference(&plan.fingerprint) {
                return Err(Error::Setup(format!(
                    "the {what} has changed since the sweep began; put it back to resume, or add --force to start again"
                )));
            }
            // An earlier sweep goes only once the first point has started, so that bad input replaces nothing.
            let result = runner.run_in(&experiment.scenario, &mut || {
                if !std::mem::replace(&mut has_begun, true) {
                    plan.begin(&mut output, out)?;
                }
                Ok(dir.clone())
            })?;
            let is_interrupted = result.summary.verdict == Verdict::Interrupted;
            results.push(result);
            if is_interrupted {
                return Ok(results);
            }
        }
        let points: Vec<_> = plan.points.iter().map(|point| (point.values.clone(), out.join(&point.name))).collect();
        output.replace_only(&sweep_files(), Rules { force: true, inputs: &plan.inputs }, false)?;
        riftbench_report::sweep_report(&plan.keys, &points, out)?;
        output.finish(&[])?;
        Ok(results)
    }

    /// Refuses now what any point, or the table, would be refused for later.
    fn check_sweep_folder(&self, plan: &Plan, output: &Output, out: &Path, resumes: bool) -> Result<(), Error> {
        let rules = Rules { force: self.force || resumes, inputs: &plan.inputs };
        if let Some(earlier) = output.sweep().filter(|_| !rules.force) {
            let what = match earlier.difference(&plan.fingerprint) {
                Some(what) if !output.is_finished() => format!("an unfinished sweep of another {what}"),
                _ => "a finished sweep".into(),
            };
            let advice = "choose another folder with --out, or add --force to replace it";
            return Err(Error::Setup(format!("{} holds {what}; {advice}", out.display())));
        }
        output.check(&sweep_files(), rules)?;
        for Point { experiment, name, .. } in &plan.points {
            let dir = out.join(name);
            // Someone may have put another result in a point's place.
            let is_other = fs::read_to_string(dir.join("scenario.toml"))
                .is_ok_and(|text| text != experiment.scenario.to_toml(Some(&dir)));
            let force = self.force || resumes && !is_other;
            if !dir.is_dir() || dir.is_symlink() {
                output.check_room(std::slice::from_ref(name), rules)?;
            }
            Output::open(&dir)?.check(&folder::result_files(experiment, self.history), Rules { force, ..rules })?;
        }
        Ok(())
    }

    fn plan_sweep(&self, source: &Source, axes: &[Axis]) -> Result<Plan, Error> {
        let mut points: Vec<Point> = Vec::new();
        for values in axis::combinations(axes)? {
            let mut source = source.clone();
            axes.iter().zip(&values).try_for_each(|(axis, value)| source.set(&axis.key, value))?;
            let experiment = self.experiment(&source.resolve()?)?;
            experiment.check()?;
            let mut name = values.iter().map(|value| folder::slug(value)).collect::<Vec<_>>().join("_");
            while points.iter().any(|point| point.name.eq_ignore_ascii_case(&name)) {
                name = format!("{name}_{}", points.len() + 1);
            }
            points.push(Point { values, experiment, name });
        }
        axes.iter().try_for_each(|axis| check_read(&axis.key, &points))?;
        let keys: Vec<_> = axes.iter().map(|axis| axis.key.clone()).collect();
        let names: Vec<_> = points.iter().map(|point| &point.name).collect();
        let fingerprint = Fingerprint::new(&scenarios(&points), &format!("{keys:?} {names:?} {}", self.history));
        let mut inputs: Vec<_> = points.iter().flat_map(|point| inputs::of(&point.experiment.scenario)).collect();
        inputs.extend(self.inputs.iter().cloned().chain(source.path().map(Into::into)));
        inputs.sort();
        inputs.dedup();
        Ok(Plan { keys, points, fingerprint, inputs })
    }
}

/// Refuses a `key` that no point reads.
fn check_read(key: &str, points: &[Point]) -> Result<(), Error> {
    let reasons = points.iter().map(|point| point.experiment.system.unread(&Source::key(key)));
    let Some(reasons) = reasons.collect::<Option<BTreeSet<_>>>() else { return Ok(()) };
    let reasons = Vec::from_iter(reasons).join(", and ");
    Err(Error::Setup(format!("`{key}`: {reasons}, so every value would give the same point; vary another key")))
}

/// The summary of the result in `dir`, if that is whole.
fn finished(dir: &Path) -> Result<Option<Summary>, Error> {
    let summary =
        fs::read(dir.join("summary.json")).ok().and_then(|text| serde_json::from_slice::<Summary>(&text).ok());
    let is_whole = Output::open(dir)?.is_finished() && dir.join("scenario.toml").is_file();
    Ok(summary.filter(|summary| is_whole && summary.verdict != Verdict::Interrupted))
}
