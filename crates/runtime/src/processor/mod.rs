//! One core and the replicas that share it: the scheduler of every mode that speaks QUIC, in real or in virtual time.
//!
//! It works in passes. A pass serves each replica that has packets or a timer due, and then gives a few a turn to
//! execute. If all executed a block at once, each hop of the next vote would wait for all of them, as it never would
//! on machines of their own. A turn is short while the network has little to do. A busy network would then starve a
//! replica with a backlog, so turns on committed work may go on for twice as long as the network took. They go to the
//! replica with the least left to do, so that one after the other becomes level and answers its clients again.
//!
//! Speculation never gets that share. It would delay the votes, rounds would fail, and failed rounds bring more of it.

mod fetching;
mod station;
mod surroundings;

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::observe::Order;
use riftbench_gossip::Restraint;

use self::fetching::{AT_ONCE, Fetching};
pub(crate) use self::station::Station;
pub(crate) use self::surroundings::{Surroundings, Work};

/// What the turns of one pass may always take together.
const LEAST: Duration = Duration::from_millis(4);
/// A pass takes longer the more replicas it serves, so it has one turn for each this many.
const REPLICAS_PER_TURN: usize = 16;
/// The most time that execution can be owed, and so the longest turn.
const MOST_OWED: Duration = Duration::from_millis(50);

pub(crate) struct Processor {
    stations: Vec<Station>,
    /// Those that this pass has yet to serve.
    serving: VecDeque<usize>,
    /// Those that wait for a turn.
    waiting: VecDeque<usize>,
    turns_left: usize,
    /// How many replicas have a committed backlog to work off.
    backlogs: usize,
    /// Whether this pass has given time to one of them.
    has_had_long_turn: bool,
    fetching: Fetching,
    /// When it found nothing to do, until the next pass.
    asleep_since: Option<Duration>,
    /// When the last turn ended, and what execution was still owed then.
    last_turn: (Duration, Duration),
}

impl Processor {
    pub fn new(stations: Vec<Station>) -> Self {
        let (serving, waiting) = Default::default();
        let (fetching, last_turn) = Default::default();
        Self {
            stations,
            serving,
            waiting,
            turns_left: 0,
            backlogs: 0,
            has_had_long_turn: false,
            fetching,
            asleep_since: None,
            last_turn,
        }
    }

    /// Leaves an order for the replica at this place, to be carried out when it is next served.
    pub fn order(&mut self, at: usize, order: Order) {
        match order {
            // A run that is listened to must take the same steps as one that is not.
            Order::Listen(listens) => self.stations[at].node.listen(listens),
            _ => self.stations[at].orders.push_back(order),
        }
    }

    /// Begins a pass, and says whether it has anything to do.
    pub fn begin_pass(&mut self, around: &impl Surroundings) -> bool {
        let now = around.now();
        self.asleep_since.take().into_iter().for_each(|since| self.fetching.note_sleep(now - since));
        while let Some(at) = self.fetching.admit(now) {
            self.stations[at].let_fetch();
        }
        let is_ready = |(at, station): &(usize, &Station)| {
            let readable = around.is_readable(*at) && !station.node.is_paused();
            readable || !station.orders.is_empty() || station.due.is_some_and(|due| due <= now)
        };
        self.serving.extend(self.stations.iter().enumerate().filter(is_ready).map(|(at, _)| at));
        (self.turns_left, self.has_had_long_turn) = (if self.backlogs > 0 { 1 } else { self.turns() }, false);
        self.asleep_since = (self.serving.is_empty() && self.waiting.is_empty()).then_some(now);
        self.asleep_since.is_none()
    }

    /// Does the next thing of this pass, and says whether there was one. It reads packets only as it begins.
    pub fn step(&mut self, around: &mut impl Surroundings) -> bool {
        let at = if let Some(at) = self.serving.pop_front() {
            let station = &mut self.stations[at];
            if station.orders.is_empty() {
                station.serve(at, around)
            } else {
                station.obey(at, around)
            }
            at
        } else if let Some(at) = self.waiting.pop_front_if(|_| self.turns_left > 0) {
            self.turns_left -= 1;
            self.take_turn(at, around, false);
            at
        } else if let Some(at) = self.nearest_to_level(around.now()) {
            self.take_turn(at, around, true);
            at
        } else {
            return false;
        };
        if self.stations.len() > AT_ONCE {
            let node = &mut self.stations[at].node;
            self.fetching.note(around.now(), at, node.has_backlog_to_fetch());
            // A straggler or two are no reason to slow the others' answers.
            let writes_seldom = self.backlogs > AT_ONCE || self.fetching.has_queue();
            node.restrain(Restraint { backlog_waits: !self.fetching.admits(at), writes_seldom });
        }
        if self.stations[at].node.has_work() && !self.waiting.contains(&at) {
            self.waiting.push_back(at);
        }
        true
    }

    /// When a timer is next due.
    pub fn deadline(&self) -> Option<Duration> {
        self.stations.iter().filter_map(|station| station.due).min()
    }

    fn turns(&self) -> usize {
        self.stations.len().div_ceil(REPLICAS_PER_TURN)
    }

    fn owed(&self, now: Duration) -> Duration {
        let (ended, owed) = self.last_turn;
        MOST_OWED.min(owed + (now - ended) * 2)
    }

    /// The replica with the least committed work, if there is a backlog and time is owed to it.
    fn nearest_to_level(&mut self, now: Duration) -> Option<usize> {
        if self.backlogs == 0 || (std::mem::replace(&mut self.has_had_long_turn, true) && self.owed(now) < LEAST) {
            return None;
        }
        let node = |at: &usize| &self.stations[*at].node;
        let owing = self.waiting.iter().filter(|at| node(at).has_work() && node(at).has_committed_work());
        let nearest = owing.min_by_key(|at| node(at).batches_owed()).copied();
        self.backlogs = self.waiting.iter().filter(|at| node(at).has_committed_backlog()).count();
        nearest
    }

    fn take_turn(&mut self, at: usize, around: &mut impl Surroundings, is_nearest: bool) {
        let start = around.now();
        let (owed, least, station) = (self.owed(start), LEAST / self.turns() as u32, &mut self.stations[at]);
        if station.node.has_work() {
            if self.backlogs == 0 && station.node.has_committed_backlog() {
                self.backlogs = 1;
                self.fetching.note_commit();
            }
            let committed = station.node.has_committed_work();
            let length = match (committed, self.backlogs > 0) {
                _ if is_nearest => owed.max(LEAST),
                (true, false) => owed.max(least),
                _ => least,
            };
            station.execute(at, around, length, committed);
            let end = around.now();
            self.last_turn = (end, owed.saturating_sub(end - start));
        }
    }
}
