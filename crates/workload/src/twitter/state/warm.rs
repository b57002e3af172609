//! Fetching records ahead of their use.
//!
//! A hundred states fit in no cache, so execution mostly waits for memory. Loads that nothing branches on overlap, where
//! the same loads in the middle of the rules would follow one another.

use super::chunk::slot;
use super::{GROUP, State};
use crate::twitter::transaction::{Action, Transaction, mentioned};

/// Fetches each cache line of a batch, whose framing can only be followed one transaction at a time.
#[inline]
pub(super) fn bytes(bytes: &[u8]) {
    std::hint::black_box(bytes.iter().step_by(64).fold(0, |sum, byte| sum ^ byte));
}

impl State {
    /// Changes nothing.
    #[inline]
    pub(super) fn warm(&self, group: &[Option<Transaction>]) {
        const NOTHING: &u32 = &0;
        let mut words = [[NOTHING; 4]; GROUP];
        let user = |user: u32| self.users.get(user as usize).map_or(NOTHING, |user| &user.posts.0);
        for (words, transaction) in words.iter_mut().zip(group.iter().flatten()) {
            let target = match transaction.action {
                Action::Post(post) => {
                    words[0] = user(transaction.user);
                    words[1] = mentioned(post.mentions).next().map_or(NOTHING, user);
                    post.link.parts().1
                }
                Action::Like(target) | Action::Edit { target, .. } | Action::Delete(target) | Action::Read(target) => {
                    Some(target)
                }
            };
            if let Some(target) = target
                && let Some(chunk) =
                    self.lanes.get(usize::from(target.lane)).and_then(|lane| lane.likely_chunk(target.serial))
            {
                words[2] = chunk.records.get(slot(target.serial)).map_or(NOTHING, |record| &record.replies);
                if matches!(transaction.action, Action::Like(_)) {
                    words[3] = chunk.likes.get(chunk.likes.len() / 2).unwrap_or(NOTHING);
                }
            }
        }
        std::hint::black_box(words[..group.len()].as_flattened().iter().fold(0, |sum, word| sum ^ **word));
    }
}
