//! A chart as SVG, PNG and PDF files.

use std::path::Path;
use std::sync::Arc;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::fontdb::Source;
use resvg::usvg::{Options, Tree};
use svg2pdf::{ConversionOptions, PageOptions};

use super::Chart;
use super::layout::PIXELS_PER_INCH;
use crate::{Error, files};

/// About 300 dots per inch across the text of a printed page, and more in a narrow figure.
const PNG_WIDTH: f32 = 1900.0;

type Problem = Box<dyn std::error::Error>;

impl Chart {
    /// The names of the files that [`save`](Self::save) writes.
    pub fn files(stem: &str) -> [String; 3] {
        ["svg", "png", "pdf"].map(|extension| format!("{stem}.{extension}"))
    }

    pub fn save(&self, dir: &Path, stem: &str) -> Result<(), Error> {
        let failed = |problem: Problem| Error::Draw { path: dir.join(stem), problem: problem.to_string() };
        let contents = convert(self.svg(true)).map_err(failed)?;
        Self::files(stem).iter().zip(contents).try_for_each(|(name, bytes)| files::write(&dir.join(name), bytes))
    }
}

/// Uses only the embedded font, so that the picture is the same on every machine. The PDF has its text as text.
fn convert(svg: String) -> Result<[Vec<u8>; 3], Problem> {
    let mut options = Options::default();
    for font in [dejavu::sans::regular(), dejavu::sans::bold()] {
        options.fontdb_mut().load_font_source(Source::Binary(Arc::new(font)));
    }
    let tree = Tree::from_str(&svg, &options)?;
    let zoom = PNG_WIDTH / tree.size().width();
    let mut picture =
        Pixmap::new(PNG_WIDTH as u32, (tree.size().height() * zoom) as u32).ok_or("the picture is too large")?;
    resvg::render(&tree, Transform::from_scale(zoom, zoom), &mut picture.as_mut());
    let page = PageOptions { dpi: PIXELS_PER_INCH as f32 };
    let pdf = svg2pdf::to_pdf(&tree, ConversionOptions::default(), page).map_err(|error| error.to_string())?;
    Ok([svg.into(), picture.encode_png()?, pdf])
}
