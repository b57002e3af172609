//! The second phase: Prepare, VotePrep and Commit.

use riftbench_core::{Host, ReplicaId};

use super::Cassandra;
use crate::block::Mark;
use crate::log::Gap;
use crate::message::Message;
use crate::round::Stage;
use crate::tally::Phase;
use crate::timers::Timer;

impl Cassandra {
    pub(super) fn on_vote(&mut self, host: &mut dyn Host, from: ReplicaId, mark: Mark) {
        if !self.tallies.count(mark, Phase::Vote, from) {
            return;
        }
        if mark.round == self.round.number {
            host.broadcast(Message::Prepare(mark).encode());
        }
        // In a round that is over, this only times the wait.
        self.on_prepare(host, self.setup.id, mark);
    }

    pub(super) fn on_prepare(&mut self, host: &mut dyn Host, proposer: ReplicaId, mark: Mark) {
        self.timers.answered(mark.round, Timer::Vote, host.now());
        self.timers.agree(mark.round);
        self.enter(host, mark.round);
        if mark.round < self.round.number || matches!(self.round.stage, Stage::Preparing { .. } | Stage::Prepared) {
            return;
        }
        if self.round.choice().is_none() {
            let winner = self.round.candidates.iter().find(|candidate| candidate.block.id == mark.id);
            self.timers.overtaken(mark.round, winner.map(|candidate| candidate.arrived));
        }
        let until = host.now() + self.timers.length(Timer::Prepare);
        self.round.begin(Stage::Preparing { mark, proposer, choice: self.round.choice().cloned() }, until);
        self.seek(host, mark.id, proposer);
        self.adopt_prepare(host);
    }

    /// Adopts this round's Prepare as soon as its chain and batches are here.
    pub(super) fn adopt_prepare(&mut self, host: &mut dyn Host) {
        let Stage::Preparing { mark, proposer, .. } = self.round.stage else { return };
        let Ok(branch) = self.log.reach(host, mark.id) else { return };
        self.log.adopt(host, branch, mark);
        self.persist(host);
        self.round.begin(Stage::Prepared, self.timers.start(mark.round, Timer::Prepare, host.now()));
        if proposer == self.setup.id {
            self.on_vote_prep(host, proposer, mark);
        } else {
            host.send(proposer, Message::VotePrep(mark).encode());
        }
    }

    pub(super) fn on_vote_prep(&mut self, host: &mut dyn Host, from: ReplicaId, mark: Mark) {
        if self.tallies.count(mark, Phase::VotePrep, from) {
            host.broadcast(Message::Commit(mark).encode());
            self.on_commit(host, self.setup.id, mark);
        }
    }

    /// Takes a commit as a fact, from whichever message and round.
    pub(super) fn on_commit(&mut self, host: &mut dyn Host, from: ReplicaId, mark: Mark) {
        if mark.round <= self.log.committed().header.round {
            return;
        }
        self.timers.answered(mark.round, Timer::Prepare, host.now());
        if self.awaited.last().is_none_or(|newest| newest.round < mark.round) {
            self.timers.agree(mark.round);
            self.timers.ease();
            self.witnesses = None;
            self.timely = (mark.round <= self.round.number).then_some(mark.round);
            self.awaited.truncate(1);
            self.awaited.push(mark);
        }
        self.commit_awaited(host);
        self.seek(host, mark.id, from);
        self.enter(host, mark.round + 1);
    }

    /// Applies the awaited commits that have come within reach.
    pub(super) fn commit_awaited(&mut self, host: &mut dyn Host) {
        for mark in std::mem::take(&mut self.awaited) {
            if mark.id.height <= self.log.committed().height {
                continue;
            }
            match self.log.reach(host, mark.id) {
                Ok(branch) => {
                    if self.log.would_roll_back(&branch) {
                        self.displace();
                    }
                    self.log.commit(host, branch, mark);
                    self.persist(host);
                }
                // Only unsafe rules get here. The replica keeps what it committed, and the checks see the fork.
                Err(Gap::Conflict) => {}
                Err(Gap::Block(_) | Gap::Batches) => self.awaited.push(mark),
            }
        }
    }
}
