//! Electing a spanning tree over the links that work.
//!
//! The lowest reachable id is the root, and every other replica hangs under the neighbour nearest to it. The root
//! stamps its route with the time. A replica only takes a route that is newer than any it has announced, or as new and
//! shorter (the feasibility condition of distance-vector routing), so no loop forms and a lost root is soon forgotten.

use std::collections::BTreeMap;

use riftbench_core::{ReplicaId, ReplicaSet, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Route {
    pub root: ReplicaId,
    pub beat: Time,
    pub depth: u16,
}

/// What one end of a link tells the other.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Status {
    pub route: Route,
    /// Whether the sender hangs under the receiver.
    pub is_child: bool,
    /// To the parent, the sender's subtree. To a child, the whole tree. Otherwise empty.
    pub members: ReplicaSet,
}

#[derive(Debug)]
pub(crate) struct Tree {
    me: ReplicaId,
    /// Wins ties, so that a healed cluster returns to its balanced shape.
    preferred: Option<ReplicaId>,
    own_beat: Time,
    /// For each root, the best route announced so far.
    announced: BTreeMap<ReplicaId, Route>,
    pub route: Route,
    pub parent: Option<ReplicaId>,
    pub subtree: ReplicaSet,
    pub members: ReplicaSet,
}

impl Tree {
    pub fn new(me: ReplicaId, preferred: Option<ReplicaId>, now: Time) -> Self {
        Self {
            me,
            preferred,
            own_beat: now,
            announced: BTreeMap::new(),
            route: Route { root: me, beat: now, depth: 0 },
            parent: None,
            subtree: ReplicaSet::of(me),
            members: ReplicaSet::of(me),
        }
    }

    /// Renews the stamp that this replica uses while it is a root.
    pub fn beat(&mut self, now: Time) {
        self.own_beat = now;
    }

    /// Chooses a parent from the neighbours' latest statuses.
    pub fn elect<'a>(&mut self, neighbours: impl Iterator<Item = (ReplicaId, &'a Status)> + Clone) {
        let usable = neighbours.clone().filter(|(_, status)| !status.is_child && self.is_feasible(status.route));
        let best = usable.min_by_key(|&(peer, status)| {
            (status.route.root, status.route.depth, Some(peer) != self.preferred, Some(peer) != self.parent, peer)
        });
        self.parent = best.map(|(peer, _)| peer);
        self.route = match best {
            Some((_, status)) => Route { depth: status.route.depth.saturating_add(1), ..status.route },
            None => Route { root: self.me, beat: self.own_beat, depth: 0 },
        };
        self.announced.insert(self.route.root, self.route);

        self.subtree = ReplicaSet::of(self.me);
        neighbours.filter(|(_, status)| status.is_child).for_each(|(_, child)| self.subtree.merge(&child.members));
        self.members = self.subtree.clone();
        if let Some((peer, parent)) = best {
            self.members.insert(peer);
            self.members.merge(&parent.members);
        }
    }

    pub fn status_for(&self, peer: ReplicaId, peer_is_child: bool) -> Status {
        let is_child = self.parent == Some(peer);
        let members = match (is_child, peer_is_child) {
            (true, _) => self.subtree.clone(),
            (false, true) => self.members.clone(),
            (false, false) => ReplicaSet::default(),
        };
        Status { route: self.route, is_child, members }
    }

    fn is_feasible(&self, route: Route) -> bool {
        let improves = |best: &Route| route.beat > best.beat || (route.beat == best.beat && route.depth < best.depth);
        route.root < self.me && self.announced.get(&route.root).is_none_or(improves)
    }
}
