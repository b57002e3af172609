//! Transactions drawn at random.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::Zipf;
use riftbench_core::keys::Refusal;
use riftbench_core::{Random, ReplicaId, Time};

use super::client::Draft;
use super::filler;
use crate::twitter::Mix;
use crate::twitter::state::{Shape, Tweets, genesis};
use crate::twitter::transaction::{Action, Kind, Link, Post, Transaction, TweetId};

/// The chance that a tweet mentions someone, and that one mention is followed by another.
const MENTION_CHANCE: f64 = 1.0 / 3.0;

const MOST_MENTIONS: usize = 4;

/// Draws that may miss a live tweet before the client gives up.
const ATTEMPTS: usize = 4;

/// Ranks from 0, with probabilities in proportion to 1, 1/2, 1/3 and so on.
#[derive(Clone, Copy, Debug)]
struct Ranks(Zipf<f64>, u32);

impl Ranks {
    fn new(count: u32) -> Self {
        Self(Zipf::new(count.into(), 1.0).expect("a shape has none of its dimensions empty"), count)
    }

    fn draw(&self, random: &mut Random) -> u32 {
        (random.sample(self.0) as u32).clamp(1, self.1) - 1
    }
}

/// The distributions that all clients of a generated load share.
#[derive(Debug)]
pub(super) struct Generator {
    shape: Shape,
    kinds: WeightedIndex<f64>,
    users: Ranks,
    origins: Ranks,
    ages: Ranks,
}

impl Generator {
    pub fn new(mix: &Mix, shape: Shape) -> Result<Self, Refusal> {
        let kinds = WeightedIndex::new(mix.0).map_err(|error| Refusal::new("mix", error))?;
        let (users, origins) = (Ranks::new(shape.users_per_origin), Ranks::new(shape.replicas as u32));
        Ok(Self { shape, kinds, users, origins, ages: Ranks::new(shape.hot_per_lane()) })
    }

    /// Draws a transaction. If it posts a tweet, that has `serial`.
    pub fn draw<'a>(&self, now: Time, serial: u32, draft: Draft<'a>) -> Transaction<'a> {
        let Draft { origin, shown, random, mentions } = draft;
        let Some(mut kind) = Kind::ALL.get(random.sample(&self.kinds)).copied() else {
            let user = self.user(origin.0.into(), random);
            return Transaction { user, action: Action::Read(self.target(now, shown, random)) };
        };
        if matches!(kind, Kind::Edit | Kind::Delete) {
            match shown.and_then(|shown| self.change(kind, origin, shown, random)) {
                Some(transaction) => return transaction,
                None => kind = Kind::Tweet,
            }
        }

        let user = self.user(origin.0.into(), random);
        let target = if kind == Kind::Tweet { TweetId::default() } else { self.target(now, shown, random) };
        if kind == Kind::Like {
            return Transaction { user, action: Action::Like(target) };
        }
        while mentions.len() < 4 * MOST_MENTIONS && random.random_bool(MENTION_CHANCE) {
            mentions.extend(self.user(self.origins.draw(random), random).to_le_bytes());
        }
        let post = Post { serial, link: Link::new(kind, target), mentions, text: filler::tweet(random) };
        Transaction { user, action: Action::Post(post) }
    }

    fn user(&self, origin: u32, random: &mut Random) -> u32 {
        origin * self.shape.users_per_origin + self.users.draw(random)
    }

    fn target(&self, now: Time, shown: Option<&Tweets>, random: &mut Random) -> TweetId {
        let popular = shown.and_then(|shown| self.popular(now.second(), shown, random));
        popular.unwrap_or_else(|| genesis::stand_in(random.random_range(0..genesis::SEEDS)))
    }

    /// A live tweet of any origin. Which origins are in fashion changes every second, as trends do.
    fn popular(&self, second: u64, shown: &Tweets, random: &mut Random) -> Option<TweetId> {
        (0..ATTEMPTS).find_map(|_| {
            let origin = (second + u64::from(self.origins.draw(random))) % self.shape.replicas as u64;
            self.recent(ReplicaId::at(origin as usize), shown, random).filter(|&tweet| shown.is_live(tweet))
        })
    }

    fn recent(&self, origin: ReplicaId, shown: &Tweets, random: &mut Random) -> Option<TweetId> {
        let lane = TweetId::lane_of(origin);
        let next = shown.next_serial(lane);
        let age = self.ages.draw(random).checked_rem(next)?;
        Some(TweetId { lane, serial: next - 1 - age })
    }

    /// An edit or a deletion of one of this origin's tweets, by its author.
    fn change(
        &self,
        kind: Kind,
        origin: ReplicaId,
        shown: &Tweets,
        random: &mut Random,
    ) -> Option<Transaction<'static>> {
        (0..ATTEMPTS).find_map(|_| {
            let target = self.recent(origin, shown, random)?;
            let record = shown.editable(target).filter(|record| record.version < u8::MAX)?;
            let action = match kind {
                Kind::Edit => Action::Edit { target, version: record.version, text: filler::tweet(random) },
                _ => Action::Delete(target),
            };
            Some(Transaction { user: record.author, action })
        })
    }
}
