//! The figures and the table of one folder, ready to be written.

use std::path::Path;
use std::{panic, thread};

use crate::chart::Chart;
use crate::headlines::Headlines;
use crate::text::one_line;
use crate::{Error, View, files, latex, words};

/// How each of the text files here begins, after its format's sign for a comment.
pub const SIGNATURE: &str = "Written by riftbench.";

const TEXTS: [&str; 4] = ["table.md", "table.tex", "captions.txt", "captions.tex"];

/// The names of the files for figures of these `stems`, and of the texts beside them.
pub(crate) fn names(stems: impl IntoIterator<Item = impl AsRef<str>>) -> impl Iterator<Item = String> {
    stems.into_iter().flat_map(|stem| Chart::files(stem.as_ref())).chain(TEXTS.map(String::from))
}

pub(crate) struct Exhibits {
    /// Each with the stem of its files.
    charts: Vec<(String, Chart)>,
    headlines: Headlines,
    bare: bool,
}

impl Exhibits {
    pub fn new(mut charts: Vec<(String, Chart)>, headlines: Headlines, view: &View) -> Self {
        charts.iter_mut().for_each(|(_, chart)| (chart.width_mm, chart.bare) = (view.width_mm, view.bare));
        Self { charts, headlines, bare: view.bare }
    }

    pub fn write(&self, out: &Path) -> Result<(), Error> {
        let mut texts = vec![self.headlines.markdown(), self.headlines.latex()];
        if self.bare {
            texts.extend(self.captions());
        }
        TEXTS.iter().zip(texts).try_for_each(|(name, text)| files::write(&out.join(name), text))?;
        // Rasterising takes most of the time, and someone who pressed Ctrl-C is waiting for it.
        thread::scope(|scope| {
            let each = self.charts.iter().map(|(stem, chart)| scope.spawn(|| chart.save(out, stem)));
            let saving: Vec<_> = each.collect();
            saving.into_iter().try_for_each(|saved| saved.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
        })
    }

    /// As plain text, and for LaTeX.
    fn captions(&self) -> [String; 2] {
        let mut plain = format!("{SIGNATURE} Each figure's caption says what --bare left out of it.\n");
        let mut tex = format!("% {SIGNATURE}{}", include_str!("captions.tex"));
        for (stem, chart) in &self.charts {
            let text = one_line(&caption(chart));
            plain += &format!("\n{stem}\n{text}\n");
            tex += &format!("\\expandafter\\def\\csname riftbench:{stem}\\endcsname{{{}}}%\n", latex::escape(&text));
        }
        [plain, tex]
    }
}

/// A chart's heading as sentences.
pub(crate) fn caption(Chart { title, subtitle, warning, .. }: &Chart) -> String {
    let what = words::joined([title, &subtitle.replace(" · ", "; ")], ": ");
    words::joined([what].into_iter().chain(warning.split(" · ").map(words::capitalised)), ". ") + "."
}
