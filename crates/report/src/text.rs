//! Numbers as people read them, and users' text made inert for each output format.

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Count,
    Rate,
    Millis,
    Share,
    Bytes,
    Cores,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Count => number(value),
            Self::Rate => format!("{} tx/s", number(value)),
            Self::Millis if value >= 999.5 => format!("{} s", number(value / 1e3)),
            Self::Millis => format!("{} ms", number(value)),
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

/// Control characters would break a table's row, be illegal in XML, or drive a terminal.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
pub(crate) fn inert_cell(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula { format!("'{text}") } else { text.into() }
}
