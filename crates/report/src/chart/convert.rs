//! An SVG as a PNG and as a PDF.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Options, Tree};
use svg2pdf::{ConversionOptions, PageOptions};

use super::layout::PIXELS_PER_INCH;

/// About 300 dots per inch across the text of a printed page, and more in a narrow figure.
const PNG_WIDTH: f32 = 1900.0;

/// Uses only the embedded font, so that the picture is the same on every machine.
pub(super) fn parse(svg: &str) -> Result<Tree, String> {
    let mut options = Options::default();
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    options.fontdb_mut().load_font_data(dejavu::sans::bold().to_vec());
    Tree::from_str(svg, &options).map_err(|error| error.to_string())
}

pub(super) fn png(tree: &Tree) -> Result<Vec<u8>, String> {
    let zoom = PNG_WIDTH / tree.size().width();
    let mut picture =
        Pixmap::new(PNG_WIDTH as u32, (tree.size().height() * zoom) as u32).ok_or("the picture is too large")?;
    resvg::render(tree, Transform::from_scale(zoom, zoom), &mut picture.as_mut());
    picture.encode_png().map_err(|error| error.to_string())
}

/// Vectors, with the text as text in an embedded font.
pub(super) fn pdf(tree: &Tree) -> Result<Vec<u8>, String> {
    let page = PageOptions { dpi: PIXELS_PER_INCH as f32 };
    svg2pdf::to_pdf(tree, ConversionOptions::default(), page).map_err(|error| error.to_string())
}
