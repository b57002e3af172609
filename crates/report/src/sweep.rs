//! One table and a set of figures over results that differ in a few scenario keys.

use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::chart::Stroke::{Dashed, Solid};
use crate::chart::{Axis, Chart, GREY, Line, Mark, Panel, Pen, Shape, Stroke, Value, colour, extent};
use crate::files::{self, CsvFile};
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, METRICS, OWN_OUTAGE, OWN_SHARE, metric};
use crate::{Error, Nature};

use crate::overlay::heading;
use crate::scenario::seconds;
use crate::text::{Unit, distinct, inert_cell, one_line};

/// Values that span more than this ratio get a logarithmic axis.
const WIDE_RATIO: f64 = 40.0;

/// A warning names so many points, and counts more.
const MOST_NAMED: usize = 4;

/// A figure's file name, title and y axis, and the metrics drawn solid and dashed, with their legends.
type Plot = (&'static str, &'static str, &'static str, &'static [(&'static str, &'static str)]);

const PLOTS: [Plot; 9] = [
    ("latency", "Steady finality", "steady finality", &[("steady_p50_ms", "p50"), ("steady_p99_ms", "p99")]),
    ("throughput", "Steady throughput", "throughput (tx/s)", &[("steady_tps", "")]),
    ("finality", "Longest finality", "longest finality", &[("max_final_ms", "")]),
    ("recovery", "Heal to backlog drained", "time to drain", &[("backlog_drained_ms", "")]),
    (
        "answered",
        "Answered in time during faults",
        "in time, in faults",
        &[("timely_share", ""), (OWN_SHARE, "without interim answers")],
    ),
    (
        "changed",
        "Soft answers kept, of those in faults",
        "soft answers kept",
        &[("soft_kept_share", "all"), ("natural_kept_share", "but for injected conflicts")],
    ),
    ("outage", "Outage", "outage (s)", &[(OWN_OUTAGE, "the system's own"), (INTERIM_OUTAGE, "with interim answers")]),
    ("messages", "Consensus messages per block", "messages per block", &[("messages_per_block", "")]),
    ("cpu", "Steady CPU", "steady CPU (cores)", &[("steady_cpu_cores", "")]),
];

/// The names of the files that [`sweep_report`] may write.
pub fn sweep_files() -> Vec<String> {
    let stems = PLOTS.iter().map(|plot| format!("sweep-{}", plot.0)).chain(["sweep".into()]);
    stems.flat_map(|stem| Chart::files(&stem)).chain(["sweep.csv".into()]).collect()
}

/// Writes `sweep.csv`, an overview `sweep`, and a `sweep-NAME` for each of its panels, as SVG, PNG and PDF.
///
/// Each point is a value for every one of `keys`, and the result measured with them. The first key is the x axis;
/// each combination of the others is a line.
pub fn sweep_report(keys: &[String], points: &[(Vec<String>, PathBuf)], out: &Path) -> Result<(), Error> {
    let sweep = Sweep::read(keys, points)?;
    files::create_dir(out)?;
    sweep.table(out.join("sweep.csv"))?;
    sweep.draw(out)
}

/// Writes what [`sweep_report`] does, but for `sweep.csv`.
pub fn sweep_figures(keys: &[String], points: &[(Vec<String>, PathBuf)], out: &Path) -> Result<(), Error> {
    let sweep = Sweep::read(keys, points)?;
    files::create_dir(out)?;
    sweep.draw(out)
}

struct Sweep<'a> {
    keys: &'a [String],
    /// For each result, its value of each key.
    values: Vec<&'a [String]>,
    results: Vec<Loaded>,
}

impl<'a> Sweep<'a> {
    fn read(keys: &'a [String], points: &'a [(Vec<String>, PathBuf)]) -> Result<Self, Error> {
        if keys.is_empty() || points.is_empty() {
            return Err(Error::Argument("a sweep needs at least one key and one result".into()));
        }
        if let Some((values, dir)) = points.iter().find(|(values, _)| values.len() != keys.len()) {
            let (dir, values, keys) = (dir.display(), values.len(), keys.len());
            return Err(Error::Argument(format!("{dir} has {values} values for {keys} keys")));
        }
        let results = points.iter().map(|(_, dir)| Loaded::read(dir)).collect::<Result<_, _>>()?;
        Ok(Self { keys, values: points.iter().map(|(values, _)| values.as_slice()).collect(), results })
    }

    fn draw(&self, out: &Path) -> Result<(), Error> {
        let (mut overview, mut charts) = (Chart { two_columns: true, ..self.chart("Sweep", &[]) }, Vec::new());
        for plot in &PLOTS {
            let Some(panel) = self.panel(plot, 250.0, 10) else { continue };
            let traces = self.traces(plot);
            charts.push((format!("sweep-{}", plot.0), Chart { panels: vec![panel], ..self.chart(plot.1, &traces) }));
            // Each panel's dashes mean something else, so the overview's one legend cannot explain them.
            let dashed = traces.iter().find(|(_, stroke)| *stroke == Dashed);
            let title = dashed.map(|(name, _)| format!("dashed: {name}")).unwrap_or_default();
            overview.panels.extend(self.panel(plot, 160.0, 5).map(|panel| Panel { title, ..panel }));
        }
        charts.push(("sweep".into(), overview));
        // Every point has ended, so the cores have nothing else to do.
        thread::scope(|scope| {
            let saving: Vec<_> = charts.iter().map(|(stem, chart)| scope.spawn(|| chart.save(out, stem))).collect();
            saving.into_iter().try_for_each(|saved| saved.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
        })
    }

    /// One row for each run.
    fn table(&self, path: PathBuf) -> Result<(), Error> {
        let facts = ["result", "protocol", "mode", "run", "seed", "verdict", "overloaded"];
        let unswept = |name: &str| !self.keys.iter().any(|key| key == name);
        let columns = (self.keys.iter().map(String::as_str))
            .chain(facts.into_iter().filter(|name| unswept(name)))
            .chain(METRICS.iter().map(|metric| metric.key))
            .chain(["kept_up", "reason", "overload_reason", "notes"]);
        let emulated = self.results.iter().map(|result| &result.summary.nature).find(|kind| kind.hardware().is_some());
        let mut table = CsvFile::create(path, columns, emulated.unwrap_or(&Nature::Real))?;
        for (values, result) in self.values.iter().zip(&self.results) {
            for (number, run) in (1..).zip(&result.runs) {
                let (meta, summary) = (&result.summary.meta, &run.summary);
                let cells: [&dyn ToString; 7] = [
                    &result.folder(),
                    &meta.protocol,
                    &meta.mode,
                    &number,
                    &summary.seed,
                    &summary.verdict,
                    &summary.overloaded,
                ];
                let cells =
                    facts.into_iter().zip(cells).filter(|(name, _)| unswept(name)).map(|(_, cell)| cell.to_string());
                let texts: Vec<_> = values.iter().cloned().chain(cells).map(|text| inert_cell(&text)).collect();
                let figures: Vec<_> = METRICS.iter().map(|metric| Some(metric.of_run(run)?.to_string())).collect();
                let remarks = [&summary.reason, &summary.overload_reason, &Some(summary.notes.join(". "))];
                let remarks = remarks.map(|text| text.as_ref().map(|text| inert_cell(&one_line(text))));
                table.row((texts, figures, summary.kept_up, remarks), Some(&result.summary.nature))?;
            }
        }
        table.flush()
    }

    /// Each combination of the keys after the first.
    fn series(&self) -> Vec<&[String]> {
        distinct(self.values.iter().map(|values| &values[1..]))
    }

    /// Such as `raft, replicas = 5`, for these values of the keys from the `first` on.
    fn name(&self, first: usize, values: &[String]) -> String {
        let part = |(key, value): (&String, &String)| match key.as_str() {
            "protocol" => value.clone(),
            _ => format!("{key} = {value}"),
        };
        self.keys[first..].iter().zip(values).map(part).collect::<Vec<_>>().join(", ")
    }

    /// The legends of those lines of a plot that some result has.
    fn traces(&self, &(.., traces): &Plot) -> Vec<(&'static str, Stroke)> {
        let is_drawn = |key| self.results.iter().any(|result| result.summary.figure(key).is_some());
        let drawn = traces.iter().zip([Solid, Dashed]).filter(|((key, name), _)| !name.is_empty() && is_drawn(key));
        drawn.map(|((_, name), stroke)| (*name, stroke)).collect()
    }

    /// Each warning that a point's own figures carry, with the points that have it. A point may have no value to draw.
    fn warnings(&self) -> Vec<String> {
        let of = |Loaded { summary, .. }: &Loaded| {
            let hollow = summary.warnings().into_iter().map(|warning| warning + " (hollow)");
            let is_unsteady = summary.figure("steady_tps").is_none() && summary.has("final");
            hollow.chain(is_unsteady.then(|| "too few steady seconds".into())).collect()
        };
        let each: Vec<Vec<String>> = self.results.iter().map(of).collect();
        let name = |warning: String| {
            let points = self.values.iter().zip(&each).filter(|(_, warnings)| warnings.contains(&warning));
            let names: Vec<_> = points.map(|(values, _)| self.name(0, values)).collect();
            match names.len() {
                ..=MOST_NAMED => format!("{warning}: {}", names.join("; ")),
                many => format!("{warning}: {many} of {} points", each.len()),
            }
        };
        distinct(each.concat()).into_iter().map(name).collect()
    }

    fn chart(&self, what: &str, traces: &[(&str, Stroke)]) -> Chart {
        let series = self.series().into_iter().enumerate().filter(|(_, values)| !values.is_empty());
        let mut legend: Vec<_> =
            series.map(|(index, values)| (self.name(1, values), Pen(colour(index), Solid))).collect();
        let ink = if legend.is_empty() { colour(0) } else { GREY };
        legend.extend(traces.iter().map(|&(name, stroke)| (name.to_owned(), Pen(ink, stroke))));
        Chart { legend, ..heading(&format!("{what} by {}", self.keys[0]), &self.results, self.warnings()) }
    }

    /// `None` if no result has the plot's figures.
    fn panel(&self, &(_, _, title, traces): &Plot, height: f64, ticks: u8) -> Option<Panel> {
        let firsts: Vec<&str> = self.values.iter().map(|values| values[0].as_str()).collect();
        let (x, positions) = x_axis(&self.keys[0], &firsts, ticks);
        let (mut lines, mut marks) = (Vec::new(), Vec::new());
        for (index, series) in self.series().into_iter().enumerate() {
            for (&(key, _), stroke) in traces.iter().zip([Solid, Dashed]) {
                let mut points = Vec::new();
                for nth in (0..self.results.len()).filter(|&nth| &self.values[nth][1..] == series) {
                    let (x, value) = (positions[nth], self.results[nth].summary.figure(key).map(Value::from));
                    points.push((x, value));
                    if let Some(Value { y, .. }) = value.filter(|_| !self.results[nth].summary.warnings().is_empty()) {
                        marks.push(Mark { x, y, colour: colour(index), text: String::new() });
                    }
                }
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                lines.push(Line { name: key.into(), pen: Pen(colour(index), stroke), shape: Shape::Markers, points });
            }
        }
        lines.iter().flat_map(|line| &line.points).find(|point| point.1.is_some())?;

        let (unit, (low, high)) = (metric(traces[0].0).unit, extent(&lines));
        let zeros = lines.iter().flat_map(|line| &line.points).any(|point| point.1.is_some_and(|v| v.low <= 0.0));
        // Beside a linear x, a logarithmic y would bend a proportional line; only latency needs it regardless.
        let y = if !zeros && high / low > WIDE_RATIO && (x.log || traces == PLOTS[0].3) {
            Axis::logarithmic(&format!("{title}, log"), (low, high), unit)
        } else if unit == Unit::Share {
            // What is kept is close to all, and from 0 its differences would not show.
            let from =
                if traces[0].0 == "soft_kept_share" && !zeros { (1.2 * low - 0.2).clamp(0.0, 0.99) } else { 0.0 };
            Axis::between(title, from..1.0 + (1.0 - from) * 0.06, 6, unit)
        } else {
            Axis::linear(title, high * 1.1, 6, unit)
        };
        Some(Panel { marks, ..Panel::new(x, y, height, lines) })
    }
}

/// The axis for a key's `values`, and where each of them lies on it.
fn x_axis(key: &str, values: &[&str], ticks: u8) -> (Axis, Vec<f64>) {
    let read = |parse: fn(&str) -> Option<f64>| {
        values.iter().map(|value| parse(value).filter(|n| n.is_finite() && *n >= 0.0)).collect::<Option<Vec<_>>>()
    };
    let (title, numbers) = match (read(|value| value.replace('_', "").parse().ok()), read(seconds)) {
        (None, Some(durations)) => {
            let longest = durations.iter().copied().fold(0.0, f64::max);
            let units = [("s", 1.0), ("ms", 1e3)];
            let (unit, scale) = units.into_iter().find(|(_, scale)| longest * scale >= 1.0).unwrap_or(("µs", 1e6));
            (format!("{key} ({unit})"), Some(durations.iter().map(|duration| duration * scale).collect()))
        }
        (numbers, _) => (key.to_owned(), numbers),
    };
    let mut order: Vec<usize> = (0..values.len()).collect();
    if let Some(numbers) = numbers {
        let high = numbers.iter().copied().fold(0.0, f64::max);
        let low = numbers.iter().copied().filter(|&number| number > 0.0).fold(f64::INFINITY, f64::min);
        if high / low <= WIDE_RATIO {
            return (Axis::linear(&title, high * 1.05, ticks, Unit::Count), numbers);
        }
        if !numbers.contains(&0.0) {
            return (Axis::logarithmic(&format!("{title}, log"), (low, high), Unit::Count), numbers);
        }
        // Zero beside values of many magnitudes fits neither scale, so they are spaced evenly, like names.
        order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
    }
    let names = distinct(order.into_iter().map(|index| values[index]));
    let position = |value: &&str| names.iter().position(|name| name == value).unwrap_or(0) as f64;
    let labels = names.iter().map(|name| (position(name), one_line(name))).collect();
    (Axis::labelled(key, -0.5..names.len() as f64 - 0.5, labels), values.iter().map(position).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_x_axis_suits_its_values() {
        let placed = |values: &[&str]| {
            let (axis, positions) = x_axis("key", values, 10);
            (axis.title, positions)
        };
        assert_eq!(placed(&["500ms", "0.25m", "10s"]), ("key (s)".into(), vec![0.5, 15.0, 10.0]));
        assert_eq!(placed(&["0us", "500us"]), ("key (µs)".into(), vec![0.0, 500.0]));
        assert_eq!(placed(&["4", "1_000"]), ("key, log".into(), vec![4.0, 1000.0]));
        assert_eq!(placed(&["0.1", "0", "0.001"]), ("key".into(), vec![2.0, 0.0, 1.0]));
        assert_eq!(placed(&["ring", "bridge", "ring"]), ("key".into(), vec![0.0, 1.0, 0.0]));
    }
}
