//! Finds the records in JSON values, whatever pages and envelopes they come in.

use std::collections::BTreeMap;
use std::io;

use serde_json::Value;

use super::collector::Collector;
use super::columns::Mapping;
use super::excerpt;
use super::fields::{Field, is_wrapper, plain};
use super::notes::Repair;
use super::paths::{Fields, LISTS, Paths, leaves, list_paths, scalar};
use super::record::{Record, is_digits};
use super::shapes::{self, Shape};
use super::zones::is_zone;
use crate::FORMAT;

/// The keys of messages that an API sends among its tweets.
const NOTICES: &[&str] =
    &["delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "meta", "errors"];

/// Keys of a page whose content only explains its records.
const ASIDES: &[&str] = &["includes", "users", "matching_rules", "schema"];

/// How deep in a value records are looked for. The pages of X's own site have them at about 13.
const DEPTH: usize = 16;

/// Whether a page's member called `key` is never replayed.
pub(super) fn is_aside(key: &str) -> bool {
    ASIDES.contains(&key) || NOTICES.contains(&key)
}

/// Where a value stands.
#[derive(Clone, Copy)]
struct Place<'p, 'a> {
    depth: usize,
    /// The key of the nearest enclosing object, and that object's fields.
    under: &'p str,
    outer: Option<&'p Fields<'a>>,
}

pub(super) struct Objects<'m> {
    pub collector: &'m mut Collector,
    paths: Paths<'m>,
    /// Whether the header of our own format has been seen.
    is_own: bool,
    /// How many records have each shape.
    shapes: BTreeMap<Shape, u64>,
    /// The paths in the first record whose fields were looked for by name.
    sample: Option<String>,
}

impl<'m> Objects<'m> {
    pub fn new(mapping: &'m Mapping, collector: &'m mut Collector) -> Self {
        Self { collector, paths: Paths::new(mapping), is_own: false, shapes: BTreeMap::new(), sample: None }
    }

    /// Hands over the records in an object that stands at the top of the file, or in a list `under` a key.
    pub fn add(&mut self, object: &Value, under: &str) -> io::Result<()> {
        if object["format"] == FORMAT {
            shapes::check_version(&object["version"]).map_err(io::Error::other)?;
            self.is_own = true;
        } else if self.is_own {
            let added = shapes::add_own(object, self.collector);
            self.tally(Shape::Own, added);
        } else {
            self.take(object, Place { depth: 0, under, outer: None });
        }
        Ok(())
    }

    /// Hands over any records in one member of a page that is too large to be read whole.
    pub fn add_member(&mut self, key: &str, value: &Value) {
        if is_page(key, value) || self.holds_tweets(value, 0) {
            self.take(value, Place { depth: 0, under: key, outer: None });
        }
    }

    /// How many records have been found.
    pub fn count(&self) -> u64 {
        self.shapes.values().sum()
    }

    /// Reports the format and the paths, which are known only once all records are read.
    pub fn finish(self) -> io::Result<()> {
        let shape = self.shapes.iter().max_by_key(|&(_, count)| count).map_or(Shape::Other, |(&shape, _)| shape);
        self.collector.inspection.format = shape.name();
        self.collector.inspection.columns = self.paths.describe();
        let Some(paths) = &self.sample else { return Ok(()) };
        for (key, path) in self.paths.unmatched() {
            let path = excerpt(path);
            let problem = format!("`workload.columns.{key}` is {path}, which no record has; the first has {paths}");
            match shape {
                Shape::Other => return Err(io::Error::other(problem)),
                _ => self.collector.notes.warn(format!("{problem}. It was ignored")),
            }
        }
        Ok(())
    }

    /// Reads a value that stands where records are expected.
    fn take<'a>(&mut self, value: &'a Value, place: Place<'_, 'a>) {
        let deeper = Place { depth: place.depth + 1, ..place };
        if let Some(items) = items(value) {
            return items.into_iter().for_each(|item| self.take(item, deeper));
        }
        if value["like"].get("tweetId").is_some() {
            let added = shapes::add_like(&value["like"], self.collector);
            return self.tally(Shape::Archive, added);
        }
        let mut fields = self.paths.fields(value);
        if let Some(outer) = place.outer {
            fields.inherit_author(outer);
        }
        if is_sure(&fields) && !is_vague(&fields) {
            return self.tweet(value, fields, place.under);
        }
        if let Some(rows) = frame(value).filter(|rows| rows.clone().next().is_some_and(|row| self.is_flat_tweet(&row)))
        {
            return rows.for_each(|row| self.take(&row, Place { depth: DEPTH, under: "", outer: None }));
        }

        let is_plausible = is_plausible(value, &fields);
        let mut has_members = false;
        for (key, member) in value.as_object().into_iter().flatten().filter(|(key, _)| !is_aside(key)) {
            // A tweet may hold others, such as the one it quotes. Those are not its records.
            let may_hold = if fields.has(Field::Text) && is_plausible {
                LISTS.contains(&plain(key).as_str())
            } else {
                !fields.has(Field::Id) || member.is_array() || is_wrapper(key)
            };
            if (is_page(key, member) && !is_plausible) || (may_hold && self.holds_tweets(member, deeper.depth)) {
                has_members = true;
                self.take(member, Place { under: key, outer: Some(&fields), ..deeper });
            }
        }
        match (has_members, is_plausible) {
            (true, _) => {}
            (false, true) => self.tweet(value, fields, place.under),
            (false, false) => self.reject(value),
        }
    }

    fn is_flat_tweet(&mut self, row: &Value) -> bool {
        let fields = self.paths.fields(row);
        is_sure(&fields) && fields.path(Field::Text).is_some_and(|path| row.get(path).is_some())
    }

    fn holds_tweets(&mut self, value: &Value, depth: usize) -> bool {
        match value {
            _ if depth >= DEPTH => false,
            Value::Array(items) => items.iter().any(|item| self.holds_tweets(item, depth + 1)),
            Value::Object(members) => {
                is_sure(&self.paths.fields(value))
                    || members.iter().any(|(key, member)| !is_aside(key) && self.holds_tweets(member, depth + 1))
            }
            _ => false,
        }
    }

    fn tweet(&mut self, object: &Value, mut fields: Fields, under: &str) {
        let wrapped = ["data", "tweet"].into_iter().find(|key| object[key].is_object());
        let (tweet, under) = wrapped.map_or((object, under), |key| (&object[key], key));
        let shape = Shape::of(tweet, under, &fields);
        if !self.paths.mapping.is_empty() {
            self.sample.get_or_insert_with(|| list_paths(object));
            fields.obey(self.paths.mapping, shape != Shape::Other);
        }
        self.paths.note(&fields);
        if !fields.has(Field::Zone) && self.collector.seeks_zones() {
            let spare = leaves(object).into_iter().find(|(_, leaf)| leaf.as_str().is_some_and(is_zone));
            self.collector.dates.spare_zones = spare.map(|(path, _)| path);
        }

        let mut cells = fields.cells();
        shape.complete(&mut cells, self.paths.has_shown_parents());
        // The streaming API gives the time twice, and this one has milliseconds.
        let exact = scalar(&tweet["timestamp_ms"]).filter(|_| !fields.is_mapped(Field::Time));
        cells.0[Field::Time as usize] = exact.as_deref().or(cells.0[Field::Time as usize]);
        let record = cells.record(self.collector);
        let added = record.map(|record| self.collector.add(&Record { mentions: shapes::mentions(tweet), ..record }));
        self.tally(shape, added);
    }

    fn tally(&mut self, shape: Shape, added: Result<(), String>) {
        *self.shapes.entry(shape).or_default() += 1;
        added.unwrap_or_else(|reason| self.collector.notes.skip(&reason));
    }

    fn reject(&mut self, value: &Value) {
        let notes = &mut self.collector.notes;
        if NOTICES.iter().any(|key| value.get(key).is_some()) && value.get("id").is_none() {
            return notes.repair(Repair::Notice);
        }
        match list_paths(value) {
            paths if paths.is_empty() => notes.skip("it is not a tweet"),
            paths => notes.skip(&format!("it is not a tweet, as no text was found among {paths}")),
        }
    }
}

/// Whether an object has a text and something else of a tweet, or is what the mapping describes.
fn is_sure(fields: &Fields) -> bool {
    let has_more = fields.has(Field::Id) || fields.has(Field::Time) || fields.has_author();
    fields.has(Field::Text) && (has_more || fields.is_mapped(Field::Text))
}

/// A page may have a `message` and a time too.
fn is_vague(fields: &Fields) -> bool {
    matches!(fields.path(Field::Text), Some("message" | "msg"))
}

/// Whether an object that holds no tweets is worth reading as one. A profile has an id, a name and a time too.
fn is_plausible(object: &Value, fields: &Fields) -> bool {
    let is_event = (fields.has_author() && (fields.has(Field::Time) || fields.has(Field::Kind)))
        || (fields.has(Field::Id) && fields.has(Field::User));
    is_sure(fields)
        || (fields.has(Field::Text) && !is_vague(fields))
        || (is_event && object.get("followers_count").is_none())
        || Field::all().any(|field| fields.is_mapped(field) && fields.has(field))
}

/// Whether a member is a list of records by its name alone.
fn is_page(key: &str, member: &Value) -> bool {
    member.is_array() && LISTS.contains(&plain(key).as_str())
}

/// The items of an array, or of an object that is keyed by ids or row numbers.
fn items(value: &Value) -> Option<Vec<&Value>> {
    match value {
        Value::Array(items) => Some(items.iter().collect()),
        Value::Object(members) if !members.is_empty() && members.keys().all(|key| is_digits(key)) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_by_key(|(key, _)| (key.len(), *key));
            Some(members.into_iter().map(|(_, item)| item).collect())
        }
        _ => None,
    }
}

/// The rows of a table as pandas writes it: column by column, or as `columns` and rows of `data`.
fn frame(object: &Value) -> Option<impl Iterator<Item = Value> + Clone> {
    let is_as_wide = |row: &Value| row.as_array().map(Vec::len) == object["columns"].as_array().map(Vec::len);
    let columns: Option<Vec<(&str, Vec<&Value>)>> = match (object["columns"].as_array(), object["data"].as_array()) {
        (Some(names), Some(rows)) if rows.iter().all(is_as_wide) => {
            let column = |at: usize| Some((names[at].as_str()?, rows.iter().map(|row| &row[at]).collect()));
            (0..names.len()).map(column).collect()
        }
        _ => object.as_object()?.iter().map(|(key, column)| Some((&**key, items(column)?))).collect(),
    };
    let length = columns.as_ref()?.first()?.1.len();
    let columns = columns.filter(|columns| columns.iter().all(|(_, cells)| cells.len() == length))?;
    Some((0..length).map(move |at| columns.iter().map(|(name, cells)| (*name, cells[at].clone())).collect()))
}
