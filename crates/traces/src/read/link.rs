//! Puts events in time order and finds their parents, in place.
//!
//! A second copy of the events would double the memory that a trace takes, so until [`resolve`] an [`Event`] holds
//! provisional values: `user` is the author's number, `parent` a packed [`Reference`], and `content_at` the event's
//! place in the file.

use crate::Kind;
use crate::{Event, Parent};

const NOTHING: u32 = u32::MAX;

/// What a record says of its parent. Tweets and users go by their numbers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reference {
    None,
    /// There is one, and no more is known.
    Unknown,
    Tweet(u32),
    /// Only its author is known, so it is taken to be that user's latest tweet.
    LatestOf(u32),
}

impl Reference {
    pub fn pack(self) -> u32 {
        match self {
            Self::None => 0,
            Self::Unknown => 1,
            Self::Tweet(number) => number << 2 | 2,
            Self::LatestOf(number) => number << 2 | 3,
        }
    }

    fn unpack(packed: u32) -> Self {
        [Self::None, Self::Unknown, Self::Tweet(packed >> 2), Self::LatestOf(packed >> 2)][packed as usize % 4]
    }
}

/// What only some events have, by place in the file. A format without ids or text pays nothing for them.
#[derive(Debug, Default)]
pub(super) struct Sides {
    tweets: Vec<u32>,
    contents: Vec<u32>,
    /// By the number of a handle, that of its user.
    owners: Vec<u32>,
}

impl Sides {
    pub fn posts(&mut self, place: usize, tweet: u32) {
        self.tweets.resize(place, NOTHING);
        self.tweets.push(tweet);
    }

    pub fn owns(&mut self, user: u32, handle: u32) {
        self.owners.resize(self.owners.len().max(handle as usize + 1), NOTHING);
        self.owners[handle as usize] = user;
    }

    fn owner(&self, name: u32) -> u32 {
        self.owners.get(name as usize).copied().filter(|&user| user != NOTHING).unwrap_or(name)
    }

    pub fn keeps_content(&mut self, place: usize, start: u32) {
        self.contents.resize(place, Event::NO_CONTENT);
        self.contents.push(start);
    }
}

/// Sorts by time, and returns how many events were older than the one before them.
pub(super) fn sort(events: &mut [Event]) -> u64 {
    let falls = events.windows(2).filter(|pair| pair[0].micros > pair[1].micros).count();
    let rises = events.windows(2).filter(|pair| pair[0].micros < pair[1].micros).count();
    // In a file that runs newest first, so do the records within one second.
    let flip = if falls > rises { u32::MAX } else { 0 };
    events.sort_unstable_by_key(|event| (event.micros, event.content_at ^ flip));
    falls as u64
}

/// Gives sorted events their final values, and returns how many parents are not among them.
///
/// `tweets` is how many tweets have a number, and `users` has the hash of each user.
pub(super) fn resolve(events: &mut [Event], sides: &Sides, tweets: usize, users: &[u64]) -> u64 {
    let unknown = Parent::None.pack();
    let (mut by_id, mut latest) = (vec![unknown; tweets], vec![unknown; users.len()]);
    for (event, at) in events.iter().zip(0..) {
        if let Some(&tweet) = sides.tweets.get(event.content_at as usize).filter(|&&tweet| tweet != NOTHING) {
            by_id[tweet as usize] = Parent::Event(at).pack();
        }
    }

    let mut created = 0;
    let mut or_create = |parent: &mut u32| {
        if *parent == unknown {
            *parent = Parent::Absent(created).pack();
            created += 1;
        }
        *parent
    };
    for (event, at) in events.iter_mut().zip(0..) {
        event.parent = match Reference::unpack(event.parent) {
            Reference::None => Parent::None.pack(),
            Reference::Unknown => or_create(&mut { unknown }),
            Reference::Tweet(number) => or_create(&mut by_id[number as usize]),
            Reference::LatestOf(user) => or_create(&mut latest[sides.owner(user) as usize]),
        };
        if matches!(event.kind, Kind::Tweet | Kind::Quote | Kind::Reply) {
            latest[event.user as usize] = Parent::Event(at).pack();
        }
        event.user = users[event.user as usize] as u32;
        event.content_at = sides.contents.get(event.content_at as usize).copied().unwrap_or(Event::NO_CONTENT);
    }
    created.into()
}
