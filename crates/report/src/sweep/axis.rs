//! The x axis of a sweep: the values of its first key.

use riftbench_core::keys::fold;

use crate::chart::Axis;
use crate::scenario::seconds;
use crate::text::{Unit, distinct};
use crate::words;

/// With no more values than this, they are the ticks.
const FEW: usize = 8;

/// A unit, and how many of the smallest it holds. In each list they fall.
type Units = &'static [(&'static str, f64)];

const TIMES: Units = &[("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)];
const BIT_RATES: Units = &[("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3), ("bit/s", 1.0)];
const SIZES: Units = &[("GiB", 1_073_741_824.0), ("MiB", 1_048_576.0), ("KiB", 1024.0), ("B", 1.0)];

/// The unit in which to draw `values`, and each of them in it; `None` if they are names.
fn amounts(key: &str, values: &[&str]) -> Option<(&'static str, Vec<f64>)> {
    let read = |parse: &dyn Fn(&str) -> Option<f64>| {
        values.iter().map(|value| parse(value).filter(|n| n.is_finite() && *n >= 0.0)).collect::<Option<Vec<_>>>()
    };
    let scaled = |units: Units, amounts: Vec<f64>| {
        let most = amounts.iter().copied().fold(0.0, f64::max);
        let &(unit, size) = units.iter().find(|unit| most >= unit.1).or(units.last())?;
        // Rounded, since 20 µs over 1 µs is not quite 20 in binary.
        Some((unit, amounts.iter().map(|amount| (amount / size * 1e9).round() / 1e9).collect()))
    };
    let in_units = |units: Units| {
        let amount = |value: &str| {
            let (amount, unit) = words::quantity(value)?;
            let is_meant = |name: &str| name.trim_end_matches("/s").eq_ignore_ascii_case(unit.trim_end_matches("/s"));
            Some(amount * units.iter().find(|known| is_meant(known.0))?.1)
        };
        scaled(units, read(&amount)?)
    };
    (read(&|value| value.replace('_', "").parse().ok()).map(|numbers| (words::key(key).1, numbers)))
        .or_else(|| scaled(TIMES, read(&seconds)?))
        .or_else(|| in_units(BIT_RATES))
        .or_else(|| in_units(SIZES))
}

/// The axis for a key's `values`, and where each of them lies on it. It is logarithmic if they span a `wide` ratio.
pub(super) fn x_axis(key: &str, values: &[&str], ticks: u8, wide: f64) -> (Axis, Vec<f64>) {
    let name = words::capitalised(&words::key(key).0);
    let mut order: Vec<usize> = (0..values.len()).collect();
    if let Some((unit, numbers)) = amounts(key, values) {
        order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        let title = if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") };
        let high = numbers.iter().copied().fold(0.0, f64::max);
        let low = numbers.iter().copied().filter(|&number| number > 0.0).fold(f64::INFINITY, f64::min);
        let has_zero = numbers.contains(&0.0);
        let axis = match high / low > wide {
            true if !has_zero => Some(Axis::logarithmic(&Axis::log_title(&title), (low, high), Unit::Count)),
            // Zero beside values of many magnitudes fits neither scale, so they are spaced evenly, like names.
            true if high / low > super::plots::WIDE_RATIO => None,
            _ => Some(Axis::linear(&title, high * 1.05, ticks, Unit::Count)),
        };
        if let Some(mut axis) = axis {
            let own = distinct((!axis.log).then_some(0.0).into_iter().chain(order.iter().map(|&index| numbers[index])));
            if own.len() <= FEW && (axis.log || fold(key) == "replicas") {
                axis.ticks = own.into_iter().map(|number| (number, words::exact(number))).collect();
            }
            return (axis, numbers);
        }
    }
    let names = distinct(order.into_iter().map(|index| values[index]));
    let position = |value: &&str| names.iter().position(|name| name == value).unwrap_or(0) as f64;
    let labels = names.iter().map(|name| (position(name), words::value(key, name))).collect();
    let axis = Axis { named: true, ..Axis::labelled(&name, -0.5..names.len() as f64 - 0.5, labels) };
    (axis, values.iter().map(position).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_x_axis_suits_its_values() {
        let placed = |values: &[&str]| {
            let (axis, positions) = x_axis("key", values, 10, 40.0);
            (axis.title, positions)
        };
        assert_eq!(placed(&["500ms", "0.25m", "10s"]), ("Key (s)".into(), vec![0.5, 15.0, 10.0]));
        assert_eq!(placed(&["0us", "500us"]), ("Key (µs)".into(), vec![0.0, 500.0]));
        assert_eq!(placed(&["10Mbit", "1Gbit"]), ("Key (Gbit/s, log)".into(), vec![0.01, 1.0]));
        assert_eq!(placed(&["512KiB", "2MiB"]), ("Key (MiB)".into(), vec![0.5, 2.0]));
        assert_eq!(placed(&["4", "1_000"]), ("Key (log)".into(), vec![4.0, 1000.0]));
        assert_eq!(placed(&["0.1", "0", "0.001"]), ("Key".into(), vec![2.0, 0.0, 1.0]));
        assert_eq!(placed(&["ring", "bridge", "ring"]), ("Key".into(), vec![0.0, 1.0, 0.0]));
    }
}
