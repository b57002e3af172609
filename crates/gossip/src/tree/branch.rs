//! What the tree keeps of each link.

use riftbench_core::Time;

use crate::Lane;
use crate::link::Link;
use crate::wire::{Item, Status};

/// How the peer gets this replica's batches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Supply {
    /// It does not: the link is not in the tree.
    #[default]
    Off,
    /// It has been told to fetch.
    Offered,
    /// It has, or will receive, every batch held here. Each new one is pushed.
    Pushing,
}

/// How this replica gets the batches that the peer does not push.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Demand {
    pub offered: bool,
    pub fetching: bool,
    /// How many answers in a row have ended in "more".
    pub streak: u32,
    pub resume: Time,
}

#[derive(Debug, Default)]
pub(crate) struct Branch {
    pub(super) heard: Option<Status>,
    pub(super) told: Option<Status>,

    pub(super) ticks_unused: u32,
    pub(super) supply: Supply,
    pub(super) demand: Demand,
}

impl Link<Branch> {
    pub(super) fn in_tree(&self) -> bool {
        self.state.supply != Supply::Off
    }

    pub(super) fn leads_to_child(&self) -> bool {
        self.state.heard.as_ref().is_some_and(|status| status.is_child)
    }

    /// Tells the peer to fetch, since pushing would leave it with a gap.
    pub(super) fn offer(&mut self, now: Time) {
        self.state.supply = Supply::Offered;
        self.queue(Lane::Live, &Item::Offer, now);
    }
}
