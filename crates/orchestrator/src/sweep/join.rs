//! From a sweep's results to its table and figures.

use std::fs;
use std::path::Path;

use riftbench_report::{Summary, SweepDrawing, Verdict, View, sweep_files};

use super::locks::Locks;
use super::{Layout, Shard};
use crate::Error;
use crate::output::{Output, Rules};

/// A refusal names so many points, and counts more.
const MOST_NAMED: usize = 10;

/// The summary of the result in `dir`, if that is whole. Another part may be writing it.
pub(super) fn finished(dir: &Path) -> Option<Summary> {
    let summary: Summary = serde_json::from_slice(&fs::read(dir.join("summary.json")).ok()?).ok()?;
    let is_whole = Output::open(dir).ok()?.is_finished() && dir.join("scenario.toml").is_file();
    (is_whole && summary.verdict != Verdict::Interrupted).then_some(summary)
}

/// The points of the sweep in `dir` that are not finished.
pub(super) fn missing(output: &Output, dir: &Path) -> Vec<String> {
    output.point_names().filter(|name| finished(&dir.join(name)).is_none()).cloned().collect()
}

/// Finishes the sweep in `dir`, which has all its points. The caller has the folder's lock.
pub(super) fn join(output: &mut Output, layout: &Layout, dir: &Path, rules: Rules) -> Result<(), Error> {
    finish(output, &SweepDrawing::read(&layout.keys, &layout.results(dir), &View::default())?, dir, rules)
}

fn finish(output: &mut Output, drawing: &SweepDrawing, dir: &Path, rules: Rules) -> Result<(), Error> {
    output.replace_only(&sweep_files(), rules, true)?;
    drawing.write(dir)?;
    output.finish(&sweep_files())
}

pub(crate) fn is_sweep(dir: &Path) -> bool {
    Output::open(dir).is_ok_and(|output| output.point_names().next().is_some())
}

/// Makes the table and the figures of the sweep in `dir`, there or in `out`.
pub(crate) fn report(dir: &Path, out: Option<&Path>, force: bool, view: &View) -> Result<(), Error> {
    let elsewhere = out.filter(|out| !same_file::is_same_file(out, dir).unwrap_or(false));
    let (locks, rules) = (Locks::of(dir, false), Rules { force, inputs: &[] });
    // Someone else's sweep can be read without the right to write there.
    let lock = elsewhere.is_none().then(|| locks.folder()).transpose()?;
    let mut output = Output::open(dir)?;
    // The results of a sweep that has no record have none either, but its table shows that they were finished.
    let missing = if output.sweep().is_some() { missing(&output, dir) } else { Vec::new() };
    if !missing.is_empty() {
        let running = lock.as_ref().map(|lock| locks.running(lock)).transpose()?.unwrap_or_default();
        return Err(unfinished(dir, &missing, output.point_names().count(), &running));
    }
    let Some(layout) = output.layout().cloned().or_else(|| Layout::of_table(dir)) else {
        return Err(Error::Setup(format!("{} has no table; run the command that began the sweep", dir.display())));
    };
    // Reading comes first, so that a view that is refused leaves no trace.
    let drawing = SweepDrawing::read(&layout.keys, &layout.results(dir), view)?;
    if let Some(out) = elsewhere {
        let mut output = Output::open(out)?;
        if output.point_names().next().is_some() {
            return Err(Error::Setup(format!("{} holds another sweep; choose another --out", out.display())));
        }
        if out.join("run-1/timeseries.csv").is_file() {
            let why = "holds a result, whose table this one would replace; choose another --out";
            return Err(Error::Setup(format!("{} {why}", out.display())));
        }
        output.replace_only(&sweep_files(), rules, false)?;
        drawing.write(out)?;
        output.close(&sweep_files())
    } else if output.layout().is_some() {
        finish(&mut output, &drawing, dir, rules)
    } else {
        // The table of an older release stays as it is, like its other CSV files.
        let figures: Vec<_> = sweep_files().into_iter().filter(|name| name != "sweep.csv").collect();
        output.replace_only(&figures, rules, true)?;
        drawing.write_figures(dir)?;
        output.close(&figures)
    }
}

fn unfinished(dir: &Path, missing: &[String], points: usize, running: &[Shard]) -> Error {
    let mut names = missing[..missing.len().min(MOST_NAMED)].join(", ");
    if missing.len() > MOST_NAMED {
        names += ", …";
    }
    let running = running.iter().map(Shard::to_string).collect::<Vec<_>>().join(", ");
    let running = if running.is_empty() { running } else { format!("\n  parts that are still running: {running}") };
    Error::Setup(format!(
        "{} is an unfinished sweep, and lacks {} of {points} points: {names}{running}\n  the command that began the \
         sweep, or a part of it, resumes that and keeps the finished points",
        dir.display(),
        missing.len()
    ))
}
