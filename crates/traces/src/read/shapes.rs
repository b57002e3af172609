//! The JSON formats that have a name, and the evidence for each.

use std::borrow::Cow;

use serde_json::Value;

use super::collector::Collector;
use super::dates::Stamp;
use super::excerpt;
use super::fields::Field;
use super::meaning::Cells;
use super::paths::{Fields, scalar, user};
use super::record::{Record, kind_named};
use crate::{Kind, VERSION};

/// Keys that only API v2 has.
const V2_KEYS: &[&str] = &["referenced_tweets", "referenced_posts", "edit_history_tweet_ids", "edit_history_post_ids"];

/// The other keys that API v2 and twarc give a tweet.
#[rustfmt::skip]
const V2_OTHER_KEYS: &[&str] = &[
    "id", "text", "author_id", "created_at", "conversation_id", "in_reply_to_user_id", "attachments", "entities", "geo",
    "context_annotations", "lang", "possibly_sensitive", "public_metrics", "reply_options", "source", "withheld",
    "non_public_metrics", "organic_metrics", "promoted_metrics", "note_tweet", "author", "in_reply_to_user", "__twarc",
];

/// Far past any real time, and small enough that differences do not overflow.
const MAX_MICROS: i64 = 100_000_000_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    /// Anything whose fields were found by their names alone.
    Other,
    V1,
    V2,
    Archive,
    Own,
}

impl Shape {
    /// The shape of `tweet`, which stands `under` a key of its page.
    pub fn of(tweet: &Value, under: &str, fields: &Fields) -> Self {
        let has = |key: &&str| tweet.get(key).is_some();
        let is_v1 = has(&"created_at") && (has(&"id_str") || has(&"in_reply_to_status_id") || under == "statuses");
        let has_no_foreign_key =
            || tweet.as_object().is_some_and(|tweet| tweet.keys().all(|key| V2_OTHER_KEYS.contains(&key.as_str())));
        let is_plain_v2 = has(&"text") && (has(&"author_id") || (under == "data" && !has(&"author")));
        if has(&"id") && (V2_KEYS.iter().any(has) || (is_plain_v2 && has_no_foreign_key())) {
            Self::V2
        } else if is_v1 && tweet["user"].is_object() {
            Self::V1
        } else if is_v1 && !fields.has_author() && (under == "tweet" || has(&"id_str")) {
            // An archive's tweets are those of API v1.1 without their author.
            Self::Archive
        } else {
            Self::Other
        }
    }

    pub fn name(self) -> &'static str {
        ["json", "api-v1", "api-v2", "archive", "riftbench"][self as usize]
    }

    /// Adds the fields that the format has even where a record leaves their keys out.
    ///
    /// Whoever collects from an API chooses its fields, and may keep only whom a tweet answers. So the field for the
    /// answered tweet is taken for granted only once the file `has_shown_parents`.
    pub fn complete(self, cells: &mut Cells, has_shown_parents: bool) {
        let implied: &[Field] = match self {
            Self::V1 if has_shown_parents => &[Field::RetweetOf, Field::ReplyTo],
            Self::V1 => &[Field::RetweetOf],
            Self::V2 if has_shown_parents || cells.begins_thread() => &[Field::References],
            // There the text is the only sign of a retweet.
            Self::Archive => &[Field::ReplyTo],
            Self::V2 | Self::Other | Self::Own => &[],
        };
        implied.iter().for_each(|&field| _ = cells.0[field as usize].get_or_insert(""));
    }
}

fn users(list: &Value) -> Option<Vec<Cow<'_, str>>> {
    Some(list.as_array()?.iter().filter_map(user).collect())
}

/// The users that a tweet mentions, if it lists them.
pub(super) fn mentions(tweet: &Value) -> Option<Vec<Cow<'_, str>>> {
    let (entities, extended) = (&tweet["entities"], &tweet["extended_tweet"]["entities"]);
    let lists =
        [&extended["user_mentions"], &entities["user_mentions"], &entities["mentions"], &tweet["mentionedUsers"]];
    lists.into_iter().find_map(users)
}

pub(super) fn check_version(version: &Value) -> Result<(), String> {
    match scalar(version).and_then(|version| version.parse::<f64>().ok()) {
        Some(found) if found == VERSION as f64 => Ok(()),
        _ => Err(format!("it has format version {version}, and this build reads version {VERSION}")),
    }
}

pub(super) fn add_like(object: &Value, collector: &mut Collector) -> Result<(), String> {
    let id = scalar(&object["tweetId"]).ok_or("the like has no `tweetId`")?;
    collector.add(&Record { kind: Kind::Like, id: Some(&id), ..Record::default() });
    Ok(())
}

pub(super) fn add_own(object: &Value, collector: &mut Collector) -> Result<(), String> {
    let required = |key: &str| scalar(&object[key]).ok_or_else(|| format!("it has no `{key}`"));
    let (kind, micros) = (required("kind")?, required("micros")?);
    let time = micros.trim_end_matches(".0").parse().ok().filter(|micros| (0..MAX_MICROS).contains(micros));
    collector.add(&Record {
        kind: kind_named(&kind).ok_or_else(|| format!("{} is not a kind", excerpt(&kind)))?,
        id: scalar(&object["id"]).as_deref(),
        user: Some(&required("user")?),
        time: Some(Stamp::at(time.ok_or_else(|| format!("{} is not a number of microseconds", excerpt(&micros)))?)),
        parent: scalar(&object["parent"]).as_deref(),
        text: object["text"].as_str(),
        mentions: Some(users(&object["mentions"]).unwrap_or_default()),
        ..Record::default()
    });
    Ok(())
}
