//! CSV and its relatives.

use std::io;

use super::PREAMBLE_LINES;
use super::collector::Collector;
use super::columns::{Columns, Mapping, position};
use super::fields::{Field, plain};
use super::input::Input;
use super::meaning::Cells;
use super::notes::Repair;
use super::rows::{DELIMITERS, Row};
use super::survey::{Survey, looks_like_record};
use super::zones::{is_zone, split_name};

/// No header is longer, and a file that is one huge line should not be split four times over.
const MAX_HEADER_BYTES: usize = 256 << 10;

pub(super) struct Table {
    delimiter: u8,
    pub columns: Columns,
    /// Where the rows start.
    body: usize,
    /// For a table that does not name its columns, how many rows above it were taken for a title.
    titles: Option<usize>,
}

impl Table {
    /// Takes as the header whichever early line, split by whichever delimiter, names the most fields.
    pub fn find(head: &str, mapping: &Mapping) -> Result<Self, String> {
        // Every row has a position, so only names tell a header.
        let mut names = mapping.clone();
        names.retain(|_, name| position(name).is_none());
        let mut best: Option<Self> = None;
        for delimiter in DELIMITERS {
            let mut body = 0;
            for line in head.split_inclusive('\n').take(PREAMBLE_LINES) {
                body += line.len();
                let row = Row::read(&line[..line.floor_char_boundary(MAX_HEADER_BYTES)], delimiter, usize::MAX);
                let columns = Columns::new((0..row.used()).map(|at| row.cell(at).to_owned()).collect(), &names);
                let (new, old) = (columns.likelihood(), best.as_ref().map(|best| best.columns.likelihood()));
                // Width only lifts a row over a title, or else a message would list a row of data as the columns.
                let is_better = old.is_none_or(|old| new > old && (new.1 > old.1 || new.0 > old.0 || old.2 <= 1));
                if is_better && (columns.guessed() >= 3 || !looks_like_record(&columns.names)) {
                    best = Some(Self { delimiter, columns, body, titles: None });
                }
            }
        }
        let mut table = best.ok_or("its format is not recognised; if it is a table, see `workload.columns`")?;
        table.columns.check()?;
        table.columns = Columns::new(table.columns.names, mapping);
        table.columns.check()?;
        Ok(table)
    }

    /// Tells the header from the records by their cells, where no row has known names. `None` if that shows no table.
    pub fn survey(head: &str, mapping: &Mapping) -> Option<Result<Self, String>> {
        let surveys = DELIMITERS.into_iter().rev().filter_map(|delimiter| Survey::new(head, delimiter));
        let survey = surveys.max_by_key(Survey::likelihood)?;
        let (columns, titles) = survey.columns(mapping)?;
        Some(columns.check().map(|()| Self { delimiter: survey.delimiter, columns, body: survey.body, titles }))
    }

    pub fn read(&self, input: &mut Input, mapping: &Mapping, collector: &mut Collector) -> io::Result<()> {
        collector.inspection.format = if self.delimiter == b'\t' { "tsv" } else { "csv" };
        collector.inspection.columns = self.columns.describe();
        if let Some(titles) = self.titles {
            admit_guesses(titles, mapping, collector);
        }
        let (mut bytes, width) = (self.body, self.columns.names.len());
        while let Some(text) = input.advance(bytes, collector)? {
            let row = Row::read(text, self.delimiter, width);
            bytes = row.bytes;
            let is_unfinished = bytes == text.len() && !text.ends_with('\n');
            let is_short = !row.is_blank() && (collector.notes.is_truncated || row.cells.len() < width);
            if (is_unfinished && is_short) || (row.stray_quote && self.ends_within_cell(text, &row)) {
                collector.notes.cut_off();
                bytes = text.len();
            } else if self.is_header(&row) {
                collector.notes.repair(Repair::RepeatedHeader);
            } else if !row.is_blank() {
                match self.add(&row, collector) {
                    Ok(()) => {}
                    Err(_) if is_unfinished => collector.notes.cut_off(),
                    Err(reason) => collector.notes.skip(&reason),
                }
            }
        }
        Ok(())
    }

    /// Whether the file ends inside the quoted cell that `row` leaves open, rather than going on with further rows.
    fn ends_within_cell(&self, text: &str, row: &Row) -> bool {
        // Several times the longest tweet; it also keeps this from reading far ahead.
        const CELL_BYTES: usize = 4096;
        let (rest, width) = (&text[row.bytes..], self.columns.names.len());
        if rest.is_empty() {
            return !text.ends_with('\n') || row.cells.len() != width;
        }
        let looks_like_row = |line: &str| line.split(char::from(self.delimiter)).count() >= width;
        rest.len() < CELL_BYTES && !rest.lines().any(looks_like_row)
    }

    /// Files that were joined end to end have a header each.
    fn is_header(&self, row: &Row) -> bool {
        let same =
            |(at, name): (usize, &String)| row.cell(at).len() == name.len() && plain(row.cell(at)) == plain(name);
        self.columns.names.iter().enumerate().all(same)
    }

    fn add(&self, row: &Row, collector: &mut Collector) -> Result<(), String> {
        let width = self.columns.names.len();
        if row.used() > width || row.cells.len() < self.columns.needed() {
            let cause = if row.stray_quote { "a quotation mark is never closed, and " } else { "" };
            let usual = if self.titles.is_some() { "the table" } else { "the header" };
            return Err(format!("{cause}{usual} has {width} cells, but this row has {}", row.cells.len()));
        }
        let mut cells = Cells(self.columns.chosen.map(|at| Some(row.cell(at?))));
        if !cells.has(Field::Zone) {
            let mut names = [Field::Time, Field::Clock].into_iter().filter_map(|field| self.columns.get(field));
            cells.0[Field::Zone as usize] = names.find_map(|at| split_name(&self.columns.names[at])).map(|it| it.1);
            if collector.seeks_zones() {
                let spare = (0..width).find(|&at| self.columns.is_free(at) && is_zone(row.cell(at)));
                collector.dates.spare_zones = spare.map(|at| self.columns.names[at].clone());
            }
        }
        let record = cells.record(collector)?;
        if row.stray_quote {
            collector.notes.repair(Repair::StrayQuote);
        }
        collector.add(&record);
        Ok(())
    }
}

/// Says what was assumed of a table with no header.
fn admit_guesses(titles: usize, mapping: &Mapping, collector: &mut Collector) {
    let guessed = collector.inspection.columns.iter().filter(|(key, _)| !mapping.contains_key(**key));
    let guessed: Vec<_> = guessed.map(|(key, column)| format!("{key} = {column}")).collect();
    if !guessed.is_empty() {
        collector.notes.warn(format!(
            "no header names its columns, so they were guessed from their cells ({}); `workload.columns` can give \
             others by position",
            guessed.join(", ")
        ));
    }
    if titles > 0 {
        collector.notes.warn(format!("rows above the first record were taken for a title: {titles}"));
    }
    collector.has_guessed_ids = !mapping.contains_key("id");
}
