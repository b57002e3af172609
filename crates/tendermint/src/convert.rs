//! Between what travels, where a round is never nil and a certificate is compact, and what Malachite takes.

use std::collections::BTreeMap;

use malachitebft_core_consensus::{Input, ProposedValue};
use malachitebft_core_types::{
    NilOrVal, PolkaCertificate, PolkaSignature, Round, RoundCertificate, RoundCertificateType, RoundSignature,
    SignedProposal, SignedVote, Validity, ValueOrigin, VoteType,
};
use riftbench_bft::{BlockId, Certified, Signed};

use crate::context::{self, Cluster, Height, Member, Value};
use crate::message::{Phase, Proposal, RoundProof, Vote};

/// Malachite's round is nil only before its height has started, when it says nothing.
pub(crate) fn number(round: Round) -> u32 {
    round.as_u32().unwrap_or_default()
}

/// Each of the votes on its own.
pub(crate) fn singly(votes: &Certified<Vote>) -> impl Iterator<Item = Signed<Vote>> {
    votes.certificate.iter().map(|(by, signature)| Signed { said: votes.said, by, signature })
}

fn said(kind: VoteType, height: Height, round: Round, value: NilOrVal<BlockId>) -> Vote {
    let phase = if kind == VoteType::Prevote { Phase::Prevote } else { Phase::Precommit };
    let digest = if let NilOrVal::Val(block) = value { Some(block.digest) } else { None };
    Vote { height: height.0, round: number(round), phase, digest }
}

impl From<context::Vote> for Vote {
    fn from(vote: context::Vote) -> Self {
        said(vote.kind, vote.height, vote.round, vote.value)
    }
}

impl From<context::Proposal> for Proposal {
    fn from(proposal: context::Proposal) -> Self {
        Self { block: proposal.value.0, round: number(proposal.round), valid_round: proposal.valid_round.as_u32() }
    }
}

pub(crate) fn vote_in(Signed { said, by, signature }: Signed<Vote>) -> SignedVote<Cluster> {
    let kind = if said.phase == Phase::Prevote { VoteType::Prevote } else { VoteType::Precommit };
    let (height, value) = (Height(said.height), said.block().map_or(NilOrVal::Nil, NilOrVal::Val));
    SignedVote::new(context::Vote { kind, height, round: said.round.into(), value, by: Member(by) }, signature)
}

pub(crate) fn vote_out(vote: &SignedVote<Cluster>) -> Signed<Vote> {
    Signed { said: vote.message.into(), by: vote.by.0, signature: vote.signature }
}

pub(crate) fn proposal_in(Signed { said, by, signature }: Signed<Proposal>) -> SignedProposal<Cluster> {
    let (round, valid_round) = (said.round.into(), said.valid_round.into());
    SignedProposal::new(context::Proposal { round, value: Value(said.block), valid_round, by: Member(by) }, signature)
}

pub(crate) fn proposal_out(proposal: &SignedProposal<Cluster>) -> Signed<Proposal> {
    Signed { said: proposal.message.into(), by: proposal.by.0, signature: proposal.signature }
}

/// The verdict on a proposed block.
pub(crate) fn verdict_in(cluster: &Cluster, said: Proposal, is_valid: bool) -> Input<Cluster> {
    let value = ProposedValue {
        height: Height(said.block.height),
        round: said.round.into(),
        valid_round: said.valid_round.into(),
        proposer: Member(cluster.proposer(said.block.height, said.round)),
        value: Value(said.block),
        validity: Validity::from_bool(is_valid),
    };
    Input::ProposedValue(value, ValueOrigin::Consensus)
}

pub(crate) fn polka_in(Certified { said, certificate }: &Certified<Vote>) -> PolkaCertificate<Cluster> {
    PolkaCertificate {
        height: Height(said.height),
        round: said.round.into(),
        value_id: said.block().unwrap_or_default(),
        polka_signatures: certificate.iter().map(|(by, it)| PolkaSignature::new(Member(by), it)).collect(),
    }
}

pub(crate) fn polka_out(polka: &PolkaCertificate<Cluster>) -> Certified<Vote> {
    Certified {
        said: Vote::of(Phase::Prevote, number(polka.round), polka.value_id),
        certificate: polka.polka_signatures.iter().map(|it| (it.address.0, it.signature)).collect(),
    }
}

pub(crate) fn round_in(proof: &RoundProof) -> RoundCertificate<Cluster> {
    let signature = |vote: SignedVote<Cluster>| RoundSignature::new(vote.kind, vote.value, vote.by, vote.signature);
    RoundCertificate {
        height: Height(proof.height),
        round: proof.round.into(),
        cert_type: if proof.is_over { RoundCertificateType::Precommit } else { RoundCertificateType::Skip },
        round_signatures: proof.votes.iter().flat_map(singly).map(vote_in).map(signature).collect(),
    }
}

pub(crate) fn round_out(proof: &RoundCertificate<Cluster>) -> RoundProof {
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    for vote in &proof.round_signatures {
        let said = said(vote.vote_type, proof.height, proof.round, vote.value_id);
        alike.entry(said).or_default().push((vote.address.0, vote.signature));
    }
    let certified = |(said, signed): (_, Vec<_>)| Certified { said, certificate: signed.into_iter().collect() };
    RoundProof {
        height: proof.height.0,
        round: number(proof.round),
        is_over: proof.cert_type == RoundCertificateType::Precommit,
        votes: alike.into_iter().map(certified).collect(),
    }
}
