//! The table as Markdown and as LaTeX.

use std::ops::Range;

use super::{Cell, Headlines};
use crate::exhibits::SIGNATURE;
use crate::latex::escape;
use crate::text::code_span;

/// So many results fit across a page. More go on in another table below.
const MOST_COLUMNS: usize = 6;

/// The share of the line that the labels take.
const LABELS: f64 = 0.28;

const MISSING: &str = "n/a";

/// Plain words stay plain. Anything that Markdown might read goes into a code span.
fn inert(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " ,.;()%/-–÷×'".contains(c);
    let is_prose = text.replace(": ", " ").chars().all(is_plain) && !text.to_lowercase().contains("www.");
    if is_prose { text.into() } else { code_span(text) }
}

impl Headlines {
    /// The columns of each table, shared out evenly.
    fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        let count = self.names.len();
        let width = count.div_ceil(count.div_ceil(MOST_COLUMNS).max(1)).max(1);
        (0..count).step_by(width).map(move |first| first..count.min(first + width))
    }

    /// The rows that have something in these `columns`.
    fn rows_in(&self, columns: Range<usize>) -> impl Iterator<Item = (&String, &[Option<Cell>])> {
        let rows = self.rows.iter().map(move |(label, cells)| (label, &cells[columns.clone()]));
        rows.filter(|(_, cells)| cells.iter().any(Option::is_some))
    }

    pub fn markdown(&self) -> String {
        let line = |label: &str, cells: Vec<String>| format!("| {label} | {} |\n", cells.join(" | "));
        let cell = |cell: &Option<Cell>| match cell {
            Some(Cell { text, range: Some(range) }) => inert(&format!("{text} ({range})")),
            Some(Cell { text, .. }) => inert(text),
            None => MISSING.into(),
        };
        let mut text = format!("<!-- {SIGNATURE} -->\n\n");
        for columns in self.blocks() {
            text += &line("Figure", self.names[columns.clone()].iter().map(|name| inert(name)).collect());
            text += &format!("|---|{}\n", "--:|".repeat(columns.len()));
            text.extend(self.rows_in(columns).map(|(label, cells)| line(label, cells.iter().map(cell).collect())));
            text.push('\n');
        }
        text + &inert(&self.note) + "\n"
    }

    /// Columns are shares of the line, and their text wraps, so that no name pushes the table off the page.
    pub fn latex(&self) -> String {
        let line = |label: &str, cells: Vec<String>| {
            let cells: String = cells.iter().map(|cell| format!(" & \\raggedleft\\hspace{{0pt}}{cell}")).collect();
            format!("\\raggedright {}{cells} \\tabularnewline\n", escape(label))
        };
        let cell = |cell: &Option<Cell>| match cell {
            Some(Cell { text, range: Some(range) }) => {
                format!("{}\\par\\scriptsize({})", escape(text), escape(range))
            }
            Some(Cell { text, .. }) => escape(text),
            None => MISSING.into(),
        };
        let mut text = format!(
            "% {SIGNATURE} \\input this file; it needs \\usepackage{{booktabs}}.\n\
             \\begingroup\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n"
        );
        for columns in self.blocks() {
            let share = ((1.0 - LABELS) / columns.len() as f64).min(LABELS);
            let labels = (1.0 - share * columns.len() as f64).min(0.5) - 0.005;
            let column = format!("p{{\\dimexpr{share:.4}\\linewidth-2\\tabcolsep\\relax}}");
            let all = format!("@{{}}p{{{labels:.4}\\linewidth}}*{{{}}}{{{column}}}@{{}}", columns.len());
            text += &format!("\\noindent\\begin{{tabular}}{{{all}}}\n\\toprule\n");
            text += &line("", self.names[columns.clone()].iter().map(|name| escape(name)).collect());
            text += "\\midrule\n";
            text.extend(self.rows_in(columns).map(|(label, cells)| line(label, cells.iter().map(cell).collect())));
            text += "\\bottomrule\n\\end{tabular}\\par\\medskip\n";
        }
        text + &format!("{{\\raggedright\\noindent {}\\par}}\n\\endgroup\n", escape(&self.note))
    }
}
