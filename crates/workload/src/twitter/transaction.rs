//! Transactions as they travel.

use riftbench_core::ReplicaId;
use riftbench_core::codec::{self, next_bytes, next_u32};
pub(crate) use riftbench_traces::{Kind, MAX_MENTIONS, MAX_TEXT_BYTES};
use serde::Serialize;

/// Names a tweet without coordination: each origin numbers its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct TweetId {
    /// 0 for a tweet that exists from the start, or else [`TweetId::lane_of`] the origin that posted it.
    pub lane: u16,
    /// Rises within the lane, with a gap wherever a transaction was lost.
    pub serial: u32,
}

impl TweetId {
    pub fn lane_of(origin: ReplicaId) -> u16 {
        origin.0.saturating_add(1)
    }

    #[inline(always)]
    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self { lane: next_u32(bytes)?.try_into().ok()?, serial: next_u32(bytes)? })
    }
}

/// How a new tweet refers to an older one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) enum Link {
    None,
    Retweet(TweetId),
    Quote(TweetId),
    Reply(TweetId),
}

impl Link {
    pub fn new(kind: Kind, parent: TweetId) -> Self {
        match kind {
            Kind::Retweet => Self::Retweet(parent),
            Kind::Quote => Self::Quote(parent),
            Kind::Reply => Self::Reply(parent),
            _ => Self::None,
        }
    }

    #[inline]
    pub fn parts(self) -> (Kind, Option<TweetId>) {
        match self {
            Self::None => (Kind::Tweet, None),
            Self::Retweet(parent) => (Kind::Retweet, Some(parent)),
            Self::Quote(parent) => (Kind::Quote, Some(parent)),
            Self::Reply(parent) => (Kind::Reply, Some(parent)),
        }
    }
}

/// A new tweet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Post<'a> {
    pub serial: u32,
    pub link: Link,
    /// Four little-endian bytes per user, so that decoding can borrow them.
    #[serde(with = "serde_bytes")]
    pub mentions: &'a [u8],
    #[serde(with = "serde_bytes")]
    pub text: &'a [u8],
}

/// The users in a packed list of mentions.
#[inline]
pub(crate) fn mentioned(mentions: &[u8]) -> impl ExactSizeIterator<Item = u32> + '_ {
    mentions.as_chunks().0.iter().map(|user| u32::from_le_bytes(*user))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) enum Action<'a> {
    Post(Post<'a>),
    Like(TweetId),
    Edit {
        target: TweetId,
        version: u8,
        #[serde(with = "serde_bytes")]
        text: &'a [u8],
    },
    Delete(TweetId),
    Read(TweetId),
}

/// One user's action. Bytes that follow its encoding are padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Transaction<'a> {
    pub user: u32,
    pub action: Action<'a>,
}

impl<'a> Transaction<'a> {
    /// Reads what the derived `Serialize` wrote, field by field.
    #[inline(always)]
    pub fn decode(mut bytes: &'a [u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let user = next_u32(bytes)?;
        let action = match next_u32(bytes)? {
            0 => Action::Post(Post {
                serial: next_u32(bytes)?,
                link: match next_u32(bytes)? {
                    0 => Link::None,
                    1 => Link::Retweet(TweetId::decode(bytes)?),
                    2 => Link::Quote(TweetId::decode(bytes)?),
                    3 => Link::Reply(TweetId::decode(bytes)?),
                    _ => return None,
                },
                mentions: next_bytes(bytes)?,
                text: next_bytes(bytes)?,
            }),
            1 => Action::Like(TweetId::decode(bytes)?),
            2 => Action::Edit {
                target: TweetId::decode(bytes)?,
                version: *bytes.split_off_first()?,
                text: next_bytes(bytes)?,
            },
            3 => Action::Delete(TweetId::decode(bytes)?),
            4 => Action::Read(TweetId::decode(bytes)?),
            _ => return None,
        };
        Some(Self { user, action })
    }

    /// Appends the encoding, padded to `at_least` bytes.
    pub fn encode(&self, at_least: usize, out: &mut Vec<u8>) {
        let end = out.len() + at_least;
        codec::encode_into(self, out);
        out.resize(end.max(out.len()), 0);
    }

    /// The kind of change that it makes, unless it is a read.
    pub fn kind(&self) -> Option<Kind> {
        match self.action {
            Action::Post(post) => Some(post.link.parts().0),
            Action::Like(_) => Some(Kind::Like),
            Action::Edit { .. } => Some(Kind::Edit),
            Action::Delete(_) => Some(Kind::Delete),
            Action::Read(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn every_action_round_trips_at_every_padding_and_fits_a_kibibyte() {
        let target = TweetId { lane: u16::MAX, serial: u32::MAX };
        let (text, mentions) = (&[b'x'; MAX_TEXT_BYTES], &[0xff; MAX_MENTIONS * 4]);
        let posts = [Link::None, Link::Retweet(target), Link::Quote(target), Link::Reply(target)]
            .map(|link| Action::Post(Post { serial: u32::MAX, link, mentions, text }));
        let others = [
            Action::Like(target),
            Action::Edit { target, version: 9, text },
            Action::Delete(target),
            Action::Read(target),
        ];
        for (action, kind) in posts.into_iter().chain(others).zip(Kind::ALL.map(Some).into_iter().chain([None])) {
            let transaction = Transaction { user: u32::MAX, action };
            assert_eq!(transaction.kind(), kind);
            let bare = codec::encode(&transaction);
            assert!(bare.len() < 1024);
            assert!((0..bare.len()).all(|cut| Transaction::decode(&bare[..cut]).is_none()));
            for size in 0..1300 {
                let mut out = vec![7];
                transaction.encode(size, &mut out);
                assert_eq!(out.len() - 1, size.max(bare.len()));
                assert_eq!(Transaction::decode(&out[1..]), Some(transaction));
            }
        }
    }
}
