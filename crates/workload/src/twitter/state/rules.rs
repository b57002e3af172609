//! What each transaction requires, what it changes, and how the change is reversed.

use std::mem::replace;

use riftbench_core::Outcome;

use super::chunk::{Chunk, Record, bit, like, slot, text_hash};
use super::lane::Live;
use super::{State, User};
use crate::twitter::transaction::{Action, Kind, MAX_MENTIONS, Post, Transaction, TweetId, mentioned};

/// What an undo needs beside the transaction itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    Unchanged,
    /// Holds the one word that was overwritten, if any: a lane's next serial, or a tweet's content.
    Changed(u32),
}

impl State {
    /// Executes a transaction from the origin of `lane`. `None` is an abort, which changes nothing.
    #[inline]
    pub(super) fn apply(&mut self, lane: u16, transaction: &Transaction) -> Option<Effect> {
        let user = transaction.user;
        self.users.get(user as usize)?;
        let overwritten = match transaction.action {
            Action::Post(ref post) => self.post(lane, user, post)?,
            Action::Like(target) => {
                if let Live::Hot(chunk) = self.live(target)? {
                    let like = like(target.serial, user);
                    let Err(at) = chunk.likes.binary_search(&like) else { return Some(Effect::Unchanged) };
                    chunk.likes.insert(at, like);
                }
                self.refer(target, Kind::Like, 1)?;
                0
            }
            Action::Edit { target, version, text } => {
                let record = &mut self.owned(target, user)?.records[slot(target.serial)];
                record.version = version.checked_add(1).filter(|_| record.version == version)?;
                replace(&mut record.content, text_hash(text))
            }
            Action::Delete(target) => {
                let chunk = self.owned(target, user)?;
                chunk.live &= !bit(target.serial);
                let record = &mut chunk.records[slot(target.serial)];
                let engagement = record.engagement();
                replace(&mut record.content, engagement)
            }
            Action::Read(target) => return self.live(target).map(|_| Effect::Unchanged),
        };
        self.applied[transaction.kind()? as usize] += 1;
        Some(Effect::Changed(overwritten))
    }

    /// What a read of a live tweet shows: its text and its counters. Of a cold one, only that it is there.
    pub(super) fn read(&self, tweet: TweetId) -> Outcome {
        let record =
            self.lanes[usize::from(tweet.lane)].hot(tweet.serial).map(|chunk| &chunk.records[slot(tweet.serial)]);
        let shown = record.map(|it| [it.content, it.version.into(), it.likes, it.replies, it.shares]);
        Outcome::read(shown.into_iter().flatten().map(u64::from))
    }

    /// Reverses the newest transaction that changed anything. `None` means that it was some other transaction.
    pub(super) fn revert(&mut self, lane: u16, transaction: &Transaction, overwritten: u32) -> Option<()> {
        match transaction.action {
            Action::Post(ref post) => {
                // First, because the new tweet may have pushed its own parent out of the window.
                self.lanes.get_mut(usize::from(lane))?.pop(overwritten);
                if let (kind, Some(parent)) = post.link.parts() {
                    self.refer(parent, kind, -1)?;
                }
                self.credit(transaction.user, post, -1);
            }
            Action::Like(target) => {
                if let Live::Hot(chunk) = self.live(target)? {
                    let at = chunk.likes.binary_search(&like(target.serial, transaction.user)).ok()?;
                    chunk.likes.remove(at);
                }
                self.refer(target, Kind::Like, -1)?;
            }
            Action::Edit { target, version, .. } => {
                let record = &mut self.owned(target, transaction.user)?.records[slot(target.serial)];
                (record.version, record.content) = (version, overwritten);
            }
            Action::Delete(target) => {
                let chunk = self.lanes.get_mut(usize::from(target.lane))?.chunk_mut(target.serial)?;
                chunk.live |= bit(target.serial);
                chunk.records[slot(target.serial)].content = overwritten;
            }
            Action::Read(_) => return None,
        }
        self.applied[transaction.kind()? as usize] -= 1;
        Some(())
    }

    #[inline]
    fn post(&mut self, lane: u16, user: u32, post: &Post) -> Option<u32> {
        let valid = self.lanes.get(usize::from(lane))?.accepts(post.serial)
            && post.mentions.len().is_multiple_of(4)
            && post.mentions.len() <= 4 * MAX_MENTIONS
            && mentioned(post.mentions).all(|user| (user as usize) < self.users.len());
        if !valid {
            return None;
        }
        let (kind, parent) = post.link.parts();
        if let Some(parent) = parent {
            self.refer(parent, kind, 1)?;
        }
        self.credit(user, post, 1);
        let record = Record::new(user, kind, parent.unwrap_or_default(), post.text);
        Some(self.lanes[usize::from(lane)].push(post.serial, record))
    }

    /// Moves the counters of a post's author and of the users it mentions by `step`.
    #[inline]
    fn credit(&mut self, author: u32, post: &Post, step: i32) {
        let User { posts, .. } = &mut self.users[author as usize];
        *posts += step as u32;
        for user in mentioned(post.mentions) {
            self.users[user as usize].mentions += step as u32;
            self.mentions += step as u32;
        }
    }

    /// Moves the counter of a live tweet that a transaction of `kind` refers to by `step`.
    #[inline]
    fn refer(&mut self, target: TweetId, kind: Kind, step: i32) -> Option<()> {
        match self.live(target)? {
            Live::Cold(tally) => tally.refer(kind, step),
            Live::Hot(chunk) => {
                let record = &mut chunk.records[slot(target.serial)];
                let counter = match kind {
                    Kind::Like => &mut record.likes,
                    Kind::Reply => &mut record.replies,
                    _ => &mut record.shares,
                };
                *counter = counter.wrapping_add_signed(step);
            }
        }
        Some(())
    }

    #[inline]
    fn live(&mut self, tweet: TweetId) -> Option<Live<'_>> {
        self.lanes.get_mut(usize::from(tweet.lane))?.live_mut(tweet.serial)
    }

    /// The chunk of a tweet that `user` may still edit or delete.
    fn owned(&mut self, tweet: TweetId, user: u32) -> Option<&mut Chunk> {
        match self.live(tweet)? {
            Live::Hot(chunk) if chunk.records[slot(tweet.serial)].author == user => Some(chunk),
            _ => None,
        }
    }
}
