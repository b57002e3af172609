//! Places a chart's heading, legend and panels on one SVG.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::draw::{self, Canvas, INK, LEFT, Outcome, RIGHT, fitted, font, px, text_width, write};
use super::{Chart, GREY};
use crate::rows::thousandths;
use crate::text::escape_markup;

pub(super) const PIXELS_PER_INCH: f64 = 96.0;
/// Of a chart for a screen.
const WIDTH: f64 = 760.0;
/// In print everything is this much smaller, whatever the width. The smallest text then has 7.3 points.
const PRINT_SCALE: f64 = 0.85;
const MOST_LINES: usize = 8;
const MARGIN: f64 = 8.0;
const WARNING: RGBColor = RGBColor(0xa8, 0x3c, 0x00);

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

pub(super) fn draw(chart: &Chart) -> Outcome<String> {
    let (width, scale) = measure(chart.width_mm);
    // The height is known only once all is placed, so the canvas is endless and the root element is written last.
    let mut body = String::new();
    let height = {
        let canvas = SVGBackend::with_string(&mut body, (px(width) as u32, i32::MAX as u32 / 2)).into_drawing_area();
        let top = heading(&canvas, chart, width)?;
        let top = legend(&canvas, chart, top, width)?;
        let height = panels(&canvas, chart, top, width)?;
        canvas.present()?;
        height.ceil()
    };
    let elements = draw::apply_dashes(body.split_once('\n').map_or("", |(_root, rest)| rest));
    let words = [&chart.title, &chart.subtitle, &chart.warning].into_iter().filter(|words| !words.is_empty());
    let label = escape_markup(&words.cloned().collect::<Vec<_>>().join(". "));
    let (wide, high, width, height) = (px(width), px(height), thousandths(width * scale), thousandths(height * scale));
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {wide} {high}\" \
         role=\"img\" aria-label=\"{label}\">\n<rect width=\"{wide}\" height=\"{high}\" fill=\"#FFFFFF\"/>\n{}",
        elements.replace(" opacity=\"1\"", "")
    );
    Ok(svg)
}

/// This and the functions below return where the next part may start.
fn heading(canvas: &Canvas, chart: &Chart, width: f64) -> Outcome<f64> {
    let mut top = 4.0;
    let lines = [
        (&chart.title, 14.0, FontStyle::Bold, INK),
        (&chart.subtitle, 11.5, FontStyle::Normal, GREY),
        (&chart.warning, 11.5, FontStyle::Bold, WARNING),
    ];
    for (text, size, weight, colour) in lines.into_iter().filter(|line| !line.0.is_empty()) {
        let room = (width - 2.0 * MARGIN) / if matches!(weight, FontStyle::Bold) { 1.14 } else { 1.0 };
        for line in wrapped(text, size, room) {
            write(canvas, &line, (MARGIN, top + 10.0), &font(size, weight, colour), HPos::Left)?;
            top += size + 4.0;
        }
        top += 2.0;
    }
    Ok(top)
}

/// `text` in lines that fit `room`. A warning must not be cut short, unless it is absurdly long.
fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        let is_full = lines.len() == MOST_LINES;
        match lines.last_mut() {
            Some(line) if is_full || text_width(&format!("{line} {word}"), size) <= room => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| fitted(line, size, room)).collect()
}

fn legend(canvas: &Canvas, chart: &Chart, top: f64, room: f64) -> Outcome<f64> {
    const SAMPLE: f64 = 24.0;
    let (mut x, mut y) = (LEFT, top + 12.0);
    for (name, pen) in &chart.legend {
        let name = fitted(name, 12.0, room - LEFT - RIGHT - SAMPLE);
        let width = SAMPLE + 6.0 + text_width(&name, 12.0);
        if x > LEFT && x + width > room - MARGIN {
            (x, y) = (LEFT, y + 18.0);
        }
        canvas.draw(&PathElement::new([(px(x), px(y)), (px(x + SAMPLE), px(y))], pen.style()))?;
        write(canvas, &name, (x + SAMPLE + 6.0, y), &font(12.0, FontStyle::Normal, INK), HPos::Left)?;
        x += width + 16.0;
    }
    Ok(if chart.legend.is_empty() { top } else { y + 8.0 })
}

fn panels(canvas: &Canvas, chart: &Chart, mut top: f64, width: f64) -> Outcome<f64> {
    let columns = if chart.two_columns { 2 } else { 1 };
    let width = width / columns as f64;
    for (index, row) in chart.panels.chunks(columns).enumerate() {
        let last = (index + 1) * columns >= chart.panels.len();
        let titled = (last || chart.two_columns) && row.iter().any(|panel| !panel.x.title.is_empty());
        let labelled = row.iter().flat_map(|panel| &panel.spans).any(|span| !span.label.is_empty());
        let mut most_lines = 0;
        for (column, panel) in row.iter().enumerate().filter(|(_, panel)| !panel.title.is_empty()) {
            let lines = wrapped(&panel.title, 12.0, (width - LEFT - RIGHT) / 1.14);
            for (nth, line) in lines.iter().enumerate() {
                let at = (column as f64 * width + LEFT, top + 10.0 + 14.0 * nth as f64);
                write(canvas, line, at, &font(12.0, FontStyle::Bold, INK), HPos::Left)?;
            }
            most_lines = most_lines.max(lines.len());
        }
        top += (14.0 * most_lines as f64 - 1.0).max(0.0);
        top += if labelled { 21.0 } else { 10.0 };
        for (column, panel) in row.iter().enumerate() {
            draw::panel(canvas, panel, (column as f64 * width, top), width, titled)?;
        }
        top += row.iter().map(|panel| panel.height).fold(0.0, f64::max) + if titled { 46.0 } else { 24.0 };
    }
    Ok(top)
}
