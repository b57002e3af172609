//! Going through the stages of a round, and from one round to the next.

use riftbench_bft::Signed;
use riftbench_core::{Host, Relay, Time, codec};

use super::Cassandra;
use crate::round::{Round, Stage};
use crate::{Message, Ticket, Wish};

/// Votes and wishes are kept for the last round, and for so many to come.
const AHEAD: u64 = 2;

impl Cassandra {
    pub(super) fn is_near(&self, round: u64) -> bool {
        (self.round.number - 1..=self.round.number + AHEAD).contains(&round)
    }

    pub(super) fn end_stage(&mut self, host: &mut dyn Host) {
        let ended = self.round.stage;
        let next = match ended {
            Stage::Fast => Stage::Exchange,
            Stage::Exchange => Stage::Election,
            Stage::Election | Stage::Wishing => Stage::Wishing,
        };
        (self.round.stage, self.round.since) = (next, host.now());
        // The collector has failed, or the vote was lost. It is the same vote, since a second would break the lock.
        if let (Stage::Fast | Stage::Wishing, Some(vote)) = (ended, self.round.vote) {
            host.broadcast(Message::Vote(vote).encode());
        }
        if ended == Stage::Wishing {
            host.broadcast(Message::Certificate(self.ticket.clone()).encode());
        }
        if next == Stage::Wishing {
            self.certify_available();
            let own = self.wishes.get(self.round.number, self.setup.id).copied();
            let wish = own.unwrap_or_else(|| Signed::new(Wish(self.round.number), &self.signer));
            host.broadcast(Message::Wish(wish).encode());
            self.count_wish(host, wish);
        }
    }

    pub(super) fn on_wish(&mut self, host: &mut dyn Host, wish: Signed<Wish>) -> Result<Relay, codec::Error> {
        let Wish(round) = wish.said;
        if round < self.round.number || !self.is_near(round) {
            return Ok(Relay::Stop);
        }
        if self.wishes.get(round, wish.by) != Some(&wish) {
            wish.verify(&self.signer)?;
            self.count_wish(host, wish);
        }
        Ok(Relay::Onward)
    }

    fn count_wish(&mut self, host: &mut dyn Host, wish: Signed<Wish>) {
        if let Some(ticket) = self.wishes.add(wish.said.0, wish, self.weak).map(Ticket::Wishes) {
            host.broadcast(Message::Certificate(ticket.clone()).encode());
            self.enter(host, ticket);
        }
    }

    /// Only a certificate that is news travels on, so each replica sends one to its neighbours once.
    pub(super) fn on_ticket(&mut self, host: &mut dyn Host, ticket: Ticket) -> Result<Relay, codec::Error> {
        match &ticket {
            Ticket::Votes(proof) if ticket.round() > self.standing.lock.said.mark.round => {
                proof.verify(&self.signer, self.strong)?;
                self.on_reliable(host, proof);
            }
            Ticket::Wishes(wishes) if ticket.round() >= self.round.number => {
                wishes.verify(&self.signer, self.weak)?;
                self.enter(host, ticket);
            }
            _ => return Ok(Relay::Stop),
        }
        Ok(Relay::Onward)
    }

    /// Enters the round after that of a checked `ticket`, which must be later than this one.
    pub(super) fn enter(&mut self, host: &mut dyn Host, ticket: Ticket) {
        if let Ticket::Wishes(_) = ticket {
            let has_proof = self.certify_available();
            let reachable = host.reachable().unwrap_or(self.setup.replicas);
            let could_do_better = reachable >= self.strong || (reachable >= self.weak && !has_proof);
            // A replica that the others leave behind waits too long already.
            if could_do_better && self.round.stage >= Stage::Election {
                self.pace.stretch(host)
            } else {
                self.pace.ease()
            }
        }
        let (number, has_skipped) = (ticket.round() + 1, ticket.round() > self.round.number);
        (self.round, self.ticket) = (Round::new(self.setup, number, host.now()), ticket);
        self.round.has_skipped = has_skipped;
        self.votes.forget_below(number - 1);
        self.wishes.forget_below(number);
    }

    /// Others have been on the base path for a while, so only half of the exchange is left.
    pub(super) fn join_exchange(&mut self, host: &dyn Host) {
        (self.round.stage, self.round.since) =
            (Stage::Exchange, Time::from(host.now() - Time::from(self.pace.delta(host))));
    }
}
