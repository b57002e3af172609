//! The first phase: proposing, choosing the strongest proposal, and keeping it when no quorum answers.

use std::sync::Arc;

use riftbench_core::{Host, Relay, ReplicaId, Time};

use super::Cassandra;
use crate::Rules;
use crate::block::{Block, Body, Header};
use crate::log::Gap;
use crate::message::Message;
use crate::round::{Candidate, Stage, Strength};
use crate::strength::Claim;
use crate::timers::{Timer, remembered_rounds};

impl Cassandra {
    /// Starts the propose timer, as from the moment at which the round `began`.
    pub(super) fn open(&mut self, now: Time, began: Time) {
        let behind = self.outmatched || !self.awaited.is_empty();
        let ahead = if behind { usize::MAX } else { self.setup.replicas - 1 - self.round.ranking.rank(self.setup.id) };
        let closes = self.timers.start(self.round.number, Timer::Propose, began);
        let (until, earliest) = (now + self.timers.hold_back(ahead), now + self.config.propose_timer);
        self.round.begin(Stage::HoldingBack { closes, earliest }, until);
    }

    /// Ends the collection after the shortest propose timer if its winner is certain: the highest rank, building on
    /// the commit of the round before. A timer that one bad spell has stretched then slows no healthy round.
    pub(super) fn close_early(&mut self, host: &dyn Host) {
        let Stage::Collecting { earliest } = &mut self.round.stage else { return };
        earliest.take_if(|earliest| *earliest <= host.now());
        let is_certain = |best: &Candidate| {
            best.strength.rank + 1 == self.setup.replicas
                && best.strength.is_heard
                && best.strength.claim.committed.round + 1 == self.round.number
                && self.log.reach(host, best.block.id).is_ok()
        };
        if earliest.is_none() && self.round.candidates.first().is_some_and(is_certain) {
            // Others may need their whole timer, so the round gets as long as it would have had.
            self.round.begin(Stage::Abstaining, self.round.until + self.timers.length(Timer::Vote));
        }
    }

    /// Proposes, unless a stronger proposal is already out.
    pub(super) fn propose(&mut self, host: &mut dyn Host) {
        let is_heard = self.config.rules == Rules::Paper
            || host.reachable().is_none_or(|reachable| reachable >= self.tallies.quorum());
        let strength = Strength { claim: self.log.claim(), is_heard, rank: self.round.ranking.rank(self.setup.id) };
        if !self.round.is_strongest(&strength, self.config.rules) {
            return;
        }
        let block = self.next_block(host);
        let (claim, pace) = (strength.claim, self.timers.pace());
        let proposal = Message::Proposal { block: block.body.clone(), claim, pace, is_heard };
        host.broadcast(proposal.encode());
        self.tallies.open(block.mark());
        self.log.keep(block.clone());
        self.round.consider(Candidate { block, strength, arrived: host.now(), doubted: false }, self.config.rules);
    }

    pub(super) fn on_proposal(
        &mut self,
        host: &mut dyn Host,
        from: ReplicaId,
        body: Arc<Body>,
        claim: Claim,
        is_heard: bool,
    ) -> Relay {
        let (round, rules, now) = (body.header.round, self.config.rules, host.now());
        self.on_commit(host, from, claim.committed);
        self.enter(host, round);
        self.notice_lateness(round, from, claim, is_heard, now);

        let mut strongest = false;
        if round == self.round.number {
            let block = Block::new(body);
            let (id, strength) = (block.id, Strength { claim, is_heard, rank: self.round.ranking.rank(from) });
            self.log.keep(block.clone());
            self.exchange.review(&self.log, now);
            let doubted = self.exchange.is_silent(from) && self.log.trace(id).is_err();
            strongest = self.round.consider(Candidate { block, strength, arrived: now, doubted }, rules);
            if self.round.stage == Stage::Idle {
                self.open(now, self.timers.one_trip_before(now));
            }
            if strongest && self.may_follow(&claim) {
                self.seek(host, id, from);
            }
        }
        if strongest {
            return Relay::Onward;
        }
        // The proposal goes no further, so only the few replicas that stop it answer.
        let committed = self.log.committed().mark();
        if round < self.round.number || claim.committed.round < committed.round {
            host.send(from, Message::Status { round: self.round.number, committed }.encode());
        }
        Relay::Stop
    }

    /// Once the collection is over, votes for the strongest proposal whose chain and batches are here.
    pub(super) fn vote(&mut self, host: &mut dyn Host) {
        // Settling for a weaker proposal at once would split the vote. The next round's strongest would then build on
        // a block that most replicas lack, and so on.
        if let Stage::Awaiting { vote_until } = self.round.stage
            && self.favourite(host).is_none_or(|(_, gap)| gap.is_none())
        {
            self.round.begin(Stage::Abstaining, vote_until);
        }
        let Stage::Abstaining = self.round.stage else { return };
        let eligible = |candidate: &&Candidate| {
            self.may_follow(&candidate.strength.claim) && self.log.reach(host, candidate.block.id).is_ok()
        };
        let Some(choice) = self.round.candidates.iter().find(eligible).cloned() else { return };
        let (round, mark, proposer) = (self.round.number, choice.block.mark(), choice.block.header.proposer);
        self.timers.collected(round, choice.arrived);
        if !self.config.timer_cap.is_zero() {
            let oldest = round.saturating_sub(remembered_rounds(&self.config));
            self.choices.drain(..self.choices.partition_point(|(voted_in, _)| *voted_in < oldest));
            self.choices.push_back((round, choice.strength));
        }
        let until = self.timers.start(round, Timer::Vote, host.now()).max(self.round.until);
        self.round.begin(Stage::Voted { choice }, until);
        if proposer == self.setup.id {
            self.on_vote(host, proposer, mark);
        } else {
            host.send(proposer, Message::Vote(mark).encode());
        }
    }

    /// The strongest proposal that may yet get this replica's vote, and what it lacks, if anything.
    fn favourite(&self, host: &dyn Host) -> Option<(&Candidate, Option<Gap>)> {
        let candidates = self.round.candidates.iter();
        let hopeful = candidates.filter(|candidate| !candidate.doubted && self.may_follow(&candidate.strength.claim));
        let mut gaps = hopeful.map(|candidate| (candidate, self.log.reach(host, candidate.block.id).err()));
        gaps.find(|(_, gap)| *gap != Some(Gap::Conflict))
    }

    /// Fetches the chain of that proposal. When it came, another request may have been out.
    pub(super) fn seek_favourite(&mut self, host: &mut dyn Host) {
        if let Some((favourite, Some(_))) = self.favourite(host) {
            let (tip, proposer) = (favourite.block.id, favourite.block.header.proposer);
            self.seek(host, tip, proposer);
        }
    }

    /// Leaves the round. If no Prepare came, this is the merge procedure: the chosen chain becomes the log.
    pub(super) fn conclude(&mut self, host: &mut dyn Host) {
        if self.config.speculate
            && let Some(choice) = self.round.choice()
        {
            let (block, claim) = match self.config.rules {
                Rules::Safe => (choice.block.clone(), choice.strength.claim),
                Rules::Paper => (self.next_block(host), self.log.claim()),
            };
            self.speculate(host, block, claim);
        }
        let mut candidates = std::mem::take(&mut self.round.candidates);
        let strongest = candidates.iter().position(|candidate| !candidate.doubted).map(|at| candidates.remove(at));
        let is_stronger = |claim| self.config.rules.compare(claim, &self.log.claim()).is_gt();
        self.outmatched = strongest.as_ref().is_some_and(|candidate| is_stronger(&candidate.strength.claim));
        if strongest.is_some() && !self.outmatched && !self.round.is_collecting() {
            self.displaced.take_if(|displaced| *displaced < self.round.number);
        }
        // The strongest block stays at hand until the next one comes, which is likely to build on it.
        let stale = strongest.and_then(|candidate| self.spare.replace(candidate.block.id));
        for id in candidates.iter().map(|candidate| candidate.block.id).chain(stale) {
            if self.awaited.iter().all(|mark| mark.id != id) {
                self.log.discard(id);
            }
        }
    }

    fn speculate(&mut self, host: &mut dyn Host, block: Block, claim: Claim) {
        // A block that adds nothing is left out, so that an idle side's chain does not grow.
        let empty = self.log.get(block.parent()).is_some_and(|parent| parent.cut == block.cut);
        let tip = if empty { block.parent() } else { block.id };
        if !empty {
            self.log.keep(block);
        }
        // A Commit may have strengthened the log since the vote.
        if self.may_follow(&claim)
            && let Ok(branch) = self.log.reach(host, tip)
        {
            self.log.adopt(host, branch, claim.prepared);
        }
    }

    /// The rule that keeps commits safe: never back a log that is weaker than our own.
    fn may_follow(&self, claim: &Claim) -> bool {
        self.config.rules.compare(claim, &self.log.claim()).is_ge()
    }

    /// Whether to propose no batches. A replica that has only just reached a commit may hold a backlog. In one block on
    /// top of that commit, it could outweigh what the winning side has built there, and then no side's order would stand.
    fn stands_back(&self) -> bool {
        let has_no_order = self.log.tip().height == self.log.committed().height;
        // Nobody has had time to build on a commit of the round that has just ended.
        let committed = self.log.committed().header.round;
        let may_be_built_on = committed + 1 < self.round.number || self.timely != Some(committed);
        may_be_built_on
            && (self.displaced.is_some() || (self.outmatched && has_no_order && self.config.rules == Rules::Safe))
    }

    fn next_block(&self, host: &dyn Host) -> Block {
        let tip = self.log.tip();
        let (cut, added) = if self.stands_back() { (tip.cut.clone(), 0) } else { host.next_cut(&tip.cut) };
        let header = Header {
            parent: tip.id.digest,
            round: self.round.number,
            proposer: self.setup.id,
            transactions: tip.header.transactions.saturating_add(added),
        };
        Block::new(Arc::new(Body { height: tip.height + 1, header, cut }))
    }

    /// A proposal that beats the one voted for shows that the collection ended too soon.
    fn notice_lateness(&mut self, round: u64, from: ReplicaId, claim: Claim, is_heard: bool, now: Time) {
        if !self.timers.is_moot(round)
            && let Some((_, choice)) = self.choices.iter().rfind(|(voted_in, _)| *voted_in == round)
        {
            let rank = self.ranking(round).rank(from);
            if (Strength { claim, is_heard, rank }).beats(choice, self.config.rules) {
                self.timers.answered(round, Timer::Propose, now);
            }
        }
    }
}
