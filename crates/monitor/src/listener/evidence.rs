//! From a failure to the commits and the messages that show it.

use std::collections::BTreeSet;
use std::ops::Range;

use riftbench_core::observe::Note;
use riftbench_core::{Height, ReplicaId, Time};
use riftbench_report::{Commit, Diagram, Evidence, Fate, Message, Moment};

use super::pairing::Passage;
use super::{Heard, Listener, commits};

/// The lines of a diagram.
const MOST_REPLICAS: usize = 7;
/// How many sendings are drawn before the failure, and before what it goes against.
const ROWS: [usize; 2] = [60, 25];
/// The messages that one commit is said to be made on.
const MOST_CAUSES: usize = 8;

/// What is known of a failure before its messages are.
#[derive(Clone, Debug, Default)]
pub struct Clue {
    /// When it happened.
    pub time: Time,
    /// The replicas that it names.
    pub replicas: Vec<ReplicaId>,
    /// The commit that it goes against: its height, who made it, and about when.
    pub contradicts: Option<(Height, ReplicaId, Time)>,
    /// What clients saw of it, in order.
    pub moments: Vec<Moment>,
}

impl Listener {
    /// What it has heard that bears on a failure.
    pub fn explain(&self, clue: &Clue) -> Evidence {
        let recent = self.recent.as_ref().filter(|recent| clue.time <= recent.until);
        let heard = || recent.into_iter().flat_map(|recent| recent.heard());
        let passages = self.transcribe(heard(), recent.map_or(self.now, |recent| recent.until));
        let committers = clue.contradicts.into_iter().flat_map(|(height, first, then)| {
            [(height, first, then)].into_iter().chain(clue.replicas.get(1).map(|&second| (height, second, clue.time)))
        });
        let named: Vec<_> = committers.map(|it| commit(it, clue, heard(), &passages)).collect();

        let causes = named.iter().flat_map(|commit| &commit.on).map(|message| message.from);
        let all =
            clue.replicas.iter().map(|id| id.0).chain(causes).chain(ReplicaId::all(self.world.replicas).map(|id| id.0));
        let mut replicas = BTreeSet::new();
        all.for_each(|id| replicas.extend((replicas.len() < MOST_REPLICAS).then_some(id)));

        let is_named =
            |id: ReplicaId, height| named.iter().any(|commit| (commit.replica, commit.height) == (id.0, height));
        let mut moments = commits(heard().filter(|heard| replicas.contains(&heard.replica.0)), is_named);
        moments.extend(clue.moments.iter().filter(|moment| replicas.contains(&moment.replica)).cloned());
        moments.sort_by(|one, other| one.time_ms.total_cmp(&other.time_ms));
        let mut messages: Vec<_> = passages.into_iter().map(|passage| passage.message).collect();
        messages.retain(|message| replicas.contains(&message.from) && replicas.contains(&message.to));

        let last_ms = clue.time.as_millis_f64();
        let earlier = named.first().map(|commit| commit.time_ms);
        let earlier = earlier.or(clue.moments.iter().map(|moment| moment.time_ms).rfind(|&time| time < last_ms));
        let diagram = |(title, span): (&str, Range<f64>)| {
            let within = |time: f64| span.start <= time && time <= span.end;
            Diagram {
                title: title.into(),
                replicas: replicas.iter().copied().collect(),
                messages: messages.iter().filter(|message| within(message.sent_ms)).cloned().collect(),
                moments: moments.iter().filter(|moment| within(moment.time_ms)).cloned().collect(),
                spells: self.spells(span.clone()),
            }
        };
        let diagrams = spans(&messages, last_ms, earlier).into_iter().filter(|_| recent.is_some()).map(diagram);
        Evidence::new(named, diagrams.collect())
    }
}

/// What to draw: one stretch if the `earlier` moment is near the `last`, and else one for each.
fn spans(messages: &[Message], last: f64, earlier: Option<f64>) -> Vec<(&'static str, Range<f64>)> {
    let times: Vec<_> = messages.chunk_by(Message::is_with).map(|sending| sending[0].sent_ms).collect();
    let before = |time: f64, rows: usize| {
        let end = times.partition_point(|&sent| sent <= time);
        times[..end].get(end.saturating_sub(rows)).map_or(time, |&first| first)..time
    };
    const LAST: &str = "The moments before the failure";
    let (late, early) = (before(last, ROWS[0]), earlier.map(|earlier| before(earlier, ROWS[1])));
    match early {
        Some(early) if early.end >= before(late.start, ROWS[1]).start => {
            vec![(LAST, early.start.min(late.start)..last)]
        }
        Some(early) if early.start < early.end => {
            vec![("The moments before what it goes against", early), (LAST, late)]
        }
        _ => vec![(LAST, late)],
    }
}

/// The commit that `replica` made at `height`, at about `time`.
fn commit<'a>(
    (height, replica, time): (Height, ReplicaId, Time),
    clue: &Clue,
    heard: impl Iterator<Item = &'a Heard>,
    passages: &[Passage],
) -> Commit {
    let own: Vec<_> = heard.filter(|heard| heard.replica == replica && heard.time <= clue.time).collect();
    let at_height = own.iter().filter_map(|heard| match &heard.note {
        Note::Committed { height: at, words } if *at == height => Some((heard.time, words)),
        _ => None,
    });
    // A replica that has lost its disk may have been there twice.
    let found = at_height.min_by_key(|(then, _)| then.as_micros().abs_diff(time.as_micros()));
    let time = found.map_or(time, |(time, _)| time);
    let previous = own
        .iter()
        .rfind(|heard| matches!(heard.note, Note::Committed { height: at, .. } if at < height) && heard.time < time);
    let (since, time_ms) = (previous.map_or(0.0, |heard| heard.time.as_millis_f64()), time.as_millis_f64());
    let ended = |passage: &Passage| passage.message.ended_ms.unwrap_or_default();
    let mut got: Vec<_> =
        passages.iter().filter(|it| it.message.to == replica.0 && it.message.fate == Fate::Delivered).collect();
    got.retain(|passage| ended(passage) <= time_ms);
    got.sort_by(|one, other| ended(one).total_cmp(&ended(other)));

    // The message that tipped it, and those before it from others that say the same.
    let last = got.iter().enumerate().filter(|(_, it)| it.commits.is_some_and(|last| last >= height));
    let tipping = last.min_by_key(|(index, it)| (it.commits, std::cmp::Reverse(*index))).filter(|_| found.is_some());
    let mut on: Vec<Message> = Vec::new();
    for passage in tipping.into_iter().flat_map(|(index, _)| got[..=index].iter().rev()) {
        let is_alike = |first: &Message| {
            // Without words, only its time says that it is about the same entry.
            let is_of_it =
                if first.words.is_empty() { ended(passage) > since } else { first.words == passage.message.words };
            first.kind == passage.message.kind && is_of_it
        };
        if on.len() < MOST_CAUSES
            && on.first().is_none_or(is_alike)
            && on.iter().all(|it| it.from != passage.message.from)
        {
            on.push(passage.message.clone());
        }
    }
    on.reverse();
    Commit { replica: replica.0, height, time_ms, entry: found.map(|(_, words)| words.clone()), on }
}
