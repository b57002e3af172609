//! The flags that say how figures are drawn.

use std::time::Duration;

use clap::Args;
use riftbench_core::keys::{Seconds, Unit};
use riftbench_report::View;

#[derive(Debug, Args)]
pub(super) struct ViewArgs {
    /// Draw rates and shares as means over this long, such as 5s
    #[arg(long, value_name = "TIME", value_parser = Seconds::parse)]
    window: Option<Duration>,
    /// Begin the time axis here
    #[arg(long, value_name = "TIME", value_parser = Seconds::parse)]
    from: Option<Duration>,
    /// End the time axis here
    #[arg(long, value_name = "TIME", value_parser = Seconds::parse)]
    to: Option<Duration>,
    /// The figures' width in print, such as 85mm or 3.3in; text keeps its size
    #[arg(long, value_name = "LENGTH", value_parser = millimetres)]
    width: Option<f64>,
    /// Put several results on one plot, with a line for each [default: a panel for each]
    #[arg(long)]
    overlay: bool,
    /// Leave out titles and banners, and write what they said to captions.txt and captions.tex
    #[arg(long)]
    bare: bool,
    /// The panels of the figure `timeline`, such as timely,final, or of a sweep's `sweep`, such as outage,recovery
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    panels: Vec<String>,
}

impl ViewArgs {
    pub fn view(self) -> View {
        let Self { window, from, to, width, overlay, bare, panels } = self;
        View { window, from, to, width_mm: width, overlay, bare, panels }
    }
}

fn millimetres(text: &str) -> Result<f64, &'static str> {
    let text = text.trim().to_lowercase();
    let units = [("mm", 1.0), ("cm", 10.0), ("in", 25.4), ("pt", 25.4 / 72.0)];
    let length =
        units.into_iter().find_map(|(unit, mm)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * mm));
    length.ok_or("give a length in mm, cm, in or pt, such as 85mm")
}
