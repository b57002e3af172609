//! Charts as plain data, and their drawing as SVG, PNG and PDF. Nothing here knows about consensus.

mod axis;
mod draw;
mod layout;
mod pen;
mod save;
mod spacetime;
mod svg;
mod ticks;

pub(crate) use axis::Axis;
pub(crate) use layout::{X_AXIS, is_narrow};
pub(crate) use pen::{COLOURS, Colour, Pen, Stroke, Symbol, colour};

pub(crate) const GREY: Colour = "#555555";
const INK: Colour = "#222222";
/// That of faults.
const SHADE: Colour = "#707078";

/// How a line's points are joined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Each point is a count over the unit of x around it.
    Steps,
    Curve,
    /// Few points, each with a bar for its range. Their symbols are the panel's [`Dot`]s.
    Markers,
}

/// A value and the range around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Value {
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

impl Value {
    pub fn exact(y: f64) -> Self {
        Self { y, low: y, high: y }
    }
}

impl From<crate::Figure> for Value {
    fn from(figure: crate::Figure) -> Self {
        Self { y: figure.value, low: figure.min, high: figure.max }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub name: String,
    pub pen: Pen,
    pub shape: Shape,
    /// In the order in which they are joined. `None` is a gap.
    pub points: Vec<(f64, Option<Value>)>,
}

/// The lowest positive and the highest value that `lines` reach, ranges included.
pub(crate) fn extent(lines: &[Line]) -> (f64, f64) {
    let values = lines.iter().flat_map(|line| &line.points).filter_map(|point| point.1);
    let ends = values.flat_map(|value| [value.low, value.y, value.high]).filter(|&y| y > 0.0 && y.is_finite());
    ends.fold((f64::INFINITY, 0.0), |(low, high), y| (low.min(y), high.max(y)))
}

/// A shaded stretch of the x axis, or with no length a dashed line across it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub start: f64,
    pub end: f64,
    pub label: String,
}

/// A measured point.
#[derive(Clone, Debug)]
pub(crate) struct Dot {
    pub x: f64,
    pub y: f64,
    pub pen: Pen,
}

/// A ringed point with a label.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub x: f64,
    pub y: f64,
    pub colour: Colour,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Panel {
    /// What tells it from the chart's other panels, if anything must.
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Height of the plotting area, in CSS pixels.
    pub height: f64,
    pub lines: Vec<Line>,
    pub spans: Vec<Span>,
    pub dots: Vec<Dot>,
    pub marks: Vec<Mark>,
}

impl Panel {
    pub fn new(x: Axis, y: Axis, height: f64, lines: Vec<Line>) -> Self {
        Self { title: String::new(), x, y, height, lines, spans: Vec::new(), dots: Vec::new(), marks: Vec::new() }
    }
}

/// Panels under one heading and legend. In a single column they share the last one's x axis title.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chart {
    pub title: String,
    pub subtitle: String,
    /// What a reader must not miss, such as that the data is simulated.
    pub warning: String,
    pub legend: Vec<(String, Pen)>,
    pub panels: Vec<Panel>,
    pub two_columns: bool,
    /// The width in print. Without one it suits a screen.
    pub width_mm: Option<f64>,
    /// Whether the title, the subtitle and the warning are left to a caption.
    pub bare: bool,
}

impl Chart {
    /// Adds to the subtitle.
    pub fn remark(&mut self, text: &str) {
        self.subtitle = crate::words::joined([&self.subtitle, text], " · ");
    }

    /// Adds to the warning.
    pub fn warn(&mut self, text: &str) {
        self.warning = crate::words::joined([&self.warning, text], " · ");
    }
}
