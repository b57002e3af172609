//! A sweep's CSV files.

use std::path::PathBuf;

use super::Sweep;
use crate::files::CsvFile;
use crate::metrics::METRICS;
use crate::text::{inert_cell, one_line};
use crate::trials::Saturation;
use crate::{Error, Nature};

impl Sweep {
    /// A table with an emulated row needs that row's columns.
    fn nature(&self) -> &Nature {
        let mut natures = self.results.iter().map(|result| &result.summary.nature);
        natures.find(|kind| kind.hardware().is_some()).unwrap_or(&Nature::Real)
    }

    /// One row for each run.
    pub fn table(&self, path: PathBuf) -> Result<(), Error> {
        let facts = ["result", "protocol", "mode", "run", "seed", "verdict", "overloaded"];
        let unswept = |name: &str| !self.keys.iter().any(|key| key == name);
        let columns = (self.keys.iter().map(String::as_str))
            .chain(facts.into_iter().filter(|name| unswept(name)))
            .chain(METRICS.iter().map(|metric| metric.key))
            .chain(["kept_up", "reason", "overload_reason", "notes"]);
        let mut table = CsvFile::create(path, columns, self.nature())?;
        for (values, result) in self.values.iter().zip(&self.results) {
            for (number, run) in (1..).zip(&result.runs) {
                let (meta, summary) = (&result.summary.meta, &run.summary);
                let cells: [&dyn ToString; 7] = [
                    &result.folder(),
                    &meta.protocol,
                    &meta.mode,
                    &number,
                    &summary.seed,
                    &summary.verdict,
                    &summary.overloaded,
                ];
                let cells =
                    facts.into_iter().zip(cells).filter(|(name, _)| unswept(name)).map(|(_, cell)| cell.to_string());
                let texts: Vec<_> = values.iter().cloned().chain(cells).map(|text| inert_cell(&text)).collect();
                let figures: Vec<_> = METRICS.iter().map(|metric| Some(metric.of_run(run)?.to_string())).collect();
                let remarks = [&summary.reason, &summary.overload_reason, &Some(summary.notes.join(". "))];
                let remarks = remarks.map(|text| text.as_ref().map(|text| inert_cell(&one_line(text))));
                table.row((texts, figures, summary.kept_up, remarks), Some(&result.summary.nature))?;
            }
        }
        table.flush()
    }

    /// One row for each point.
    pub fn saturation_table(&self, path: PathBuf) -> Result<(), Error> {
        let columns = self.keys.iter().map(String::as_str).chain(["max_tps", "p50_ms", "p99_ms", "limit"]);
        let mut table = CsvFile::create(path, columns, self.nature())?;
        for (values, result) in self.values.iter().zip(&self.results) {
            let Some(Saturation { best, limit }) = Saturation::of(result) else { continue };
            let values: Vec<_> = values.iter().map(|value| inert_cell(value)).collect();
            let figures = best.map_or((None, None, None), |best| (Some(best.offered_tps), best.p50_ms, best.p99_ms));
            table.row((values, figures, inert_cell(limit)), Some(&result.summary.nature))?;
        }
        table.flush()
    }
}
