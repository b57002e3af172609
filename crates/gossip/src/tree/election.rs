//! Electing a spanning tree over the links that work.
//!
//! The lowest reachable id is the root, and every other replica hangs under its usual parent, or failing that under
//! the neighbour nearest to the root. The root stamps its route with the time. A replica only takes a route that is
//! newer than any it has announced, or as new and shorter (the feasibility condition of distance-vector routing), so no
//! loop forms and a lost root is soon forgotten.

use std::collections::BTreeMap;

use riftbench_core::{ReplicaId, ReplicaSet, Time};

use crate::wire::{Route, Status};

impl Status {
    /// Whether it is worth a write. A transit differs with every sample, so only the first is.
    pub fn has_news_since(&self, told: &Self) -> bool {
        !self.routes_like(told)
            || (self.route, &self.members, self.behind) != (told.route, &told.members, told.behind)
            || self.transit.is_some() != told.transit.is_some()
    }

    /// Whether the receiver would choose its parent and forward its messages the same way under both.
    pub fn routes_like(&self, other: &Self) -> bool {
        (self.route.root, self.route.depth, self.is_child) == (other.route.root, other.route.depth, other.is_child)
            && (!self.is_child || self.members == other.members)
    }
}

/// A replica's place in the balanced tree over the whole membership.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Home {
    pub parent: ReplicaId,
    pub depth: u16,
}

#[derive(Debug)]
pub(crate) struct Election {
    me: ReplicaId,
    /// Wins even over a shorter route, or a root that everyone probed during a fault would keep them all as children.
    home: Option<Home>,
    own_beat: Time,
    /// For each root, the best route announced so far.
    announced: BTreeMap<ReplicaId, Route>,
    pub route: Route,
    pub parent: Option<ReplicaId>,
    pub subtree: ReplicaSet,
    pub members: ReplicaSet,
    /// Whether this replica is fetching a backlog, and how many of its subtree and of the whole tree are.
    pub is_behind: bool,
    subtree_behind: u16,
    behind: u16,
}

impl Election {
    pub fn new(me: ReplicaId, home: Option<Home>, now: Time) -> Self {
        Self {
            me,
            home,
            own_beat: now,
            announced: BTreeMap::new(),
            route: Route { root: me, beat: now, depth: 0 },
            parent: None,
            subtree: ReplicaSet::of(me),
            members: ReplicaSet::of(me),
            is_behind: false,
            subtree_behind: 0,
            behind: 0,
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
            let Route { root, depth, .. } = status.route;
            let is_usual = self.home.is_some_and(|home| home.parent == peer);
            (root, !self.leads_home(peer, status), depth, !is_usual, Some(peer) != self.parent, peer)
        });
        let parent = best.map(|(peer, _)| peer);
        let mut route = match best {
            Some((_, status)) => Route { depth: status.route.depth.saturating_add(1), ..status.route },
            None => Route { root: self.me, beat: self.own_beat, depth: 0 },
        };
        // A longer route is feasible only with a newer stamp, so a replica on its way home lets one stamp pass.
        let stays =
            parent.is_some() && (parent, route.root, route.depth) == (self.parent, self.route.root, self.route.depth);
        if stays && neighbours.clone().any(|(peer, status)| Some(peer) != parent && self.is_worth_a_wait(peer, status))
        {
            route.beat = self.route.beat;
        }
        (self.parent, self.route) = (parent, route);
        self.announced.insert(self.route.root, self.route);

        self.subtree = ReplicaSet::of(self.me);
        self.subtree_behind = self.is_behind.into();
        for (_, child) in neighbours.filter(|(_, status)| status.is_child) {
            self.subtree.merge(&child.members);
            self.subtree_behind = self.subtree_behind.saturating_add(child.behind);
        }
        self.behind = best.map_or(self.subtree_behind, |(_, parent)| parent.behind);
        // A new parent has yet to name its tree. Feeling alone until then would set off needless probes.
        if best.is_some_and(|(_, parent)| parent.members.is_empty()) {
            self.members.merge(&self.subtree);
        } else {
            self.members = self.subtree.clone();
        }
        if let Some((peer, parent)) = best {
            self.members.insert(peer);
            self.members.merge(&parent.members);
        }
    }

    /// Whether this replica hangs under its usual parent, and no deeper than usual.
    pub fn is_at_home(&self) -> bool {
        self.home.is_some_and(|home| Some(home.parent) == self.parent && self.route.depth <= home.depth)
    }

    pub fn status_for(&self, peer: ReplicaId, peer_is_child: bool) -> Status {
        let is_child = self.parent == Some(peer);
        let (members, behind) = match (is_child, peer_is_child) {
            (true, _) => (self.subtree.clone(), self.subtree_behind),
            (false, true) => (self.members.clone(), self.behind),
            (false, false) => (ReplicaSet::default(), 0),
        };
        Status { route: self.route, is_child, transit: None, members, behind }
    }

    pub fn is_mostly_behind(&self) -> bool {
        self.behind > 0 && 2 * usize::from(self.behind) >= self.members.len()
    }

    fn leads_home(&self, peer: ReplicaId, status: &Status) -> bool {
        !status.is_child && self.home.is_some_and(|home| home.parent == peer && status.route.depth < home.depth)
    }

    /// A peer two levels down may be a descendant, which would only get the next stamp through this replica.
    fn is_worth_a_wait(&self, peer: ReplicaId, status: &Status) -> bool {
        let Route { root, beat, depth } = status.route;
        self.leads_home(peer, status)
            && (root, beat) == (self.route.root, self.route.beat)
            && depth.saturating_sub(1) <= self.route.depth
    }

    fn is_feasible(&self, route: Route) -> bool {
        let improves = |best: &Route| route.beat > best.beat || (route.beat == best.beat && route.depth < best.depth);
        route.root < self.me && self.announced.get(&route.root).is_none_or(improves)
    }
}
