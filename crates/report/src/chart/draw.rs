//! Draws one panel.

use super::svg::Font::Plain;
use super::svg::{Point, Svg, fitted, text_width, wrapped};
use super::{GREY, INK, Line, Panel, Pen, SHADE, Shape, Stroke, Value, ticks};

/// Room left of the plotting area, for tick labels and the axis title.
pub(super) const LEFT: f64 = 84.0;
pub(super) const RIGHT: f64 = 22.0;
pub(super) const SMALL: f64 = 11.5;
/// The radius of a symbol.
pub(super) const SYMBOL: f64 = 3.4;
/// A long line has its symbol so many times.
const SYMBOLS_ALONG: usize = 5;
const MOST_STEPS: usize = 100;

/// Where a pair of values lies on the page.
type Place<'a> = &'a dyn Fn(f64, f64) -> Point;

/// The vertices of each unbroken stretch of `line`.
fn stretches(line: &Line) -> Vec<Vec<(f64, Value)>> {
    // Steps too narrow to see only thicken the line, so then just a stretch's ends stay square.
    let half = |at_end: bool| {
        if line.shape == Shape::Steps && (at_end || line.points.len() <= MOST_STEPS) { 0.5 } else { 0.0 }
    };
    let vertices = |points: &[(f64, Option<Value>)]| {
        let known = points.iter().filter_map(|&(x, value)| Some((x, value?)));
        let (first, last) = (points.first()?.0, points.last()?.0);
        let mut vertices: Vec<_> =
            known.flat_map(|(x, value)| [(x - half(x == first), value), (x + half(x == last), value)]).collect();
        vertices.dedup();
        Some(vertices)
    };
    line.points.split(|point| point.1.is_none()).filter_map(vertices).collect()
}

/// Draws `panel` with its plotting area's top at `top` and its axis title, if asked for, below it.
pub(super) fn panel(svg: &mut Svg, panel: &Panel, (left, top): Point, width: f64, x_title: bool) {
    let (Panel { x, y, height, .. }, inner) = (panel, width - LEFT - RIGHT);
    let place = &|along, up| (left + LEFT + x.fraction(along) * inner, top + (1.0 - y.fraction(up)) * height);
    for span in &panel.spans {
        let corners = [(span.start, y.max), (span.end, y.max), (span.end, y.min), (span.start, y.min)];
        svg.area(&corners.map(|(x, y)| place(x, y)), SHADE, 0.14);
        if span.start == span.end {
            svg.curve(&[place(span.start, y.max), place(span.start, y.min)], Pen::new(INK, Stroke::Dashed));
        }
    }
    axes(svg, panel, place);
    x_labels(svg, panel, (left, top + height), width);
    let middle = (left + LEFT + inner / 2.0, top + height / 2.0);
    let y_title = wrapped(&y.title, 12.0, height + 26.0);
    for (nth, line) in y_title.iter().enumerate() {
        let first = if y_title.len() > 1 { 9.0 } else { 14.0 };
        svg.upright(line, (left + first + 13.0 * nth as f64, middle.1), Plain(12.0, INK));
    }
    if x_title {
        let below = top + height + 33.0 + ticks::extra_height(x, width);
        svg.text(&fitted(&x.title, 12.0, inner + 2.0 * RIGHT), (middle.0, below), Plain(12.0, INK), "middle");
    }
    lines(svg, panel, place);
    symbols_along(svg, panel, place);
    dots(svg, panel, place);
    if panel.lines.iter().all(|line| stretches(line).is_empty()) {
        svg.text("nothing to show", middle, Plain(12.0, GREY), "middle");
    }
    span_labels(svg, panel, place);
    marks(svg, panel, place);
}

fn axes(svg: &mut Svg, Panel { x, y, .. }: &Panel, place: Place) {
    let mut free = f64::INFINITY;
    for (value, label) in &y.ticks {
        let (left, height) = place(x.min, *value);
        svg.grid_line(&[(left, height), place(x.max, *value)]);
        svg.line(&[(left - 4.0, height), (left, height)], INK, 0.8);
        if height <= free {
            svg.text(label, (left - 8.0, height), Plain(SMALL, INK), "end");
            free = height - SMALL;
        }
    }
    svg.line(&[place(x.min, y.max), place(x.min, y.min), place(x.max, y.min)], INK, 0.8);
}

fn x_labels(svg: &mut Svg, panel: &Panel, (left, bottom): Point, width: f64) {
    for label in ticks::labels(&panel.x, width) {
        svg.line(&[(left + label.tick, bottom), (left + label.tick, bottom + 4.0)], INK, 0.8);
        let at = (left + label.middle, bottom + 13.9 + ticks::ROW * label.row as f64);
        svg.text(&label.text, at, Plain(SMALL, INK), "middle");
    }
}

/// All ranges come first, so that none covers a line.
fn lines(svg: &mut Svg, panel: &Panel, place: Place) {
    for line in &panel.lines {
        for stretch in stretches(line).iter().filter(|stretch| stretch.iter().any(|(_, v)| v.low < v.high)) {
            let upper = stretch.iter().map(|&(x, value)| place(x, value.high));
            let lower = stretch.iter().map(|&(x, value)| place(x, value.low));
            if line.shape == Shape::Markers {
                lower.zip(upper).for_each(|(low, high)| svg.line(&[low, high], line.pen.colour, 1.0));
            } else {
                svg.area(&upper.chain(lower.rev()).collect::<Vec<_>>(), line.pen.colour, 0.22);
            }
        }
    }
    for line in &panel.lines {
        for stretch in stretches(line) {
            // What lies above the axis is left out, rather than drawn along its top.
            let parts = stretch.chunk_by(|a, b| a.1.y <= panel.y.max || b.1.y <= panel.y.max);
            for part in parts.filter(|part| part.len() > 1) {
                svg.curve(&part.iter().map(|&(x, value)| place(x, value.y)).collect::<Vec<_>>(), line.pen);
            }
            if let ([(x, value)], false) = (&stretch[..], line.shape == Shape::Markers) {
                svg.dot(place(*x, value.y), 1.8, line.pen.colour);
            }
        }
    }
}

/// Each line has its symbols at other points than the rest, so that all show where they coincide.
fn symbols_along(svg: &mut Svg, panel: &Panel, place: Place) {
    let lines: Vec<_> = panel.lines.iter().filter(|it| it.shape != Shape::Markers && it.pen.symbol.is_some()).collect();
    for (index, line) in lines.iter().enumerate() {
        for nth in 0..SYMBOLS_ALONG {
            let along = (nth as f64 + (index as f64 + 0.5) / lines.len() as f64) / SYMBOLS_ALONG as f64;
            let at = along * line.points.len() as f64;
            if let Some(&(x, Some(value))) =
                line.points.get(at as usize).filter(|it| it.1.is_some_and(|v| v.y <= panel.y.max))
            {
                // A step is wide enough for several.
                let x = if line.shape == Shape::Steps && line.points.len() <= MOST_STEPS {
                    x + at.fract() - 0.5
                } else {
                    x
                };
                svg.symbol(place(x, value.y), SYMBOL, line.pen);
            }
        }
    }
}

/// A dot that those of other lines will cover is larger, so that it still shows.
fn dots(svg: &mut Svg, panel: &Panel, place: Place) {
    let placed: Vec<_> = panel.dots.iter().map(|dot| (place(dot.x, dot.y), dot.pen)).collect();
    for (index, &((x, y), pen)) in placed.iter().enumerate() {
        let covering = placed[index + 1..].iter().filter(|(at, _)| (at.0 - x).hypot(at.1 - y) < SYMBOL / 1.5);
        let covered = covering.filter(|(_, other)| other.colour != pen.colour).take(3).count();
        svg.symbol((x, y), SYMBOL + 1.3 * covered as f64, pen);
    }
}

/// Above the plotting area, clear of the data. A label that would overlap the one before is left out.
fn span_labels(svg: &mut Svg, panel: &Panel, place: Place) {
    let ((mut free, top), (right, _)) = (place(panel.x.min, panel.y.max), place(panel.x.max, panel.y.max));
    let room = (right - free - 2.0).min(320.0);
    for span in panel.spans.iter().filter(|span| !span.label.is_empty()) {
        let label = fitted(&span.label, SMALL, room);
        let half = text_width(&label, SMALL) / 2.0;
        let middle = place((span.start + span.end) / 2.0, 0.0).0.min(right - half);
        let middle = middle.max(place(panel.x.min, 0.0).0 + half + 1.0);
        if middle - half >= free {
            svg.text(&label, (middle, top - 9.0), Plain(SMALL, GREY), "middle");
            free = middle + half + 8.0;
        }
    }
}

/// Labels stand in one column beside all the marks, pushed apart and tied to their marks by thin lines.
fn marks(svg: &mut Svg, panel: &Panel, place: Place) {
    const LEADING: f64 = 15.0;
    let mut marks: Vec<_> = panel.marks.iter().map(|mark| (place(mark.x, mark.y), mark)).collect();
    marks.sort_by(|a, b| a.0.1.total_cmp(&b.0.1));
    let ((left, top), (right, bottom)) = (place(panel.x.min, panel.y.max), place(panel.x.max, panel.y.min));
    let first = marks.iter().map(|(at, _)| at.0).fold(right, f64::min) - 24.0;
    let last = marks.iter().map(|(at, _)| at.0).fold(left, f64::max) + 24.0;
    let widest = marks.iter().map(|(_, mark)| text_width(&mark.text, SMALL)).fold(0.0, f64::max);
    let (column, room, side, gap) = if right - last >= widest || right - last >= first - left {
        (last, right + RIGHT - last, "start", -3.0)
    } else {
        (first, first - left, "end", 3.0)
    };
    let mut free = top + 7.0;
    for (index, &((x, y), mark)) in marks.iter().enumerate() {
        svg.ring((x, y), mark.colour);
        let crowding = marks[index + 1..].iter().filter(|(at, _)| at.1 - y < LEADING).count();
        // Above the mark if there is room, since the data is below it; never so low that later labels fall off.
        let row =
            (y - 12.0 - LEADING * crowding as f64).min(bottom - LEADING * (marks.len() - index + 1) as f64).max(free);
        svg.line(&[(x - gap, y), (column + gap, row)], mark.colour, 0.6);
        svg.text(&fitted(&mark.text, SMALL, room), (column, row), Plain(SMALL, mark.colour), side);
        free = row + LEADING;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(shape: Shape, values: &[Option<f64>]) -> Vec<Vec<(f64, f64)>> {
        let points = (0..).zip(values).map(|(x, y)| (f64::from(x) + 0.5, y.map(Value::exact))).collect();
        let line = Line { name: String::new(), pen: Pen::new(GREY, Stroke::Solid), shape, points };
        stretches(&line).iter().map(|stretch| stretch.iter().map(|(x, value)| (*x, value.y)).collect()).collect()
    }

    #[test]
    fn steps_run_along_zero() {
        let drawn = outline(Shape::Steps, &[Some(5.0), Some(0.0), Some(9.0)]);
        assert_eq!(drawn, [[(0.0, 5.0), (1.0, 5.0), (1.0, 0.0), (2.0, 0.0), (2.0, 9.0), (3.0, 9.0)]]);
    }

    #[test]
    fn a_curve_does_not_cross_a_gap() {
        assert_eq!(outline(Shape::Curve, &[Some(5.0), None, Some(0.0)]), [[(0.5, 5.0)], [(2.5, 0.0)]]);
    }
}
