//! Taking links in, and what their round trips say: when a silent one is dead, and how long a dial may take.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, quorum};

use super::Node;
use crate::config::{TICK, ticks};
use crate::link::Link;
use crate::pulse::Pulse;
use crate::{Command, LONGEST_DIAL, LinkId};

/// The end that dialled hears nothing for a round trip, which it does not know yet. It waits this long at first.
const FIRST_WORD: Duration = Duration::from_secs(5);
/// A link is dead after this many heartbeats have not come, and the round trips below have passed.
const SILENT_BEATS: u32 = 4;
/// A lost packet holds its lane up for a round trip, and may be lost again.
pub(crate) const SILENT_ROUND_TRIPS: u32 = 3;

#[derive(Debug, Default)]
pub(crate) struct Delays {
    /// What replaces [`FIRST_WORD`]. It grows whenever links die before they are measured.
    first_word: Option<Duration>,
    /// The longest recent round trip of any link.
    pub longest: Duration,
    /// How long a message takes to reach a quorum, and what that was when one was last within reach.
    pub transit: Option<Duration>,
    quorate_transit: Option<Duration>,
}

impl<O, S> Node<O, S> {
    pub fn find(&self, link: LinkId) -> Option<usize> {
        self.links.iter().position(|known| known.id == link)
    }

    pub fn link_to(&self, peer: ReplicaId) -> Option<usize> {
        self.links.iter().position(|link| link.peer == peer)
    }

    pub fn add_link(&mut self, now: Time, mut link: Link<S>) {
        self.dials.connected(link.peer);
        if link.peer == self.setup.id
            || link.peer.index() >= self.setup.replicas
            || self.trust.shuns(link.peer, self.ticks)
        {
            return self.close(link.id);
        }
        if let Some(old) = self.links.iter().find(|old| old.peer == link.peer) {
            // When both ends dialled at once, both keep the dial of the lower id. Otherwise the old link is stale: the
            // peer would not dial if its end were alive.
            let at_once = now - old.pulse.opened <= self.config.dial_timeout().max(TICK * self.silence_allowed(old));
            if at_once && old.dialed != link.dialed && old.dialed == (self.setup.id < link.peer) {
                return self.close(link.id);
            }
            self.close(old.id);
        }
        self.close_dormant(|old, _| old.peer == link.peer);
        link.window_bytes = self.config.window_bytes;
        self.links.push(link);
        self.unsettled = true;
    }

    pub fn remove_link(&mut self, link: LinkId) {
        self.links.retain(|known| known.id != link);
        self.dormant.retain(|(known, _)| known.id != link);
        self.download.abandon(link);
        self.unsettled = true;
    }

    pub fn close(&mut self, link: LinkId) {
        self.remove_link(link);
        self.commands.push_back(Command::Close(link));
    }

    /// Closes a link that has brought what no honest peer would send.
    pub fn refuse(&mut self, link: LinkId) {
        if let Some(at) = self.find(link) {
            self.trust.shun(self.links[at].peer, self.ticks);
        }
        self.close(link);
    }

    /// Every link that is open or dormant, with its peer.
    pub fn all_links(&self) -> Vec<(LinkId, ReplicaId)> {
        self.links.iter().chain(self.dormant.iter().map(|(link, _)| link)).map(|link| (link.id, link.peer)).collect()
    }

    /// Takes a dormant link back into use, and gives its place.
    pub fn revive(&mut self, now: Time, link: LinkId) -> Option<usize> {
        let (mut link, _) = self.dormant.extract_if(.., |(dormant, _)| dormant.id == link).next()?;
        link.pulse.expect_rise(now);
        self.commands.push_back(Command::Unmute(link.id));
        link.owe_beat(now);
        self.dials.connected(link.peer);
        self.links.push(link);
        self.unsettled = true;
        Some(self.links.len() - 1)
    }

    fn close_dormant(&mut self, is_over: impl Fn(&Link<S>, u64) -> bool) {
        let over = self.dormant.extract_if(.., |(link, until)| is_over(link, *until));
        self.commands.extend(over.map(|(link, _)| Command::Close(link.id)));
    }

    pub fn on_beat(&mut self, now: Time, at: usize, sent: Time, echo: Option<Time>) {
        // An echo that waited for this replica to wake says nothing of the link.
        let echo = echo.filter(|&echo| echo >= self.woke && !self.is_waking(now));
        let has_just_woken = self.is_waking(now) || (self.woke > self.links[at].pulse.opened && now - self.woke < TICK);
        let link = &mut self.links[at];
        if link.pulse.samples == 0 && echo.is_some() {
            self.unsettled = true;
            self.delays.first_word = None;
        }
        // The peer cannot measure the link before its first beat is answered.
        if !link.pulse.has_greeted() {
            link.owe_beat(now);
        }
        // Nor would the echo of a beat that did.
        if !(has_just_woken && link.pulse.has_greeted()) {
            link.pulse.take_beat(now, sent, echo);
        }
    }

    /// The middle one of what the measured links say.
    pub fn median(&self, of: impl Fn(&Pulse) -> Duration) -> Option<Duration> {
        let measured = self.links.iter().filter(|link| link.pulse.samples > 0);
        let mut all: Vec<_> = measured.map(|link| of(&link.pulse)).collect();
        all.sort_unstable();
        all.get(all.len().saturating_sub(1) / 2).copied()
    }

    /// Gives dials as long as the slowest link calls for.
    pub fn review_round_trips(&mut self) {
        self.delays.longest = self.links.iter().map(|link| link.pulse.recent).max().unwrap_or_default();
        if self.links.iter().any(|link| link.pulse.samples > 0) {
            self.dials.wait_for(ticks(self.config.dial_timeout() + self.delays.longest * 2));
        }
    }

    /// Takes the overlay's word for the time to a quorum or, where the `members` are too few, to most or all of them.
    pub fn note_transit(&mut self, transit: Duration, members: usize) {
        if members >= quorum(self.setup.replicas) {
            self.delays.quorate_transit = Some(transit);
        }
        self.delays.transit = self.delays.quorate_transit.map(|most| transit.min(most));
    }

    /// Counts a tick of silence, gives up the links that seem dead, and says whether any did. They stay dormant for as
    /// long as `linger`. The others get a write if their last beat is `quiet` old.
    pub fn watch_links(&mut self, now: Time, quiet: Duration, linger: Duration) -> bool {
        let (tick, mut dead) = (self.ticks, Vec::new());
        for at in 0..self.links.len() {
            let (allowed, first_word) = (self.silence_allowed(&self.links[at]), self.first_word());
            let link = &mut self.links[at];
            link.pulse.ticks_silent += 1;
            if link.pulse.ticks_silent > allowed {
                if link.pulse.samples == 0 {
                    self.delays.first_word = Some((first_word * 4).min(LONGEST_DIAL));
                }
                dead.push(link.id);
            } else if link.pulse.beat_is_due(now, quiet) {
                link.hurry(now);
            }
        }
        for link in self.links.extract_if(.., |link| dead.contains(&link.id)) {
            let has_snapshot = link.snapshot.is_some() || self.download.uses(link.id);
            let may_return = !linger.is_zero() && link.pulse.samples > 0 && !has_snapshot;
            self.download.abandon(link.id);
            if may_return {
                self.commands.push_back(Command::Mute(link.id));
                self.dormant.push((link, tick + u64::from(ticks(linger))));
            } else {
                self.commands.push_back(Command::Close(link.id));
            }
            self.unsettled = true;
        }
        self.close_dormant(|_, until| until <= tick);
        !dead.is_empty()
    }

    fn first_word(&self) -> Duration {
        self.delays.first_word.unwrap_or(FIRST_WORD)
    }

    /// For how many ticks a link may be silent.
    fn silence_allowed(&self, link: &Link<S>) -> u32 {
        let beats = ticks(self.config.beat() * SILENT_BEATS);
        match link.pulse.round_trip() {
            Some(shortest) => beats + ticks(link.pulse.recent + shortest * (SILENT_ROUND_TRIPS - 1)),
            None => (beats + ticks(self.delays.longest * SILENT_ROUND_TRIPS)).max(ticks(self.first_word())),
        }
    }
}
