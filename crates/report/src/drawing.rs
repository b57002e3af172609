use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::chart::Chart;
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::{Error, View, figures, files, page};

/// The names of the files that [`Drawing::write`] writes.
pub fn rendered_files() -> Vec<String> {
    ["throughput", "latency", "availability"].into_iter().flat_map(Chart::files).chain(["report.html".into()]).collect()
}

/// Results that have been read, and can be drawn. Several get a panel each.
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

    /// Writes the [`rendered_files`] into `out`. The figures follow the view, and the page always shows everything.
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
