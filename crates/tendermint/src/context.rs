//! The types over which Malachite is generic.

use std::fmt;
use std::sync::Arc;

use malachitebft_core_types::{self as types, LinearTimeouts, NilOrVal, Round, SignedExtension, VoteType};
use rand::seq::SliceRandom;
use riftbench_bft::BlockId;
use riftbench_core::{ReplicaId, Setup, Signature, random};

/// The membership, in which every replica has one vote. It is both Malachite's context and its validator set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cluster {
    members: Arc<[Member]>,
    /// The order in which they propose.
    turns: Arc<[ReplicaId]>,
}

impl Cluster {
    /// The turns are shuffled, as those of validators sorted by the hashes of their keys are. In the order of the ids,
    /// `k` neighbours that fail together would cost `k² / 2` rounds in each lap.
    pub fn new(setup: Setup) -> Self {
        let mut turns = Vec::from_iter(ReplicaId::all(setup.replicas));
        turns.shuffle(&mut random(setup.seed, "tendermint turns", 0));
        Self { members: ReplicaId::all(setup.replicas).map(Member).collect(), turns: turns.into() }
    }

    pub fn proposer(&self, height: u64, round: u32) -> ReplicaId {
        self.turns[((height + u64::from(round)) % self.turns.len() as u64) as usize]
    }
}

impl types::Context for Cluster {
    type Address = Member;
    type Height = Height;
    type ProposalPart = Unused;
    type Proposal = Proposal;
    type Validator = Member;
    type ValidatorSet = Self;
    type Timeouts = LinearTimeouts;
    type Value = Value;
    type Vote = Vote;
    type Extension = ();
    type SigningScheme = Unused;

    fn select_proposer<'a>(&self, set: &'a Self, height: Height, round: Round) -> &'a Member {
        &set.members[set.proposer(height.0, round.as_u32().unwrap_or_default()).index()]
    }

    fn new_proposal(&self, _: Height, round: Round, value: Value, valid_round: Round, by: Member) -> Proposal {
        Proposal { round, value, valid_round, by }
    }

    fn new_prevote(&self, height: Height, round: Round, value: NilOrVal<BlockId>, by: Member) -> Vote {
        Vote { kind: VoteType::Prevote, height, round, value, by }
    }

    fn new_precommit(&self, height: Height, round: Round, value: NilOrVal<BlockId>, by: Member) -> Vote {
        Vote { kind: VoteType::Precommit, height, round, value, by }
    }
}

impl types::ValidatorSet<Self> for Cluster {
    fn count(&self) -> usize {
        self.members.len()
    }

    fn total_voting_power(&self) -> u64 {
        self.members.len() as u64
    }

    fn get_by_address(&self, address: &Member) -> Option<&Member> {
        self.members.get(address.0.index())
    }

    fn get_by_index(&self, index: usize) -> Option<&Member> {
        self.members.get(index)
    }
}

/// A validator, which is its own address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member(pub ReplicaId);

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl types::Address for Member {}

impl types::Validator<Cluster> for Member {
    fn address(&self) -> &Self {
        self
    }

    fn public_key(&self) -> &() {
        &()
    }

    fn voting_power(&self) -> u64 {
        1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Height(pub u64);

impl fmt::Display for Height {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl types::Height for Height {
    const ZERO: Self = Self(0);
    const INITIAL: Self = Self(1);

    fn increment_by(&self, n: u64) -> Self {
        Self(self.0 + n)
    }

    fn decrement_by(&self, n: u64) -> Option<Self> {
        self.0.checked_sub(n).map(Self)
    }

    fn as_u64(&self) -> u64 {
        self.0
    }
}

/// Malachite sees only the names of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Value(pub BlockId);

impl types::Value for Value {
    type Id = BlockId;

    fn id(&self) -> BlockId {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Proposal {
    pub round: Round,
    pub value: Value,
    pub valid_round: Round,
    pub by: Member,
}

impl types::Proposal<Cluster> for Proposal {
    fn height(&self) -> Height {
        Height(self.value.0.height)
    }

    fn round(&self) -> Round {
        self.round
    }

    fn value(&self) -> &Value {
        &self.value
    }

    fn take_value(self) -> Value {
        self.value
    }

    fn pol_round(&self) -> Round {
        self.valid_round
    }

    fn validator_address(&self) -> &Member {
        &self.by
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Vote {
    pub kind: VoteType,
    pub height: Height,
    pub round: Round,
    pub value: NilOrVal<BlockId>,
    pub by: Member,
}

impl types::Vote<Cluster> for Vote {
    fn height(&self) -> Height {
        self.height
    }

    fn round(&self) -> Round {
        self.round
    }

    fn value(&self) -> &NilOrVal<BlockId> {
        &self.value
    }

    fn take_value(self) -> NilOrVal<BlockId> {
        self.value
    }

    fn vote_type(&self) -> VoteType {
        self.kind
    }

    fn validator_address(&self) -> &Member {
        &self.by
    }

    fn extension(&self) -> Option<&SignedExtension<Cluster>> {
        None
    }

    fn take_extension(&mut self) -> Option<SignedExtension<Cluster>> {
        None
    }

    fn extend(self, _: SignedExtension<Cluster>) -> Self {
        self
    }
}

/// Stands for what only Malachite's engine needs: a block travels whole, and the keys are the host's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unused;

impl types::ProposalPart<Cluster> for Unused {
    fn is_first(&self) -> bool {
        true
    }

    fn is_last(&self) -> bool {
        true
    }
}

impl types::SigningScheme for Unused {
    type DecodingError = std::array::TryFromSliceError;
    type Signature = Signature;
    type PublicKey = ();
    type PrivateKey = ();

    fn decode_signature(bytes: &[u8]) -> Result<Signature, Self::DecodingError> {
        bytes.try_into().map(Signature)
    }

    fn encode_signature(signature: &Signature) -> Vec<u8> {
        signature.0.to_vec()
    }

    fn decode_public_key(_: &[u8]) -> Result<(), Self::DecodingError> {
        Ok(())
    }

    fn encode_public_key((): &()) -> Vec<u8> {
        Vec::new()
    }
}
