//! Charts as plain data, and their drawing as SVG, PNG and PDF. Nothing here knows about consensus.

mod axis;
mod convert;
mod draw;
mod layout;

use std::path::Path;

pub(crate) use axis::Axis;
pub(crate) use layout::{X_AXIS, is_narrow};
use plotters::style::RGBColor;

use crate::{Error, files};

/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness. Its yellow is left
/// out: a thin yellow line vanishes on white.
pub(crate) const PALETTE: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];
pub(crate) const GREY: RGBColor = RGBColor(0x55, 0x55, 0x55);

pub(crate) fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stroke {
    Solid,
    Dotted,
    Dashed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pen(pub RGBColor, pub Stroke);

/// How a line's points are joined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Each point is a count over the unit of x around it.
    Steps,
    Curve,
    /// Few points, each with a marker.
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
    /// Ordered by x. `None` is a gap.
    pub points: Vec<(f64, Option<Value>)>,
}

/// The lowest positive and the highest value that `lines` reach, ranges included.
pub(crate) fn extent(lines: &[Line]) -> (f64, f64) {
    let values = lines.iter().flat_map(|line| &line.points).filter_map(|point| point.1);
    let ends = values.flat_map(|value| [value.low, value.y, value.high]).filter(|&y| y > 0.0 && y.is_finite());
    ends.fold((f64::INFINITY, 0.0), |(low, high), y| (low.min(y), high.max(y)))
}

/// A shaded stretch of the x axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub start: f64,
    pub end: f64,
    pub label: String,
}

/// A ringed point, with a label unless `text` is empty.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub x: f64,
    pub y: f64,
    pub colour: RGBColor,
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
    pub marks: Vec<Mark>,
}

impl Panel {
    pub fn new(x: Axis, y: Axis, height: f64, lines: Vec<Line>) -> Self {
        Self { title: String::new(), x, y, height, lines, spans: Vec::new(), marks: Vec::new() }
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
}

impl Chart {
    /// `path` names the file that the drawing is for.
    pub fn svg(&self, path: &Path) -> Result<String, Error> {
        layout::draw(self).map_err(|problem| Error::Draw { path: path.into(), problem: problem.to_string() })
    }

    /// The names of the files that [`save`](Self::save) writes.
    pub fn files(stem: &str) -> [String; 3] {
        ["svg", "png", "pdf"].map(|extension| format!("{stem}.{extension}"))
    }

    /// Writes `stem.svg`, `stem.png` and `stem.pdf` in `dir`.
    pub fn save(&self, dir: &Path, stem: &str) -> Result<(), Error> {
        let path = dir.join(format!("{stem}.svg"));
        let svg = self.svg(&path)?;
        files::write(&path, &svg)?;
        let failed = |path: &Path, problem| Error::Draw { path: path.into(), problem };
        let tree = convert::parse(&svg).map_err(|problem| failed(&path, problem))?;
        for (extension, bytes) in [("png", convert::png(&tree)), ("pdf", convert::pdf(&tree))] {
            let path = path.with_extension(extension);
            files::write(&path, bytes.map_err(|problem| failed(&path, problem))?)?;
        }
        Ok(())
    }
}
