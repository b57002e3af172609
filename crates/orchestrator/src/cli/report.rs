//! The `report` command.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;

use super::view::ViewArgs;
use super::{PASSED, print};
use crate::folder;
use crate::output::{Output, Rules};

#[derive(Debug, Args)]
pub(super) struct ReportArgs {
    /// Result folders, or one sweep's folder, whose parts are then joined
    #[arg(required = true, value_name = "DIR")]
    results: Vec<PathBuf>,
    /// Where to write [default: the result itself, or for several a new folder under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the figures that riftbench drew there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    view: ViewArgs,
}

impl ReportArgs {
    pub fn run(self) -> Result<u8> {
        report(&self.results, self.out, self.force, &self.view.view())
    }
}

fn report(results: &[PathBuf], out: Option<PathBuf>, force: bool, view: &riftbench_report::View) -> Result<u8> {
    if let Some(dir) = results.iter().find(|dir| crate::sweep::is_sweep(dir)) {
        if results.len() > 1 || view.window.or(view.from).or(view.to).is_some() || view.overlay {
            bail!(
                "{} is a sweep, which is drawn alone and without --window, --from, --to or --overlay; name the results in it instead",
                dir.display()
            );
        }
        crate::sweep::report(dir, out.as_deref(), force, view)?;
        return print(out.as_ref().unwrap_or(dir).join("sweep.svg").display()).map(|()| PASSED);
    }
    let out = match (out, results) {
        (Some(out), _) => out,
        (None, [only]) => only.clone(),
        (None, _) => folder::fresh("overlay")?,
    };
    let is_drawn = results.iter().any(|result| result.canonicalize().ok() == out.canonicalize().ok());
    if !is_drawn && out.join("run-1/timeseries.csv").is_file() {
        bail!("{} holds another result, whose rows these figures would not show; choose another --out", out.display());
    }
    if crate::sweep::is_sweep(&out) {
        bail!("{} holds a sweep, whose table this one would replace; choose another --out", out.display());
    }
    let redraws_itself = is_drawn && results.len() == 1;
    let (mut output, names) = (Output::open(&out)?, riftbench_report::rendered_files());
    // Reading comes first, so that a result that cannot be drawn leaves no trace.
    let drawing = riftbench_report::Drawing::read(results, view)?;
    output.replace_only(&names, Rules { force, inputs: &[] }, redraws_itself)?;
    drawing.write(&out)?;
    output.close(&names)?;
    print(out.join("report.html").display()).map(|()| PASSED)
}
