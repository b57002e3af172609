//! Which part of a result the figures show, and how large.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use crate::Error;
use crate::text::{distinct, one_line};

/// From a narrow column to a poster.
const WIDTHS_MM: RangeInclusive<f64> = 70.0..=1000.0;

/// How the figures are drawn. The default is the whole run, second by second, for a screen.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct View {
    /// Rates and shares are means over this long, around each second. Latencies stay those of each second.
    pub window: Option<Duration>,
    /// Where the time axis begins.
    pub from: Option<Duration>,
    /// Where it ends.
    pub to: Option<Duration>,
    /// The width in print. Text keeps its size.
    pub width_mm: Option<f64>,
    /// Whether several results share each panel, with a line for each.
    pub overlay: bool,
    /// Whether titles and banners go into captions, in place of the figures.
    pub bare: bool,
    /// The panels of the combined figure, from the top: `sweep` for a sweep, and `timeline` for results.
    pub panels: Vec<String>,
}

pub(crate) fn empty_panel(name: &str) -> Error {
    Error::Argument(format!(
        "the panel `{name}` would be empty, as no result has its figures; leave it out of `panels`"
    ))
}

impl View {
    /// Checks the view against results that last for so many `seconds`.
    pub(crate) fn check(&self, seconds: usize) -> Result<(), Error> {
        let refuse = |problem: String| Err(Error::Argument(problem));
        for (name, time) in [("window", self.window), ("from", self.from), ("to", self.to)] {
            if let Some(time) = time.filter(|time| time.subsec_nanos() > 0) {
                return refuse(format!("`{name}` is {time:?}, but results are kept by whole seconds"));
            }
        }
        let (window, shown) = (self.window(), self.shown(seconds));
        if self.window.is_some() && !(1..=seconds).contains(&window) {
            return refuse(format!("`window` is {window} s; it must be from 1 s to the {seconds} s of the run"));
        }
        if shown.is_empty() && (self.from.is_some() || self.to.is_some()) {
            let from = shown.start;
            return refuse(format!(
                "there is nothing to show from {from} s; keep `from` below `to`, and below {seconds} s"
            ));
        }
        match self.width_mm.filter(|width| !WIDTHS_MM.contains(width)) {
            Some(width) => refuse(format!("`width` is {width} mm; it must be from 70 mm to 1,000 mm")),
            None => Ok(()),
        }
    }

    /// A sweep's figures have no time axis, and a line for each system as it is.
    pub(crate) fn check_for_sweep(&self) -> Result<(), Error> {
        if self.window.or(self.from).or(self.to).is_some() || self.overlay {
            return Err(Error::Argument("a sweep is drawn without `window`, `from`, `to` or `overlay`".into()));
        }
        self.check(0)
    }

    /// The panels that are asked for, each once. They must be among the `choices` that there are for `what`.
    pub(crate) fn chosen(&self, choices: &[&'static str], what: &str) -> Result<Vec<&'static str>, Error> {
        let find = |name: &String| {
            choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
                let (name, choices) = (one_line(name), choices.join(", "));
                Error::Argument(format!("there is no panel `{name}` for {what}; choose from {choices}"))
            })
        };
        self.panels.iter().map(find).collect::<Result<Vec<_>, _>>().map(distinct)
    }

    /// The window in seconds.
    pub(crate) fn window(&self) -> usize {
        self.window.map_or(1, |window| window.as_secs() as usize)
    }

    /// Which of a result's `seconds` are shown.
    pub(crate) fn shown(&self, seconds: usize) -> Range<usize> {
        let second = |time: Duration| usize::try_from(time.as_secs()).unwrap_or(usize::MAX);
        self.from.map_or(0, second)..self.to.map_or(seconds, second).min(seconds)
    }

    /// For each second, the sum of `values` over the window around it; `None` where that does not fit into the run.
    pub(crate) fn sums(&self, values: &[u64]) -> Vec<Option<f64>> {
        let window = self.window();
        let sum = |at: usize| values.get(at.checked_sub((window - 1) / 2)?..)?.get(..window);
        (0..values.len()).map(|at| sum(at).map(|values| values.iter().map(|&value| value as f64).sum())).collect()
    }
}
