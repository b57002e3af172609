//! The verified votes and proposals of this height and the next few.
//!
//! They are kept so that no signature is verified twice, and so that those which came early are there when their height
//! begins. A liar can fill only its own places.

use std::collections::BTreeMap;

use malachitebft_core_consensus::MAX_FUTURE_ROUND_LOOKAHEAD;
use malachitebft_core_consensus::full_proposal::MAX_PROPOSALS_PER_ROUND;
use riftbench_bft::{Block, BlockId, Certified, Signed};
use riftbench_core::{Height, Signer, codec};

use crate::convert::singly;
use crate::message::{Phase, Proposal, Vote};

/// A replica that is further behind leaps on with the certificate in the next proposal.
const HEIGHTS_AHEAD: Height = 2;

/// The first vote of each replica, by its index.
type FirstVotes = Vec<Option<Signed<Vote>>>;

struct Offer {
    proposal: Signed<Proposal>,
    block: Block,
    is_judged: bool,
}

pub(crate) struct Inbox {
    signer: Signer,
    height: Height,
    round: u32,
    votes: BTreeMap<(Height, u32, Phase), FirstVotes>,
    offers: BTreeMap<(Height, u32), Vec<Offer>>,
}

impl Inbox {
    pub fn new(signer: Signer) -> Self {
        Self { signer, height: 0, round: 0, votes: BTreeMap::new(), offers: BTreeMap::new() }
    }

    /// Follows the replica to its height and round.
    pub fn move_to(&mut self, height: Height, round: u32) {
        if height != self.height {
            self.votes = self.votes.split_off(&(height, 0, Phase::Prevote));
            self.offers = self.offers.split_off(&(height, 0));
        }
        (self.height, self.round) = (height, round);
    }

    /// Verifies a vote unless that has been done, and keeps it if it has a place.
    pub fn take_vote(&mut self, vote: Signed<Vote>) -> Result<(), codec::Error> {
        let Vote { height, round, phase, .. } = vote.said;
        let known = self.votes.get(&(height, round, phase)).and_then(|votes| votes.get(vote.by.index()));
        if known.is_some_and(|known| known.as_ref() == Some(&vote)) {
            return Ok(());
        }
        vote.verify(&self.signer)?;
        if self.has_place(height, round) {
            let votes = self.votes.entry((height, round, phase)).or_insert_with(|| vec![None; self.signer.replicas()]);
            votes[vote.by.index()].get_or_insert(vote);
        }
        Ok(())
    }

    pub fn take_votes(&mut self, votes: &Certified<Vote>) -> Result<(), codec::Error> {
        singly(votes).try_for_each(|vote| self.take_vote(vote))
    }

    /// The same for a proposal. Of a proposer that equivocates, it keeps as many as Malachite would.
    pub fn take_proposal(
        &mut self,
        proposal: Signed<Proposal>,
        block: Block,
        has_polka: bool,
    ) -> Result<(), codec::Error> {
        let place = (block.height, proposal.said.round);
        if self.offers.get(&place).is_some_and(|offers| offers.iter().any(|offer| offer.proposal == proposal)) {
            return Ok(());
        }
        proposal.verify(&self.signer)?;
        if self.has_place(place.0, place.1) {
            let offers = self.offers.entry(place).or_default();
            let is_needed = has_polka && offers.iter().all(|offer| offer.block.id != block.id);
            if offers.len() < MAX_PROPOSALS_PER_ROUND || is_needed {
                offers.push(Offer { proposal, block, is_judged: false });
            }
        }
        Ok(())
    }

    /// The votes of this height.
    pub fn votes(&self) -> Vec<Signed<Vote>> {
        let of_height = self.votes.range(..(self.height + 1, 0, Phase::Prevote));
        of_height.flat_map(|(_, votes)| votes.iter().flatten().copied()).collect()
    }

    /// A proposed block, judged or not.
    pub fn block(&self, id: BlockId) -> Option<&Block> {
        self.offers.values().flatten().map(|offer| &offer.block).find(|block| block.id == id)
    }

    /// The first proposal of this height on which `judge` has a verdict, with that verdict. Each is returned once.
    pub fn next_judged(
        &mut self,
        mut judge: impl FnMut(&Signed<Proposal>, &Block) -> Option<bool>,
    ) -> Option<(Signed<Proposal>, bool)> {
        let offers = self.offers.range_mut(..(self.height + 1, 0)).flat_map(|(_, offers)| offers);
        offers.filter(|offer| !offer.is_judged).find_map(|offer| {
            let is_valid = judge(&offer.proposal, &offer.block)?;
            offer.is_judged = true;
            Some((offer.proposal, is_valid))
        })
    }

    fn has_place(&self, height: Height, round: u32) -> bool {
        let reached = if height == self.height { self.round } else { 0 };
        (self.height..=self.height + HEIGHTS_AHEAD).contains(&height) && round <= reached + MAX_FUTURE_ROUND_LOOKAHEAD
    }
}
