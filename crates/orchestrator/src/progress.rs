//! Showing how a run is going, on standard error.

use std::fmt::Display;
use std::io::IsTerminal;
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use riftbench_report::{Phase, Second};
use riftbench_system::say;

/// Without a terminal, a line is printed this often, and when the phase changes.
const LINE_SECONDS: u64 = 10;

/// A bar for each run that is under way.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints a line above the bars.
pub(crate) fn note(line: impl Display) {
    BARS.suspend(|| say(line));
}

pub(crate) struct Progress {
    label: String,
    seconds: u64,
    bar: Option<ProgressBar>,
    phase: Option<Phase>,
    backlog: u64,
}

impl Progress {
    pub fn new(label: String, seconds: u64) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{prefix} {bar:20} {pos}/{len} s {wide_msg}")
                .expect("the template is valid");
            let bar = BARS.add(ProgressBar::new(seconds).with_style(style).with_prefix(label.clone()));
            bar.set_message("connecting");
            bar
        });
        Self { label, seconds, bar, phase: None, backlog: 0 }
    }

    pub fn show(&mut self, row: &Second) {
        self.backlog = (self.backlog + row.submitted).saturating_sub(row.finalized + row.failed);
        let (elapsed, phase) = (row.second + 1, row.phase);
        let state = format!("{phase:<8} final {}/s, soft {}/s, backlog {}", row.finalized, row.soft, self.backlog);
        let changed = self.phase.replace(phase) != Some(phase);
        if let Some(bar) = &self.bar {
            bar.set_position(elapsed);
            bar.set_message(state);
        } else if changed || elapsed.is_multiple_of(LINE_SECONDS) {
            say(format_args!("{} {elapsed:>4}/{} s {state}", self.label, self.seconds));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            BARS.remove(bar);
        }
    }
}
