//! What a replica holds against its peers, where they may lie. Time is counted in ticks.
//!
//! A peer that has not delivered what it announced is *doubted*: nothing waits for it, but it is still asked for what
//! nobody else has, as it may only be slow. One that has sent what no honest replica would is *shunned* too, and gets
//! no link.

use riftbench_core::ReplicaId;

/// A first offence is held against a peer for this long, and each further one for twice as long as the last.
const FIRST_TICKS: u64 = 20;
const MOST_DOUBLINGS: u32 = 5;
/// Offences are forgotten after this long without one.
const PROBATION_TICKS: u64 = 300;

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    offences: u32,
    until: u64,
    is_shunned: bool,
}

/// By id. It is empty where replicas do not lie.
#[derive(Debug)]
pub(crate) struct Trust(Vec<Record>);

impl Trust {
    pub fn new(suspects: usize) -> Self {
        Self(vec![Record::default(); suspects])
    }

    #[inline]
    pub fn doubts(&self, peer: ReplicaId, tick: u64) -> bool {
        self.0.get(peer.index()).is_some_and(|record| tick < record.until)
    }

    pub fn shuns(&self, peer: ReplicaId, tick: u64) -> bool {
        self.doubts(peer, tick) && self.0[peer.index()].is_shunned
    }

    pub fn doubt(&mut self, peer: ReplicaId, tick: u64) {
        if !self.doubts(peer, tick) {
            self.blame(peer, tick, false);
        }
    }

    pub fn shun(&mut self, peer: ReplicaId, tick: u64) {
        self.blame(peer, tick, true);
    }

    /// Drops all doubts. A replica that needed a snapshot has asked honest peers for what they no longer kept.
    pub fn forgive(&mut self) {
        self.0.iter_mut().filter(|record| !record.is_shunned).for_each(|record| *record = Record::default());
    }

    fn blame(&mut self, peer: ReplicaId, tick: u64, is_shunned: bool) {
        if let Some(record) = self.0.get_mut(peer.index()) {
            let earlier = if tick > record.until + PROBATION_TICKS { 0 } else { record.offences.min(MOST_DOUBLINGS) };
            *record = Record { offences: earlier + 1, until: tick + (FIRST_TICKS << earlier), is_shunned };
        }
    }
}
