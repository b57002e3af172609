//! Numbers as people read them, and users' text made inert for each output format.

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Count,
    Rate,
    Millis,
    Seconds,
    Share,
    /// Like a share, but it can pass 1.
    Ratio,
    Bytes,
    Cores,
}

impl Unit {
    /// Such as `1 s to 2 s`; `None` if the ends read the same.
    pub fn range(self, low: f64, high: f64) -> Option<String> {
        let (low, high) = (self.show(low), self.show(high));
        (low != high).then(|| format!("{low} to {high}"))
    }

    pub fn show_with_range(self, value: f64, low: f64, high: f64) -> String {
        self.show(value) + &self.range(low, high).map(|range| format!(" ({range})")).unwrap_or_default()
    }

    pub fn show(self, value: f64) -> String {
        match self {
            Self::Count | Self::Ratio => number(value),
            Self::Rate => format!("{} tx/s", number(value)),
            Self::Millis if value >= 999.5 => format!("{} s", number(value / 1e3)),
            Self::Millis => format!("{} ms", number(value)),
            Self::Seconds => format!("{} s", number(value)),
            // A share that is not whole must not be rounded to look it.
            Self::Share if (0.9995..1.0).contains(&value) => format!("{}%", (value * 1e4).floor() / 1e2),
            Self::Share => format!("{}%", number(value * 100.0)),
            Self::Cores => format!("{} cores", number(value)),
            Self::Bytes => {
                let steps = (value.max(1.0).log2() / 10.0).min(4.0) as usize;
                format!("{} {}", number(value / 1024f64.powi(steps as i32)), ["B", "KiB", "MiB", "GiB", "TiB"][steps])
            }
        }
    }
}

/// Three significant digits, or every whole digit if there are more, with commas between thousands.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let digits = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let mut text = String::from(if value < 0.0 { "-" } else { "" });
    for (index, digit) in whole.chars().enumerate() {
        if index > 0 && (whole.len() - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    match fraction.trim_end_matches('0') {
        "" => text,
        fraction => format!("{text}.{fraction}"),
    }
}

pub(crate) fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}

/// Control characters would break a table's row, be illegal in XML, or drive a terminal.
fn unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')
}

pub(crate) fn one_line(text: &str) -> String {
    text.replace(unprintable, " ")
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
pub(crate) fn inert_cell(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula { format!("'{text}") } else { text.into() }
}

/// For HTML and SVG, in content and in quoted attributes. Line breaks and tabs stay.
pub(crate) fn escape_markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(c),
            _ => escaped.push(if unprintable(c) { ' ' } else { c }),
        }
    }
    escaped
}

/// For Markdown, a table's cell included. Nothing is interpreted inside a code span, not even a bare link or a
/// mention, which backslashes would not stop.
pub(crate) fn code_span(text: &str) -> String {
    let text = one_line(text).replace('|', "\\|");
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, pad) = ("`".repeat(longest + 1), if longest > 0 || text.is_empty() { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// `items` without repeats, in the order first seen.
pub(crate) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// A moment of a run, finely enough to tell a message's sending from its arrival.
pub(crate) fn seconds(ms: f64) -> String {
    format!("{:.4} s", ms / 1e3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits_and_their_unit() {
        assert_eq!(number(2_600_000.0), "2,600,000");
        assert_eq!(number(-0.012_345), "-0.0123");
        assert_eq!(number(99.96), "100");
        assert_eq!(Unit::Millis.show(999.7), "1 s");
        assert_eq!([0.0005, 0.99996, 1.0].map(|share| Unit::Share.show(share)), ["0.05%", "99.99%", "100%"]);
        assert_eq!(Unit::Bytes.show(1.5 * f64::from(1 << 30)), "1.5 GiB");
    }

    #[test]
    fn formulas_are_disarmed_and_numbers_are_not() {
        assert_eq!([inert_cell("=1+1"), inert_cell(" @x"), inert_cell("-1.5")], ["'=1+1", "' @x", "-1.5"]);
    }

    #[test]
    fn a_code_span_cannot_be_closed_from_inside() {
        assert_eq!(code_span("a`|\nb"), "`` a`\\| b ``");
    }
}
