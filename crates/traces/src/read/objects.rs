//! Finds the records in JSON values, whatever pages and envelopes they come in.

use std::collections::BTreeMap;

use serde_json::Value;

use super::collector::Collector;
use super::columns::Mapping;
use super::fields::{Field, is_wrapper, plain};
use super::notes::Repair;
use super::numbers::is_digits;
use super::paths::{Fields, LISTS, Paths, leaves, list_paths, scalar};
use super::record::Record;
use super::shapes::{self, Shape};
use super::zones::is_zone;
use super::{Failure, excerpt};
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
    line: u64,
    depth: usize,
    /// The key of the nearest enclosing object, and that object's fields.
    under: &'p str,
    outer: Option<&'p Fields<'a>>,
}

pub(super) struct Objects<'m> {
    paths: Paths<'m>,
    /// Whether the header of our own format has been seen.
    is_own: bool,
    /// How many records have each shape.
    shapes: BTreeMap<Shape, u64>,
    /// The paths in the first record whose fields were looked for by name.
    sample: Option<String>,
}

impl<'m> Objects<'m> {
    pub fn new(mapping: &'m Mapping) -> Self {
        Self { paths: Paths::new(mapping), is_own: false, shapes: BTreeMap::new(), sample: None }
    }

    /// Hands over the records in an object that stands at the top of the file, or in a list `under` a key.
    pub fn add(&mut self, object: &Value, under: &str, line: u64, collector: &mut Collector) -> Result<(), Failure> {
        if object["format"] == FORMAT {
            self.is_own = true;
            return shapes::check_version(&object["version"]);
        }
        if self.is_own {
            return self.keep(Shape::Own, shapes::own(object), line, collector);
        }
        self.take(object, Place { line, depth: 0, under, outer: None }, collector)
    }

    /// Hands over any records in one member of a page that is too large to be read whole.
    pub fn add_member(
        &mut self,
        key: &str,
        value: &Value,
        line: u64,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        if is_page(key, value) || (!is_aside(key) && self.holds_tweets(value, 0)) {
            self.take(value, Place { line, depth: 0, under: key, outer: None }, collector)?;
        }
        Ok(())
    }

    /// How many records have been found.
    pub fn count(&self) -> u64 {
        self.shapes.values().sum()
    }

    /// Reports the format and the paths, which are known only once all records are read.
    pub fn finish(self, collector: &mut Collector) -> Result<(), Failure> {
        let shape = self.shapes.iter().max_by_key(|&(_, count)| count).map_or(Shape::Other, |(&shape, _)| shape);
        collector.inspection.format = shape.name();
        collector.inspection.columns = self.paths.describe();
        let Some(paths) = &self.sample else { return Ok(()) };
        for (key, path) in self.paths.unmatched() {
            let path = excerpt(path);
            let problem = format!("`workload.columns.{key}` is {path}, which no record has; the first has {paths}");
            match shape {
                Shape::Other => return Err(Failure::Content(problem)),
                _ => collector.notes.warn(format!("{problem}. It was ignored")),
            }
        }
        Ok(())
    }

    /// Reads a value that stands where records are expected.
    fn take<'a>(&mut self, value: &'a Value, place: Place<'_, 'a>, collector: &mut Collector) -> Result<(), Failure> {
        let deeper = Place { depth: place.depth + 1, ..place };
        if let Some(items) = items(value) {
            return items.into_iter().try_for_each(|item| self.take(item, deeper, collector));
        }
        if value["like"].get("tweetId").is_some() {
            return self.keep(Shape::Archive, shapes::archived_like(&value["like"]), place.line, collector);
        }
        let mut fields = self.paths.fields(value);
        if let Some(outer) = place.outer {
            fields.inherit_author(outer);
        }
        if is_sure(&fields) && !is_vague(&fields) {
            return self.tweet(value, fields, place, collector);
        }
        if let Some(frame) = Frame::of(value).filter(|frame| self.is_flat_tweet(&frame.row(0))) {
            let place = Place { line: place.line, depth: DEPTH, under: "", outer: None };
            return (0..frame.len()).try_for_each(|at| self.take(&frame.row(at), place, collector));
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
                self.take(member, Place { under: key, outer: Some(&fields), ..deeper }, collector)?;
            }
        }
        if has_members {
            Ok(())
        } else if is_plausible {
            self.tweet(value, fields, place, collector)
        } else {
            reject(value, place.line, collector);
            Ok(())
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

    fn tweet(
        &mut self,
        object: &Value,
        mut fields: Fields,
        place: Place,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let wrapped = ["data", "tweet"].into_iter().find(|key| object[key].is_object());
        let (tweet, under) = wrapped.map_or((object, place.under), |key| (&object[key], key));
        let shape = Shape::of(tweet, under, &fields);
        if !self.paths.mapping.is_empty() {
            self.sample.get_or_insert_with(|| list_paths(object));
            fields.obey(self.paths.mapping, shape != Shape::Other);
        }
        self.paths.note(&fields);
        if !fields.has(Field::Zone) && collector.seeks_zones() {
            let spare = leaves(object).into_iter().find(|(_, leaf)| leaf.as_str().is_some_and(is_zone));
            collector.dates.spare_zones = spare.map(|(path, _)| path);
        }

        let mut cells = fields.cells();
        shape.complete(&mut cells, self.paths.has_shown_parents());
        // The streaming API gives the time twice, and this one has milliseconds.
        let exact = scalar(&tweet["timestamp_ms"]).filter(|_| !fields.is_mapped(Field::Time));
        cells.0[Field::Time as usize] = exact.as_deref().or(cells.0[Field::Time as usize]);
        let record = cells.record(collector, place.line);
        self.keep(
            shape,
            record.map(|record| Record { mentions: shapes::mentions(tweet), ..record }),
            place.line,
            collector,
        )
    }

    fn keep(
        &mut self,
        shape: Shape,
        record: Result<Record, String>,
        line: u64,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        *self.shapes.entry(shape).or_default() += 1;
        match record {
            Ok(record) => return collector.add(&record, line),
            Err(reason) => collector.notes.skip(line, &reason),
        }
        Ok(())
    }
}

fn reject(value: &Value, line: u64, collector: &mut Collector) {
    if NOTICES.iter().any(|key| value.get(key).is_some()) && value.get("id").is_none() {
        return collector.notes.repair(Repair::Notice, line);
    }
    let reason = match list_paths(value) {
        paths if paths.is_empty() => "it is not a tweet".into(),
        paths => format!("it is not a tweet, as no text was found among {paths}"),
    };
    collector.notes.skip(line, &reason);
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

/// A table as pandas writes it: column by column, or as `columns` and rows of `data`.
struct Frame<'a>(Vec<(&'a str, Vec<&'a Value>)>);

impl<'a> Frame<'a> {
    fn of(object: &'a Value) -> Option<Self> {
        let columns: Vec<_> = match (object["columns"].as_array(), object["data"].as_array()) {
            (Some(names), Some(rows))
                if rows.iter().all(|row| row.as_array().is_some_and(|it| it.len() == names.len())) =>
            {
                let column =
                    |(at, name): (usize, &'a Value)| Some((name.as_str()?, rows.iter().map(|row| &row[at]).collect()));
                names.iter().enumerate().map(column).collect::<Option<_>>()?
            }
            _ => {
                object.as_object()?.iter().map(|(key, column)| Some((&**key, items(column)?))).collect::<Option<_>>()?
            }
        };
        let length = columns.first()?.1.len();
        (length > 0 && columns.iter().all(|(_, cells)| cells.len() == length)).then_some(Self(columns))
    }

    fn len(&self) -> usize {
        self.0[0].1.len()
    }

    fn row(&self, at: usize) -> Value {
        self.0.iter().map(|(name, cells)| (*name, cells[at].clone())).collect()
    }
}
