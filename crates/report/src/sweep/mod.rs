//! Tables and figures over results that differ in a few scenario keys.

mod axis;
mod plots;
mod saturation;
mod tables;

use std::path::{Path, PathBuf};

use riftbench_core::keys::fold;

use crate::chart::Chart;
use crate::exhibits::{self, Exhibits};
use crate::figures::loads::{self, Load};
use crate::figures::{Curve, Named, cdf};
use crate::headlines::Headlines;
use crate::load::Loaded;
use crate::overlay::heading;
use crate::text::distinct;
use crate::words::{self, PAYLOAD};
use crate::{Error, TRIALS, View, files};

/// A warning names so many points, and counts more.
const MOST_NAMED: usize = 4;

/// The keys that say which system ran.
const SYSTEM: [&str; 4] = ["protocol", PAYLOAD, "node.command", "server.preset"];

/// The names of the files that a [`SweepDrawing`] may write.
pub fn sweep_files() -> Vec<String> {
    let stems = plots::stems().chain([cdf::STEM, loads::STEM].map(String::from));
    exhibits::names(stems).chain(["sweep.csv", "saturation.csv"].map(String::from)).collect()
}

/// A sweep that has been read, and can be drawn.
pub struct SweepDrawing(Sweep, Exhibits);

impl SweepDrawing {
    /// Reads the results, and checks that `view` suits them.
    ///
    /// Each point is a value for every one of `keys`, and the result measured with them. The first key is the x axis;
    /// each combination of the others is a line.
    pub fn read(keys: &[String], points: &[(Vec<String>, PathBuf)], view: &View) -> Result<Self, Error> {
        view.check_for_sweep()?;
        let sweep = Sweep::read(keys, points)?;
        let mut charts = sweep.plots(view)?;
        let results = sweep.named(&sweep.all_keys());
        charts.push((cdf::STEM.into(), cdf::chart(&results, sweep.chart("", false))));
        if let Some(curves) = loads::within(&results).or_else(|| sweep.by_rate()) {
            charts.push((loads::STEM.into(), loads::chart(curves, heading("", &sweep.results, sweep.warnings(false)))));
        }
        let names: Vec<_> = (0..points.len()).map(|point| words::capitalised(&sweep.full_name(point))).collect();
        let exhibits = Exhibits::new(charts, Headlines::new(&names, &sweep.results), view);
        Ok(Self(sweep, exhibits))
    }

    /// Writes those of the [`sweep_files`] that apply.
    pub fn write(&self, out: &Path) -> Result<(), Error> {
        files::create_dir(out)?;
        self.0.table(out.join("sweep.csv"))?;
        self.write_figures(out)
    }

    /// The same, but for `sweep.csv`: an overview `sweep`, a `sweep-NAME` for each panel that it can have, the
    /// latency's figures, the headline table, and `saturation.csv` if the points have [`TRIALS`].
    pub fn write_figures(&self, out: &Path) -> Result<(), Error> {
        files::create_dir(out)?;
        if self.0.is_search() {
            self.0.saturation_table(out.join("saturation.csv"))?;
        }
        self.1.write(out)
    }
}

struct Sweep {
    keys: Vec<String>,
    /// For each result, its value of each key.
    values: Vec<Vec<String>>,
    results: Vec<Loaded>,
}

impl Sweep {
    fn read(keys: &[String], points: &[(Vec<String>, PathBuf)]) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Error::Argument("a sweep needs at least one result".into()));
        }
        if let Some((values, dir)) = points.iter().find(|(values, _)| values.len() != keys.len()) {
            let (dir, values, keys) = (dir.display(), values.len(), keys.len());
            return Err(Error::Argument(format!("{dir} has {values} values for {keys} keys")));
        }
        let results = points.iter().map(|(_, dir)| Loaded::read(dir)).collect::<Result<_, _>>()?;
        let sweep = Self { keys: keys.into(), values: points.iter().map(|point| point.0.clone()).collect(), results };
        match sweep.results.iter().find(|result| result.trials.is_none() && sweep.is_search()) {
            Some(odd) => Err(Error::damaged(&odd.dir.join(TRIALS), "it has no trials, and other points have")),
            None => Ok(sweep),
        }
    }

    /// Whether each point is the highest rate that a search found.
    fn is_search(&self) -> bool {
        self.results.iter().any(|result| result.trials.is_some())
    }

    fn all_keys(&self) -> Vec<usize> {
        (0..self.keys.len()).collect()
    }

    /// Such as `Raft, 5 replicas`: a point's values of these `keys`.
    fn name(&self, point: usize, keys: &[usize]) -> String {
        words::setting(keys.iter().map(|&key| (self.keys[key].as_str(), self.values[point][key].as_str())))
    }

    fn full_name(&self, point: usize) -> String {
        if self.keys.is_empty() { self.results[point].system() } else { self.name(point, &self.all_keys()) }
    }

    /// The results, told apart by `keys`. Systems are what is compared, or else whatever is not the first key.
    fn named(&self, keys: &[usize]) -> Vec<Named<'_>> {
        let is_system = |key: usize| SYSTEM.contains(&fold(&self.keys[key]).as_str());
        let has_systems = keys.iter().any(|&key| is_system(key));
        let (line, panel): (Vec<_>, Vec<_>) =
            keys.iter().partition(|&&key| if has_systems { is_system(key) } else { key > 0 });
        let named = |(point, data)| Named { line: self.name(point, &line), panel: self.name(point, &panel), data };
        self.results.iter().enumerate().map(named).collect()
    }

    /// A curve over the rates for each combination of the other keys, if the rate is varied.
    fn by_rate(&self) -> Option<Vec<Curve<Vec<Load>>>> {
        let rate = self.keys.iter().position(|key| fold(key) == "workload.rate")?;
        let others: Vec<_> = self.all_keys().into_iter().filter(|&key| key != rate).collect();
        let mut curves: Vec<Curve<Vec<Load>>> = Vec::new();
        for named in self.named(&others) {
            match curves.iter_mut().find(|curve| curve.line == named.line && curve.panel == named.panel) {
                Some(curve) => curve.data.push(Load::of(named.data)),
                None => curves.push(named.with(vec![Load::of(named.data)])),
            }
        }
        Some(curves)
    }

    /// Each warning that a point's own figures carry, with the points that have it. In a figure with a `marker` for
    /// each point, that is hollow, and a point may have no value to draw.
    fn warnings(&self, marker: bool) -> Vec<String> {
        let of = |result @ Loaded { summary, .. }: &Loaded| {
            let hollow = summary.warnings().into_iter().map(|warning| warning + if marker { " (hollow)" } else { "" });
            let is_unsteady = marker && summary.figure("steady_tps").is_none() && summary.has("final");
            let why = if result.levels().is_empty() { "too few steady seconds" } else { "steady only level by level" };
            hollow.chain(is_unsteady.then(|| why.into())).collect()
        };
        self.attributed(&self.results.iter().map(of).collect::<Vec<_>>())
    }

    /// Each distinct warning with its points, from those of `each` point.
    fn attributed(&self, each: &[Vec<String>]) -> Vec<String> {
        let name = |warning: String| {
            let points = (0..each.len()).filter(|&point| each[point].contains(&warning));
            let names: Vec<_> = points.map(|point| self.full_name(point)).collect();
            match names.len() {
                ..=MOST_NAMED => format!("{warning}: {}", names.join("; ")),
                many => format!("{warning}: {many} of {} points", each.len()),
            }
        };
        distinct(each.concat()).into_iter().map(name).collect()
    }

    /// An empty chart for figures of the points' own runs.
    fn chart(&self, title: &str, marker: bool) -> Chart {
        let mut chart = heading(title, &self.results, self.warnings(marker));
        if self.is_search() {
            chart.remark("each at its own highest rate");
        }
        chart
    }
}
