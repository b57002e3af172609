//! The three timers, and how they tune themselves.
//!
//! A timer is the longer of what the measured network calls for and what the waits for its message have taught. Rounds
//! that fail within reach of a quorum stretch it further. A timeout alone proves nothing, since there may be no quorum
//! to wait for, so speculation does not slow down as a partition goes on.

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::Time;
use serde::{Deserialize, Serialize};

use crate::Config;
use crate::block::Round;

/// Each timer's least length, in trips to a quorum. The last winner waits two trips for the next proposal, and a voter
/// two for its answer, which a lost packet can make four.
const TRIPS: [u64; 3] = [3, 6, 6];
/// Failed rounds say nothing of how much longer a timer must be, so they stretch none beyond this, and so many trips.
const STRETCH_LIMIT: (Duration, u64) = (Duration::from_secs(5), 20);
/// Each stretch adds a quarter, and so a wait in vain lasts about a quarter of the outage so far.
const MOST_STRETCHES: u32 = 40;
/// No busy processor keeps a replica from its timer for so long.
const ABSENCE: Duration = Duration::from_secs(10);

/// For how many rounds waits and votes are remembered: enough to time a message that is ten seconds late at the
/// shortest timers. With fewer, short timers on a slow network would never learn that they are short.
pub(crate) fn remembered_rounds(config: &Config) -> Round {
    let failed_round = micros(config.propose_timer.saturating_add(config.vote_timer)).max(1);
    (micros(config.timer_cap.min(STRETCH_LIMIT.0)).saturating_mul(2) / failed_round).clamp(32, 4096)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Timer {
    /// Ends the collection of proposals.
    Propose,
    /// Ends the wait for Prepare.
    Vote,
    /// Ends the wait for Commit.
    Prepare,
}

/// What the waits have taught, in microseconds. Proposals carry it, because the shortest timer in a cluster ends the
/// round for everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pace {
    lengths: [u64; 3],
    /// The longest trip to a quorum while they were learnt.
    trip: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Timers {
    pace: Pace,
    floor: [u64; 3],
    cap: u64,
    /// The trip to a quorum, as last measured.
    trip: u64,
    stretches: u32,
    /// The trip before the first of them.
    stretched_from: u64,
    /// How often others have begun a round too soon for it, since it last voted.
    outpacings: u8,
    /// The latest round in which a quorum is known to have voted alike.
    agreed: Round,
    remembered: Round,
    /// Waits whose answer has not been timed yet.
    waits: VecDeque<(Round, Timer, Time)>,
    /// When the replica last acted.
    last_seen: Time,
}

fn micros(duration: Duration) -> u64 {
    Time::from(duration).as_micros()
}

impl Timers {
    pub fn new(config: &Config) -> Self {
        let floor = [config.propose_timer, config.vote_timer, config.vote_timer].map(|floor| micros(floor).max(1));
        Self {
            pace: Pace { lengths: floor, trip: 0 },
            floor,
            cap: micros(config.timer_cap),
            trip: 0,
            stretches: 0,
            stretched_from: 0,
            outpacings: 0,
            agreed: 0,
            remembered: remembered_rounds(config),
            waits: VecDeque::new(),
            last_seen: Time::ZERO,
        }
    }

    pub fn pace(&self) -> Pace {
        self.pace
    }

    pub fn length(&self, timer: Timer) -> Duration {
        let length = self.unstretched(timer);
        let limit = micros(STRETCH_LIMIT.0).saturating_add(self.trip.saturating_mul(STRETCH_LIMIT.1)).min(self.cap);
        let stretched = (0..self.stretches).fold(length, |length, _| length.saturating_add(length / 4));
        Duration::from_micros(stretched.min(limit).max(length))
    }

    /// When the collection of proposals in `round` would end, had it begun on the network as it is now measured.
    pub fn collection_ends(&self, round: Round) -> Option<Time> {
        let began = self.waits[self.find(round, Timer::Propose)?].2;
        Some(began + Duration::from_micros(self.measured(Timer::Propose)))
    }

    /// About when a message left that arrives `now`.
    pub fn one_trip_before(&self, now: Time) -> Time {
        Time::from_micros(now.as_micros().saturating_sub(self.trip))
    }

    /// How long a fetch may take: two vote timers, or one where distance has made that generous.
    pub fn patience(&self) -> Duration {
        let vote = self.length(Timer::Vote);
        vote + vote.saturating_sub(Duration::from_micros(self.trip.saturating_mul(TRIPS[Timer::Vote as usize])))
    }

    /// Takes the measured `trip` to a quorum, and says whether the network has become much quicker.
    pub fn measure(&mut self, trip: Duration) -> bool {
        self.trip = micros(trip).min(self.cap);
        if self.stretches == 0 {
            self.stretched_from = self.trip;
        } else if self.scale(self.trip) > 2 * self.scale(self.stretched_from) {
            // That explains the failed rounds, and has lengthened the timers by itself.
            self.relax();
        }
        let quicker = self.for_this_network(self.pace);
        self.pace = quicker.unwrap_or(Pace { trip: self.pace.trip.max(self.trip), ..self.pace });
        quicker.is_some()
    }

    /// Notes that a round has failed although a quorum is within reach. A replica that is outpaced again and again fails
    /// because it waits too long, and the others cannot know of it, as it never gets to vote.
    pub fn stretch(&mut self) {
        self.stretches = (self.stretches + u32::from(self.outpacings < 2)).min(MOST_STRETCHES);
    }

    /// Notes a commit. The waits that led to it now teach what the stretches guessed.
    pub fn ease(&mut self) {
        self.stretches /= 2;
    }

    /// Notes that no quorum is within reach.
    pub fn relax(&mut self) {
        self.stretches = 0;
    }

    /// Notes that a quorum voted alike in `round`.
    pub fn agree(&mut self, round: Round) {
        if self.cap > 0 {
            self.agreed = self.agreed.max(round);
        }
    }

    /// Whether a proposal of `round` has nothing to teach, as the others did without it. Otherwise one slow replica
    /// would set everyone's pace.
    pub fn is_moot(&self, round: Round) -> bool {
        round <= self.agreed
    }

    /// How long to keep a proposal back when `ahead` replicas have a higher rank. A stronger one usually arrives
    /// meanwhile, and this one is never sent.
    pub fn hold_back(&self, ahead: usize) -> Duration {
        let twentieths = ahead.checked_ilog2().map_or(0, |doublings| (5 + 2 * u64::from(doublings)).min(14));
        Duration::from_micros(self.floor[Timer::Propose as usize].saturating_mul(twentieths) / 20)
    }

    /// Notes that the replica acts `now`, where its timer was `due` then. If it has missed seconds, it was frozen or its
    /// clock has jumped. Its waits would then teach every replica timers of a minute, so they are forgotten.
    pub fn wake(&mut self, now: Time, due: Option<Time>) {
        if self.cap > 0 && now - std::mem::replace(&mut self.last_seen, now).max(due.unwrap_or_default()) > ABSENCE {
            self.waits.clear();
        }
    }

    /// Notes that a wait begins, and returns its deadline.
    pub fn start(&mut self, round: Round, timer: Timer, now: Time) -> Time {
        if self.cap > 0 {
            while self.waits.front().is_some_and(|wait| wait.0 + self.remembered < round) {
                self.waits.pop_front();
            }
            self.waits.push_back((round, timer, now));
        }
        now + self.length(timer)
    }

    /// Notes that the winning proposal of `round` arrived in time. A stronger one may still come late.
    pub fn collected(&mut self, round: Round, arrived: Time) {
        self.outpacings = 0;
        if let Some(at) = self.find(round, Timer::Propose) {
            self.tune(Timer::Propose, arrived - self.waits[at].2);
        }
    }

    /// Notes that the Prepare of `round` came before this replica had voted, and when its proposal arrived, if it did.
    ///
    /// The replica with the longest timers is always overtaken. If that taught it nothing, it would keep them for
    /// good, and hand them back to everyone with each of its proposals.
    pub fn overtaken(&mut self, round: Round, arrived: Option<Time>) {
        if let Some(arrived) = arrived {
            self.collected(round, arrived);
        }
        self.tune(Timer::Vote, Duration::ZERO);
    }

    /// Notes that another replica began the next round while this one was still collecting proposals.
    ///
    /// A replica with a weaker log never proposes, so nobody follows its longer timer. Unless it gives way, it is
    /// pulled from round to round without ever voting.
    pub fn outpaced(&mut self) {
        let at = Timer::Propose as usize;
        self.pace.lengths[at] = (self.pace.lengths[at] / 2).max(self.floor[at]);
        self.outpacings = self.outpacings.saturating_add(u8::from(self.cap > 0));
        self.ease();
    }

    /// Notes that what `timer` waited for in `round` has arrived, in time or not.
    pub fn answered(&mut self, round: Round, timer: Timer, now: Time) {
        if let Some((_, _, since)) = self.find(round, timer).and_then(|at| self.waits.remove(at)) {
            self.tune(timer, now - since);
        }
    }

    /// Lengthens the timers to those of another replica.
    pub fn follow(&mut self, other: Pace) {
        let other = self.for_this_network(other).unwrap_or(other);
        for (mine, theirs) in self.pace.lengths.iter_mut().zip(other.lengths) {
            *mine = theirs.min(self.cap).max(*mine);
        }
    }

    fn unstretched(&self, timer: Timer) -> u64 {
        self.pace.lengths[timer as usize].max(self.measured(timer))
    }

    fn measured(&self, timer: Timer) -> u64 {
        self.trip.saturating_mul(TRIPS[timer as usize]).min(self.cap)
    }

    /// How slow a network with this `trip` is, as far as the timers can tell.
    fn scale(&self, trip: u64) -> u128 {
        u128::from(self.floor[0]) + u128::from(trip) * u128::from(TRIPS[0])
    }

    /// `pace` scaled down, if it was learnt on a network that was over twice as slow.
    fn for_this_network(&self, pace: Pace) -> Option<Pace> {
        let (now, then) = (self.scale(self.trip), self.scale(pace.trip));
        let length = |at: usize| ((u128::from(pace.lengths[at]) * now / then) as u64).max(self.floor[at]);
        (2 * now < then).then(|| Pace { lengths: std::array::from_fn(length), trip: self.trip })
    }

    fn find(&self, round: Round, timer: Timer) -> Option<usize> {
        self.waits.iter().rposition(|wait| (wait.0, wait.1) == (round, timer))
    }

    /// Moves up at once, though at most to double, and down by an eighth of the excess. Any faster, and on a slow
    /// network each proposal that comes in time would undo what the late ones taught.
    fn tune(&mut self, timer: Timer, waited: Duration) {
        // A contested round lasts the whole propose timer, so its margin is small. The others cost only in failure.
        let margin = if timer == Timer::Propose { 5 } else { 10 };
        let wanted = (micros(waited).saturating_mul(margin) / 4).min(self.cap).max(self.floor[timer as usize]);
        let (most, length) = (self.unstretched(timer).saturating_mul(2), &mut self.pace.lengths[timer as usize]);
        *length = if wanted > *length { wanted.min(most) } else { *length - (*length - wanted).div_ceil(8) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_waits(timers: &mut Timers, timer: Timer, rounds: std::ops::Range<u64>, wait: Duration) -> Duration {
        for round in rounds {
            timers.start(round, timer, Time::from_secs(round));
            timers.answered(round, timer, Time::from_secs(round) + wait);
        }
        timers.length(timer)
    }

    #[test]
    fn late_answers_lengthen_a_timer_up_to_the_cap_and_early_ones_shorten_it_to_the_floor() {
        let config = Config::default();
        for (timer, floor) in [
            (Timer::Propose, config.propose_timer),
            (Timer::Vote, config.vote_timer),
            (Timer::Prepare, config.vote_timer),
        ] {
            let mut timers = Timers::new(&config);
            assert_eq!(after_waits(&mut timers, timer, 1..2, Duration::from_secs(60)), floor * 2);
            assert_eq!(after_waits(&mut timers, timer, 2..20, Duration::from_secs(60)), config.timer_cap);
            assert_eq!(after_waits(&mut timers, timer, 20..200, Duration::from_millis(1)), floor);
        }
    }

    #[test]
    fn a_jump_of_the_clock_teaches_nothing_but_a_long_wait_does() {
        let after = |due| {
            let (mut timers, late) = (Timers::new(&Config::default()), Time::from_secs(30));
            timers.start(1, Timer::Vote, Time::ZERO);
            timers.wake(late, Some(Time::from_secs(due)));
            timers.answered(1, Timer::Vote, late);
            timers.length(Timer::Vote).as_millis()
        };
        assert_eq!([after(1), after(40)], [200, 400]);
    }

    #[test]
    fn a_replica_that_is_outpaced_in_every_round_comes_down_to_the_shortest_timer() {
        let mut timers = Timers::new(&Config::default());
        for _ in 0..4 {
            timers.outpaced();
            timers.stretch();
        }
        assert_eq!(timers.length(Timer::Propose), Config::default().propose_timer);
    }

    #[test]
    fn the_weakest_candidate_still_proposes_within_the_propose_timer() {
        let timers = Timers::new(&Config::default());
        assert_eq!(timers.hold_back(0), Duration::ZERO);
        assert!(timers.hold_back(1) < timers.hold_back(8));
        assert!(timers.hold_back(usize::MAX) < timers.length(Timer::Propose));
    }
}
