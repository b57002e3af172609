//! The replicated state machine.

mod chunk;
pub(crate) mod genesis;
mod invariants;
mod lane;
mod records;
mod rules;
mod tally;
#[cfg(test)]
mod tests;
mod warm;

use std::collections::VecDeque;
use std::num::Wrapping;

use riftbench_core::{Application, Batch, Digest, Outcome, codec};
use serde::{Deserialize, Serialize};

use self::chunk::{CHUNK, Chunk, slot};
pub(crate) use self::chunk::{MAX_USERS, Record};
use self::lane::Lane;
pub(crate) use self::lane::MAX_SERIAL;
use self::rules::Effect;
use self::tally::Count;
use crate::twitter::transaction::{Action, Kind, Transaction, TweetId};

const SNAPSHOT_VERSION: u32 = 1;

/// Hot tweets in one replica's state: half a minute of the paper's load.
const HOT_TWEETS: usize = 1 << 18;

/// Hot tweets in all replicas' states together, which may share one machine: about 1 GB.
const HOT_TWEETS_IN_CLUSTER: usize = 1 << 25;

/// A like is inserted into a sorted list, which past this length would be felt.
const CROWDED_LIKES: usize = 4096;

/// Transactions that are decoded, and whose records are fetched, before the first of them is applied.
const GROUP: usize = 16;

/// Journal entries for which room is kept after a backlog has drained.
const JOURNAL_RESERVE: usize = 1 << 14;

/// The dimensions of a state, which all replicas of a run share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub replicas: usize,
    /// Origin `o` owns the users from `o * users_per_origin`. Keeping them adjacent saves a batch cache misses.
    pub users_per_origin: u32,
    /// Hot chunks per lane.
    pub window: u32,
    pub pairs: u32,
}

impl Shape {
    pub fn new(replicas: usize, users: u32, pairs: u32) -> Self {
        let hot = HOT_TWEETS.min(HOT_TWEETS_IN_CLUSTER / replicas) / replicas;
        let users_per_origin = users.div_ceil(replicas as u32).max(1);
        Self { replicas, users_per_origin, window: (hot as u32 / CHUNK).max(2), pairs }
    }

    pub fn users(&self) -> u64 {
        u64::from(self.users_per_origin) * self.replicas as u64
    }

    pub fn hot_per_lane(&self) -> u32 {
        self.window * CHUNK
    }

    /// About how large a state is once `posts` and `likes` are final.
    pub fn bytes(&self, posts: f64, likes: f64) -> u64 {
        let lanes = self.replicas as f64;
        let hot = posts.min(lanes * f64::from(self.hot_per_lane()));
        let chunks = (hot + f64::from(genesis::SEEDS + self.pairs)) / f64::from(CHUNK) + lanes;
        let held_likes = (likes * (hot + 1.0) / (posts + 1.0)).min(chunks * CROWDED_LIKES as f64);
        // Growing lists hold up to twice what they need.
        let chunk = CHUNK as usize * size_of::<Record>() + 2 * size_of::<Chunk>();
        let fixed = self.replicas * size_of::<Lane>() + JOURNAL_RESERVE * size_of::<Effect>();
        (chunks * chunk as f64 + held_likes * 8.0) as u64 + self.users() * size_of::<User>() as u64 + fixed as u64
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct User {
    posts: Wrapping<u32>,
    mentions: Wrapping<u32>,
}

/// All that a snapshot holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct State {
    lanes: Vec<Lane>,
    users: Vec<User>,
    /// By [`Kind`], the transactions that changed anything.
    applied: [Count; 7],
    mentions: Wrapping<u32>,
}

/// One replica's tweets, likes and users.
///
/// Each origin's newest tweets have a full record. Older ones can still be replied to, shared and liked, but no
/// longer edited or deleted, so that the state does not grow with the length of a run.
#[derive(Clone, Debug)]
pub(crate) struct Tweets {
    state: State,
    /// One entry per transaction that is not final.
    journal: VecDeque<Effect>,
    /// For each batch that is not final, its lane's next serial after it.
    marks: VecDeque<u32>,
}

impl Tweets {
    pub(crate) fn new(shape: &Shape) -> Self {
        let mut lanes = vec![Lane::new(shape.window, 0); shape.replicas + 1];
        lanes[0] = genesis::lane(shape.pairs);
        let users = vec![User::default(); shape.users() as usize];
        let mut state = State { lanes, users, applied: Default::default(), mentions: Wrapping(0) };
        let given = genesis::SEEDS + shape.pairs;
        state.users[genesis::AUTHOR as usize].posts += given;
        state.applied[Kind::Tweet as usize] += u64::from(given);
        Self { state, journal: VecDeque::new(), marks: VecDeque::new() }
    }

    fn lane(&self, lane: u16) -> Option<&Lane> {
        self.state.lanes.get(usize::from(lane))
    }

    /// One more than the highest serial in `lane`.
    pub(crate) fn next_serial(&self, lane: u16) -> u32 {
        self.lane(lane).map_or(0, |lane| lane.next)
    }

    pub(crate) fn is_live(&self, tweet: TweetId) -> bool {
        self.lane(tweet.lane).is_some_and(|lane| lane.is_live(tweet.serial))
    }

    /// The record of a tweet that can still be edited and deleted.
    pub(crate) fn editable(&self, tweet: TweetId) -> Option<&Record> {
        Some(&self.lane(tweet.lane)?.hot(tweet.serial)?.records[slot(tweet.serial)])
    }

    /// Whether further likes should go elsewhere. A lane that has stopped never cools, and would gather them forever.
    pub(crate) fn is_crowded(&self, tweet: TweetId) -> bool {
        let chunk = self.lane(tweet.lane).and_then(|lane| lane.hot(tweet.serial));
        chunk.is_some_and(|chunk| chunk.likes.len() >= CROWDED_LIKES)
    }
}

impl Application for Tweets {
    fn execute(&mut self, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        let lane = TweetId::lane_of(batch.header().origin);
        warm::bytes(batch.encoded());
        let mut transactions = batch.transactions();
        let mut group = [None; GROUP];
        while let count @ 1.. =
            group.iter_mut().zip(&mut transactions).map(|(slot, bytes)| *slot = Transaction::decode(bytes)).count()
        {
            self.state.warm(&group[..count]);
            for transaction in &group[..count] {
                let effect = transaction.as_ref().and_then(|transaction| self.state.apply(lane, transaction));
                outcomes.push(match (effect, transaction) {
                    (None, _) => Outcome::Aborted,
                    (_, Some(Transaction { action: Action::Read(tweet), .. })) => self.state.read(*tweet),
                    _ => Outcome::Applied,
                });
                self.journal.push_back(effect.unwrap_or(Effect::Unchanged));
            }
        }
        self.marks.push_back(self.next_serial(lane));
    }

    fn undo(&mut self, batch: &Batch) {
        const MISUSE: &str = "only the newest executed batch is undone";
        let lane = TweetId::lane_of(batch.header().origin);
        self.marks.pop_back().expect(MISUSE);
        // The framing can only be walked forwards.
        warm::bytes(batch.encoded());
        let transactions: Vec<_> = batch.transactions().map(Transaction::decode).collect();
        for group in transactions.rchunks(GROUP) {
            self.state.warm(group);
            for transaction in group.iter().rev() {
                if let Effect::Changed(overwritten) = self.journal.pop_back().expect(MISUSE) {
                    self.state.revert(lane, transaction.as_ref().expect(MISUSE), overwritten).expect(MISUSE);
                }
            }
        }
    }

    fn finalize(&mut self, batch: &Batch) {
        let final_next = self.marks.pop_front().expect("only an executed batch is finalised");
        self.journal.drain(..batch.count() as usize);
        if self.journal.capacity() > JOURNAL_RESERVE.max(8 * self.journal.len()) {
            self.journal.shrink_to(JOURNAL_RESERVE.max(2 * self.journal.len()));
        }
        if let Some(lane) = self.state.lanes.get_mut(usize::from(TweetId::lane_of(batch.header().origin))) {
            lane.retire(final_next);
        }
    }

    fn digest(&self) -> Digest {
        let State { lanes, users, applied, mentions } = &self.state;
        let summaries: Vec<_> = lanes.iter().map(Lane::summary).collect();
        Digest::of(&codec::encode(&(summaries, users, applied, mentions)))
    }

    fn snapshot(&self) -> Vec<u8> {
        codec::encode(&(SNAPSHOT_VERSION, &self.state))
    }

    fn restore(&mut self, mut snapshot: &[u8]) -> Result<(), codec::Error> {
        let version: u32 = codec::decode_next(&mut snapshot)?;
        if version != SNAPSHOT_VERSION {
            return Err(codec::Error::new(format!(
                "the snapshot has format version {version}, and this build reads version {SNAPSHOT_VERSION}"
            )));
        }
        let state: State = codec::decode_state(snapshot)?;
        let windows = |state: &State| state.lanes.iter().map(|lane| lane.window).collect::<Vec<_>>();
        if windows(&state) != windows(&self.state) || state.users.len() != self.state.users.len() {
            return Err(codec::Error::new("the snapshot is of a run with another number of replicas or users"));
        }
        if !state.lanes.iter().all(Lane::is_well_formed) {
            return Err(codec::Error::new("the snapshot's tweets are out of order or incomplete"));
        }
        state.check().map_err(|broken| codec::Error::new(format!("in the snapshot, {broken}")))?;
        *self = Self { state, journal: VecDeque::new(), marks: VecDeque::new() };
        Ok(())
    }

    fn fork(&mut self) -> Option<(Box<dyn Application>, usize)> {
        let (lanes, users): (Vec<_>, _) =
            (self.state.lanes.iter_mut().map(Lane::fork).collect(), self.state.users.clone());
        let chunks = lanes.iter().flat_map(|lane| &lane.chunks);
        let tweets: usize = chunks.map(|chunk| size_of::<Chunk>() + size_of_val(&*chunk.likes)).sum();
        let bytes = tweets + size_of_val(&*users);
        let state = State { lanes, users, ..self.state };
        Some((Box::new(Self { state, journal: VecDeque::new(), marks: VecDeque::new() }), bytes))
    }

    fn check(&self) -> Result<(), String> {
        self.state.check()
    }
}
