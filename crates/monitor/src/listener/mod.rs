//! Listening to what replicas say to each other, within bounds on the memory that it takes. Times are load time.

mod evidence;
mod pairing;
mod recent;
#[cfg(test)]
mod tests;
mod window;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use riftbench_core::observe::{News, Note, Report};
use riftbench_core::{ReplicaId, Time, spell_ids};
use riftbench_report::{Diagram, Moment, Spell};
use riftbench_world::World;

pub use self::evidence::Clue;
use self::recent::Recent;
use self::window::Window;

#[derive(Clone)]
struct Heard {
    time: Time,
    replica: ReplicaId,
    note: Note,
}

/// Keeps a stretch of a run's messages that was asked for, and those that may explain a failure.
pub struct Listener {
    world: Arc<World>,
    window: Option<Window>,
    recent: Option<Recent>,
    /// Whom each spell of a fault on replicas hit, by the fault and the spell's start.
    victims: BTreeMap<(usize, Time), Vec<ReplicaId>>,
    /// How far the run has got.
    now: Time,
}

impl Listener {
    /// One that keeps nothing.
    pub fn new(world: &Arc<World>) -> Self {
        Self { world: world.clone(), window: None, recent: None, victims: BTreeMap::new(), now: Time::ZERO }
    }

    /// Also keeps the messages that are sent in this `span`, if there is one.
    #[must_use]
    pub fn with_window(self, span: Option<Range<Time>>) -> Self {
        Self { window: span.map(|span| Window::new(span, &self.world)), ..self }
    }

    /// Also keeps the latest messages, and those around the `earlier` moment, for a failure that stops the run.
    #[must_use]
    pub fn with_latest(self, earlier: Option<Time>) -> Self {
        Self { recent: Some(Recent::latest(earlier)), ..self }
    }

    /// Also keeps the first messages, for a failure that is found only after the run.
    #[must_use]
    pub fn with_first(self) -> Self {
        Self { recent: Some(Recent::first()), ..self }
    }

    /// Learns that it is `now`, and says whether the replicas should be listened to.
    pub fn wants(&mut self, now: Time) -> bool {
        self.now = now;
        let window = self.window.as_mut().is_some_and(|window| window.wants(now, &self.world));
        window | self.recent.as_mut().is_some_and(|recent| recent.wants(now))
    }

    /// Takes what it wants of a report.
    pub fn hear(&mut self, Report { replica, time, news }: &Report) {
        let News::Note(note) = news else { return };
        let Some(time) = self.world.load_time(*time) else { return };
        let heard = Heard { time, replica: *replica, note: Note::clone(note) };
        self.window.iter_mut().for_each(|window| window.hear(&heard));
        self.recent.iter_mut().for_each(|recent| recent.hear(&heard));
    }

    /// Learns whom the `fault` with this index hits in its spell from `start`.
    pub fn on_hold(&mut self, fault: usize, start: Time, victims: &[ReplicaId]) {
        self.victims.insert((fault, start), victims.into());
    }

    /// The stretch that was asked for, and what a reader should know if that is not all there.
    pub fn window(&self) -> Option<(Diagram, Option<String>)> {
        let window = self.window.as_ref()?;
        let transcript = self.transcribe(window.heard.iter(), self.now);
        let messages = transcript.into_iter().map(|passage| passage.message);
        let (messages, span, note) = window.select(messages, self.now);
        let moments = commits(window.heard.iter().filter(|heard| span.contains(&heard.time)), |_, _| false);
        let title = format!("Messages from {} to {}", seconds(span.start), seconds(span.end));
        let replicas = ReplicaId::all(self.world.replicas).map(|id| id.0).collect();
        let spells = self.spells(span.start.as_millis_f64()..span.end.as_millis_f64());
        Some((Diagram { title, replicas, messages, moments, spells }, note))
    }

    /// Those that overlap this span of milliseconds.
    fn spells(&self, span: Range<f64>) -> Vec<Spell> {
        let mut spells = Vec::new();
        for (index, (fault, label)) in self.world.faults().enumerate() {
            for Range { start, end } in self.world.spells(index).take_while(|it| it.start.as_millis_f64() <= span.end) {
                let (from_ms, to_ms) = (start.as_millis_f64(), end.as_millis_f64());
                let victims = self.victims.get(&(index, start)).map_or(&[][..], Vec::as_slice);
                let sides = self.world.at(start).links.sides();
                let label = match sides.len() {
                    2..=4 if fault.kind == "partition" => {
                        format!("{label}: {}", Vec::from_iter(sides.iter().map(|side| spell_ids(side))).join(" from "))
                    }
                    _ => label.clone(),
                };
                if to_ms > span.start {
                    let replicas = victims.iter().map(|id| id.0).collect();
                    spells.push(Spell { from_ms, to_ms, replicas, kind: fault.kind.clone(), label });
                }
            }
        }
        spells
    }
}

fn seconds(time: Time) -> String {
    format!("{} s", time.as_micros() as f64 / 1e6)
}

/// The commits among `heard`, in order. One that is evidence is told in full, and of the others at one time only the last.
fn commits<'a>(heard: impl Iterator<Item = &'a Heard>, is_evidence: impl Fn(ReplicaId, u64) -> bool) -> Vec<Moment> {
    let mut moments: Vec<Moment> = Vec::new();
    for Heard { time, replica, note } in heard {
        let Note::Committed { height, words } = note else { continue };
        let (time_ms, is_evidence) = (time.as_millis_f64(), is_evidence(*replica, *height));
        let text =
            if is_evidence { format!("commits height {height}: {words}") } else { format!("commits height {height}") };
        moments.pop_if(|last| (last.time_ms, last.replica, last.is_evidence) == (time_ms, replica.0, false));
        moments.push(Moment { time_ms, replica: replica.0, text, is_evidence });
    }
    moments.sort_by(|one, other| one.time_ms.total_cmp(&other.time_ms));
    moments
}
