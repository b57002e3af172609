//! One replica's state, and the ways into it.

mod certify;
mod pacemaker;
mod propose;

use std::time::Duration;

use riftbench_bft::{Block, Chain, Config, Signed};
use riftbench_core::{Entry, Host, Protocol, Random, Relay, ReplicaId, Setup, Signer, Time, codec, weak_quorum};

use crate::pace::Pace;
use crate::round::{Round, Stage};
use crate::standing::Standing;
use crate::tally::Tally;
use crate::{Ballot, Message, Proof, Rules, Ticket, Wish, forgery};

/// The key of the last vote in the host's store, with the ticket to its round and the certificates held by then.
const PROMISES: u64 = 0;
/// A side of a partition gives up a PoA whose blocks or batches it has not got in the time of so many fetches.
const FETCHES: u32 = 10;

/// One replica of the protocol.
pub struct Cassandra {
    setup: Setup,
    rules: Rules,
    signer: Signer,
    /// How many votes make a PoR, and how many a PoA.
    strong: usize,
    weak: usize,
    chain: Chain,
    standing: Standing,
    /// Since when the log has been unable to follow the standing.
    astray_since: Option<Time>,
    round: Round,
    /// What ended the round before.
    ticket: Ticket,
    votes: Tally<Ballot>,
    wishes: Tally<Wish>,
    pace: Pace,
    deadline: Time,
}

impl Cassandra {
    /// Starts a replica from what `host` kept, which is nothing on the first start.
    pub fn new(
        setup: Setup,
        config: Config,
        rules: Rules,
        signer: Signer,
        host: &mut dyn Host,
    ) -> Result<Self, codec::Error> {
        let stored: Option<(Signed<Ballot>, Ticket, Standing)> =
            host.persisted(PROMISES).map(codec::decode).transpose()?;
        let (vote, ticket, standing) = match stored {
            Some((vote, ticket, standing)) => (Some(vote), ticket, standing),
            None => (None, Ticket::Votes(Proof::default()), Standing::default()),
        };
        let mut round = Round::new(setup, ticket.round() + 1, host.now());
        (round.vote, round.stage) = (vote, if vote.is_some() { Stage::Election } else { Stage::Fast });
        let mut replica = Self {
            strong: rules.strong_quorum(setup.replicas),
            weak: weak_quorum(setup.replicas),
            chain: Chain::recover(host, signer.clone(), |exchange| Message::Fetch(exchange).encode())?,
            astray_since: None,
            votes: Tally::new(),
            wishes: Tally::new(),
            pace: Pace::new(config),
            deadline: host.now(),
            setup,
            rules,
            signer,
            standing,
            round,
            ticket,
        };
        vote.into_iter().for_each(|vote| replica.count_vote(host, vote));
        Ok(replica)
    }

    /// The round that this replica is in.
    pub fn round(&self) -> u64 {
        self.round.number
    }

    /// The rounds of its highest PoR, and of the highest certificate on that branch.
    pub fn strength(&self) -> (u64, u64) {
        self.standing.rounds()
    }

    fn persist(&self, host: &mut dyn Host, vote: &Signed<Ballot>) {
        host.persist(PROMISES, Some(codec::encode(&(vote, &self.ticket, &self.standing))));
    }

    /// How long the answer to a fetch may take.
    fn patience(&self, host: &dyn Host) -> Duration {
        self.pace.delta(host) * 2
    }

    /// Commits what is decided, and speculates on the strongest certified branch.
    fn catch_up(&mut self, host: &mut dyn Host) {
        let patience = self.patience(host);
        self.chain.advance(host, patience);
        self.standing.review(&self.chain);
        let tip = self.standing.tip();
        let Err(gap) = self.chain.follow(host, tip.said.mark.id) else {
            self.astray_since = None;
            return self.standing.on_followed();
        };
        self.chain.seek(host, gap, tip.certificate.signers(), patience);
        // Any strong quorum has an honest replica that voted for it. A smaller side may have none.
        let is_cut_off = host.reachable().is_some_and(|reachable| reachable < self.strong);
        if host.now() - *self.astray_since.get_or_insert(host.now()) > patience * FETCHES && is_cut_off {
            self.astray_since = None;
            self.standing.fall_back();
        }
    }
}

impl Protocol for Cassandra {
    fn on_message(&mut self, host: &mut dyn Host, _: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        match Message::decode(message, self.setup.replicas)? {
            Message::Proposal(proposal) => self.on_proposal(host, *proposal),
            Message::Vote(vote) => self.on_vote(host, vote),
            Message::Wish(wish) => self.on_wish(host, wish),
            Message::Certificate(ticket) => self.on_ticket(host, ticket),
            Message::Fetch(exchange) => self.chain.on_exchange(host, exchange).map(|()| Relay::Stop),
        }
    }

    fn poll(&mut self, host: &mut dyn Host) {
        loop {
            let (round, gathering, delta) = (self.round.number, self.pace.config.propose_timer, self.pace.delta(host));
            self.catch_up(host);
            if self.round.proposes_at(self.setup.id, gathering, delta).is_some_and(|at| at <= host.now()) {
                self.propose(host);
            }
            self.vote(host);
            if self.round.number != round {
                continue;
            }
            let ends = self.round.ends(gathering, delta);
            if host.now() < ends {
                let proposes = self.round.proposes_at(self.setup.id, gathering, delta).filter(|&at| at > host.now());
                self.deadline = proposes.map_or(ends, |at| at.min(ends));
                return;
            }
            self.end_stage(host);
        }
    }

    fn deadline(&self) -> Option<Time> {
        Some(self.deadline)
    }

    fn on_snapshot(&mut self, host: &mut dyn Host) {
        self.chain.rebase(host);
    }

    fn proposer(&self) -> Option<ReplicaId> {
        Some(self.chain.tip()).filter(|tip| tip.height > 0).map(|tip| tip.proposer)
    }

    fn forge(&self, host: &dyn Host, random: &mut Random) -> Option<Vec<u8>> {
        let parent = self.chain.get(self.standing.lock.said.mark.id).filter(|it| it.id == self.chain.tip().id)?;
        let block = self.chain.next_block(host, parent, self.round.number);
        Some(forgery::forge(block, &self.standing.lock, &self.signer, random).encode())
    }

    fn describe(&self, message: &[u8]) -> Option<String> {
        Message::decode(message, self.setup.replicas).ok().map(|message| message.to_string())
    }

    fn describe_entry(&self, entry: &Entry) -> Option<String> {
        Block::describe_entry(entry)
    }
}
