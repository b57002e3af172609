//! Draws one panel with plotters.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{GREY, Line, Panel, Pen, Shape, Stroke, Value};
use crate::text::{distinct, one_line};

/// plotters rounds to whole units, so everything is drawn this much larger and the SVG scales it back.
pub(super) const SCALE: f64 = 10.0;
pub(super) const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
/// Room left of the plotting area, for tick labels and the axis title.
pub(super) const LEFT: f64 = 84.0;
pub(super) const RIGHT: f64 = 22.0;
const FONT: &str = "'DejaVu Sans', Verdana, sans-serif";
const SMALL: f64 = 11.5;
const MOST_STEPS: usize = 100;

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Outcome<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn px(length: f64) -> i32 {
    (length * SCALE).round() as i32
}

pub(super) fn font(size: f64, weight: FontStyle, colour: RGBColor) -> TextStyle<'static> {
    // The SVG backend divides every size by 1.24.
    FontDesc::new(FontFamily::Name(FONT), size * SCALE * 1.24, weight).color(&colour)
}

/// Writes `text` centred on `y`.
pub(super) fn write(canvas: &Canvas, text: &str, (x, y): (f64, f64), style: &TextStyle, side: HPos) -> Outcome {
    canvas.draw_text(&one_line(text), &style.pos(Pos::new(side, VPos::Center)), (px(x), px(y)))
}

/// An estimate for DejaVu Sans that errs on the wide side.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let ems = |c: char| match c {
        ' ' | ',' | '.' | ':' | ';' | 'i' | 'l' | 'j' | '/' | '·' => 0.32,
        'f' | 't' | 'r' | '(' | ')' | '-' => 0.4,
        'a'..='z' | '0'..='9' if c != 'm' && c != 'w' => 0.63,
        'A'..='Z' => 0.72,
        _ => 0.95,
    };
    text.chars().map(ems).sum::<f64>() * size
}

/// `text`, cut short with an ellipsis if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.into();
    }
    let mut width = size;
    let kept = text.chars().take_while(|c| {
        width += text_width(c.encode_utf8(&mut [0; 4]), size);
        width <= room
    });
    kept.chain(['…']).collect()
}

impl Stroke {
    /// Each stroke has a width of its own, by which `apply_dashes` finds its lines.
    fn width(self) -> u32 {
        match self {
            Self::Solid => 16,
            Self::Dotted => 23,
            Self::Dashed => 11,
        }
    }
}

impl Pen {
    pub(super) fn style(self) -> ShapeStyle {
        self.0.stroke_width(self.1.width())
    }
}

/// plotters would draw each dash as an element of its own; SVG's dashes keep a line whole and the file small.
/// Quotes in text are escaped, so only attributes can match.
pub(super) fn apply_dashes(svg: &str) -> String {
    let patterns = [
        (Stroke::Solid, r#"stroke-linejoin="round""#),
        (Stroke::Dotted, r#"stroke-dasharray="1 44" stroke-linecap="round""#),
        (Stroke::Dashed, r#"stroke-dasharray="50 28""#),
    ];
    patterns.into_iter().fold(svg.to_owned(), |svg, (stroke, pattern)| {
        let width = format!(r#"stroke-width="{}""#, stroke.width());
        svg.replace(&width, &format!("{width} {pattern}"))
    })
}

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
pub(super) fn panel(canvas: &Canvas, panel: &Panel, (left, top): (f64, f64), width: f64, x_title: bool) -> Outcome {
    let inner = width - LEFT - RIGHT;
    let place = |x, y| (left + LEFT + panel.x.fraction(x) * inner, top + (1.0 - panel.y.fraction(y)) * panel.height);
    let below = 24.0;
    let area = canvas.clone().shrink((px(left), px(top)), (px(width - RIGHT), px(panel.height + below)));
    let mut chart = ChartBuilder::on(&area)
        .y_label_area_size(px(LEFT))
        .x_label_area_size(px(below))
        .build_cartesian_2d(panel.x.clone(), panel.y.clone())?;

    let shade = RGBColor(0x70, 0x70, 0x78).mix(0.14).filled();
    let spans = panel.spans.iter();
    chart.draw_series(spans.map(|span| Rectangle::new([(span.start, panel.y.max), (span.end, panel.y.min)], shade)))?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .bold_line_style(BLACK.mix(0.1).stroke_width(6))
        .axis_style(INK.stroke_width(8))
        .set_all_tick_mark_size(px(4.0))
        .label_style(font(SMALL, FontStyle::Normal, INK))
        .draw()?;
    let title = font(12.0, FontStyle::Normal, INK);
    let upright = title.transform(FontTransform::Rotate270);
    write(canvas, &panel.y.title, (left + 14.0, top + panel.height / 2.0), &upright, HPos::Center)?;
    if x_title {
        let at = (left + LEFT + inner / 2.0, top + panel.height + 33.0);
        write(canvas, &fitted(&panel.x.title, 12.0, inner), at, &title, HPos::Center)?;
    }

    for line in &panel.lines {
        for stretch in stretches(line).iter().filter(|stretch| stretch.iter().any(|(_, v)| v.low < v.high)) {
            if line.shape == Shape::Markers {
                let bars = stretch.iter().map(|&(x, value)| [(x, value.low), (x, value.high)]);
                chart.draw_series(bars.map(|bar| PathElement::new(bar, line.pen.0.stroke_width(10))))?;
            } else {
                let upper = stretch.iter().map(|&(x, value)| (x, value.high));
                let outline: Vec<_> = upper.chain(stretch.iter().rev().map(|&(x, value)| (x, value.low))).collect();
                chart.draw_series([Polygon::new(outline, line.pen.0.mix(0.22))])?;
            }
        }
    }
    let colours = distinct(panel.lines.iter().rev().map(|line| line.pen.0));
    for line in &panel.lines {
        // Markers drawn earlier are larger, so that they still show where lines coincide.
        let covered = colours.iter().take_while(|&&colour| colour != line.pen.0).take(2).count();
        for stretch in stretches(line) {
            let path: Vec<_> = stretch.iter().map(|&(x, value)| (x, value.y)).collect();
            // What lies above the axis is left out, rather than drawn along its top.
            let visible = path.chunk_by(|a, b| a.1 <= panel.y.max || b.1 <= panel.y.max).filter(|part| part.len() > 1);
            chart.draw_series(visible.map(|part| PathElement::new(part, line.pen.style())))?;
            if line.shape == Shape::Markers || path.len() == 1 {
                let radius = px(if line.shape == Shape::Markers { 2.6 + 1.2 * covered as f64 } else { 1.8 });
                chart.draw_series(path.iter().map(|&point| Circle::new(point, radius, line.pen.0.filled())))?;
            }
        }
    }
    if panel.lines.iter().all(|line| stretches(line).is_empty()) {
        let middle = (left + LEFT + inner / 2.0, top + panel.height / 2.0);
        write(canvas, "nothing to show", middle, &font(12.0, FontStyle::Normal, GREY), HPos::Center)?;
    }
    span_labels(canvas, panel, &place)?;
    marks(canvas, panel, &place)
}

/// Above the plotting area, clear of the data. A label that would overlap the one before is left out.
fn span_labels(canvas: &Canvas, panel: &Panel, place: &impl Fn(f64, f64) -> (f64, f64)) -> Outcome {
    let ((mut free, top), (right, _)) = (place(panel.x.min, panel.y.max), place(panel.x.max, panel.y.max));
    let room = (right - free - 2.0).min(320.0);
    for span in panel.spans.iter().filter(|span| !span.label.is_empty()) {
        let label = fitted(&span.label, SMALL, room);
        let half = text_width(&label, SMALL) / 2.0;
        let middle = place((span.start + span.end) / 2.0, 0.0).0.min(right - half);
        let middle = middle.max(place(panel.x.min, 0.0).0 + half + 1.0);
        if middle - half >= free {
            write(canvas, &label, (middle, top - 9.0), &font(SMALL, FontStyle::Normal, GREY), HPos::Center)?;
            free = middle + half + 8.0;
        }
    }
    Ok(())
}

/// Labels stand in one column beside all the marks, pushed apart and tied to their marks by thin lines.
fn marks(canvas: &Canvas, panel: &Panel, place: &impl Fn(f64, f64) -> (f64, f64)) -> Outcome {
    const LEADING: f64 = 15.0;
    let mut marks: Vec<_> = panel.marks.iter().map(|mark| (place(mark.x, mark.y), mark)).collect();
    marks.sort_by(|a, b| a.0.1.total_cmp(&b.0.1));
    let ((left, top), (right, bottom)) = (place(panel.x.min, panel.y.max), place(panel.x.max, panel.y.min));
    let first = marks.iter().map(|(at, _)| at.0).fold(right, f64::min) - 24.0;
    let last = marks.iter().map(|(at, _)| at.0).fold(left, f64::max) + 24.0;
    let widest = marks.iter().map(|(_, mark)| text_width(&mark.text, SMALL)).fold(0.0, f64::max);
    let (column, room, side, gap) = if right - last >= widest || right - last >= first - left {
        (last, right + RIGHT - last, HPos::Left, -3.0)
    } else {
        (first, first - left, HPos::Right, 3.0)
    };
    let mut free = top + 7.0;
    for (index, &((x, y), mark)) in marks.iter().enumerate() {
        canvas.draw(&Circle::new((px(x), px(y)), px(3.4), WHITE.filled()))?;
        canvas.draw(&Circle::new((px(x), px(y)), px(3.4), mark.colour.stroke_width(13)))?;
        if mark.text.is_empty() {
            continue;
        }
        let crowding = marks[index + 1..].iter().filter(|(at, _)| at.1 - y < LEADING).count();
        // Above the mark if there is room, since the data is below it; never so low that later labels fall off.
        let row =
            (y - 12.0 - LEADING * crowding as f64).min(bottom - LEADING * (marks.len() - index + 1) as f64).max(free);
        let tie = [(px(x - gap), px(y)), (px(column + gap), px(row))];
        canvas.draw(&PathElement::new(tie, mark.colour.stroke_width(6)))?;
        let style = font(SMALL, FontStyle::Normal, mark.colour);
        write(canvas, &fitted(&mark.text, SMALL, room), (column, row), &style, side)?;
        free = row + LEADING;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(shape: Shape, values: &[Option<f64>]) -> Vec<Vec<(f64, f64)>> {
        let points = (0..).zip(values).map(|(x, y)| (f64::from(x) + 0.5, y.map(Value::exact))).collect();
        let line = Line { name: String::new(), pen: Pen(GREY, Stroke::Solid), shape, points };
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
