//! Which column of a table holds what.

use std::collections::BTreeMap;

use super::excerpt;
use crate::COLUMN_FIELDS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Id,
    User,
    /// Stands in for a user id that is missing or rounded.
    Handle,
    Time,
    /// The time of day, where [`Field::Time`] has only the date.
    Clock,
    Text,
    Kind,
    Parent,
    RetweetOf,
    QuoteOf,
    ReplyTo,
    ReplyToUser,
    IsRetweet,
    IsQuote,
    IsReply,
}

/// Each field's name, and the [`plain`] column names that it goes by, best first.
#[rustfmt::skip]
const FIELDS: [(Field, &str, &[&str]); 15] = [
    (Field::Id, "id", &["idstr", "tweetid", "statusid", "twitterid", "postid", "id", "ids"]),
    (Field::User, "user", &["authorid", "useridstr", "userid", "fromuserid", "accountid"]),
    (Field::Handle, "handle", &[
        "userscreenname", "screenname", "authorusername", "username", "handle", "userhandle", "fromuser",
        "fromusername", "user", "author", "account", "authorname", "name",
    ]),
    (Field::Time, "time", &[
        "createdat", "parsedcreatedat", "tweetcreatedat", "tweetcreated", "timestamp", "timestampms", "datetime",
        "tweettime", "created", "createdutc", "postedat", "publishdate", "tweetdate", "date", "time",
    ]),
    (Field::Clock, "clock", &["time"]),
    (Field::Text, "text", &["fulltext", "text", "tweettext", "tweet", "rawcontent", "content", "body", "message"]),
    (Field::Kind, "kind", &["kind", "tweettype", "posttype", "type", "interaction", "action"]),
    (Field::Parent, "parent", &["parent", "parentid", "parenttweetid", "retweetorquoteid", "referencedtweetid"]),
    (Field::RetweetOf, "retweet_of", &[
        "retweetof", "referencedtweetsretweetedid", "retweetedstatusidstr", "retweetedstatusid", "retweetstatusid",
        "retweetedtweetid", "retweettweetid", "retweetedid", "retweetid",
    ]),
    (Field::QuoteOf, "quote_of", &[
        "quoteof", "referencedtweetsquotedid", "quotedstatusidstr", "quotedstatusid", "quotedtweettweetid",
        "quotedtweetid", "quotedid", "quoteid",
    ]),
    (Field::ReplyTo, "reply_to", &[
        "referencedtweetsrepliedtoid", "inreplytostatusidstr", "inreplytostatusid", "inreplytotweetid",
        "replytostatusid", "inresponsetotweetid", "replytoid", "inreplyto", "replyto",
    ]),
    (Field::ReplyToUser, "reply_to_user", &[
        "replytouser", "inreplytoscreenname", "replytoscreenname", "inreplytousername", "inreplytouseridstr",
        "inreplytouserid", "replytouserid",
    ]),
    (Field::IsRetweet, "is_retweet", &["isretweet", "retweet"]),
    (Field::IsQuote, "is_quote", &["isquote", "isquotestatus"]),
    (Field::IsReply, "is_reply", &["isreply"]),
];

/// How many column names a message lists.
const LISTED: usize = 20;

/// A name without case, spaces or punctuation, so that `Tweet ID` is `tweet_id`.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A header row, and the fields found in it.
#[derive(Debug)]
pub(super) struct Columns {
    pub names: Vec<String>,
    chosen: [Option<usize>; FIELDS.len()],
    /// Entries of the mapping that the row has, and the first that it lacks.
    mapped: usize,
    unmatched: Option<(String, String)>,
}

impl Columns {
    pub fn new(names: Vec<String>, mapping: &BTreeMap<String, String>) -> Self {
        let plains: Vec<_> = names.iter().map(|name| plain(name)).collect();
        let mut columns = Self { names, chosen: [None; FIELDS.len()], mapped: 0, unmatched: None };
        for (field, key, _) in FIELDS {
            let Some(name) = mapping.get(key) else { continue };
            let (exact, loose) = (name.trim(), plain(name));
            let found = columns.names.iter().position(|other| other == exact);
            columns.chosen[field as usize] = found.or_else(|| plains.iter().position(|other| *other == loose));
            if columns.has(field) {
                columns.mapped += 1;
            } else {
                columns.unmatched.get_or_insert((key.into(), name.clone()));
            }
        }
        for (field, key, aliases) in FIELDS {
            let is_wanted = match field {
                Field::Handle => !mapping.contains_key("user"),
                Field::Clock => columns.get(Field::Time).is_some_and(|at| plains[at].ends_with("date")),
                _ => !mapping.contains_key(key),
            };
            let free = |alias: &&str| {
                plains.iter().position(|name| name == alias).filter(|&at| !columns.chosen.contains(&Some(at)))
            };
            if is_wanted {
                columns.chosen[field as usize] = aliases.iter().find_map(free);
            }
        }
        if !columns.has(Field::User) {
            columns.chosen.swap(Field::User as usize, Field::Handle as usize);
        }
        columns
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.chosen[field as usize]
    }

    pub fn has(&self, field: Field) -> bool {
        self.get(field).is_some()
    }

    /// How many cells a row needs to have every chosen column.
    pub fn needed(&self) -> usize {
        self.chosen.iter().flatten().max().map_or(0, |last| last + 1)
    }

    /// Higher for a row that is more likely to be the header.
    pub fn likelihood(&self) -> (usize, usize, usize) {
        (self.mapped, self.chosen.iter().flatten().count(), self.names.len())
    }

    /// Says why these columns do not make a trace, if they do not.
    pub fn check(&self) -> Result<(), String> {
        let listed: Vec<_> = self.names.iter().take(LISTED).map(|name| excerpt(name)).collect();
        let listed = listed.join(", ") + if self.names.len() > LISTED { ", …" } else { "" };
        if let Some((field, name)) = &self.unmatched {
            return Err(format!("`workload.columns.{field}` is {name:?}, but its columns are {listed}"));
        }
        let telling = [Field::Time, Field::Text, Field::Kind].into_iter().any(|field| self.has(field));
        if self.mapped > 0 || (telling && self.chosen.iter().flatten().count() >= 2) {
            return Ok(());
        }
        Err(format!(
            "its format is not recognised. If it is a table, it needs a header row, and `workload.columns` must say \
             which of {listed} hold any of: {}",
            COLUMN_FIELDS.join(", ")
        ))
    }

    /// From field to column name.
    pub fn describe(&self) -> BTreeMap<&'static str, String> {
        FIELDS.iter().filter_map(|&(field, key, _)| Some((key, self.names[self.get(field)?].clone()))).collect()
    }
}
