//! From the cells of a row, or the values of a JSON object, to a record.

use super::collector::Collector;
use super::dates::{Dates, Stamp};
use super::fields::Field;
use super::notes::Repair;
use super::record::{Record, bare_id, is_digits, is_handle, is_rounded, kind_named, retweeted_handle};
use crate::Kind;

/// How R, pandas and databases write an empty cell.
const NULLS: &[&str] = &["", "NA", "N/A", "#N/A", "NaN", "NaT", "<NA>", "null", "None", "\\N", "[]"];

/// Spreadsheets translate `TRUE`.
const TRUTHS: &[&str] =
    &["true", "yes", "1", "1.0", "t", "y", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui"];

/// What stands in the place of a reference that is not there.
const NO_REFERENCE: &[&str] = &["", "0", "-1", "false", "no", "{}"];

/// By field, the cell. It is `None` where the export has no such field, and empty where this record leaves it out.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a>(pub [Option<&'a str>; Field::COUNT]);

/// A sign of one kind of tweet, with what it says of the parent.
#[derive(Clone, Copy, Default)]
struct Link<'a> {
    id: Option<&'a str>,
    user: Option<&'a str>,
}

impl<'a> Cells<'a> {
    pub fn has(&self, field: Field) -> bool {
        self.0[field as usize].is_some()
    }

    fn value(&self, field: Field) -> Option<&'a str> {
        self.0[field as usize].filter(|cell| !is_null(cell))
    }

    fn reference(&self, field: Field) -> Option<&'a str> {
        self.value(field).filter(|id| !is_any(bare_id(id), NO_REFERENCE))
    }

    /// The record, or why there is none.
    pub fn record(&self, collector: &mut Collector) -> Result<Record<'a>, String> {
        let time = self.time(&mut collector.dates, collector.notes.line)?;
        let (id, text) = (self.value(Field::Id), self.value(Field::LongText).or(self.0[Field::Text as usize]));
        let handle = self.value(Field::Handle);
        let user = self.value(Field::User).filter(|user| !is_rounded(user)).or(handle);
        // Someone may well be called `None`.
        let user = user.or(self.0[Field::User as usize]).filter(|user| !user.is_empty()).map(user_in);
        if id.is_none() && user.is_none() && time.is_none() && text.is_none_or(str::is_empty) {
            return Err("it has no id, user, time or text".into());
        }

        let word = self.value(Field::Kind);
        let named = word.and_then(kind_named);
        if named.is_none() && word.is_some() {
            collector.notes.repair(Repair::UnknownKind);
        }
        let retweeted = text.and_then(retweeted_handle);
        let marked = [Kind::Retweet, Kind::Quote, Kind::Reply].into_iter().find(|&kind| self.link(kind).is_some());
        let kind = match (named, marked) {
            // Scrapers give every record the type `tweet`, as opposed to `user`.
            (Some(Kind::Tweet), Some(kind)) if word.is_some_and(|word| is_any(word, &["tweet", "post"])) => kind,
            (Some(kind), _) => kind,
            // Where a field tells retweets apart, `RT @` was typed by hand, and the tweet is its author's own.
            _ if retweeted.is_some() && !self.marks_retweets() => Kind::Retweet,
            (None, Some(kind)) => kind,
            _ if self.reference(Field::Parent).is_some() => Kind::Reply,
            // A tweet that merely starts with a handle has an addressee too, so the parent's id is the better sign.
            _ if !self.marks_replies() && self.answered_user().is_some() => Kind::Reply,
            _ => Kind::Tweet,
        };
        let link = self.link(kind).unwrap_or_default();
        let parent_user = match kind {
            Kind::Retweet => retweeted,
            Kind::Reply => link.user.or_else(|| self.answered_user()),
            _ => None,
        };
        let has_parent_ids = self.has(Field::References) || (self.has(Field::RetweetOf) && self.has(Field::ReplyTo));
        let handle = handle.filter(|_| !has_parent_ids);
        let parent = link.id.or_else(|| tweet_in(self.reference(Field::Parent)?));
        Ok(Record { kind, id, user, handle, time, parent, parent_user, text, mentions: None })
    }

    fn marks_retweets(&self) -> bool {
        self.has(Field::RetweetOf) || self.has(Field::IsRetweet) || self.value(Field::References).is_some()
    }

    fn marks_replies(&self) -> bool {
        self.has(Field::ReplyTo) || self.has(Field::References) || self.value(Field::IsReply).is_some()
    }

    /// Whether the record says that it is the first tweet of its thread.
    pub fn begins_thread(&self) -> bool {
        self.value(Field::Conversation).is_some_and(|first| self.value(Field::Id) == Some(first))
    }

    fn answered_user(&self) -> Option<&'a str> {
        let is_user = |cell: &&str| is_handle(bare_id(cell)) || is_rounded(cell);
        let addressee = || self.reference(Field::Addressee).and_then(first_user).filter(is_user);
        self.reference(Field::ReplyToUser).and_then(first_user).or_else(addressee)
    }

    /// Whether a cell that could name the answered tweet names its author. Only where the file's own ids are words can
    /// a word be an id.
    fn is_user(&self, cell: &str) -> bool {
        let is_number = |id: &str| is_digits(bare_id(id)) || is_rounded(id);
        let is_word = tweet_in(cell) == Some(cell) && !is_number(cell);
        cell.starts_with('@') || (is_word && self.value(Field::Id).is_none_or(is_number))
    }

    /// The explicit sign that the record is of this kind, if it has one.
    fn link(&self, kind: Kind) -> Option<Link<'a>> {
        let (field, flag) = match kind {
            Kind::Retweet => (Field::RetweetOf, Field::IsRetweet),
            Kind::Quote => (Field::QuoteOf, Field::IsQuote),
            Kind::Reply => (Field::ReplyTo, Field::IsReply),
            _ => return None,
        };
        let direct = match self.0[field as usize] {
            Some(list) if kind == Kind::Reply && list.starts_with('[') => self.addressees(list),
            _ => self.reference(field).map(|cell| match kind {
                Kind::Reply if self.is_user(cell) => Link { id: None, user: first_user(cell) },
                _ => Link { id: tweet_in(cell), user: None },
            }),
        };
        let listed = || {
            let mut entries = self.value(Field::References)?.split(['}', '>']);
            let entry = entries.find(|entry| after(entry, "type").and_then(kind_named) == Some(kind))?;
            Some(Link { id: after(entry, "id"), user: None })
        };
        let is_flagged = self.value(flag).is_some_and(|cell| is_any(cell, TRUTHS) || cell.starts_with('{'));
        direct.or_else(listed).or(is_flagged.then(Link::default))
    }

    /// Twint's `reply_to` lists users, and its older versions put the author first even where there is no reply. The
    /// only tweet that it names is the first of the thread.
    fn addressees(&self, list: &'a str) -> Option<Link<'a>> {
        let own = self.value(Field::Id).map(bare_id);
        let thread = self.reference(Field::Conversation).filter(|&first| own.is_some_and(|own| own != bare_id(first)));
        let first = list.split('}').next().unwrap_or(list);
        let user = first_user(list);
        let is_author = [Field::User, Field::Handle].into_iter().filter_map(|field| self.value(field)).any(|author| {
            let names = USER_KEYS.iter().filter_map(|key| after(first, key));
            names.chain(user).any(|name| name.eq_ignore_ascii_case(author))
        });
        let user = user.filter(|_| !is_author);
        (thread.is_some() || user.is_some()).then_some(Link { id: thread, user })
    }

    fn time(&self, dates: &mut Dates, line: u64) -> Result<Option<Stamp>, String> {
        let Some(date) = self.value(Field::Time) else { return Ok(None) };
        let zone = self.value(Field::Zone);
        let joined =
            self.value(Field::Clock).and_then(|clock| dates.parse(&format!("{date} {clock}"), zone, line).ok());
        joined.map_or_else(|| dates.parse(date, zone, line), Ok).map(Some)
    }
}

pub(super) fn is_null(cell: &str) -> bool {
    is_any(cell, NULLS)
}

fn is_any(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The keys and values of an object that was printed into a cell, as JSON or as Python prints it.
fn words(printed: &str) -> impl Iterator<Item = &str> {
    printed
        .split(|character: char| !character.is_alphanumeric() && !"_.+-".contains(character))
        .filter(|it| !it.is_empty())
}

fn after<'a>(printed: &'a str, key: &str) -> Option<&'a str> {
    words(printed).skip_while(|word| *word != key).nth(1)
}

const USER_KEYS: &[&str] = &["id", "id_str", "user_id", "screen_name", "username"];

/// The user in a cell that may hold a printed object, or a profile's address as snscrape prints it.
fn user_in(cell: &str) -> &str {
    let keys = if cell.starts_with(['{', '[']) { USER_KEYS } else { &[] };
    let profile = || ["https://twitter.com/", "https://x.com/"].into_iter().find_map(|site| cell.strip_prefix(site));
    keys.iter().find_map(|key| after(cell, key)).or_else(profile).unwrap_or(cell)
}

/// The first user in a cell that may list several. A reply lists the author of its parent first.
fn first_user(cell: &str) -> Option<&str> {
    if cell.starts_with('[') {
        let first = cell.split('}').next().unwrap_or(cell);
        return Some(user_in(first)).filter(|&user| user != first).or_else(|| words(first).next());
    }
    let user = user_in(cell);
    user.split([' ', ',', ';', '|']).find(|word| word.starts_with('@')).or(Some(user))
}

/// The id in a cell that holds a tweet's id, its address or the printed tweet. A mere `true` has none.
fn tweet_in(cell: &str) -> Option<&str> {
    if cell.starts_with('{') {
        return after(cell, "id");
    }
    match cell.split_once("/status/").or_else(|| cell.split_once("/statuses/")) {
        Some((_, rest)) => words(rest).next(),
        None => Some(cell).filter(|cell| !is_any(cell, &["true", "yes"])),
    }
}
