use std::ops::Range;

use crate::text::{Unit, number};

/// A scale, with ticks that are round numbers in its unit.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub title: String,
    pub min: f64,
    pub max: f64,
    pub log: bool,
    /// Whether the ticks are names, of which none follows from the others.
    pub named: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn labelled(title: &str, range: Range<f64>, ticks: Vec<(f64, String)>) -> Self {
        Self { title: title.into(), min: range.start, max: range.end, log: false, named: false, ticks }
    }

    /// From zero to `max`, with at most `most` steps of 1, 2 or 5 times a power of ten.
    pub fn linear(title: &str, max: f64, most: u8, unit: Unit) -> Self {
        Self::between(title, 0.0..if max.is_normal() && max > 0.0 { max } else { 1.0 }, most, unit)
    }

    /// The same over a `range` that is not empty.
    pub fn between(title: &str, range: Range<f64>, most: u8, unit: Unit) -> Self {
        let rough = (range.end - range.start) / f64::from(most);
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().map(|m| m * power).find(|&step| step >= rough).unwrap_or(10.0 * power);
        let values = (0..=most).map(|index| ((range.start / step).ceil() + f64::from(index)) * step);
        let ticks =
            values.filter(|&value| value <= range.end * (1.0 + 1e-9)).map(|value| (value, tick_label(value, unit)));
        Self::labelled(title, range.clone(), ticks.collect())
    }

    /// Covers `low` to `high` with some room at both ends.
    pub fn logarithmic(title: &str, (low, high): (f64, f64), unit: Unit) -> Self {
        let (low, high) = if low <= high { (low.max(1e-9), high.clamp(1e-9, 1e15)) } else { (10.0, 1000.0) };
        let (min, max) = (low.min(high) / 1.6, high * 1.6);
        let multiples: &[f64] = match (max / min).log10() {
            ..2.0 => &[1.0, 2.0, 5.0],
            ..4.0 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let values = (-9..=15).flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)));
        let ticks = values.filter(|value| (min..=max).contains(value)).map(|value| (value, tick_label(value, unit)));
        Self { log: true, ..Self::labelled(title, min..max, ticks.collect()) }
    }

    /// Covers `values`: from zero, or on a logarithmic scale if they span more than the ratio `wide`.
    pub fn fitting(title: &str, values: impl Iterator<Item = f64>, wide: f64, unit: Unit) -> Self {
        let positive = values.filter(|&value| value > 0.0 && value.is_finite());
        let (low, high) = positive.fold((f64::INFINITY, 0.0), |(low, high), it| (it.min(low), it.max(high)));
        match high / low > wide {
            true => Self::logarithmic(&Self::log_title(title), (low, high), unit),
            false => Self::linear(title, high * 1.08, 5, unit),
        }
    }

    /// Such as `Load (tx/s, log)`.
    pub fn log_title(title: &str) -> String {
        title.strip_suffix(')').map_or_else(|| format!("{title} (log)"), |open| format!("{open}, log)"))
    }

    /// Where `value` lies, from 0 at one end to 1 at the other. Values beyond an end stay on it.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.log { value.ln() } else { value };
        (scale(value.max(self.min).min(self.max)) - scale(self.min)) / (scale(self.max) - scale(self.min))
    }
}

fn tick_label(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Millis | Unit::Share if value != 0.0 => unit.show(value),
        // Seven digits would run into the axis title.
        _ if value >= 1e6 => format!("{} M", number(value / 1e6)),
        _ => number(value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_numbers_in_the_unit() {
        assert_eq!(labels(&Axis::linear("", 261.0, 6, Unit::Count)), ["0", "50", "100", "150", "200", "250"]);
        let latency = Axis::logarithmic("", (200.0, 60_000.0), Unit::Millis);
        assert_eq!(labels(&latency), ["300 ms", "1 s", "3 s", "10 s", "30 s"]);
    }

    #[test]
    fn an_axis_without_data_still_has_a_length() {
        for axis in [Axis::linear("", 0.0, 5, Unit::Count), Axis::logarithmic("", (f64::INFINITY, 0.0), Unit::Millis)] {
            assert_eq!((axis.fraction(0.0), axis.fraction(1e9)), (0.0, 1.0));
        }
    }
}
