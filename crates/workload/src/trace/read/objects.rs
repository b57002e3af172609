//! What the JSON objects of each format mean.

use std::borrow::Cow;

use serde_json::Value;

use super::collector::Collector;
use super::dates::{Dates, Stamp};
use super::notes::Repair;
use super::record::{Record, kind_named, retweeted_handle};
use super::{Failure, excerpt};
use crate::Kind;
use crate::trace::export::{FORMAT, VERSION};

/// The keys of messages that an API sends among its tweets.
const NOTICES: &[&str] =
    &["delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "meta", "errors"];

/// Keys that only API v2 has.
const V2_KEYS: &[&str] = &["author_id", "referenced_tweets", "edit_history_tweet_ids", "conversation_id"];

/// Far past any real time, and small enough that differences do not overflow.
const MAX_MICROS: i64 = 100_000_000_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    V1,
    V2,
    ArchivedLike,
    Own,
}

#[derive(Default)]
pub(super) struct Objects {
    /// Whether the header of our own format has been seen.
    is_own: bool,
}

impl Objects {
    /// Hands over the records in one top-level object.
    pub fn add(&mut self, object: &Value, line: u64, collector: &mut Collector) -> Result<(), Failure> {
        let mut add = |shape, object| add(shape, object, line, collector);
        let has = |key: &&str| object.get(key).is_some();
        if object["format"] == FORMAT {
            self.is_own = true;
            collector.inspection.format = "riftbench";
            return check_version(&object["version"]);
        }
        match (&object["data"], &object["statuses"]) {
            _ if self.is_own => add(Shape::Own, object),
            (Value::Array(page), _) => page.iter().try_for_each(|tweet| add(Shape::V2, tweet)),
            (tweet @ Value::Object(_), _) => add(Shape::V2, tweet),
            (_, Value::Array(page)) => page.iter().try_for_each(|tweet| add(Shape::V1, tweet)),
            _ if object["tweet"].is_object() => add(Shape::V1, &object["tweet"]),
            _ if object["like"].is_object() => add(Shape::ArchivedLike, &object["like"]),
            _ if V2_KEYS.iter().any(has) => add(Shape::V2, object),
            _ if NOTICES.iter().any(has) && !has(&"id") => {
                collector.notes.repair(Repair::Notice, line);
                Ok(())
            }
            _ => add(Shape::V1, object),
        }
    }
}

fn check_version(version: &Value) -> Result<(), Failure> {
    match scalar(version).and_then(|version| version.parse::<f64>().ok()) {
        Some(found) if found == VERSION as f64 => Ok(()),
        _ => Err(Failure::Content(format!("it has format version {version}, and this build reads version {VERSION}"))),
    }
}

fn add(shape: Shape, object: &Value, line: u64, collector: &mut Collector) -> Result<(), Failure> {
    let dates = &mut collector.dates;
    let (format, record) = match shape {
        // An archive's tweets are those of API v1.1 without their author.
        Shape::V1 => (if object["user"].is_null() { "archive" } else { "api-v1" }, v1(object, dates, line)),
        Shape::V2 => ("api-v2", v2(object, dates, line)),
        Shape::ArchivedLike => ("archive", archived_like(object)),
        Shape::Own => ("riftbench", own(object)),
    };
    match record {
        Ok(record) => {
            if collector.inspection.format.is_empty() {
                collector.inspection.format = format;
            }
            collector.add(&record, line)
        }
        Err(reason) => {
            collector.notes.skip(line, &reason);
            Ok(())
        }
    }
}

/// A string or a number, as exporters turn either into the other.
fn scalar(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) => Some(text.trim()).filter(|text| !text.is_empty()).map(Cow::from),
        Value::Number(number) => Some(number.to_string().into()),
        _ => None,
    }
}

fn any<'a>(object: &'a Value, keys: &[&str]) -> Option<Cow<'a, str>> {
    keys.iter().find_map(|key| scalar(&object[key]))
}

fn user(user: &Value) -> Option<Cow<'_, str>> {
    any(user, &["id_str", "id", "screen_name", "username"]).or_else(|| scalar(user))
}

fn users(list: &Value) -> Option<Vec<Cow<'_, str>>> {
    Some(list.as_array()?.iter().filter_map(user).collect())
}

/// What the tweets of both APIs have in common. Only one with a text is taken for a tweet: a user has an id too.
fn tweet<'a>(object: &'a Value, dates: &mut Dates, line: u64) -> Result<Record<'a>, String> {
    let texts = [&object["extended_tweet"]["full_text"], &object["note_tweet"]["text"], &object["full_text"]];
    let text = texts.into_iter().find_map(Value::as_str).or(object["text"].as_str());
    let id = any(object, &["id_str", "id"]);
    let has_author = ["user", "author_id"].iter().any(|key| !object[key].is_null());
    if text.is_none() && (id.is_none() || !has_author) {
        return Err("it is not a tweet: it has no `text`".into());
    }
    let time = any(object, &["timestamp_ms", "created_at"]).map(|time| dates.parse(&time, line)).transpose()?;
    Ok(Record { id, time, text, ..Record::default() })
}

fn v1<'a>(object: &'a Value, dates: &mut Dates, line: u64) -> Result<Record<'a>, String> {
    let mut record = tweet(object, dates, line)?;
    record.user = user(&object["user"]);
    record.mentions = users(&object["extended_tweet"]["entities"]["user_mentions"])
        .or_else(|| users(&object["entities"]["user_mentions"]));
    let id_of = |key| any(&object[key], &["id_str", "id"]);
    let quoted = any(object, &["quoted_status_id_str", "quoted_status_id"]).or_else(|| id_of("quoted_status"));
    let replied = any(object, &["in_reply_to_status_id_str", "in_reply_to_status_id"]);
    // In an archive the text is the only sign of a retweet. From the API, `RT @` alone was typed by hand.
    let retweeted = record.text.and_then(retweeted_handle).filter(|_| record.user.is_none());
    (record.kind, record.parent) = if object["retweeted_status"].is_object() || retweeted.is_some() {
        record.parent_user = retweeted.map(Cow::from);
        (Kind::Retweet, id_of("retweeted_status"))
    } else if quoted.is_some() || object["is_quote_status"] == true {
        (Kind::Quote, quoted)
    } else {
        (if replied.is_some() { Kind::Reply } else { Kind::Tweet }, replied)
    };
    Ok(record)
}

fn v2<'a>(object: &'a Value, dates: &mut Dates, line: u64) -> Result<Record<'a>, String> {
    let mut record = tweet(object, dates, line)?;
    record.user = scalar(&object["author_id"]).or_else(|| user(&object["author"]));
    record.mentions = users(&object["entities"]["mentions"]);
    let references = object["referenced_tweets"].as_array().into_iter().flatten();
    let references = references.filter_map(|it| Some((kind_named(it["type"].as_str()?)?, scalar(&it["id"]))));
    // Kinds are declared in their order of precedence.
    if let Some(strongest) = references.min_by_key(|(kind, _)| *kind) {
        (record.kind, record.parent) = strongest;
    } else if let Some(handle) = record.text.and_then(retweeted_handle) {
        // `referenced_tweets` is sent only on request.
        (record.kind, record.parent_user) = (Kind::Retweet, Some(handle.into()));
    }
    Ok(record)
}

fn archived_like(object: &Value) -> Result<Record<'_>, String> {
    let id = scalar(&object["tweetId"]).ok_or("the like has no `tweetId`")?;
    Ok(Record { kind: Kind::Like, id: Some(id), ..Record::default() })
}

fn own(object: &Value) -> Result<Record<'_>, String> {
    let required = |key: &str| scalar(&object[key]).ok_or_else(|| format!("it has no `{key}`"));
    let (kind, micros) = (required("kind")?, required("micros")?);
    let kind = kind_named(&kind).ok_or_else(|| format!("{} is not a kind", excerpt(&kind)))?;
    let time = micros.trim_end_matches(".0").parse().ok().filter(|micros| (0..MAX_MICROS).contains(micros));
    Ok(Record {
        kind,
        id: scalar(&object["id"]),
        user: Some(required("user")?),
        time: Some(Stamp::at(time.ok_or_else(|| format!("{} is not a number of microseconds", excerpt(&micros)))?)),
        parent: scalar(&object["parent"]),
        parent_user: None,
        text: object["text"].as_str(),
        mentions: Some(users(&object["mentions"]).unwrap_or_default()),
    })
}
