//! What the measured round trips say: when a silent link is dead, and how long a message takes to reach a quorum.

use std::time::Duration;

use riftbench_core::quorum;

use super::Mesh;
use super::links::BEAT;
use super::peer::Peer;
use crate::LONGEST_DIAL;
use crate::config::ticks;
use crate::link::Link;

/// The end that dialled hears nothing for a round trip, which it does not know yet. It waits this long at first.
const FIRST_WORD: Duration = Duration::from_secs(5);
/// A lost packet holds its lane up for a round trip, and may be lost again.
const SILENT_ROUND_TRIPS: u32 = 3;

#[derive(Debug)]
pub(super) struct Delays {
    /// It grows whenever links die before they are measured.
    first_word: Duration,
    /// The longest recent round trip of any link.
    longest: Duration,
    /// What a busy machine and lost packets may add to a batch's way. One slow neighbour does not count.
    pub setback: Duration,
    transit: Option<Duration>,
    /// The transit when a quorum was last within reach.
    quorate_transit: Option<Duration>,
}

impl Default for Delays {
    fn default() -> Self {
        let (longest, setback, transit, quorate_transit) = Default::default();
        Self { first_word: FIRST_WORD, longest, setback, transit, quorate_transit }
    }
}

impl Delays {
    /// Notes that a link died after this many ticks, without ever being measured.
    pub fn on_stillbirth(&mut self, silent: u32) {
        if silent >= ticks(self.first_word) {
            self.first_word = (self.first_word * 4).min(LONGEST_DIAL);
        }
    }

    pub fn on_first_sample(&mut self) {
        self.first_word = FIRST_WORD;
    }
}

impl Mesh {
    pub fn transit(&self) -> Option<Duration> {
        self.overlay.delays.transit
    }

    /// For how many ticks a link may be silent.
    pub(super) fn silence_allowed(&self, link: &Link<Peer>) -> u32 {
        let Delays { first_word, longest, .. } = self.overlay.delays;
        let beats = self.config.silence_ticks() + ticks((self.beat() - BEAT) * 4);
        match link.state.round_trip() {
            Some(shortest) => beats + ticks(link.state.recent_round_trip + shortest * (SILENT_ROUND_TRIPS - 1)),
            None => (beats + ticks(longest * SILENT_ROUND_TRIPS)).max(ticks(first_word)),
        }
    }

    /// Sums up the links, once a tick.
    pub(super) fn review_delays(&mut self) {
        let median = |of: fn(&Peer) -> Option<Duration>| {
            let mut all: Vec<_> = self.links.iter().filter_map(|link| of(&link.state)).collect();
            all.sort_unstable();
            all.get(all.len().saturating_sub(1) / 2).copied()
        };
        let (shortest, excess) = (median(Peer::round_trip), median(Peer::excess).unwrap_or_default());
        let recent = median(|peer| peer.round_trip().and(Some(peer.recent_round_trip))).unwrap_or_default();
        let (delays, survey) = (&mut self.overlay.delays, &self.overlay.map.survey);
        delays.longest = self.links.iter().map(|link| link.state.recent_round_trip).max().unwrap_or_default();
        let (delay, hops) = (survey.to_quorum.0, survey.to_quorum.1 as u32);
        delays.setback = excess * survey.depth as u32 + shortest.unwrap_or_default() * SILENT_ROUND_TRIPS * hops;
        // The map leaves queues out, and hears only after seconds that links have become slower.
        let transit = delay.max(recent / 2 * hops);
        if survey.members.len() >= quorum(self.setup.replicas) {
            delays.quorate_transit = Some(transit);
        }
        delays.transit = delays.quorate_transit.map(|most| transit.min(most));
        if shortest.is_some() {
            self.overlay.dialer.allow_for(self.ticks, &self.config, delays.longest);
        }
    }
}
