//! What a record does, and the most that is kept of it.

use serde::{Deserialize, Serialize};

/// The longest text, in bytes. With [`MAX_MENTIONS`] it keeps an unpadded transaction under 1 KiB.
pub const MAX_TEXT_BYTES: usize = 840;
/// The most users that one tweet mentions.
pub const MAX_MENTIONS: usize = 32;

/// What a transaction does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Posts a tweet that refers to no other.
    #[default]
    Tweet,
    /// Shares a tweet.
    Retweet,
    /// Shares a tweet with a comment.
    Quote,
    /// Answers a tweet.
    Reply,
    /// Likes a tweet.
    Like,
    /// Replaces the text of one version of a tweet.
    Edit,
    /// Deletes a tweet.
    Delete,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 7] =
        [Self::Tweet, Self::Retweet, Self::Quote, Self::Reply, Self::Like, Self::Edit, Self::Delete];

    /// The name in scenario and result files.
    pub fn name(self) -> &'static str {
        ["tweet", "retweet", "quote", "reply", "like", "edit", "delete"][self as usize]
    }

    /// Whether it makes a new tweet.
    pub fn posts(self) -> bool {
        self <= Self::Reply
    }
}
