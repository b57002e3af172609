//! Which arrival belongs to which sending.
//!
//! A broadcast, and a node's message, has an id of its own. Equal messages from one replica to another share theirs.
//! An arrival then belongs to the one whose delay is nearest to that of the last message there that had no equal.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use riftbench_core::observe::{Note, Reaction};
use riftbench_core::{Height, ReplicaId, Time};
use riftbench_report::{Fate, Message};

use riftbench_world::Hold;

use super::{Heard, Listener};

/// By how much the clocks of two hosts may differ.
const CLOCK_ERROR: Duration = Duration::from_millis(2);

pub(super) struct Passage {
    pub message: Message,
    /// The last height that its receiver committed because of it.
    pub commits: Option<Height>,
}

struct Sending<'a> {
    heard: &'a Heard,
    /// Each with its receiver and its time. A message that was dropped has no reaction.
    ends: Vec<(ReplicaId, Time, Option<Reaction>)>,
}

/// The sendings that an arrival may belong to, by their time and their index.
#[derive(Default)]
struct Equals {
    waiting: BTreeSet<(Time, usize)>,
    arrived: BTreeSet<(Time, usize)>,
}

/// The one that was sent nearest to `likely`, and not after the `arrival`.
fn nearest(among: &BTreeSet<(Time, usize)>, likely: Time, arrival: Time) -> Option<(Time, usize)> {
    let later = among.range((likely, 0)..).next().filter(|(sent, _)| *sent <= arrival);
    let near = among.range(..(likely, 0)).next_back().into_iter().chain(later).copied();
    near.min_by_key(|(sent, _)| sent.as_micros().abs_diff(likely.as_micros()))
        .or_else(|| among.first().copied().filter(|(sent, _)| *sent <= arrival + CLOCK_ERROR))
}

impl Listener {
    /// Every message that `heard` has the sending of, in order. Listening ended at `end`.
    pub(super) fn transcribe<'a>(&self, heard: impl Iterator<Item = &'a Heard>, end: Time) -> Vec<Passage> {
        let (mut sendings, mut arrivals) = (Vec::new(), Vec::new());
        for heard in heard {
            match heard.note {
                Note::Sent { .. } => sendings.push(Sending { heard, ends: Vec::new() }),
                Note::Got { id, from, held, is_copy, reaction } => {
                    arrivals.push((
                        Time::from(heard.time - Time::from(held)),
                        is_copy,
                        id,
                        from,
                        heard,
                        Some(reaction),
                    ));
                }
                Note::Dropped { id, from } => arrivals.push((heard.time, false, id, from, heard, None)),
                Note::Committed { .. } => {}
            }
        }
        sendings.sort_by_key(|sending| sending.heard.time);
        arrivals.sort_by_key(|&(arrival, is_copy, ..)| (arrival, is_copy));
        let mut equals: HashMap<_, Equals> = HashMap::new();
        for (index, Sending { heard, .. }) in sendings.iter().enumerate() {
            if let Note::Sent { id, to, .. } = heard.note {
                equals.entry((heard.replica, to, id)).or_default().waiting.insert((heard.time, index));
            }
        }
        let mut delays = HashMap::new();
        for (arrival, is_copy, id, from, &Heard { time, replica: to, .. }, reaction) in arrivals {
            let latency = || self.world.at(arrival).links.quality(from, to).latency;
            let likely = Time::from(arrival - Time::from(delays.get(&(from, to)).copied().unwrap_or_else(latency)));
            let (found, has_equals) = match equals.get_mut(&(from, Some(to), id)) {
                None => (equals.get(&(from, None, id)).and_then(|only| only.waiting.first().copied()), false),
                Some(Equals { waiting, arrived }) => {
                    let first = nearest(waiting, likely, arrival).filter(|_| !is_copy);
                    arrived.extend(first.inspect(|first| _ = waiting.remove(first)));
                    (first.or_else(|| nearest(arrived, likely, arrival)), waiting.len() + arrived.len() > 1)
                }
            };
            if let Some((sent, index)) = found {
                delays.extend((!has_equals).then_some(((from, to), arrival - sent)));
                sendings[index].ends.push((to, time, reaction));
            }
        }
        equals.iter().filter(|((_, to, _), _)| to.is_some()).for_each(|(_, equals)| equals.merge(&mut sendings));
        sendings.iter().flat_map(|sending| self.passages(sending, end)).collect()
    }

    fn passages(&self, Sending { heard, ends }: &Sending, end: Time) -> Vec<Passage> {
        let &&Heard { time: sent, replica: from, note: Note::Sent { to, ref kind, bytes, ref words, .. } } = heard
        else {
            return Vec::new();
        };
        let passage = |to: ReplicaId, ended: Option<Time>, fate, commits| {
            let (sent_ms, ended_ms) = (sent.as_millis_f64(), ended.map(Time::as_millis_f64));
            let (kind, words) = (kind.clone(), words.clone());
            Passage {
                message: Message { sent_ms, ended_ms, from: from.0, to: to.0, kind, bytes, fate, words },
                commits,
            }
        };
        let mut passages = Vec::from_iter(ends.iter().map(|&(to, time, reaction)| {
            let fate = if reaction.is_some() { Fate::Delivered } else { Fate::Dropped };
            passage(to, Some(time), fate, reaction.and_then(|reaction| reaction.commits))
        }));
        let (links, reached) = (&self.world.at(sent).links, BTreeSet::from_iter(ends.iter().map(|end| end.0)));
        let is_stopped = to.is_none() && ends.iter().any(|end| end.2.is_some_and(|reaction| reaction.stops));
        let longest = Duration::from_millis(100) + self.world.max_latency() * 4 + self.world.max_reorder();
        let receivers =
            to.map_or_else(|| ReplicaId::all(self.world.replicas).filter(|&id| id != from).collect(), |to| vec![to]);
        for to in receivers.into_iter().filter(|to| !reached.contains(to)) {
            let is_cut_off = !links.open(from, to) || self.is_held(to, sent, Hold::Down);
            if is_cut_off || !is_stopped {
                let is_open = !is_cut_off && (end - sent < longest || self.is_held(to, end, Hold::Paused));
                passages.push(passage(to, None, if is_open { Fate::Open } else { Fate::Lost }, None));
            }
        }
        passages.sort_by_key(|passage| passage.message.to);
        passages
    }

    /// Whether a fault has this `hold` on a replica at `time`.
    fn is_held(&self, replica: ReplicaId, time: Time, hold: Hold) -> bool {
        self.world.holds().filter(|it| it.1 == hold).any(|(fault, _)| {
            let last = self.victims.range((fault, Time::ZERO)..=(fault, time)).next_back();
            last.is_some_and(|(&(_, start), victims)| {
                victims.contains(&replica) && self.world.spell(fault, start).contains(&time)
            })
        })
    }
}

impl Equals {
    /// A message that was sent while its equal was still in the same queue became one with it, and arrived with it.
    fn merge(&self, sendings: &mut [Sending]) {
        for &(sent, index) in &self.waiting {
            let mut neighbours = self
                .arrived
                .range(..(sent, index))
                .next_back()
                .into_iter()
                .chain(self.arrived.range((sent, index)..).next());
            let overlaps = |&&(other, at): &&(Time, usize)| {
                let ended = sendings[at].ends[0].1;
                sent <= ended && other - sent <= ended - other
            };
            if let Some(&(_, at)) = neighbours.find(overlaps) {
                let (to, time, reaction) = sendings[at].ends[0];
                sendings[index].ends.push((to, time, reaction.map(|_| Reaction::default())));
            }
        }
    }
}
