//! From votes to proofs, and from proofs to the lock and to commits.

use riftbench_bft::Signed;
use riftbench_core::{Host, Relay, codec};

use super::Cassandra;
use crate::{Ballot, Message, Proof, Proposal, Ticket};

impl Cassandra {
    pub(super) fn on_vote(&mut self, host: &mut dyn Host, vote: Signed<Ballot>) -> Result<Relay, codec::Error> {
        let round = vote.said.mark.round;
        if round <= self.standing.lock.said.mark.round || !self.is_near(round) {
            return Ok(Relay::Stop);
        }
        if let Some(first) = self.votes.get(round, vote.by) {
            return Ok(if *first == vote { Relay::Onward } else { Relay::Stop });
        }
        vote.verify(&self.signer)?;
        self.count_vote(host, vote);
        Ok(Relay::Onward)
    }

    pub(super) fn count_vote(&mut self, host: &mut dyn Host, vote: Signed<Ballot>) {
        if let Some(proof) = self.votes.add(vote.said.mark.round, vote, self.strong) {
            self.on_reliable(host, &proof);
            host.broadcast(Message::Certificate(Ticket::Votes(proof)).encode());
        }
    }

    /// Makes a PoA of this round's votes, if they are enough, and says whether they are.
    pub(super) fn certify_available(&mut self) -> bool {
        let proof = self.votes.commonest(self.round.number, self.weak);
        proof.inspect(|proof| self.standing.on_available(proof, &self.chain)).is_some()
    }

    /// Takes a PoR whose signatures are checked.
    pub(super) fn on_reliable(&mut self, host: &mut dyn Host, proof: &Proof) {
        let Ballot { mark, lock } = proof.said;
        self.standing.on_reliable(proof, &self.chain);
        // The voters held the PoR of the round before, so its block is the parent, and they are locked on it.
        if lock.round + 1 == mark.round && lock.id.height > self.chain.decided().height {
            self.chain.decide(lock.id, proof.certificate.signers());
            self.pace.ease();
            let patience = self.patience(host);
            self.chain.advance(host, patience);
        }
        if mark.round >= self.round.number {
            self.enter(host, Ticket::Votes(proof.clone()));
        }
    }

    /// Checks and takes those of a proposal, which brings this replica into its round. The proposer's signature does not
    /// cover them, so each is checked unless this very copy has been.
    pub(super) fn take_certificates(&mut self, host: &mut dyn Host, proposal: &Proposal) -> Result<(), codec::Error> {
        let Proposal { lock, available, wishes, .. } = proposal;
        if *lock != self.standing.lock && *lock != Proof::default() {
            lock.verify(&self.signer, self.strong)?;
            self.on_reliable(host, lock);
        }
        if let Some(wishes) =
            wishes.as_ref().filter(|it| !matches!(&self.ticket, Ticket::Wishes(known) if known == *it))
        {
            wishes.verify(&self.signer, self.weak)?;
            if wishes.said.0 >= self.round.number {
                self.enter(host, Ticket::Wishes(wishes.clone()));
            }
        }
        if let Some(available) = available.as_ref().filter(|it| *it != self.standing.tip()) {
            available.verify(&self.signer, self.weak)?;
            if lock.said == self.standing.lock.said {
                self.standing.on_available(available, &self.chain);
            }
        }
        Ok(())
    }
}
