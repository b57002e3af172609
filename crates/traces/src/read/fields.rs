//! What a record can say, and the names under which exports say it.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::zones::split_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Id,
    User,
    /// Stands in for a user id that is missing or rounded.
    Handle,
    Time,
    /// The time of day, where [`Field::Time`] has only the date.
    Clock,
    Zone,
    Text,
    /// The whole of a text that [`Field::Text`] has cut.
    LongText,
    Kind,
    Parent,
    RetweetOf,
    QuoteOf,
    /// The tweet that is answered. Under a name as bare as `reply_to`, some exports have its author instead.
    ReplyTo,
    ReplyToUser,
    /// [`Field::ReplyToUser`] under a name such as `to`, which has other meanings too.
    Addressee,
    /// API v2's list of kinds and ids.
    References,
    /// The id of the tweet that began the thread.
    Conversation,
    IsRetweet,
    IsQuote,
    IsReply,
}

/// Each field's name, and the [`plain`] names that it goes by, best first. A `*` stands for each of [`ID_ENDINGS`], and
/// an `@` for each of [`USER_ENDINGS`].
#[rustfmt::skip]
const NAMES: [(Field, &str, &[&str]); 20] = [
    (Field::Id, "id", &["idstr", "tweetid", "tweetidstr", "statusid", "twitterid", "postid", "restid", "id", "ids"]),
    (Field::User, "user", &[
        "authorid", "authoridstr", "useridstr", "userid", "useruserid", "userrestid", "authorrestid", "fromuserid",
        "accountid", "tweetauthorid", "coreuserresultsresultrestid",
    ]),
    (Field::Handle, "handle", &[
        "userscreenname", "authorscreenname", "screenname", "userusername", "authorusername", "accountusername",
        "accountacct", "userhandle", "authorhandle", "accounthandle", "username", "handle", "twitterhandle", "fromuser",
        "fromusername", "userposted", "postedby", "userlogin", "authorlogin", "user", "author", "account", "sender",
        "authorname", "name",
    ]),
    (Field::Time, "time", &[
        "createdat", "parsedcreatedat", "tweetcreatedat", "tweetcreated", "timestamp", "timestampms", "datetime",
        "tweettime", "created", "createdutc", "createdatutc", "createdtime", "creationdate", "postedat", "postedtime",
        "dateposted", "publishedat", "published", "publishdate", "tweetdate", "postdate", "timeparsed", "timestamputc",
        "datetimeutc", "date", "dateutc", "time", "timeutc", "ts",
    ]),
    (Field::Clock, "clock", &["time", "timeutc", "clock"]),
    (Field::Zone, "zone", &[
        "timezone", "tz", "zone", "timezonename", "tzname", "utcoffset", "timezoneoffset", "tzoffset", "gmtoffset",
    ]),
    (Field::Text, "text", &[
        "fulltext", "text", "tweettext", "posttext", "statustext", "tweet", "rawcontent", "content", "tweetcontent",
        "renderedcontent", "body", "message", "msg",
    ]),
    (Field::LongText, "long_text", &["extendedtweetfulltext", "notetweettext", "noteposttext"]),
    (Field::Kind, "kind", &["kind", "tweettype", "posttype", "type", "interaction", "action"]),
    (Field::Parent, "parent", &["parent", "parentid", "parenttweetid", "retweetorquoteid", "referencedtweetid"]),
    (Field::RetweetOf, "retweet_of", &[
        "referencedtweetsretweeted*", "referencedpostsretweeted*", "referencedpostsreposted*", "retweetof*",
        "retweetedstatus*", "retweetedtweet*", "retweetedpost*", "repostedpost*", "repostof*", "reblog*",
        "retweetstatusid", "retweettweetid", "retweetedid", "retweetid", "repostid",
    ]),
    (Field::QuoteOf, "quote_of", &[
        "referencedtweetsquoted*", "referencedpostsquoted*", "quoteof*", "quotedstatus*", "quotedtweet*", "quotedpost*",
        "quotetweetid", "quotedid", "quoteid", "quoteurl",
    ]),
    (Field::ReplyTo, "reply_to", &[
        "referencedtweetsrepliedto*", "referencedpostsrepliedto*", "inreplytostatus*", "inreplytotweet*",
        "inreplytopost*", "replytostatusid", "replytotweetid", "replytosid", "inresponsetotweetid", "totweetid",
        "replyingtostatus*", "inreplyto*", "replyto*", "repliedtoid", "replyingto*",
    ]),
    (Field::ReplyToUser, "reply_to_user", &["inreplyto@", "replyto@", "repliedto@", "replyingto@"]),
    (Field::Addressee, "addressee", &["to@", "to"]),
    (Field::References, "references", &["referencedtweets", "referencedposts"]),
    (Field::Conversation, "conversation", &["conversationid"]),
    (Field::IsRetweet, "is_retweet", &["isretweet", "isrepost", "retweet"]),
    (Field::IsQuote, "is_quote", &["isquote", "isquotestatus", "isquoted", "isquotetweet"]),
    (Field::IsReply, "is_reply", &["isreply", "isreplyto"]),
];

/// How an export names another tweet: by its id, by its address, or with the whole of it.
const ID_ENDINGS: &[&str] =
    &["idstr", "id", "tweetid", "restid", "resultrestid", "resultresultrestid", "url", "link", ""];

/// How an export names a user. Handles come first, as more exports give their authors' handles than their ids.
#[rustfmt::skip]
const USER_ENDINGS: &[&str] = &[
    "screenname", "userscreenname", "userusername", "sn", "handle", "user", "username", "users", "author", "useridstr",
    "userid", "authorid", "accountid",
];

/// Keys that only group a tweet's own fields, so that `legacy.full_text` is as good as `full_text`.
#[rustfmt::skip]
const WRAPPERS: &[&str] = &[
    "tweet", "post", "data", "legacy", "content", "body", "message", "payload", "attributes", "fields",
    "meta", "metadata", "info", "details", "result", "node", "item", "record", "doc", "value",
];

/// How well a name fits a field. Lower is better.
pub(super) type Rank = usize;

static FITS: LazyLock<HashMap<String, Vec<(Field, Rank)>>> = LazyLock::new(|| {
    let mut fits = HashMap::<_, Vec<_>>::new();
    for (field, _, names) in NAMES {
        let spelt_out = names.iter().flat_map(|name| {
            let (stem, endings) = match name.split_at(name.len() - 1) {
                (stem, "*") => (stem, ID_ENDINGS),
                (stem, "@") => (stem, USER_ENDINGS),
                _ => return vec![(false, (*name).to_owned())],
            };
            endings.iter().map(|ending| (ending.is_empty(), format!("{stem}{ending}"))).collect()
        });
        // A whole tweet says less than any id does.
        spelt_out.enumerate().for_each(|(at, (is_whole, name))| {
            fits.entry(name).or_default().push((field, at + 100 * usize::from(is_whole)));
        });
    }
    fits
});

impl Field {
    pub const COUNT: usize = NAMES.len();

    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|&(field, ..)| field)
    }

    /// Its name in `workload.columns` and in reports.
    pub fn key(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// The field whose entry in `workload.columns` overrules a guess at this one.
    pub fn ruler(self) -> Self {
        match self {
            Self::Handle => Self::User,
            Self::LongText => Self::Text,
            Self::Addressee => Self::ReplyToUser,
            other => other,
        }
    }
}

/// A name without case, spaces or punctuation, so that `Tweet ID` is `tweet_id`.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn is_wrapper(key: &str) -> bool {
    key == "_source" || WRAPPERS.contains(&plain(key).as_str())
}

/// A dotted name, and then what is left of it as each wrapper is taken off its front.
pub(super) fn unwrappings(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| {
        let (first, rest) = name.split_once('.').unwrap_or((name, ""));
        is_wrapper(first).then_some(rest)
    })
    .take(8)
}

/// The fields that a column or a dotted path called `name` may hold.
pub(super) fn guesses(name: &str) -> Vec<(Field, Rank)> {
    let (mut found, name) = (Vec::new(), without_zone(name));
    for (depth, name) in unwrappings(name).enumerate() {
        // `_id` and `_type` are a database's or a serialiser's, not the tweet's.
        let is_private = name.starts_with('_');
        let fits = FITS.get(&plain(name)).into_iter().flatten().filter(|fit| !is_private || fit.0 != Field::Kind);
        found.extend(fits.map(|&(field, rank)| (field, rank + 1000 * depth + 10_000 * usize::from(is_private))));
    }
    found
}

/// Whether any longer path that starts with `path` has [`guesses`].
pub(super) fn leads_to_guess(path: &str) -> bool {
    unwrappings(path).map(plain).any(|start| FITS.keys().any(|name| name.starts_with(&start)))
}

/// Whether a [`Field::Addressee`] can be whom a tweet answers, given which fields there are and the `spare` names.
///
/// A list of follows has no texts. Beside a `from` that is not the author, `to` is the end of a range or a journey.
pub(super) fn admits_addressee<'a>(has: impl Fn(Field) -> bool, mut spare: impl Iterator<Item = &'a str>) -> bool {
    has(Field::Text) && (has(Field::User) || has(Field::Handle)) && !spare.any(|name| plain(name) == "from")
}

/// Whether a column called `name` may leave the time of day to another.
pub(super) fn is_date(name: &str) -> bool {
    plain(without_zone(name)).trim_end_matches("utc").ends_with("date")
}

fn without_zone(name: &str) -> &str {
    split_name(name).map_or(name, |(name, _)| name)
}
