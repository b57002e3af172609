//! What every format boils down to, and the spellings of kinds, handles and ids.

use std::borrow::Cow;

use super::dates::Stamp;
use crate::Kind;

/// One tweet or event, borrowed from the file.
#[derive(Debug, Default)]
pub(super) struct Record<'a> {
    pub kind: Kind,
    pub id: Option<&'a str>,
    pub user: Option<&'a str>,
    /// Another name of the author, by which other records may refer to them.
    pub handle: Option<&'a str>,
    pub time: Option<Stamp>,
    /// The id of the tweet that it refers to.
    pub parent: Option<&'a str>,
    /// That tweet's author, which is all that some formats give.
    pub parent_user: Option<&'a str>,
    /// `None` where the format has no text.
    pub text: Option<&'a str>,
    /// `None` where they are to be found in the text.
    pub mentions: Option<Vec<Cow<'a, str>>>,
}

fn is_handle_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn leading_handle(text: &str) -> Option<&str> {
    text.split(|character| !is_handle_character(character)).next().filter(|handle| !handle.is_empty())
}

/// Whether `cell` is one handle or user id, with or without an `@`.
pub(super) fn is_handle(cell: &str) -> bool {
    let name = cell.trim_start_matches('@');
    leading_handle(name) == Some(name)
}

/// The handles after each `@` that is not part of an address.
pub(super) fn handles(text: &str) -> impl Iterator<Item = &str> {
    let marks = text.match_indices('@').filter(|&(at, _)| !text[..at].ends_with(is_handle_character));
    marks.filter_map(|(at, _)| leading_handle(&text[at + 1..]))
}

/// Who is retweeted, if the text starts with `RT @`.
pub(super) fn retweeted_handle(text: &str) -> Option<&str> {
    leading_handle(text.strip_prefix("RT @")?)
}

/// The kind that a word stands for.
pub(super) fn kind_named(word: &str) -> Option<Kind> {
    Some(match word.trim().to_ascii_lowercase().as_str() {
        "tweet" | "original" | "post" | "status" | "mention" | "mt" => Kind::Tweet,
        "retweet" | "retweeted" | "repost" | "reposted" | "rt" => Kind::Retweet,
        "quote" | "quoted" | "quote tweet" | "qt" => Kind::Quote,
        "reply" | "replied_to" | "replied to" | "replies to" | "re" => Kind::Reply,
        "like" | "liked" | "favorite" | "favourite" => Kind::Like,
        "edit" => Kind::Edit,
        "delete" => Kind::Delete,
        _ => return None,
    })
}

/// An id without what spreadsheets and data frames put around it: `'12`, `="12"`, `12.0`.
pub(super) fn bare_id(id: &str) -> &str {
    let id = id.trim().trim_start_matches(['\'', '=', '"']).trim_end_matches(['\'', '"']);
    id.strip_suffix(".0").filter(|whole| is_digits(whole)).unwrap_or(id)
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a number is in scientific notation, such as `5.70E+17` or `5,7e17`.
pub(super) fn is_rounded(number: &str) -> bool {
    let Some((mantissa, exponent)) = number.split_once(['e', 'E']) else { return false };
    match mantissa.split_once(['.', ',']) {
        Some((whole, fraction)) => {
            is_digits(whole) && is_digits(fraction) && is_digits(exponent.trim_start_matches('+'))
        }
        // Without the sign, this would be a fair hexadecimal id.
        None => is_digits(mantissa) && exponent.strip_prefix('+').is_some_and(is_digits),
    }
}

/// Whether an id has only zeros past the 15 digits that a spreadsheet keeps. Some true ids do too.
pub(super) fn may_be_rounded(id: &str) -> bool {
    id.len() > 15 && is_digits(id) && id.bytes().skip(15).all(|digit| digit == b'0')
}
