//! Proposing, and voting for the strongest proposal.

use riftbench_bft::{Gap, Signed};
use riftbench_core::{Host, Relay, ReplicaSet, codec};

use super::Cassandra;
use crate::round::{Candidate, Stage, Strength};
use crate::{Ballot, Mark, Message, Offer, Proposal, Rules, Ticket};

impl Cassandra {
    /// Extends the strongest certified branch, once that is here, unless a stronger proposal is already out.
    pub(super) fn propose(&mut self, host: &mut dyn Host) {
        let (round, proposer, tip) = (self.round.number, self.setup.id, self.standing.tip().said.mark);
        let strength = Strength { rounds: self.standing.rounds(), rank: self.round.rank(proposer) };
        if !self.is_strongest(strength) || self.chain.reach(host, tip.id).is_err() {
            return;
        }
        let Some(block) = self.chain.get(tip.id).map(|parent| self.chain.next_block(host, parent, round)) else {
            return;
        };
        let (lock, available) = (self.standing.lock.clone(), self.standing.available.clone());
        let ballot = Ballot { mark: Mark { round, id: block.id }, lock: lock.said.mark };
        let wishes = match &self.ticket {
            Ticket::Wishes(wishes) if lock.said.mark.round + 1 < round => Some(wishes.clone()),
            _ => None,
        };
        self.chain.keep(block.clone());
        let offer = Signed::new(Offer(ballot), &self.signer);
        host.broadcast(Message::Proposal(Proposal { offer, block, lock, available, wishes }.into()).encode());
        self.round.has_proposed = true;
        self.prefer(Candidate { strength, proposer, ballot });
    }

    /// Only the strongest so far travels on, and the others cost no check of a signature.
    pub(super) fn on_proposal(&mut self, host: &mut dyn Host, proposal: Proposal) -> Result<Relay, codec::Error> {
        let (Offer(ballot), proposer) = (proposal.offer.said, proposal.offer.by);
        let (round, rounds) = (ballot.mark.round, (ballot.lock.round, proposal.parent().round));
        let strength = |replica: &Self| Strength { rounds, rank: replica.round.rank(proposer) };
        if round < self.round.number || (round == self.round.number && !self.is_strongest(strength(self))) {
            // The certificate may have overtaken its block.
            if ballot.mark == self.standing.tip().said.mark {
                self.chain.keep(proposal.block);
            }
            return Ok(Relay::Stop);
        }
        proposal.offer.verify(&self.signer)?;
        let joins = round > self.round.number;
        self.take_certificates(host, &proposal)?;
        if joins && proposer != self.round.leader() {
            self.join_exchange(host);
        }
        self.chain.keep(proposal.block);
        let candidate = Candidate { strength: strength(self), proposer, ballot };
        if self.examine(host, &candidate) == Err(Gap::Invalid) {
            self.chain.forget(ballot.mark.id);
            return Ok(Relay::Stop);
        }
        self.prefer(candidate);
        Ok(Relay::Onward)
    }

    /// Casts this round's only vote, once its time has come and the strongest proposal's blocks and batches are here.
    pub(super) fn vote(&mut self, host: &mut dyn Host) {
        let Some(best) = self.round.best.filter(|_| self.round.vote.is_none()) else { return };
        let patience = self.patience(host);
        match self.examine(host, &best) {
            Ok(()) => {}
            Err(Gap::Invalid) => return self.round.best = None,
            Err(gap) => return self.chain.seek(host, gap, &ReplicaSet::of(best.proposer), patience),
        }
        let stage = self.round.stage;
        if stage == Stage::Wishing || (stage < Stage::Election && !self.round.is_favourite(&best)) {
            return;
        }
        let vote = Signed::new(best.ballot, &self.signer);
        self.chain.store(host, best.ballot.mark.id);
        self.persist(host, &vote);
        self.round.vote = Some(vote);
        if stage > Stage::Fast {
            host.broadcast(Message::Vote(vote).encode());
        } else if self.round.collector() != self.setup.id {
            host.send(self.round.collector(), Message::Vote(vote).encode());
        }
        self.count_vote(host, vote);
    }

    /// Whether a vote for `candidate` is safe, and tells the truth that it can be had here.
    fn examine(&mut self, host: &dyn Host, Candidate { strength, ballot, .. }: &Candidate) -> Result<(), Gap> {
        // The first of the two rounds is the lock, which keeps commits safe. The second keeps a side's order standing.
        let is_weaker = strength.rounds < self.standing.rounds() && self.rules != Rules::NoLock;
        if is_weaker || !self.chain.descends(ballot.mark.id, ballot.lock.id)? {
            return Err(Gap::Invalid);
        }
        self.chain.reach(host, ballot.mark.id)
    }

    fn is_strongest(&self, strength: Strength) -> bool {
        self.round.best.is_none_or(|best| best.strength < strength)
    }

    fn prefer(&mut self, candidate: Candidate) {
        if let Some(weaker) = self.round.best.replace(candidate).filter(|weaker| weaker.ballot != candidate.ballot) {
            self.chain.forget(weaker.ballot.mark.id);
        }
    }
}
