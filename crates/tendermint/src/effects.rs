//! Runs Malachite on one input, and does what it asks.

use std::convert::Infallible;

use malachitebft_core_consensus::{Effect, Error, Input, LivenessMsg, Resume, SignedConsensusMsg, State, process};
use malachitebft_core_types::{SignedMessage, Timeout};
use riftbench_bft::{Certified, Chain, Statement};
use riftbench_core::{Host, Signer};

use crate::context::Cluster;
use crate::convert::{self, number};
use crate::message::{Message, Phase, Proposal, Vote};
use crate::timers::{Timer, Timers};
use crate::wal::Wal;

/// All that Malachite acts on.
pub(crate) struct Effects {
    pub signer: Signer,
    pub chain: Chain,
    pub timers: Timers,
    pub wal: Wal,
    /// The certificate of a decision that has yet to end its height.
    pub decision: Option<Certified<Vote>>,
    /// While the log is replayed, nothing is logged or sent.
    pub is_replaying: bool,
}

impl Effects {
    /// Every signature in `input` must have been verified.
    pub fn feed(&mut self, state: &mut State<Cluster>, host: &mut dyn Host, input: Input<Cluster>) {
        let mut has_signed = false;
        // An error means that Malachite withheld a vote or a proposal, which is always safe. The timers end the round.
        let _: Result<(), Error<Cluster>> = process!(input: input, state: state, metrics: &(), with: effect => {
            has_signed |= matches!(effect, Effect::SignVote(..) | Effect::SignProposal(..));
            Ok::<_, Infallible>(self.perform(host, effect))
        });
        if has_signed {
            self.wal.flush(host);
        }
    }

    fn perform(&mut self, host: &mut dyn Host, effect: Effect<Cluster>) -> Resume<Cluster> {
        match effect {
            Effect::SignVote(vote, _) => {
                let signature = self.signer.sign(&Vote::from(vote).digest());
                return Resume::SignedVote(SignedMessage::new(vote, signature));
            }
            Effect::SignProposal(proposal, _) => {
                let signature = self.signer.sign(&Proposal::from(proposal).digest());
                return Resume::SignedProposal(SignedMessage::new(proposal, signature));
            }
            Effect::VerifySignature(..) => return Resume::SignatureValidity(true),
            Effect::VerifyCommitCertificate(..)
            | Effect::VerifyPolkaCertificate(..)
            | Effect::VerifyRoundCertificate(..) => return Resume::CertificateValidity(Ok(())),

            Effect::StartRound(_, round, ..) => self.timers.start_round(number(round)),
            Effect::GetValue(_, round, ..) => self.timers.start_turn(number(round)),
            Effect::ScheduleTimeout(timeout, _) => self.set(timeout, Timers::start),
            Effect::CancelTimeout(timeout, _) => self.set(timeout, Timers::cancel),
            Effect::Decide(it, ..) => {
                let certificate = it.commit_signatures.iter().map(|it| (it.address.0, it.signature)).collect();
                let said = Vote::of(Phase::Precommit, number(it.round), it.value_id);
                self.decision = Some(Certified { said, certificate });
            }

            _ if self.is_replaying => {}
            Effect::WalAppend(_, input, _) => self.wal.append(&input),
            Effect::PublishConsensusMsg(SignedConsensusMsg::Proposal(proposal), _) => {
                if let Some(block) = self.chain.get(proposal.value.0).cloned() {
                    let (proposal, last) = (convert::proposal_out(&proposal), self.wal.certificate.clone());
                    host.broadcast(Message::Proposal { proposal, block, last }.encode());
                }
            }
            Effect::PublishConsensusMsg(SignedConsensusMsg::Vote(vote), _)
            | Effect::PublishLivenessMsg(LivenessMsg::Vote(vote), _)
            | Effect::RepublishVote(vote, _) => host.broadcast(Message::vote(convert::vote_out(&vote)).encode()),
            Effect::PublishLivenessMsg(LivenessMsg::PolkaCertificate(polka), _) => {
                host.broadcast(Message::Polka(convert::polka_out(&polka)).encode());
            }
            Effect::PublishLivenessMsg(LivenessMsg::SkipRoundCertificate(proof), _)
            | Effect::RepublishRoundCertificate(proof, _) => {
                host.broadcast(Message::Round(convert::round_out(&proof)).encode());
            }

            // The start of a round follows the first, a block travels with its proposal, and a decision is final at once.
            Effect::CancelAllTimeouts(_) | Effect::RestreamProposal(..) | Effect::Finalize(..) => {}
            // Neither Malachite's own synchronisation nor vote extensions are in use.
            Effect::CertVerifiedSyncValue(..)
            | Effect::CertRejectedSyncValue(..)
            | Effect::VerifyExtendedCommitCertificate(..)
            | Effect::ExtendVote(..)
            | Effect::VerifyVoteExtension(..) => {}
        }
        Resume::Continue
    }

    fn set(&mut self, timeout: Timeout, change: fn(&mut Timers, Timer, u32)) {
        if let Some(timer) = Timer::of(timeout.kind) {
            change(&mut self.timers, timer, number(timeout.round));
        }
    }
}
