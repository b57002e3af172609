//! Finds the fields of a JSON object by their dotted paths, as a table's are found by their columns' names.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use std::rc::Rc;

use serde_json::Value;

use super::columns::{Mapping, is_settled};
use super::fields::{Field, Rank, admits_addressee, guesses, is_date, is_wrapper, leads_to_guess, plain, unwrappings};
use super::listing;
use super::meaning::Cells;

/// Objects that are keyed by ids have endlessly many paths.
const REMEMBERED_PATHS: usize = 10_000;

/// The deepest that a field may lie, and the furthest into a list.
const DEPTH: usize = 8;
const ITEMS: usize = 8;

/// Stands for an object where only its presence matters.
const SOME_OBJECT: &str = "{…}";

/// That a dotted path may hold a field.
struct Fit {
    field: Field,
    /// Whether its name suggests it, where the mapping does not give it.
    is_guess: bool,
    rank: Rank,
    path: String,
}

impl Fit {
    /// The key that wraps the path, as `tweet` does `tweet.text`.
    fn wrapper(&self) -> Option<&str> {
        self.path.split_once('.').map(|(first, _)| first)
    }
}

/// What a path may hold, and whether anything below it can fit.
fn fits(name: &str, mapping: &Mapping) -> (Vec<Rc<Fit>>, bool) {
    let (mut fits, mut leads_on) = (Vec::new(), leads_to_guess(name));
    for (field, wanted) in Field::all().filter_map(|field| Some((field, mapping.get(field.key())?))) {
        for (depth, own) in unwrappings(name).map(plain).enumerate() {
            // People give the path from the top of the file as often as from the record.
            for (skipped, end) in ends(wanted).map(plain).enumerate().filter(|(_, end)| !end.is_empty()) {
                leads_on |= end.starts_with(&own);
                fits.extend((end == own).then_some((field, usize::from(wanted != name) + depth + skipped)));
            }
        }
    }
    let is_guess = fits.is_empty();
    let fits = if is_guess { guesses(name) } else { fits };
    (
        fits.into_iter().map(|(field, rank)| Rc::new(Fit { field, is_guess, rank, path: name.into() })).collect(),
        leads_on,
    )
}

/// `path`, and then what is left of it without each key in front that holds records.
fn ends(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path.trim()), |path| {
        let (first, rest) = path.split_once('.')?;
        (LISTS.contains(&plain(first).as_str()) || first == "$").then_some(rest)
    })
}

/// Keys under which pages list their records.
pub(super) const LISTS: &[&str] =
    &["data", "statuses", "tweets", "posts", "results", "items", "records", "rows", "timeline", "hits"];

#[derive(Clone)]
struct Hit<'a> {
    fit: Rc<Fit>,
    /// Empty for a null.
    cell: Cow<'a, str>,
}

/// The fields of one object.
pub(super) struct Fields<'a>([Option<Hit<'a>>; Field::COUNT]);

impl<'a> Fields<'a> {
    /// The path of a field that has a value.
    pub fn path(&self, field: Field) -> Option<&str> {
        self.0[field as usize].as_ref().filter(|hit| !hit.cell.is_empty()).map(|hit| hit.fit.path.as_str())
    }

    pub fn has(&self, field: Field) -> bool {
        self.path(field).is_some()
    }

    pub fn has_author(&self) -> bool {
        self.has(Field::User) || self.has(Field::Handle)
    }

    pub fn is_mapped(&self, field: Field) -> bool {
        self.0[field as usize].as_ref().is_some_and(|hit| !hit.fit.is_guess)
    }

    /// Takes the author of the object that lists this one, unless it names its own.
    pub fn inherit_author(&mut self, outer: &Self) {
        if !self.has_author() {
            for field in [Field::User, Field::Handle] {
                self.0[field as usize].clone_from(&outer.0[field as usize]);
            }
        }
    }

    /// Drops the guesses that the mapping overrules. With `keep_unmatched`, only an entry that was found does so.
    pub fn obey(&mut self, mapping: &Mapping, keep_unmatched: bool) {
        for field in Field::all().filter(|&field| is_settled(field, mapping)) {
            if !self.is_mapped(field) && (self.is_mapped(field.ruler()) || !keep_unmatched) {
                self.0[field as usize] = None;
            }
        }
    }

    pub fn cells(&self) -> Cells<'_> {
        Cells(std::array::from_fn(|at| self.0[at].as_ref().map(|hit| &*hit.cell)))
    }
}

pub(super) struct Paths<'m> {
    pub mapping: &'m Mapping,
    /// The [`fits`] of the paths that were met.
    known: HashMap<String, (Vec<Rc<Fit>>, bool)>,
    /// By field, the best path that any record has used.
    used: [Option<Rc<Fit>>; Field::COUNT],
}

impl<'m> Paths<'m> {
    pub fn new(mapping: &'m Mapping) -> Self {
        Self { mapping, known: HashMap::new(), used: Default::default() }
    }

    pub fn fields<'a>(&mut self, object: &'a Value) -> Fields<'a> {
        let mut hits = Vec::new();
        self.walk(object, &mut String::new(), 0, &mut hits);
        // In `{"id": 1, "tweet": {"id": 20, "text": …}}`, what stands beside the text is the tweet's.
        let texts = hits.iter().filter(|hit| hit.fit.field == Field::Text && !hit.cell.is_empty());
        let text = texts.map(|hit| Rc::clone(&hit.fit)).min_by_key(|fit| (fit.is_guess, fit.rank));
        let home = text.as_ref().and_then(|fit| fit.wrapper()).filter(|key| is_wrapper(key));
        let order = |Hit { fit, cell }: &Hit| {
            (fit.is_guess, cell.is_empty(), home.is_some() && fit.wrapper() != home, fit.rank)
        };

        let mut fields = Fields(Default::default());
        for hit in hits {
            let best = &mut fields.0[hit.fit.field as usize];
            if best.as_ref().is_none_or(|best| order(&hit) < order(best)) {
                *best = Some(hit);
            }
        }
        let (time, clock) = (fields.path(Field::Time), fields.path(Field::Clock));
        let is_split = clock.is_some() && time != clock && (time.is_some_and(is_date) || fields.is_mapped(Field::Time));
        if !is_split && !fields.is_mapped(Field::Clock) {
            fields.0[Field::Clock as usize] = None;
        }
        let keys = object.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
        let spare = keys.filter(|&key| fields.path(Field::User).and_then(|path| path.split('.').next()) != Some(key));
        if fields.has(Field::Addressee) && !admits_addressee(|field| fields.has(field), spare) {
            fields.0[Field::Addressee as usize] = None;
        }
        fields
    }

    /// Remembers the paths of a record that was read.
    pub fn note(&mut self, fields: &Fields) {
        for Hit { fit, .. } in fields.0.iter().flatten().filter(|hit| !hit.cell.is_empty() || !hit.fit.is_guess) {
            let used = &mut self.used[fit.field as usize];
            if used.as_ref().is_none_or(|used| (fit.is_guess, fit.rank) < (used.is_guess, used.rank)) {
                *used = Some(Rc::clone(fit));
            }
        }
    }

    /// Whether any record so far has named a tweet that it refers to, in a field that would name one that it answers.
    pub fn has_shown_parents(&self) -> bool {
        [Field::ReplyTo, Field::References].into_iter().any(|field| self.used[field as usize].is_some())
    }

    /// From field to path.
    pub fn describe(&self) -> BTreeMap<&'static str, String> {
        let mut paths: BTreeMap<_, _> =
            self.used.iter().flatten().map(|fit| (fit.field.key(), fit.path.clone())).collect();
        if !paths.contains_key("user") {
            let handle = paths.remove("handle");
            paths.extend(handle.map(|path| ("user", path)));
        }
        paths
    }

    /// The entries of the mapping that no record has had.
    pub fn unmatched(&self) -> impl Iterator<Item = (&'static str, &'m str)> {
        let is_unmatched = |field: &Field| self.used[*field as usize].as_ref().is_none_or(|fit| fit.is_guess);
        Field::all().filter(is_unmatched).filter_map(|field| Some((field.key(), &**self.mapping.get(field.key())?)))
    }

    fn walk<'a>(&mut self, value: &'a Value, name: &mut String, depth: usize, hits: &mut Vec<Hit<'a>>) {
        let keyed = value.as_object().into_iter().flatten().map(|(key, child)| (Cow::from(key), child));
        let items = value.as_array().into_iter().flatten().take(ITEMS).enumerate();
        let outer = name.len();
        for (key, child) in keyed.chain(items.map(|(at, child)| (at.to_string().into(), child))) {
            name.extend((depth > 0).then_some('.'));
            name.push_str(&key);
            if self.known.len() == REMEMBERED_PATHS {
                self.known.clear();
            }
            // No field has a longer path, and a cut one cannot fill the memory.
            let (path, child) = (&name[..name.floor_char_boundary(500)], unboxed(child));
            let (fits, leads_on) = match self.known.get(path) {
                Some(known) => known,
                None => self.known.entry(path.into()).or_insert(fits(path, self.mapping)),
            };
            hits.extend(fits.iter().filter_map(|fit| Some(Hit { cell: cell(fit, child)?, fit: Rc::clone(fit) })));
            if *leads_on && depth < DEPTH {
                self.walk(child, name, depth + 1, hits);
            }
            name.truncate(outer);
        }
    }
}

/// The value in MongoDB's `{"$date": …}` or `{"$numberLong": …}`.
fn unboxed(value: &Value) -> &Value {
    match value.as_object().filter(|object| object.len() == 1).and_then(|object| object.iter().next()) {
        Some((key, inner)) if key.starts_with('$') => unboxed(inner),
        _ => value,
    }
}

/// A string or a number, as exporters turn either into the other.
pub(super) fn scalar(value: &Value) -> Option<Cow<'_, str>> {
    match unboxed(value) {
        Value::String(text) => Some(text.trim()).filter(|text| !text.is_empty()).map(Cow::from),
        Value::Number(number) => Some(number.to_string().into()),
        _ => None,
    }
}

/// The id or else the handle of a user, who may be an object.
pub(super) fn user(user: &Value) -> Option<Cow<'_, str>> {
    ["id_str", "id", "screen_name", "username"].iter().find_map(|key| scalar(&user[key])).or_else(|| scalar(user))
}

/// `value` as a table would hold it, unless it is of no use for the field.
fn cell<'a>(fit: &Fit, value: &'a Value) -> Option<Cow<'a, str>> {
    use Field::*;
    Some(match (fit.field, value) {
        (Text | LongText, Value::String(text)) => text.into(),
        (_, Value::Null | Value::String(_) | Value::Number(_)) => scalar(value).unwrap_or_default(),
        (RetweetOf | QuoteOf | ReplyTo | IsRetweet | IsQuote | IsReply, Value::Bool(flag)) => flag.to_string().into(),
        (Parent | RetweetOf | QuoteOf | ReplyTo | IsRetweet | IsQuote | IsReply, Value::Object(tweet)) => {
            let id = scalar(&value["id_str"]).or_else(|| scalar(&value["id"])).filter(|_| !fit.is_guess);
            id.unwrap_or(if tweet.values().all(Value::is_null) { "" } else { SOME_OBJECT }.into())
        }
        (User, Value::Object(_)) if !fit.is_guess => user(value)?,
        (ReplyToUser | Addressee, Value::Object(_)) => user(value)?,
        (ReplyTo | ReplyToUser | Addressee, Value::Array(_)) => value.to_string().into(),
        // Twarc puts whole tweets here, with ids and types of their own.
        (References, Value::Array(list)) => {
            let print = |entry: &Value| {
                let [kind, id] = ["type", "id"].map(|key| scalar(&entry[key]).unwrap_or_default());
                format!("{{type: {kind}, id: {id}}}")
            };
            list.iter().map(print).collect()
        }
        _ => return None,
    })
}

/// The first values in `object`, with their dotted paths.
pub(super) fn leaves(object: &Value) -> Vec<(String, &Value)> {
    let members = object.as_object().into_iter().flatten();
    let paths = members.flat_map(|(key, value)| match value {
        Value::Object(_) => leaves(value).into_iter().map(|(path, leaf)| (format!("{key}.{path}"), leaf)).collect(),
        _ => vec![(key.clone(), value)],
    });
    paths.take(100).collect()
}

/// The dotted paths in `object`, fit for a message.
pub(super) fn list_paths(object: &Value) -> String {
    listing(&leaves(object).into_iter().map(|(path, _)| path).collect::<Vec<_>>())
}
