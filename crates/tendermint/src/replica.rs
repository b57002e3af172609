//! One replica: it verifies what arrives, feeds Malachite, and goes from height to height.

use malachitebft_core_consensus::{Input, LocallyProposedValue, Params, State};
use malachitebft_core_types::{Threshold, Timeout, ValuePayload, VoteExtensionPolicy, VoteType};
use riftbench_bft::{Block, Certified, Chain, Config, Gap, Signed};
use riftbench_core::{
    Entry, Height, Host, Protocol, Random, Relay, ReplicaId, ReplicaSet, Setup, Signer, Time, codec, strong_quorum,
};

use crate::context::{self, Cluster, Member, Value};
use crate::convert::{self, number};
use crate::effects::Effects;
use crate::forge;
use crate::inbox::Inbox;
use crate::message::{Message, Phase, Proposal, RoundProof, Vote, is_quorum};
use crate::timers::{Timer, Timers};
use crate::wal::Wal;

/// A Tendermint replica.
pub struct Tendermint {
    replicas: usize,
    state: State<Cluster>,
    effects: Effects,
    inbox: Inbox,
}

impl Tendermint {
    /// Starts from what `host` kept, with the votes and the lock that it had at its height.
    pub fn new(setup: Setup, config: Config, signer: Signer, host: &mut dyn Host) -> Result<Self, codec::Error> {
        let cluster = Cluster::new(setup);
        let mut chain = Chain::recover(host, signer.clone(), |exchange| Message::Fetch(exchange).encode())?;
        let (wal, inputs) = Wal::recover(host, &cluster)?;
        if let Some(Certified { said, certificate }) = &wal.certificate {
            chain.decide(said.block().unwrap_or_default(), certificate.signers());
        }
        let params = Params {
            address: Member(setup.id),
            threshold_params: Default::default(),
            value_payload: ValuePayload::ProposalAndParts,
            enabled: true,
        };
        // Malachite's queue for later heights stays empty: it would let a liar crowd out the others.
        let state = State::new(cluster.clone(), context::Height(wal.height), cluster, params, 1, 1);
        let (timers, inbox) = (Timers::new(config, host), Inbox::new(signer.clone()));
        let effects = Effects { signer, chain, timers, wal, decision: None, is_replaying: true };
        let mut replica = Self { replicas: setup.replicas, state, effects, inbox };
        replica.replay(host, inputs);
        Ok(replica)
    }

    fn replay(&mut self, host: &mut dyn Host, inputs: Vec<Input<Cluster>>) {
        self.begin(host);
        self.state.index_wal_entries(&inputs);
        inputs.into_iter().for_each(|input| self.feed(host, input));
        // The index of its own votes stays, so that it cannot contradict them even if the replay went another way.
        let index = std::mem::take(&mut self.state.replay_index);
        self.state.reset_entries_index();
        (self.state.replay_index, self.effects.is_replaying) = (index, false);
    }

    fn height(&self) -> Height {
        self.effects.wal.height
    }

    fn round(&self) -> u32 {
        number(self.state.round())
    }

    fn feed(&mut self, host: &mut dyn Host, input: Input<Cluster>) {
        self.effects.feed(&mut self.state, host, input);
        self.inbox.move_to(self.height(), self.round());
    }

    /// Starts Malachite on this height, with the votes that came early.
    fn begin(&mut self, host: &mut dyn Host) {
        let (height, cluster) = (context::Height(self.height()), self.state.ctx.clone());
        self.feed(host, Input::StartHeight(height, cluster, false, None, VoteExtensionPolicy::Disabled));
        self.inbox.votes().into_iter().for_each(|vote| self.count(host, vote));
    }

    fn count(&mut self, host: &mut dyn Host, vote: Signed<Vote>) {
        if vote.said.height == self.height() && self.effects.decision.is_none() {
            self.feed(host, Input::Vote(convert::vote_in(vote)));
            self.decide_by(vote.said);
        }
    }

    /// Malachite decides only on a proposal that it has. Here the precommits are enough, and the chain fetches the block.
    fn decide_by(&mut self, said: Vote) {
        let Some(block) = said.block().filter(|_| said.phase == Phase::Precommit) else { return };
        let (driver, round) = (&self.state.driver, said.round.into());
        if driver.votes().is_threshold_met(&round, VoteType::Precommit, Threshold::Value(block)) {
            self.effects.decision.get_or_insert_with(|| {
                let votes = driver.restore_precommits(round, &block);
                Certified { said, certificate: votes.iter().map(|vote| (vote.by.0, vote.signature)).collect() }
            });
        }
    }

    /// Leaves every height that is decided.
    fn conclude(&mut self, host: &mut dyn Host) {
        while let Some(decision) = self.effects.decision.take() {
            let Effects { chain, wal, timers, .. } = &mut self.effects;
            let (Some(block), signers) = (decision.said.block(), decision.certificate.signers()) else { return };
            assert!(signers.len() >= strong_quorum(self.replicas), "a decision has the precommits of a strong quorum");
            if let Some(proposed) = self.inbox.block(block) {
                chain.keep(proposed.clone());
            }
            chain.decide(block, signers);
            wal.certify(host, decision);
            chain.advance(host, timers.patience());
            wal.start_height(host, block.height + 1);
            self.begin(host);
        }
    }

    fn on_vote(&mut self, host: &mut dyn Host, vote: Signed<Vote>) -> Result<Relay, codec::Error> {
        if vote.said.height < self.height() {
            return Ok(Relay::Stop);
        }
        self.inbox.take_vote(vote)?;
        self.count(host, vote);
        Ok(Relay::Onward)
    }

    fn on_proposal(
        &mut self,
        host: &mut dyn Host,
        proposal: Signed<Proposal>,
        block: Block,
        last: Option<Certified<Vote>>,
    ) -> Result<Relay, codec::Error> {
        let round = proposal.said.round;
        codec::require(proposal.by == self.state.ctx.proposer(block.height, round), "a proposal is out of turn")?;
        if let Some(last) = last.filter(|last| is_quorum(last, Phase::Precommit, self.replicas)) {
            // An honest relay that was past that height has not checked it, so a bad one is nobody's fault.
            let _ = self.on_certificate(host, &last);
        }
        if block.height < self.height() {
            if block.id == self.effects.chain.decided() {
                self.effects.chain.keep(block);
            }
            return Ok(Relay::Stop);
        }
        let has_polka = self.state.polka_certificate(round.into(), &block.id).is_some();
        self.inbox.take_proposal(proposal, block, has_polka).map(|()| Relay::Onward)
    }

    fn on_polka(&mut self, host: &mut dyn Host, polka: &Certified<Vote>) -> Result<Relay, codec::Error> {
        if polka.said.height != self.height() {
            return Ok(Relay::Stop);
        }
        self.inbox.take_votes(polka)?;
        self.feed(host, Input::PolkaCertificate(convert::polka_in(polka)));
        Ok(Relay::Onward)
    }

    /// Every replica sends its own proof for each round that it enters, so only news is passed on.
    fn on_round(&mut self, host: &mut dyn Host, proof: &RoundProof) -> Result<Relay, codec::Error> {
        let round = self.round();
        if proof.height != self.height() || proof.round + u32::from(proof.is_over) <= round {
            return Ok(Relay::Stop);
        }
        proof.votes.iter().try_for_each(|votes| self.inbox.take_votes(votes))?;
        self.feed(host, Input::RoundCertificate(convert::round_in(proof)));
        proof.votes.iter().for_each(|votes| self.decide_by(votes.said));
        Ok(if proof.round > round { Relay::Onward } else { Relay::Stop })
    }

    fn on_certificate(&mut self, host: &mut dyn Host, votes: &Certified<Vote>) -> Result<Relay, codec::Error> {
        if votes.said.height < self.height() {
            return Ok(Relay::Stop);
        }
        self.inbox.take_votes(votes)?;
        // It is built anew, so that no padding of a liar's is stored and sent on.
        self.effects.decision = Some(Certified { said: votes.said, certificate: votes.certificate.iter().collect() });
        self.conclude(host);
        Ok(Relay::Onward)
    }

    /// Hands Malachite a proposal whose block has been found valid or invalid, if there is one.
    fn judge(&mut self, host: &mut dyn Host) -> bool {
        let (round, Effects { chain, timers, .. }) = (self.round(), &mut self.effects);
        let judged = self.inbox.next_judged(|proposal, block| {
            if block.parent() != chain.decided() {
                return Some(false);
            }
            chain.keep(block.clone());
            match chain.reach(host, block.id) {
                Ok(()) => {
                    chain.store(host, block.id);
                    Some(true)
                }
                Err(Gap::Invalid) => Some(false),
                // What liars proposed in other rounds must not crowd out the requests that this one needs.
                Err(_) if proposal.said.round != round => None,
                Err(gap) => {
                    chain.seek(host, gap, &ReplicaSet::of(proposal.by), timers.patience());
                    None
                }
            }
        });
        let Some((proposal, is_valid)) = judged else { return false };
        self.feed(host, Input::Proposal(convert::proposal_in(proposal)));
        if self.effects.decision.is_none() {
            self.feed(host, convert::verdict_in(&self.state.ctx, proposal.said, is_valid));
        }
        true
    }

    /// Proposes, if it is time to and the parent is committed here.
    fn propose(&mut self, host: &mut dyn Host) -> bool {
        let (height, round) = (self.state.height(), self.state.round());
        let Effects { chain, timers, .. } = &mut self.effects;
        if chain.committed().height + 1 != height.0 || !timers.take_turn() || !self.state.driver.step_is_propose() {
            return false;
        }
        let block = chain.next_block(host, chain.committed(), number(round).into());
        let id = block.id;
        chain.keep(block);
        chain.store(host, id);
        self.feed(host, Input::Propose(LocallyProposedValue::new(height, round, Value(id))));
        true
    }

    /// Acts on a timer that has run out, if there is one.
    fn time_out(&mut self, host: &mut dyn Host) -> bool {
        let Some(timer) = self.effects.timers.take_due() else { return false };
        if let (Timer::Rebroadcast, Some(certificate)) = (timer, &self.effects.wal.certificate) {
            // The height may be stuck for want of replicas that are still at an earlier one.
            host.broadcast(Message::Certificate(certificate.clone()).encode());
        }
        self.feed(host, Input::TimeoutElapsed(Timeout::new(self.state.round(), timer.kind())));
        true
    }
}

impl Protocol for Tendermint {
    fn on_message(&mut self, host: &mut dyn Host, _: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        self.effects.timers.read(host);
        let relay = match Message::decode(message, self.replicas)? {
            Message::Proposal { proposal, block, last } => self.on_proposal(host, proposal, block, last),
            Message::Prevote(vote) | Message::Precommit(vote) => self.on_vote(host, vote),
            Message::Polka(polka) => self.on_polka(host, &polka),
            Message::Round(proof) => self.on_round(host, &proof),
            Message::Certificate(votes) => self.on_certificate(host, &votes),
            Message::Fetch(exchange) => self.effects.chain.on_exchange(host, exchange).map(|()| Relay::Stop),
        };
        self.conclude(host);
        relay
    }

    fn poll(&mut self, host: &mut dyn Host) {
        self.effects.timers.read(host);
        self.conclude(host);
        self.effects.chain.advance(host, self.effects.timers.patience());
        while self.judge(host) || self.propose(host) || self.time_out(host) {
            self.conclude(host);
        }
    }

    fn deadline(&self) -> Option<Time> {
        let Effects { chain, timers, .. } = &self.effects;
        timers.deadline().into_iter().chain(chain.deadline(timers.now())).min()
    }

    fn on_snapshot(&mut self, host: &mut dyn Host) {
        self.effects.timers.read(host);
        self.effects.chain.rebase(host);
        let next = host.committed() + 1;
        if next > self.height() {
            self.effects.decision = None;
            self.effects.wal.start_height(host, next);
            self.begin(host);
            self.conclude(host);
        }
    }

    fn proposer(&self) -> Option<ReplicaId> {
        Some(self.state.ctx.proposer(self.height(), self.round()))
    }

    fn forge(&self, host: &dyn Host, random: &mut Random) -> Option<Vec<u8>> {
        let Effects { chain, signer, .. } = &self.effects;
        let block = chain.next_block(host, chain.committed(), self.round().into());
        let proposer = self.state.ctx.proposer(block.height, self.round());
        Some(forge::message(block, self.round(), proposer, signer, random).encode())
    }

    fn describe(&self, message: &[u8]) -> Option<String> {
        Message::decode(message, self.replicas).ok().map(|message| message.to_string())
    }

    fn describe_entry(&self, entry: &Entry) -> Option<String> {
        Block::describe_entry(entry)
    }
}
