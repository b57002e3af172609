//! Puts events in time order and finds their parents, in place.
//!
//! A second copy of the events would double the memory that a trace takes, so until [`Links::resolve`] an [`Event`]
//! holds provisional values. `user` is the author's number, and `content_at` the event's place in the file. `parent` is
//! the number of a tweet, or that of a user to mean their latest tweet, or else [`NOTHING`].

use hashbrown::HashTable;

use crate::{Event, Kind, Parent};

pub(super) const NOTHING: u32 = u32::MAX;

/// Numbers that only some indices have. A format that gives none pays nothing for them.
#[derive(Default)]
pub(super) struct Sparse(Vec<u32>);

impl Sparse {
    pub fn set(&mut self, at: u32, number: u32) {
        self.0.resize(self.0.len().max(at as usize + 1), NOTHING);
        self.0[at as usize] = number;
    }

    fn get(&self, at: u32) -> Option<u32> {
        self.0.get(at as usize).copied().filter(|&number| number != NOTHING)
    }
}

/// Numbers the hashes of a file's tweets and users from 0, in the order in which they first appear.
#[derive(Default)]
pub(super) struct Links {
    hashes: Vec<u64>,
    /// It holds only numbers, which makes it a third the size of a map from hash to number.
    numbers: HashTable<u32>,
    /// By number, whether the file has the thing itself and not just a reference to it.
    present: Vec<bool>,
    /// By place in the file, the tweet that the event posts.
    pub posts: Sparse,
    /// By place in the file, where the event's content starts.
    pub contents: Sparse,
    /// By the number of a handle, that of its user.
    pub owners: Sparse,
}

impl Links {
    pub fn number(&mut self, hash: u64) -> u32 {
        let Self { hashes, numbers, present, .. } = self;
        let entry = numbers.entry(hash, |&number| hashes[number as usize] == hash, |&number| hashes[number as usize]);
        let entry = entry.or_insert_with(|| {
            hashes.push(hash);
            present.push(false);
            hashes.len() as u32 - 1
        });
        *entry.get()
    }

    /// Marks a tweet or a user as present. Returns its number, and whether that is news.
    pub fn introduce(&mut self, hash: u64) -> (u32, bool) {
        let number = self.number(hash);
        (number, !std::mem::replace(&mut self.present[number as usize], true))
    }

    /// Gives sorted events their final values, and returns how many parents are not among them.
    pub fn resolve(self, events: &mut [Event]) -> u64 {
        drop(self.numbers);
        // By number, the packed parent that it stands for by now.
        let mut meant = Sparse(vec![NOTHING; self.hashes.len()]);
        for (event, at) in events.iter().zip(0..) {
            if let Some(tweet) = self.posts.get(event.content_at) {
                meant.set(tweet, Parent::Event(at).pack());
            }
        }
        let mut created = 0;
        for (event, at) in events.iter_mut().zip(0..) {
            let name = self.owners.get(event.parent).unwrap_or(event.parent);
            event.parent = match meant.get(name) {
                _ if event.kind == Kind::Tweet => Parent::None.pack(),
                Some(parent) => parent,
                None => {
                    let absent = Parent::Absent(created).pack();
                    created += 1;
                    if name != NOTHING {
                        meant.set(name, absent);
                    }
                    absent
                }
            };
            if matches!(event.kind, Kind::Tweet | Kind::Quote | Kind::Reply) {
                meant.set(event.user, Parent::Event(at).pack());
            }
            event.user = self.hashes[event.user as usize] as u32;
            event.content_at = self.contents.get(event.content_at).unwrap_or(NOTHING);
        }
        created.into()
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
