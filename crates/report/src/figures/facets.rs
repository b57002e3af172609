//! Shares curves out among panels, so that none has more lines than a reader can follow.

use crate::chart::{COLOURS, Chart, Pen};
use crate::load::Loaded;
use crate::text::distinct;
use crate::words::joined;

/// So many curves share a panel, whatever tells them apart.
const FEW: usize = 5;
const MOST_PANELS: usize = 4;

/// Something to draw as one line.
pub(crate) struct Curve<T> {
    /// The system, or whatever else is compared.
    pub line: String,
    /// The setting in which it is.
    pub panel: String,
    pub data: T,
}

impl<T> Curve<T> {
    pub fn with<U>(&self, data: U) -> Curve<U> {
        Curve { line: self.line.clone(), panel: self.panel.clone(), data }
    }
}

/// A result, and what it is called.
pub(crate) type Named<'a> = Curve<&'a Loaded>;

/// A panel's title and its curves.
pub(super) type Facet<T> = (String, Vec<(Pen, T)>);

/// At `most` of `all`, evenly from the first to the last. The heading says if that is not all.
fn some_of(all: Vec<String>, most: usize, what: &str, chart: &mut Chart) -> Vec<String> {
    if all.len() <= most {
        return all;
    }
    chart.warn(&format!("only {most} of {} {what} are drawn", all.len()));
    (0..most).map(|nth| all[nth * (all.len() - 1) / (most - 1)].clone()).collect()
}

/// Gives `chart` its legend, and returns what its panels are to show.
pub(super) fn arrange<T>(mut curves: Vec<Curve<T>>, chart: &mut Chart) -> Vec<Facet<T>> {
    let lines = |curves: &[Curve<T>]| distinct(curves.iter().map(|curve| curve.line.clone()));
    let panels = |curves: &[Curve<T>]| distinct(curves.iter().map(|curve| curve.panel.clone()));
    if panels(&curves).len() > 1 {
        if lines(&curves).len() == 1 {
            curves.iter_mut().for_each(|curve| std::mem::swap(&mut curve.line, &mut curve.panel));
        } else if curves.len() <= FEW {
            for Curve { line, panel, .. } in &mut curves {
                *line = joined([&*line, &std::mem::take(panel)], ", ");
            }
        }
    }
    let lines = some_of(lines(&curves), COLOURS, "lines", chart);
    let panels = some_of(panels(&curves), MOST_PANELS, "settings", chart);
    let mut facets: Vec<Facet<T>> = panels.into_iter().map(|title| (title, Vec::new())).collect();
    for Curve { line, panel, data } in curves {
        let (line, facet) = (lines.iter().position(|it| *it == line), facets.iter_mut().find(|it| it.0 == panel));
        if let (Some(line), Some(facet)) = (line, facet) {
            facet.1.push((Pen::nth(line), data));
        }
    }
    let legend = lines.into_iter().enumerate().filter(|(_, name)| !name.is_empty());
    chart.legend = legend.map(|(index, name)| (name, Pen::nth(index))).collect();
    facets
}
