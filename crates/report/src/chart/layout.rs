//! Places a chart's heading, legend and panels on one SVG.

use std::ops::Range;

use super::draw::{self, LEFT, RIGHT, SYMBOL};
use super::svg::Font::{Bold, Plain};
use super::svg::{Svg, text_width, wrapped};
use super::{Chart, Colour, GREY, INK, Stroke, ticks};
use crate::text::{escape_markup, thousandths};

pub(super) const PIXELS_PER_INCH: f64 = 96.0;
/// Of a chart for a screen.
const WIDTH: f64 = 760.0;
/// In print everything is this much smaller, whatever the width. The smallest text then has 7.3 points.
const PRINT_SCALE: f64 = 0.85;
const MARGIN: f64 = 8.0;
const WARNING: Colour = "#A83C00";
/// Bold text is this much wider.
const BOLD: f64 = 1.14;

/// Where the x axis of a one-column chart lies, as fractions of the chart's width.
pub(crate) const X_AXIS: Range<f64> = LEFT / WIDTH..(WIDTH - RIGHT) / WIDTH;

/// The width to lay a chart out in, and how much smaller it is shown.
fn measure(width_mm: Option<f64>) -> (f64, f64) {
    width_mm.map_or((WIDTH, 1.0), |mm| (mm / 25.4 * PIXELS_PER_INCH / PRINT_SCALE, PRINT_SCALE))
}

/// Whether a chart has only about half the usual room for ticks and labels.
pub(crate) fn is_narrow(width_mm: Option<f64>) -> bool {
    measure(width_mm).0 < 0.75 * WIDTH
}

impl Chart {
    /// Without a `title`, for a page that has its own, only the warning stays: someone may take a screenshot.
    pub fn svg(&self, title: bool) -> String {
        let ((width, scale), mut svg) = (measure(self.width_mm), Svg::default());
        let lines =
            [(&self.title, Bold(14.0, INK)), (&self.subtitle, Plain(11.5, GREY)), (&self.warning, Bold(11.5, WARNING))];
        let mut top = 4.0;
        let left_out = match (self.bare, title) {
            (true, _) => lines.len(),
            (_, true) => 0,
            (_, false) => 2,
        };
        for (text, font) in lines.into_iter().skip(left_out).filter(|line| !line.0.is_empty()) {
            let (size, room) = match font {
                Plain(size, _) => (size, width - 2.0 * MARGIN),
                Bold(size, _) => (size, (width - 2.0 * MARGIN) / BOLD),
            };
            for line in wrapped(text, size, room) {
                svg.text(&line, (MARGIN, top + 10.0), font, "start");
                top += size + 4.0;
            }
            top += 2.0;
        }
        let top = legend(&mut svg, self, top, width);
        let height = panels(&mut svg, self, top, width).ceil();

        let words: Vec<_> = lines.iter().map(|line| line.0.as_str()).filter(|words| !words.is_empty()).collect();
        let label = escape_markup(&words.join(". "));
        let [wide, high, width] = [width * scale, height * scale, width].map(thousandths);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{wide}\" height=\"{high}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" aria-label=\"{label}\" font-family=\"'DejaVu Sans', Verdana, sans-serif\">\n\
             <rect width='{width}' height='{height}' fill='#FFFFFF'/>\n{}</svg>\n",
            svg.0
        )
    }
}

/// This and `panels` return where the next part may start.
fn legend(svg: &mut Svg, chart: &Chart, top: f64, room: f64) -> f64 {
    // A column cannot spare the room left of the plotting area.
    let left = if is_narrow(chart.width_mm) { MARGIN } else { LEFT };
    let (mut x, mut y, mut had_line) = (left, top + 12.0, true);
    for (name, pen) in &chart.legend {
        let has_line = pen.stroke != Stroke::Blank;
        let sample = if has_line { 32.0 } else { 10.0 };
        let lines = wrapped(name, 12.0, room - left - MARGIN - sample - 5.0);
        let width = sample + 5.0 + lines.iter().map(|line| text_width(line, 12.0)).fold(0.0, f64::max);
        if x > left && (x + width > room - MARGIN || lines.len() > 1 || had_line && !has_line) {
            (x, y) = (left, y + 16.0);
        }
        svg.curve(&[(x, y), (x + sample, y)], *pen);
        svg.symbol((x + sample / 2.0, y), SYMBOL, *pen);
        for (nth, line) in lines.iter().enumerate() {
            y += if nth > 0 { 14.0 } else { 0.0 };
            svg.text(line, (x + sample + 5.0, y), Plain(12.0, INK), "start");
        }
        (x, had_line) = (if lines.len() > 1 { room } else { x + width + 12.0 }, has_line);
    }
    if chart.legend.is_empty() { top } else { y + 8.0 }
}

fn panels(svg: &mut Svg, chart: &Chart, mut top: f64, width: f64) -> f64 {
    let columns = if chart.two_columns { 2 } else { 1 };
    let width = width / columns as f64;
    for (index, row) in chart.panels.chunks(columns).enumerate() {
        let last = (index + 1) * columns >= chart.panels.len();
        let titled = (last || chart.two_columns) && row.iter().any(|panel| !panel.x.title.is_empty());
        let labelled = row.iter().flat_map(|panel| &panel.spans).any(|span| !span.label.is_empty());
        let mut most_lines = 0;
        for (column, panel) in row.iter().enumerate().filter(|(_, panel)| !panel.title.is_empty()) {
            let lines = wrapped(&panel.title, 12.0, (width - LEFT - RIGHT) / BOLD);
            for (nth, line) in lines.iter().enumerate() {
                let at = (column as f64 * width + LEFT, top + 10.0 + 14.0 * nth as f64);
                svg.text(line, at, Bold(12.0, INK), "start");
            }
            most_lines = most_lines.max(lines.len());
        }
        top += (14.0 * most_lines as f64 - 1.0).max(0.0);
        top += if labelled { 21.0 } else { 10.0 };
        for (column, panel) in row.iter().enumerate() {
            draw::panel(svg, panel, (column as f64 * width, top), width, titled);
        }
        top += row.iter().map(|panel| panel.height + ticks::extra_height(&panel.x, width)).fold(0.0, f64::max);
        top += if titled { 46.0 } else { 24.0 };
    }
    top
}
