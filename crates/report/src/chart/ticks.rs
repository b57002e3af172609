//! Where the labels of an x axis go, so that none covers another or leaves the page.

use super::Axis;
use super::draw::{LEFT, RIGHT, SMALL};
use super::svg::{fitted, text_width};

/// From one row of labels to the next.
pub(super) const ROW: f64 = 13.0;
const MOST_ROWS: usize = 5;
const GAP: f64 = 9.0;

pub(super) struct Label {
    pub text: String,
    /// Its tick and its middle, from the panel's left edge.
    pub tick: f64,
    pub middle: f64,
    pub row: usize,
}

/// For a panel of this `width`. A number with no room is left out, as its neighbours imply it. A name moves down.
pub(super) fn labels(axis: &Axis, width: f64) -> Vec<Label> {
    let mut free = vec![f64::NEG_INFINITY; if axis.named { MOST_ROWS } else { 1 }];
    let place = |(value, text): &(f64, String)| {
        let text = fitted(text, SMALL, width / 2.0);
        let (tick, half) = (LEFT + axis.fraction(*value) * (width - LEFT - RIGHT), text_width(&text, SMALL) / 2.0);
        let middle = tick.min(width - half - 1.0).max(half + 1.0);
        let row = free.iter().position(|&free| free <= middle - half)?;
        free[row] = middle + half + GAP;
        Some(Label { text, tick, middle, row })
    };
    axis.ticks.iter().filter_map(place).collect()
}

/// The height that the rows after the first take.
pub(super) fn extra_height(axis: &Axis, width: f64) -> f64 {
    labels(axis, width).iter().map(|label| label.row).max().unwrap_or(0) as f64 * ROW
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_names_take_more_rows_and_crowded_numbers_thin_out() {
        let ticks = (0..5).map(|nth| (f64::from(nth), "1,000,000,000".to_owned())).collect();
        let numbers = Axis::labelled("", -0.5..4.5, ticks);
        let rows = |axis: &Axis| labels(axis, 378.0).iter().map(|label| label.row).collect::<Vec<_>>();
        assert_eq!(rows(&numbers), [0, 0, 0]);
        assert_eq!(rows(&Axis { named: true, ..numbers }), [0, 1, 0, 1, 0]);
    }
}
