//! Tells what the columns of a table hold from their cells, for a table with no header.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::PREAMBLE_LINES;
use super::columns::{Columns, Mapping, position};
use super::dates::{Dates, SPREADSHEET_DAY_OF_1970, SPREADSHEET_DAYS, is_clock};
use super::fields::Field;
use super::meaning::is_null;
use super::record::{bare_id, handles, is_digits, is_rounded, kind_named};
use super::rows::Row;
use super::zones::is_zone;

/// How much of the file is looked at.
const ROWS: usize = 200;
const BYTES: usize = 1 << 20;
const COLUMNS: usize = 500;

/// Unix seconds from 2006 to 2039.
const EPOCHS: std::ops::Range<i64> = 1_136_073_600..2_200_000_000;

/// Words with which research sets label tweets. They look like handles, and are none.
const LABELS: &[&str] = &["true", "false", "yes", "no", "positive", "negative", "neutral", "irrelevant", "no_query"];

/// What a cell looks like. Where a column has as many of one as of another, the later wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Empty,
    Other,
    Word,
    Prose,
    Kind,
    Zone,
    Clock,
    Number,
    Date,
}

impl Shape {
    fn of(cell: &str) -> Self {
        let is_word = |word: &str| word.chars().all(|it| it.is_alphanumeric() || "_.-".contains(it));
        if is_null(cell) {
            Self::Empty
        } else if is_digits(bare_id(cell)) || is_rounded(cell) {
            Self::Number
        } else if cell.starts_with(['+', '-']) && is_zone(cell) {
            Self::Zone
        } else if cell.parse::<f64>().is_ok() {
            if epoch(cell).is_some() { Self::Number } else { Self::Other }
        } else if is_clock(cell) {
            Self::Clock
        } else if cell.len() >= 6 && Dates::new(None).parse(cell, None, 0).is_ok() {
            Self::Date
        } else if cell.chars().all(|it| it.is_ascii_digit() || it.is_whitespace() || ",.'’".contains(it)) {
            // With a decimal comma, or with its thousands set apart.
            if cell.starts_with(char::is_numeric) { Self::Number } else { Self::Other }
        } else if kind_named(cell).is_some() {
            Self::Kind
        } else if is_zone(cell) {
            Self::Zone
        } else if is_word(cell.trim_start_matches('@')) {
            Self::Word
        } else if cell.starts_with(['<', '{']) || (cell.starts_with("http") && !cell.contains(' ')) {
            Self::Other
        } else {
            Self::Prose
        }
    }

    /// Whether no header would have such a cell.
    fn is_telling(self) -> bool {
        self >= Self::Clock
    }
}

/// The Unix seconds in a number that can be a tweet's time: in seconds, in milliseconds, or a spreadsheet's day and hour.
fn epoch(cell: &str) -> Option<i64> {
    let (whole, has_fraction) =
        cell.split_once(['.', ',']).map_or((cell, false), |(whole, rest)| (whole, is_digits(rest)));
    let number: i64 = whole.parse().ok()?;
    let day = (has_fraction && SPREADSHEET_DAYS.contains(&number)).then(|| (number - SPREADSHEET_DAY_OF_1970) * 86_400);
    [number, number / 1000].into_iter().chain(day).find(|seconds| EPOCHS.contains(seconds))
}

/// Whether a row has a time or a long id, as records do and headers do not.
pub(super) fn looks_like_record(cells: &[String]) -> bool {
    cells.iter().take(COLUMNS).any(|cell| match Shape::of(cell) {
        Shape::Number => cell.len() >= 9,
        shape => shape == Shape::Date,
    })
}

/// Whether a header only counts the columns, as pandas' `0,1,2` and R's `V1,V2,V3` do.
fn is_numbering(cells: &[String]) -> bool {
    let names = cells.iter().skip_while(|cell| cell.is_empty());
    let split = names.map(|name| name.split_at(name.trim_end_matches(|it: char| it.is_ascii_digit()).len()));
    let split: Vec<_> = split.map(|(word, number)| (word, number.parse::<usize>().ok())).collect();
    let counts_from = |first| split.iter().zip(first..).all(|(&name, number)| name == (split[0].0, Some(number)));
    split.len() >= 2 && (counts_from(0) || counts_from(1))
}

struct Sampled {
    start: usize,
    cells: Vec<String>,
    shapes: Vec<Shape>,
}

impl Sampled {
    fn used(&self) -> usize {
        self.shapes.iter().filter(|&&shape| shape != Shape::Empty).count()
    }
}

/// The first rows of a table.
pub(super) struct Survey {
    pub delimiter: u8,
    /// Where the first record starts.
    pub body: usize,
    /// How many rows above it are taken for a title.
    titles: usize,
    /// The row above the records, if it names the columns that tell records from headers.
    header: Option<Vec<String>>,
    /// Those of the usual width, from the first record on.
    records: Vec<Sampled>,
    shapes: Vec<Shape>,
}

impl Survey {
    pub fn new(head: &str, delimiter: u8) -> Option<Self> {
        let mut rows = sample(&head[..head.floor_char_boundary(BYTES)], delimiter);
        let width = commonest(rows.iter().map(|row| row.cells.len()).filter(|&width| width > 1))?;
        let column = |at: usize| {
            let shapes = rows.iter().filter(|row| row.cells.len() == width).map(|row| row.shapes[at]);
            commonest(shapes.filter(|&shape| shape != Shape::Empty)).unwrap_or(Shape::Empty)
        };
        let shapes: Vec<_> = (0..width).map(column).collect();

        let is_typed = shapes.iter().any(|shape| shape.is_telling());
        let fewest = rows[rows.len() / 2..].iter().filter(|row| row.cells.len() == width).map(Sampled::used).min();
        let is_record = |row: &Sampled| {
            let fits = |wanted: fn(Shape) -> bool| row.shapes.iter().zip(&shapes).any(|(a, b)| a == b && wanted(*a));
            // A title may have a date too, but it leaves most cells empty.
            let is_full = Some(row.used()) >= fewest || (row.used() > 2 && fits(|shape| shape == Shape::Prose));
            is_full && (!is_typed || fits(Shape::is_telling)) && !is_numbering(&row.cells)
        };
        let first = rows.iter().take(PREAMBLE_LINES).position(is_record)?;
        let mut records = rows.split_off(first);
        // A first record of another width is still read, and reported.
        let body = records[0].start;
        records.retain(|row| row.cells.len() == width);
        let used = records.first()?.used();
        let header = rows.pop_if(|row| row.cells.len() == width && row.used() >= 2 && row.used() + 1 >= used);
        Some(Self { delimiter, body, titles: rows.len(), header: header.map(|row| row.cells), records, shapes })
    }

    /// Higher for the delimiter that is more likely to be the file's.
    pub fn likelihood(&self) -> (usize, usize, usize) {
        (self.shapes.iter().filter(|shape| shape.is_telling()).count(), self.records.len(), self.shapes.len())
    }

    /// The columns and, if no header names them, the number of titles. `None` if nothing shows them to hold tweets.
    ///
    /// Without a header, `mapping` gives a column by its position or by its first cell.
    pub fn columns(&self, mapping: &Mapping) -> Option<(Columns, Option<usize>)> {
        let names = match self.header.clone() {
            Some(names) if !is_numbering(&names) => return Some((Columns::new(names, mapping), None)),
            Some(numbers) => numbers,
            None => (1..=self.shapes.len()).map(|position| position.to_string()).collect(),
        };
        let mut mapping = mapping.clone();
        for name in mapping.values_mut().filter(|name| position(name).is_none_or(|at| at > names.len())) {
            if let Some(at) = self.records[0].cells.iter().position(|cell| cell.eq_ignore_ascii_case(name.trim())) {
                name.clone_from(&names[at]);
            }
        }
        let columns = Columns::choose(names, &mapping, |columns, field| self.guess(columns, field));
        (!mapping.is_empty() || self.is_evidence(&columns)).then_some((columns, Some(self.titles)))
    }

    /// Whether the cells alone show `columns` to be those of tweets.
    fn is_evidence(&self, columns: &Columns) -> bool {
        let has_tweet_ids = columns.get(Field::Id).is_some_and(|at| self.values(at).all(|id| id.len() >= 15));
        let has_prose = columns.get(Field::Text).is_some_and(|at| self.shapes[at] == Shape::Prose);
        let has_handles = columns.get(Field::User).is_some_and(|at| self.shapes[at] == Shape::Word);
        (columns.has(Field::Time) && (has_prose || has_handles))
            || (has_prose && (has_tweet_ids || columns.get(Field::Text).is_some_and(|at| self.has_mentions(at))))
    }

    /// Whether the column `at` mentions someone, and starts with no mere name of a column.
    fn has_mentions(&self, at: usize) -> bool {
        let has_no_name = self.records[0].shapes[at] == Shape::Prose || self.shapes.iter().any(|it| it.is_telling());
        self.records.len() > 1 && has_no_name && self.values(at).any(|text| handles(text).count() > 0)
    }

    fn values(&self, at: usize) -> impl Iterator<Item = &str> {
        self.records.iter().filter(move |row| row.shapes[at] != Shape::Empty).map(move |row| row.cells[at].as_str())
    }

    fn distinct(&self, at: usize) -> BTreeSet<&str> {
        self.values(at).collect()
    }

    fn mean_length(&self, at: usize) -> usize {
        self.values(at).map(str::len).sum::<usize>() / self.records.len()
    }

    fn guess(&self, columns: &Columns, field: Field) -> Option<usize> {
        let free = |shape| (0..self.shapes.len()).filter(move |&at| self.shapes[at] == shape && columns.is_free(at));
        let is_filled = |at: &usize| self.values(*at).count() * 4 >= self.records.len() * 3;
        // The fields are asked for in their own order, but times and texts are the surest, and so have first pick.
        let time = columns.get(Field::Time).or_else(|| free(Shape::Date).find(is_filled)).or_else(|| {
            let spread = |at| {
                let mut seconds: Vec<_> = self.values(at).filter_map(epoch).collect();
                seconds.sort_unstable();
                let (first, last) =
                    seconds.first().zip(seconds.last()).filter(|_| seconds.len() * 2 > self.records.len())?;
                Some((last - first, at))
            };
            free(Shape::Number).filter_map(spread).min().map(|(_, at)| at)
        });
        let text = columns.get(Field::Text).or_else(|| {
            let has_prose = |at: &usize| self.records.iter().any(|row| row.shapes[*at] == Shape::Prose);
            let words = free(Shape::Word)
                .filter(|at| has_prose(at) || free(Shape::Word).count() > 1 || columns.has(Field::User));
            let bulk =
                |at| self.distinct(at).iter().map(|text| text.len() + 4 * text.matches(' ').count()).sum::<usize>();
            free(Shape::Prose).chain(words).max_by_key(|&at| (bulk(at), at))
        });
        let numbers = || free(Shape::Number).filter(|&at| Some(at) != time);
        match field {
            Field::Time => time,
            Field::Text => text,
            Field::Id => {
                let is_unique = |at: &usize| self.distinct(*at).len() * 10 >= self.records.len() * 9;
                let id = numbers().filter(is_unique).max_by_key(|&at| (self.mean_length(at), Reverse(at)))?;
                // Where the only number is not as long as a tweet's id and there are no handles, it is the user.
                let has_other_user = columns.has(Field::User) || self.user(columns, [time, text, Some(id)]).is_some();
                (has_other_user || self.mean_length(id) >= 15).then_some(id)
            }
            Field::User => self.user(columns, [time, text, None]),
            Field::Clock => free(Shape::Clock).next().filter(|_| time.is_some()),
            Field::Zone => free(Shape::Zone).find(is_filled).filter(|_| time.is_some()),
            Field::Kind => free(Shape::Kind).next(),
            Field::Parent => {
                let ids = self.distinct(columns.get(Field::Id)?);
                numbers().filter(|at| !is_filled(at)).find(|&at| self.values(at).any(|id| ids.contains(bare_id(id))))
            }
            _ => None,
        }
    }

    /// The column of handles or user ids that varies most.
    fn user(&self, columns: &Columns, taken: [Option<usize>; 3]) -> Option<usize> {
        let free = (0..self.shapes.len()).filter(|&at| columns.is_free(at) && !taken.contains(&Some(at)));
        let ranked = free.filter(|&at| self.values(at).count() * 2 > self.records.len()).filter_map(|at| {
            let names = self.distinct(at);
            let is_label = names.iter().all(|name| LABELS.contains(&name.to_ascii_lowercase().as_str()));
            // Two letters are a language, and a short number is a score or a count.
            let is_language =
                names.iter().all(|name| *name == "und" || (name.len() <= 2 && !name.contains(char::is_numeric)));
            let is_handle = self.shapes[at] == Shape::Word && !is_label && !is_language;
            let is_id = self.shapes[at] == Shape::Number && self.mean_length(at) >= 2;
            let is_likely = if is_handle { names.len() > 1 } else { self.mean_length(at) >= 6 };
            let is_marked = names.iter().any(|name| name.contains(['@', '_']));
            (is_handle || is_id).then_some((is_likely, is_handle, names.len(), is_marked, Reverse(at)))
        });
        ranked.max().map(|(.., Reverse(at))| at)
    }
}

/// The rows at the start of `head` that are not blank.
fn sample(head: &str, delimiter: u8) -> Vec<Sampled> {
    let (mut start, mut rows) = (0, Vec::new());
    while start < head.len() && rows.len() < ROWS {
        let row = Row::read(&head[start..], delimiter, COLUMNS);
        if !row.is_blank() {
            let cells: Vec<_> = (0..row.cells.len().min(COLUMNS)).map(|at| row.cell(at).to_owned()).collect();
            rows.push(Sampled { start, shapes: cells.iter().map(|cell| Shape::of(cell)).collect(), cells });
        }
        start += row.bytes;
    }
    rows
}

/// The most frequent value, and of several the greatest.
fn commonest<T: Copy + Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0])
}
