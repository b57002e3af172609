use std::path::{Path, PathBuf};

use crate::chart::Chart;
use crate::exhibits::{self, Exhibits};
use crate::figures::{self, Named, cdf, loads, stack};
use crate::headlines::Headlines;
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::{Error, View, files, page};

const OVER_TIME: [&str; 3] = ["throughput", "latency", "availability"];

/// The names of the files that [`Drawing::write`] may write.
pub fn rendered_files() -> Vec<String> {
    let stems = OVER_TIME.into_iter().chain([cdf::STEM, loads::STEM, stack::STEM]);
    exhibits::names(stems).chain(["report.html".into()]).collect()
}

/// Results that have been read, and can be drawn. Several get a panel each, unless the view overlays them.
pub struct Drawing(Overlay, Exhibits);

impl Drawing {
    /// Reads the results, and checks that `view` shows something of them.
    pub fn read(dirs: &[PathBuf], view: &View) -> Result<Self, Error> {
        if dirs.is_empty() {
            return Err(Error::Argument("there is no result to draw".into()));
        }
        let mut overlay = Overlay::new(dirs.iter().map(|dir| Loaded::read(dir)).collect::<Result<_, _>>()?);
        view.check(overlay.seconds())?;
        overlay.view = view.clone();
        let exhibits = Exhibits::new(charts(&overlay)?, Headlines::new(&overlay.names, &overlay.results), view);
        overlay.view = View::default();
        Ok(Self(overlay, exhibits))
    }

    /// Writes those of the [`rendered_files`] that apply into `out`. The figures follow the view, and the page always
    /// shows everything.
    pub fn write(self, out: &Path) -> Result<(), Error> {
        files::create_dir(out)?;
        page::write(&self.0, &out.join("report.html"))?;
        self.1.write(out)
    }
}

fn charts(overlay: &Overlay) -> Result<Vec<(String, Chart)>, Error> {
    let over_time = match overlay.view.overlay {
        true => [
            stack::chart(overlay, "Throughput", &["final"]),
            stack::chart(overlay, "Finality latency", &["p50", "p99"]),
            stack::chart(overlay, "Answered in time", stack::timely(overlay)),
        ],
        false => [figures::throughput(overlay), figures::latency(overlay), figures::availability(overlay)],
    };
    let mut charts: Vec<_> = OVER_TIME.into_iter().zip(over_time).collect();
    if overlay.view.overlay || !overlay.view.panels.is_empty() {
        charts.push((stack::STEM, stack::chosen(overlay)?));
    }
    let named = |(index, data)| {
        let line = overlay.names.get(index).filter(|_| overlay.several()).cloned().unwrap_or_default();
        Named { line, panel: String::new(), data }
    };
    let results: Vec<_> = overlay.results.iter().enumerate().map(named).collect();
    charts.push((cdf::STEM, cdf::chart(&results, overlay.chart(""))));
    charts.extend(loads::within(&results).map(|curves| (loads::STEM, loads::chart(curves, overlay.chart("")))));
    Ok(charts.into_iter().map(|(stem, chart)| (stem.into(), chart)).collect())
}
