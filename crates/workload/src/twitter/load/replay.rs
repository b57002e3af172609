//! Transactions taken from a trace.
//!
//! Transaction `k` replays event `k mod length`, and each pass over the trace posts a fresh copy of every tweet. The
//! id of a copy follows from its event and its pass, so clients agree on it without talking to each other.

use std::sync::Arc;

use rand::RngExt;
use riftbench_core::ReplicaId;

use super::client::Draft;
use super::filler;
use crate::twitter::state::{Shape, Tweets, genesis};
use crate::twitter::transaction::{Action, Kind, Link, Post, Transaction, TweetId, mentioned};
use riftbench_traces::{Event, Parent, Trace};

/// How many of a tweet's newest copies a client tries. A copy is missing where its replica was down.
const ATTEMPTS: usize = 4;

#[derive(Clone, Debug, Default)]
struct Share {
    /// The events of one origin's users.
    events: Vec<u32>,
    /// How many of them post a tweet.
    posts: u32,
}

#[derive(Debug)]
pub(super) struct Replay {
    trace: Arc<Trace>,
    shape: Shape,
    shares: Vec<Share>,
    /// For each event that the run reaches, the serial of its first copy.
    serials: Vec<u32>,
}

impl Replay {
    pub fn new(trace: Arc<Trace>, shape: Shape, total: u64) -> Self {
        let mut shares = vec![Share::default(); shape.replicas];
        let reached = trace.events().iter().zip(0..).take(total.try_into().unwrap_or(usize::MAX));
        let serials = reached.map(|(event, at)| {
            let share = &mut shares[event.user as usize % shape.replicas];
            share.events.push(at);
            let serial = share.posts;
            share.posts += u32::from(event.kind.posts());
            serial
        });
        let serials = serials.collect();
        Self { trace, shape, shares, serials }
    }

    fn length(&self) -> u64 {
        self.trace.events().len() as u64
    }

    /// An upper bound on the serials that a load of `total` transactions uses.
    pub fn serials_needed(&self, total: u64) -> u64 {
        let busiest = self.shares.iter().map(|share| share.posts).max().unwrap_or(0);
        total.div_ceil(self.length()).saturating_mul(busiest.into())
    }

    /// The id of the `nth` transaction of `origin`, if it has any users.
    pub fn id(&self, origin: ReplicaId, nth: u64) -> Option<u64> {
        let events = &self.shares[origin.index()].events;
        let pass = nth.checked_div(events.len() as u64)?;
        Some(pass * self.length() + u64::from(events[(nth % events.len() as u64) as usize]))
    }

    pub fn draw<'a>(&'a self, id: u64, draft: Draft<'a>) -> Transaction<'a> {
        let Draft { origin, shown, random, mentions } = draft;
        let (pass, at) = ((id / self.length()) as u32, (id % self.length()) as usize);
        let event = &self.trace.events()[at];
        let user = self.account(event.user);
        let target = self.target(event, shown);
        let (named, text) = self.trace.content(event).unwrap_or_else(|| {
            let count = usize::from(event.mentions);
            (0..count).for_each(|_| mentions.extend(self.account(random.random()).to_le_bytes()));
            (&[], filler::text(event.text_bytes.into(), random))
        });
        let action = match event.kind {
            Kind::Like => Action::Like(target),
            Kind::Edit | Kind::Delete => {
                // No trace may change the tweets that everyone relies on, so this aborts on an old one instead.
                let target = if target.lane == 0 { genesis::old(0) } else { target };
                let version = shown.and_then(|shown| shown.editable(target)).map_or(0, |record| record.version);
                if event.kind == Kind::Edit { Action::Edit { target, version, text } } else { Action::Delete(target) }
            }
            kind => {
                mentions.extend(mentioned(named).flat_map(|user| self.account(user).to_le_bytes()));
                let serial = pass * self.shares[origin.index()].posts + self.serials[at];
                Action::Post(Post { serial, link: Link::new(kind, target), mentions, text })
            }
        };
        Transaction { user, action }
    }

    /// The account, at that user's replica, that stands for a user of the trace.
    fn account(&self, user: u32) -> u32 {
        let (replicas, each) = (self.shape.replicas as u32, self.shape.users_per_origin);
        user % replicas * each + user / replicas % each
    }

    fn target(&self, event: &Event, shown: Option<&Tweets>) -> TweetId {
        match event.parent() {
            Parent::None => TweetId::default(),
            Parent::Absent(number) => genesis::stand_in(number),
            Parent::Event(at) => {
                shown.and_then(|shown| self.newest_copy(at as usize, shown)).unwrap_or_else(|| genesis::stand_in(at))
            }
        }
    }

    fn newest_copy(&self, at: usize, shown: &Tweets) -> Option<TweetId> {
        let first = *self.serials.get(at)?;
        let origin = self.trace.events()[at].user as usize % self.shape.replicas;
        let (lane, posts) = (TweetId::lane_of(ReplicaId::at(origin)), self.shares[origin].posts);
        let newest = shown.next_serial(lane).checked_sub(first + 1)?.checked_div(posts)?;
        let copies = (0..=newest).rev().map(|pass| TweetId { lane, serial: pass * posts + first });
        copies.take(ATTEMPTS).find(|&copy| shown.is_live(copy))
    }
}
