//! Which column of a table holds what.

use std::collections::BTreeMap;

use super::fields::{Field, admits_addressee, guesses, is_date, plain};
use super::{excerpt, listing};
use crate::COLUMN_FIELDS;

/// `workload.columns`.
pub(super) type Mapping = BTreeMap<String, String>;

/// The position, counted from 1, that an entry of the mapping such as `5` or `#5` gives.
pub(super) fn position(name: &str) -> Option<usize> {
    name.trim().trim_start_matches('#').parse().ok()
}

/// The names of a table's columns, and the fields found in them.
#[derive(Debug)]
pub(super) struct Columns {
    pub names: Vec<String>,
    /// By field.
    pub chosen: [Option<usize>; Field::COUNT],
    /// Entries of the mapping that the row has, and the first that it lacks.
    mapped: usize,
    unmatched: Option<(Field, String)>,
}

impl Columns {
    /// Takes the columns that `mapping` gives, and guesses the others by their names.
    pub fn new(names: Vec<String>, mapping: &Mapping) -> Self {
        let fits: Vec<_> = names.iter().map(|name| guesses(name)).collect();
        Self::choose(names, mapping, |columns, field| {
            let is_whole_time = |at: usize| !is_date(&columns.names[at]) && !mapping.contains_key("time");
            if field == Field::Clock && columns.get(Field::Time).is_none_or(is_whole_time) {
                return None;
            }
            let spare = (0..fits.len()).filter(|&at| columns.is_free(at)).map(|at| columns.names[at].as_str());
            if field == Field::Addressee && !admits_addressee(|field| columns.has(field), spare) {
                return None;
            }
            let free = fits.iter().enumerate().filter(|&(at, _)| columns.is_free(at));
            let ranked =
                free.flat_map(|(at, fits)| fits.iter().filter(|fit| fit.0 == field).map(move |fit| (fit.1, at)));
            ranked.min().map(|(_, at)| at)
        })
    }

    /// Takes the columns that `mapping` gives, and asks `guess` for each other field in turn.
    pub fn choose(names: Vec<String>, mapping: &Mapping, guess: impl Fn(&Self, Field) -> Option<usize>) -> Self {
        let mut columns = Self { names, chosen: [None; Field::COUNT], mapped: 0, unmatched: None };
        for field in Field::all() {
            let Some(name) = mapping.get(field.key()) else { continue };
            columns.chosen[field as usize] = columns.find(name);
            if columns.has(field) {
                columns.mapped += 1;
            } else {
                columns.unmatched.get_or_insert((field, name.clone()));
            }
        }
        for field in Field::all().filter(|&field| !is_settled(field, mapping)) {
            columns.chosen[field as usize] = guess(&columns, field).filter(|&at| columns.is_free(at));
        }
        if !columns.has(Field::User) {
            columns.chosen.swap(Field::User as usize, Field::Handle as usize);
        }
        columns
    }

    /// A name wins over a position, in a header that has numbers for names.
    fn find(&self, name: &str) -> Option<usize> {
        let exact = self.names.iter().position(|other| other == name.trim());
        exact.or_else(|| match position(name) {
            Some(position) => position.checked_sub(1).filter(|&at| at < self.names.len()),
            None => {
                let loose = plain(name);
                self.names.iter().position(|other| plain(other) == loose)
            }
        })
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.chosen[field as usize]
    }

    pub fn has(&self, field: Field) -> bool {
        self.get(field).is_some()
    }

    pub fn is_free(&self, at: usize) -> bool {
        !self.chosen.contains(&Some(at))
    }

    /// How many fields were found without the mapping.
    pub fn guessed(&self) -> usize {
        self.chosen.iter().flatten().count() - self.mapped
    }

    /// How many cells a row needs to have every column that matters.
    pub fn needed(&self) -> usize {
        let matters =
            |field: &Field| !matches!(field, Field::Zone | Field::LongText | Field::Addressee | Field::Conversation);
        Field::all().filter(matters).filter_map(|field| self.get(field)).max().map_or(0, |last| last + 1)
    }

    /// Higher for a row that is more likely to be the header.
    pub fn likelihood(&self) -> (usize, usize, usize) {
        (self.mapped, self.mapped + self.guessed(), self.names.len())
    }

    /// Says why these columns do not make a trace, if they do not.
    pub fn check(&self) -> Result<(), String> {
        let listed = listing(&self.names);
        if let Some((field, name)) = &self.unmatched {
            let (key, name, width) = (field.key(), excerpt(name), self.names.len());
            return Err(format!(
                "`workload.columns.{key}` is {name}, but its columns are {listed}; give a name, or a position from 1 to \
                 {width}"
            ));
        }
        let telling = [Field::Time, Field::Text, Field::Kind].into_iter().any(|field| self.has(field));
        if self.mapped > 0 || (telling && self.guessed() >= 2) {
            return Ok(());
        }
        Err(format!(
            "its format is not recognised. If it is a table, `workload.columns` must say which of {listed} hold any \
             of: {}. A column can be given by its name, or by its position from 1",
            COLUMN_FIELDS.join(", ")
        ))
    }

    /// From field to column name.
    pub fn describe(&self) -> BTreeMap<&'static str, String> {
        Field::all().filter_map(|field| Some((field.key(), self.names[self.get(field)?].clone()))).collect()
    }
}

/// Whether the mapping leaves nothing to guess about `field`.
pub(super) fn is_settled(field: Field, mapping: &Mapping) -> bool {
    mapping.contains_key(field.ruler().key())
}
