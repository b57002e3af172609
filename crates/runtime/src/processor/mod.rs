//! One core and the replicas that share it: the scheduler of every mode that speaks QUIC, in real or in virtual time.
//!
//! It works in passes. A pass serves each replica that has packets or a timer due, and then gives a few a turn to
//! execute. If all executed a block at once, each hop of the next vote would wait for all of them, as it never would
//! on machines of their own. A turn is short while the network has little to do. A busy network would then starve a
//! replica with a backlog, so turns on committed work may go on for twice as long as the network took: after a heal,
//! that drains a backlog in little over half the time.
//!
//! Speculation never gets that share. It would delay the votes, rounds would fail, and failed rounds bring more of it.

mod station;
mod surroundings;

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::observe::Order;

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
    /// When the last turn ended, and what execution was still owed then.
    last_turn: (Duration, Duration),
}

impl Processor {
    pub fn new(stations: Vec<Station>) -> Self {
        let (serving, waiting) = Default::default();
        Self { stations, serving, waiting, turns_left: 0, last_turn: Default::default() }
    }

    /// Leaves an order for the replica at this place, to be carried out when it is next served.
    pub fn order(&mut self, at: usize, order: Order) {
        self.stations[at].orders.push_back(order);
    }

    /// Begins a pass, and says whether it has anything to do.
    pub fn begin_pass(&mut self, around: &impl Surroundings) -> bool {
        let now = around.now();
        let is_ready = |(at, station): &(usize, &Station)| {
            let readable = around.is_readable(*at) && !station.node.is_paused();
            readable || !station.orders.is_empty() || station.due.is_some_and(|due| due <= now)
        };
        self.serving.extend(self.stations.iter().enumerate().filter(is_ready).map(|(at, _)| at));
        self.turns_left = self.turns();
        !self.serving.is_empty() || !self.waiting.is_empty()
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
            self.take_turn(at, around);
            at
        } else {
            return false;
        };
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

    fn take_turn(&mut self, at: usize, around: &mut impl Surroundings) {
        let (start, (ended, owed), least) = (around.now(), self.last_turn, LEAST / self.turns() as u32);
        let station = &mut self.stations[at];
        if station.node.has_work() {
            let (owed, committed) = (MOST_OWED.min(owed + (start - ended) * 2), station.node.has_committed_work());
            station.execute(at, around, if committed { owed.max(least) } else { least }, committed);
            let end = around.now();
            self.last_turn = (end, owed.saturating_sub(end - start));
        }
    }
}
