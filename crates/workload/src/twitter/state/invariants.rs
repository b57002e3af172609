//! What must hold of every state, final or speculative.

use std::num::Wrapping;

use super::State;
use super::chunk::CHUNK;
use super::tally::{Count, Tally};
use crate::twitter::transaction::Kind;

impl State {
    pub(super) fn check(&self) -> Result<(), String> {
        let mut tally = Tally::default();
        for (number, lane) in self.lanes.iter().enumerate() {
            let mut own = lane.archive.tally;
            for chunk in &lane.chunks {
                own.add_chunk(chunk);
                if let Some(slot) = chunk.miscounted_likes() {
                    let serial = chunk.index * CHUNK + slot as u32;
                    return Err(format!("tweet {number}.{serial} counts other likes than it holds"));
                }
            }
            if own.disturbed.0 != 0 {
                return Err(format!("a deleted tweet of lane {number} was replied to, shared or liked"));
            }
            tally.add(&own);
        }

        let applied = |kind: Kind| self.applied[kind as usize];
        agree("replies", applied(Kind::Reply).0, "their parents", tally.replies.0)?;
        agree(
            "retweets and quotes",
            (applied(Kind::Retweet) + applied(Kind::Quote)).0,
            "their parents",
            tally.shares.0,
        )?;
        for kind in Kind::ALL {
            agree(
                format_args!("{} transactions", kind.name()),
                applied(kind).0,
                "the records",
                tally.kinds[kind as usize].0,
            )?;
        }

        // Users' counters are narrower, so these sums are compared modulo 2^32.
        let posts: Count = Kind::ALL.into_iter().filter(|kind| kind.posts()).map(applied).sum();
        let by_authors: Wrapping<u32> = self.users.iter().map(|user| user.posts).sum();
        agree("posts", posts.0 & u64::from(u32::MAX), "their authors", by_authors.0.into())?;
        let by_mentioned: Wrapping<u32> = self.users.iter().map(|user| user.mentions).sum();
        agree("mentions", self.mentions.0.into(), "the mentioned users", by_mentioned.0.into())
    }
}

fn agree(what: impl std::fmt::Display, applied: u64, witness: &str, counted: u64) -> Result<(), String> {
    if applied == counted {
        Ok(())
    } else {
        Err(format!("{applied} {what} were applied, but {witness} count {counted}"))
    }
}
