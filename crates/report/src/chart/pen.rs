//! What tells one line from another: its colour, and for print without colour its dashes and its symbol.

/// As SVG spells it.
pub(crate) type Colour = &'static str;

/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness. Its yellow is left
/// out: a thin yellow line vanishes on white.
const PALETTE: [Colour; 7] = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];

/// So many lines have a colour each.
pub(crate) const COLOURS: usize = PALETTE.len();

pub(crate) const fn colour(index: usize) -> Colour {
    PALETTE[index % COLOURS]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stroke {
    Solid,
    Dotted,
    Dashed,
    /// As heavy as a solid line, with these lengths of dashes and gaps.
    Pattern(&'static str),
    /// For a legend that explains only a symbol.
    Blank,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symbol {
    Circle,
    Square,
    Triangle,
    Diamond,
    Wedge,
    Star,
}

impl Symbol {
    /// There is one fewer than there are colours, so that 42 lines pass before a pair comes again.
    pub fn nth(index: usize) -> Self {
        [Self::Circle, Self::Square, Self::Triangle, Self::Diamond, Self::Wedge, Self::Star][index % 6]
    }

    /// Its corners around the origin, for about the area of a circle of radius 1. A circle has none.
    pub(super) fn corners(self) -> Vec<(f64, f64)> {
        let (count, first, radii): (u8, f64, _) = match self {
            Self::Circle => return Vec::new(),
            Self::Square => (4, 45.0, [1.25; 2]),
            Self::Triangle => (3, 0.0, [1.45; 2]),
            Self::Diamond => (4, 0.0, [1.3; 2]),
            Self::Wedge => (3, 180.0, [1.45; 2]),
            Self::Star => (10, 0.0, [1.55, 0.65]),
        };
        let corner = |nth: u8| {
            let (sin, cos) = (first + 360.0 * f64::from(nth) / f64::from(count)).to_radians().sin_cos();
            let radius = radii[usize::from(nth % 2)];
            (radius * sin, -radius * cos)
        };
        (0..count).map(corner).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pen {
    pub colour: Colour,
    pub stroke: Stroke,
    pub symbol: Option<Symbol>,
    /// Whether the symbol is only an outline.
    pub hollow: bool,
}

impl Pen {
    pub fn new(colour: Colour, stroke: Stroke) -> Self {
        Self { colour, stroke, symbol: None, hollow: false }
    }

    /// That of one of several lines that share a panel.
    pub fn nth(index: usize) -> Self {
        let patterns = ["7 3", "2 2", "8 2.5 2 2.5", "13 3", "4 4", "6 2 2 2 2 2"];
        let stroke = (index % COLOURS).checked_sub(1).map_or(Stroke::Solid, |nth| Stroke::Pattern(patterns[nth]));
        Self { symbol: Some(Symbol::nth(index)), ..Self::new(colour(index), stroke) }
    }

    /// A symbol with no line.
    pub fn symbol(colour: Colour, symbol: Symbol, hollow: bool) -> Self {
        Self { colour, stroke: Stroke::Blank, symbol: Some(symbol), hollow }
    }
}
