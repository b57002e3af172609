//! The few SVG elements that charts are made of, and the room that text takes. Lengths are CSS pixels.
//!
//! Nothing has the attribute `opacity`, for which a rasteriser draws a layer of its own.

use super::{Colour, Pen, Stroke, Symbol};
use crate::text::{escape_markup, one_line};

pub(super) type Point = (f64, f64);

/// A size, a weight and a colour.
#[derive(Clone, Copy)]
pub(super) enum Font {
    Plain(f64, Colour),
    Bold(f64, Colour),
}

/// The elements so far, without a root.
#[derive(Default)]
pub(super) struct Svg(pub String);

fn list(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

impl Svg {
    /// Writes `text` centred on `y`, with its `start`, `middle` or `end` at `x`.
    pub fn text(&mut self, text: &str, (x, y): Point, font: Font, anchor: &str) {
        let (size, weight, colour) = match font {
            Font::Plain(size, colour) => (size, "", colour),
            Font::Bold(size, colour) => (size, " font-weight='bold'", colour),
        };
        let style = format!("text-anchor='{anchor}' font-size='{size}' fill='{colour}'{weight}");
        self.0 +=
            &format!("<text x='{x:.1}' y='{y:.1}' dy='0.5ex' {style}>{}</text>\n", escape_markup(&one_line(text)));
    }

    /// Writes `text` upwards, centred on the point.
    pub fn upright(&mut self, text: &str, (x, y): Point, font: Font) {
        self.0 += &format!("<g transform='rotate(270 {x:.1} {y:.1})'>");
        self.text(text, (x, y), font, "middle");
        self.0 += "</g>\n";
    }

    pub fn line(&mut self, points: &[Point], colour: Colour, width: f64) {
        self.polyline(points, colour, &format!("stroke-width='{width}'"));
    }

    pub fn grid_line(&mut self, points: &[Point]) {
        self.polyline(points, "#000000", "stroke-width='0.6' stroke-opacity='0.1'");
    }

    pub fn curve(&mut self, points: &[Point], Pen { colour, stroke, .. }: Pen) {
        let style = match stroke {
            Stroke::Solid => "stroke-width='1.6' stroke-linejoin='round'",
            Stroke::Dotted => "stroke-width='2.3' stroke-dasharray='0.1 4.4' stroke-linecap='round'",
            Stroke::Dashed => "stroke-width='1.1' stroke-dasharray='5 2.8'",
            Stroke::Pattern(dashes) => {
                &format!("stroke-width='1.6' stroke-linejoin='round' stroke-dasharray='{dashes}'")
            }
            Stroke::Blank => return,
        };
        self.polyline(points, colour, style);
    }

    fn polyline(&mut self, points: &[Point], colour: Colour, style: &str) {
        self.0 += &format!("<polyline fill='none' stroke='{colour}' {style} points='{}'/>\n", list(points));
    }

    pub fn area(&mut self, outline: &[Point], colour: Colour, opacity: f64) {
        self.0 += &format!("<polygon fill='{colour}' fill-opacity='{opacity}' points='{}'/>\n", list(outline));
    }

    pub fn dot(&mut self, (x, y): Point, radius: f64, colour: Colour) {
        self.0 += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius:.1}' fill='{colour}'/>\n");
    }

    /// Draws the pen's symbol, if it has one.
    pub fn symbol(&mut self, (x, y): Point, radius: f64, pen: Pen) {
        let Some(corners) = pen.symbol.map(Symbol::corners) else { return };
        // A white edge keeps it apart from what lies below, in grey too.
        let (fill, edge, width) = if pen.hollow { ("#FFFFFF", pen.colour, 1.2) } else { (pen.colour, "#FFFFFF", 0.6) };
        let style = format!("fill='{fill}' stroke='{edge}' stroke-width='{width}'");
        let corners: Vec<_> = corners.iter().map(|corner| (x + radius * corner.0, y + radius * corner.1)).collect();
        self.0 += &match corners[..] {
            [] => format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius:.1}' {style}/>\n"),
            _ => format!("<polygon {style} points='{}'/>\n", list(&corners)),
        };
    }

    pub fn ring(&mut self, (x, y): Point, colour: Colour) {
        self.0 +=
            &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3.4' fill='#FFFFFF' stroke='{colour}' stroke-width='1.3'/>\n");
    }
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

/// `text` in lines that fit `room`. A warning must not be cut short, unless it is absurdly long.
pub(super) fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    const MOST_LINES: usize = 8;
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
