use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::chart::Chart;
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::{Error, View, figures, files, page};

/// The names of the files that [`render`] writes.
pub fn rendered_files() -> Vec<String> {
    ["throughput", "latency", "availability"].into_iter().flat_map(Chart::files).chain(["report.html".into()]).collect()
}

/// Writes `throughput`, `latency` and `availability` as SVG, PNG and PDF, and `report.html`, into `out`. Several
/// results get a panel each.
pub fn render(dirs: &[PathBuf], out: &Path) -> Result<(), Error> {
    render_view(dirs, out, &View::default())
}

/// The same, with the figures as `view` has them. The page always shows everything.
pub fn render_view(dirs: &[PathBuf], out: &Path, view: &View) -> Result<(), Error> {
    Drawing::read(dirs, view)?.write(out)
}

/// Results that have been read and can be drawn: [`render_view`] in two steps.
pub struct Drawing(Overlay, View);

impl Drawing {
    /// Reads the results, and checks that `view` shows something of them.
    pub fn read(dirs: &[PathBuf], view: &View) -> Result<Self, Error> {
        if dirs.is_empty() {
            return Err(Error::Argument("there is no result to draw".into()));
        }
        let overlay = Overlay::new(dirs.iter().map(|dir| Loaded::read(dir)).collect::<Result<_, _>>()?);
        view.check(overlay.seconds())?;
        Ok(Self(overlay, view.clone()))
    }

    /// Writes the [`rendered_files`] into `out`.
    pub fn write(self, out: &Path) -> Result<(), Error> {
        let Self(mut overlay, view) = self;
        files::create_dir(out)?;
        page::write(&overlay, &out.join("report.html"))?;
        overlay.view = view;
        // Rasterising takes most of the time, and someone who pressed Ctrl-C is waiting for it.
        thread::scope(|scope| {
            let throughput = scope.spawn(|| figures::throughput(&overlay).save(out, "throughput"));
            figures::latency(&overlay).save(out, "latency")?;
            figures::availability(&overlay).save(out, "availability")?;
            throughput.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
        })
    }
}
