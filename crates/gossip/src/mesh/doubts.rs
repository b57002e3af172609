//! Leaving a source that does not deliver what it announced. Only replicas that may lie are watched for that.

use std::time::Duration;

use riftbench_core::Time;

use super::Mesh;
use super::peer::Peer;
use crate::link::Link;
use crate::wire::Span;

/// An answer that is no longer waited for has this much longer before it counts against its link.
const GRACE: Duration = Duration::from_millis(500);

impl Mesh {
    #[inline]
    pub(super) fn doubts(&self, link: &Link<Peer>) -> bool {
        self.trust.doubts(link.peer, self.ticks)
    }

    /// Doubts the neighbours whose answers are overdue, and asks the doubted for what no other neighbour has.
    pub(super) fn review_doubts(&mut self, now: Time) {
        self.watch_download();
        // What a neighbour announced while it was doubted set no watch, and it is not announced again.
        for origin in self.others() {
            self.watch_afresh(now, origin);
        }
        for at in 0..self.links.len() {
            if self.is_overdue(now, at, GRACE) {
                self.links[at].state.pulling.is_long = false;
                self.trust.doubt(self.links[at].peer, self.ticks);
            }
            let link = &self.links[at];
            if self.doubts(link) && !link.state.pulling.is_out() && link.state.pulling.resume <= now {
                let spans = self.others().filter_map(|origin| {
                    let after = self.overlay.backlog.received(origin, self.batches.held().get(origin));
                    let through = link.state.theirs.get(origin);
                    (through > self.within_reach(origin, None)).then_some(Span { origin, after, through })
                });
                self.send_pull(now, at, spans.collect());
            }
        }
    }
}
