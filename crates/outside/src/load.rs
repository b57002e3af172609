//! When each request is due, and what is told and recorded as it ends. Times are on the run clock.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{News, Report, Told};
use riftbench_core::{ReplicaId, Schedule, Time};
use riftbench_history::Writer;
use riftbench_system::excerpt;
use riftbench_world::World;
use serde_json::Value as Json;

use crate::workloads::{Choice, Ending, Exchange, Settled, Workload};

/// So many kinds of error are told apart in the notes.
const ERROR_KINDS: usize = 5;
/// Between the answer to a node's final read and the next one.
const FINAL_PAUSE: Duration = Duration::from_millis(200);

/// A request of the load, or a final read. The ids of those go on from the load's.
pub(crate) struct Request {
    pub node: ReplicaId,
    pub due: Time,
    id: u64,
    sent: Time,
}

/// The reads after the load. They go on until every node has all that it should, or their time is over.
#[derive(Default)]
struct Finale {
    nodes: Vec<ReplicaId>,
    /// When the next read is due, for each node that has none open.
    next: BTreeMap<ReplicaId, Time>,
    open: usize,
    end: Time,
}

pub(crate) struct Load {
    world: Arc<World>,
    /// The nodes take turns in it.
    schedule: Schedule,
    made: u64,
    finale: Finale,
    pub choice: Choice,
    pub workload: Box<dyn Workload>,
    /// Whether any write has taken effect.
    pub has_written: bool,
    pub history: Option<Writer>,
    /// The first failure to write it.
    pub failure: Option<io::Error>,
    pub replies: Vec<Report>,
    /// For each code that was no answer: how often it came, and its first text.
    pub errors: BTreeMap<Option<i64>, (u64, String)>,
}

impl Load {
    pub fn new(world: &Arc<World>, schedule: Schedule, choice: Choice) -> Self {
        Self {
            workload: choice.start(world.seed, world.replicas, schedule.peak()),
            world: world.clone(),
            schedule,
            made: 0,
            finale: Finale::default(),
            choice,
            has_written: false,
            history: None,
            failure: None,
            replies: Vec::new(),
            errors: BTreeMap::new(),
        }
    }

    /// How many requests of the load have been made.
    pub fn requests(&self) -> u64 {
        self.made.min(self.schedule.total())
    }

    fn upcoming(&self) -> Option<(Time, ReplicaId)> {
        if self.made < self.schedule.total() {
            let node = ReplicaId::at((self.made % self.world.replicas as u64) as usize);
            return Some((self.world.run_time(self.schedule.time(self.made))?, node));
        }
        self.finale.next.iter().map(|(node, due)| (*due, *node)).min()
    }

    pub fn due(&self) -> Option<Time> {
        self.upcoming().map(|(due, _)| due)
    }

    /// The next request with its body, if it is due by `now`.
    pub fn next(&mut self, now: Time) -> Option<(Request, Json)> {
        let ((due, node), id) = (self.upcoming().filter(|(due, _)| *due <= now)?, self.made);
        let body = if self.finale.next.remove(&node).is_some() {
            self.workload.final_read(id).inspect(|_| self.finale.open += 1)?
        } else {
            self.workload.draw(id)
        };
        self.made += 1;
        Some((Request { node, due, id, sent: now }, body))
    }

    /// Begins the final reads of a `node`.
    pub fn examine(&mut self, node: ReplicaId, now: Time) {
        if !self.workload.is_complete(node) {
            self.finale.nodes.push(node);
            self.finale.next.insert(node, now);
            self.finale.end = now + self.choice.settle();
        }
    }

    pub fn is_settling(&self) -> bool {
        self.finale.open > 0 || !self.finale.next.is_empty()
    }

    /// Ends a request. The error is an answer that makes no sense, and completes a sentence about the node.
    pub fn settle(&mut self, request: Request, client: u64, now: Time, ending: Ending<'_>) -> Result<(), String> {
        let Request { node, id, sent, .. } = request;
        let [start, end] = [sent, now].map(|time| self.world.load_time(time).unwrap_or_default().as_micros());
        let Settled { told, nonsense, recorded } =
            self.workload.settle(&Exchange { id, client, node, start, end, ending }, self.history.as_mut());
        self.failure = self.failure.take().or(recorded.err());
        self.has_written |= told == Told::Written;
        if id >= self.schedule.total() {
            self.on_final_read(node, sent, now);
        } else {
            let news = News::Reply { id, scheduled: self.schedule.time(id), told };
            self.replies.push(Report { replica: node, time: now, news });
            if let (Ending::Answer(answer), Told::Failed | Told::Unknown, None) = (ending, told, &nonsense) {
                self.count_error(ending.code(), answer);
            }
        }
        nonsense.map_or(Ok(()), Err)
    }

    fn on_final_read(&mut self, node: ReplicaId, sent: Time, now: Time) {
        let finale = &mut self.finale;
        finale.open -= 1;
        if finale.nodes.iter().all(|&node| self.workload.is_complete(node)) {
            finale.next.clear();
        } else if sent < finale.end {
            finale.next.insert(node, now + FINAL_PAUSE);
        }
    }

    fn count_error(&mut self, code: Option<i64>, answer: &Json) {
        if self.errors.len() < ERROR_KINDS || self.errors.contains_key(&code) {
            let text = || excerpt(answer["text"].as_str().unwrap_or_default().as_bytes());
            self.errors.entry(code).or_insert_with(|| (0, text())).0 += 1;
        }
    }
}
