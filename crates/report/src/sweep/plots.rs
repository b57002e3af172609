//! The figures of a sweep that have its first key as their x axis.

use super::Sweep;
use super::axis::x_axis;
use crate::chart::Stroke::{Dashed, Solid};
use crate::chart::{Axis, Chart, Dot, GREY, Line, Panel, Pen, Shape, Stroke, Value, colour, extent, is_narrow};
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, OWN_OUTAGE, OWN_SHARE, metric};
use crate::text::{Unit, distinct};
use crate::trials::Saturation;
use crate::{Error, View, view, words};

/// Values that span more than this ratio get a logarithmic axis.
pub(super) const WIDE_RATIO: f64 = 40.0;

/// Stands where a metric's key would, for what a search found.
pub(super) const MAX_TPS: &str = "max_tps";

/// A metric and its legend.
type Trace = (&'static str, &'static str);

/// A figure's name, title and y axis, and the metrics drawn solid and dashed.
pub(super) type Plot = (&'static str, &'static str, &'static str, &'static [Trace]);

pub(super) const SATURATION: Plot = ("saturation", "Highest sustained rate", "Highest rate (tx/s)", &[(MAX_TPS, "")]);

const PLOTS: [Plot; 10] = [
    SATURATION,
    ("latency", "Steady finality", "Steady finality", &[("steady_p50_ms", "p50"), ("steady_p99_ms", "p99")]),
    ("throughput", "Steady throughput", "Steady throughput (tx/s)", &[("steady_tps", "")]),
    ("finality", "Longest finality", "Longest finality", &[("max_final_ms", "")]),
    ("recovery", "Heal to backlog drained", "Time to drain", &[("backlog_drained_ms", "")]),
    (
        "answered",
        "Answered in time during faults",
        "In time, in faults",
        &[("timely_share", "all answers"), (OWN_SHARE, "without interim answers")],
    ),
    (
        "changed",
        "Soft answers kept, of those in faults",
        "Soft answers kept",
        &[("soft_kept_share", "of all"), ("natural_kept_share", "but for injected conflicts")],
    ),
    ("outage", "Outage", "Outage (s)", &[(OWN_OUTAGE, "the system's own"), (INTERIM_OUTAGE, "with interim answers")]),
    ("messages", "Consensus messages per block", "Messages per block", &[("messages_per_block", "")]),
    ("cpu", "Steady CPU", "Steady CPU (cores)", &[("steady_cpu_cores", "")]),
];

pub(super) fn stems() -> impl Iterator<Item = String> {
    PLOTS.iter().map(|plot| format!("sweep-{}", plot.0)).chain(["sweep".into()])
}

pub(super) fn value(result: &Loaded, key: &str) -> Option<Value> {
    match key {
        MAX_TPS => Some(Value::exact(Saturation::of(result)?.best?.offered_tps as f64)),
        _ => result.summary.figure(key).map(Value::from),
    }
}

impl Sweep {
    /// A figure for each plot that has data, and the overview.
    pub fn plots(&self, view: &View) -> Result<Vec<(String, Chart)>, Error> {
        let (narrow, chosen) = (is_narrow(view.width_mm), view.chosen(&PLOTS.map(|plot| plot.0), "a sweep")?);
        let has_data = |plot: &&Plot| !self.traces(plot).is_empty() || **plot == SATURATION && self.is_search();
        let drawn: Vec<_> = PLOTS.iter().filter(has_data).collect();
        let find = |name: &&str| drawn.iter().copied().find(|it| it.0 == *name).ok_or_else(|| view::empty_panel(name));
        let joined =
            if chosen.is_empty() { drawn.clone() } else { chosen.iter().map(find).collect::<Result<_, _>>()? };

        let mut overview = Chart { two_columns: !narrow && joined.len() > 1, ..self.plot_chart("Sweep", &joined) };
        for plot in joined {
            let traces = self.traces(plot);
            // Each panel's dashes mean something else, so the overview's one legend cannot explain them.
            let title = match traces[..] {
                [((_, solid), _), ((_, dashed), _)] => format!("solid: {solid}; dashed: {dashed}"),
                _ => String::new(),
            };
            overview.panels.push(Panel { title, ..self.panel(plot, &traces, if narrow { 130.0 } else { 160.0 }, 6) });
        }
        let alone = drawn.into_iter().map(|plot| (format!("sweep-{}", plot.0), self.alone(plot, narrow)));
        Ok(alone.chain([("sweep".into(), overview)]).collect())
    }

    fn alone(&self, plot: &Plot, narrow: bool) -> Chart {
        let (height, ticks) = if narrow { (170.0, 6) } else { (250.0, 10) };
        if *plot == SATURATION {
            return self.saturation(height, ticks);
        }
        let (mut chart, traces) = (self.plot_chart(plot.1, &[plot]), self.traces(plot));
        if traces.len() > 1 && narrow && self.series().len() > 2 {
            // Twice as many lines would be too many for a column.
            let apart = |&(trace @ (_, name), _): &(Trace, Stroke)| Panel {
                title: name.into(),
                ..self.panel(plot, &[(trace, Solid)], 125.0, ticks)
            };
            chart.panels = traces.iter().map(apart).collect();
        } else {
            let ink = if chart.legend.is_empty() { colour(0) } else { GREY };
            let legend = traces.iter().filter(|_| traces.len() > 1);
            chart.legend.extend(legend.map(|&((_, name), stroke)| (name.to_owned(), Pen::new(ink, stroke))));
            chart.panels.push(self.panel(plot, &traces, height, ticks));
        }
        chart
    }

    /// The name and the points of each combination of the keys after the first.
    pub fn series(&self) -> Vec<(String, Vec<usize>)> {
        let rest = |point: usize| self.values[point].get(1..);
        let (all, keys) = (0..self.results.len(), (1..self.keys.len()).collect::<Vec<_>>());
        let of = |values| {
            let points: Vec<_> = all.clone().filter(|&point| rest(point) == values).collect();
            (self.name(points[0], &keys), points)
        };
        distinct(all.clone().map(rest)).into_iter().map(of).collect()
    }

    /// Where each point lies. With no key, the system stands in for one.
    pub fn x_axis(&self, ticks: u8, wide: f64) -> (Axis, Vec<f64>) {
        let first = |(values, result): (&Vec<String>, &Loaded)| values.first().cloned().unwrap_or(result.system());
        let values: Vec<_> = self.values.iter().zip(&self.results).map(first).collect();
        x_axis(self.x_key(), &values.iter().map(String::as_str).collect::<Vec<_>>(), ticks, wide)
    }

    fn x_key(&self) -> &str {
        self.keys.first().map_or("protocol", String::as_str)
    }

    pub fn title(&self, what: &str) -> String {
        format!("{what} by {}", words::key(self.x_key()).0)
    }

    /// Those lines of a plot that some result has. A dashed one that only repeats the solid one is left out, but for a
    /// percentile, which has to be named.
    fn traces(&self, &(name, .., traces): &Plot) -> Vec<(Trace, Stroke)> {
        let adds = |&((key, _), stroke): &(Trace, Stroke)| {
            let may_repeat = stroke == Solid || name == "latency";
            self.results
                .iter()
                .any(|it| value(it, key).is_some_and(|y| may_repeat || Some(y) != value(it, traces[0].0)))
        };
        traces.iter().copied().zip([Solid, Dashed]).filter(adds).collect()
    }

    /// An empty chart for these `plots`. A series with nothing in them is named in the heading, not in the legend.
    fn plot_chart(&self, what: &str, plots: &[&Plot]) -> Chart {
        let (mut chart, mut absent) = (self.chart(&self.title(what), true), Vec::new());
        let has_value = |&point: &usize| {
            plots.iter().flat_map(|plot| plot.3).any(|trace| value(&self.results[point], trace.0).is_some())
        };
        for (index, (name, points)) in self.series().into_iter().enumerate().filter(|(_, it)| !it.0.is_empty()) {
            match points.iter().any(has_value) {
                true => chart.legend.push((name, Pen { stroke: Solid, ..Pen::nth(index) })),
                false => absent.push(name),
            }
        }
        if !absent.is_empty() {
            chart.remark(&format!("nothing to draw for {}", absent.join(" or ")));
        }
        chart
    }

    /// The line of the metric `key` through these `points`, which lie at `positions`.
    pub fn line(&self, key: &str, points: &[usize], positions: &[f64], pen: Pen) -> Line {
        let mut points: Vec<_> = points.iter().map(|&nth| (positions[nth], value(&self.results[nth], key))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Line { name: key.into(), pen, shape: Shape::Markers, points }
    }

    fn panel(&self, &(name, _, title, all): &Plot, traces: &[(Trace, Stroke)], height: f64, ticks: u8) -> Panel {
        let (x, positions) = self.x_axis(ticks, WIDE_RATIO);
        let (mut lines, mut dots) = (Vec::new(), Vec::new());
        for (index, (_, points)) in self.series().into_iter().enumerate() {
            for &((key, _), stroke) in traces {
                let pen = Pen { stroke, ..Pen::nth(index) };
                lines.push(self.line(key, &points, &positions, pen));
                dots.extend(points.iter().filter_map(|&nth| {
                    let pen = Pen { hollow: !self.results[nth].summary.warnings().is_empty(), ..pen };
                    Some(Dot { x: positions[nth], y: value(&self.results[nth], key)?.y, pen })
                }));
            }
        }
        let unit = if all[0].0 == MAX_TPS { Unit::Rate } else { metric(all[0].0).unit };
        let (low, high) = extent(&lines);
        let zeros = lines.iter().flat_map(|line| &line.points).any(|point| point.1.is_some_and(|v| v.low <= 0.0));
        // Beside a linear x, a logarithmic y would bend a proportional line; only latency needs it regardless.
        let y = if !zeros && high / low > WIDE_RATIO && (x.log || name == "latency") {
            Axis::logarithmic(&Axis::log_title(title), (low, high), unit)
        } else if unit == Unit::Share {
            // What is kept is close to all, and from 0 its differences would not show.
            let from = if name == "changed" && !zeros { (1.2 * low - 0.2).clamp(0.0, 0.99) } else { 0.0 };
            Axis::between(title, from..1.0 + (1.0 - from) * 0.06, 6, unit)
        } else {
            Axis::linear(title, high * 1.1, 6, unit)
        };
        Panel { dots, ..Panel::new(x, y, height, lines) }
    }
}
