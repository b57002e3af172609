use std::path::{Path, PathBuf};
use std::{panic, thread};

use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::{Error, figures, files, page};

/// Writes `throughput` and `latency` as SVG and PNG, and `report.html`, into `out`. Several results are overlaid.
pub fn render(dirs: &[PathBuf], out: &Path) -> Result<(), Error> {
    if dirs.is_empty() {
        return Err(Error::Argument("there is no result to draw".into()));
    }
    let overlay = Overlay::new(dirs.iter().map(|dir| Loaded::read(dir)).collect::<Result<_, _>>()?);
    files::create_dir(out)?;
    // Rasterising takes most of the time, and someone who pressed Ctrl-C is waiting for it.
    thread::scope(|scope| {
        let throughput = scope.spawn(|| figures::throughput(&overlay).save(out, "throughput"));
        figures::latency(&overlay).save(out, "latency")?;
        page::write(&overlay, &out.join("report.html"))?;
        throughput.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}
