//! Moving one of a replica's links to a near peer.
//!
//! Nobody knows the delay to a stranger, so the replica dials some at random and keeps the nearest. It looks only
//! while that link is clearly longer than the mesh's short ones, and so never where all are alike.

use riftbench_core::ReplicaId;

use super::map::Map;
use crate::dials::Dials;

/// The nearest of so many is among the nearest tenth, on average.
const TRIALS: u32 = 12;

#[derive(Debug, Default)]
pub(super) struct Near {
    /// The nearest so far.
    pub peer: Option<ReplicaId>,
    /// The one that is being measured.
    pub trial: Option<ReplicaId>,
    trials: u32,
}

/// Whether the difference is more than a busy machine makes, and worth a handshake.
fn is_clearly_shorter(delay: u16, than: u16) -> bool {
    delay.saturating_add(delay / 2).saturating_add(2) < than
}

impl Near {
    /// Judges the trial against the `present` delay, and perhaps names the next.
    ///
    /// `delay_to` gives `Some(None)` for a link that is not yet measured.
    pub fn tick(
        &mut self,
        (me, present): (ReplicaId, Option<u16>),
        most_links: usize,
        map: &Map,
        dials: &mut Dials,
        delay_to: impl Fn(ReplicaId) -> Option<Option<u16>>,
    ) -> Option<ReplicaId> {
        if self.peer.take_if(|peer| delay_to(*peer).is_none()).is_some() {
            self.trials = 0;
        }
        if let Some(trial) = self.trial {
            match delay_to(trial) {
                None if dials.is_dialing(trial) => return None,
                Some(None) => return None,
                Some(Some(delay)) if present.is_some_and(|present| is_clearly_shorter(delay, present)) => {
                    (self.peer, self.trial) = (Some(trial), None);
                    return None;
                }
                _ => self.trial = None,
            }
        }
        // Just after a heal few have room, and all who tried would pile on those.
        let members = &map.survey.members;
        let has_room = |id| members.contains(id) && map.card(id).edges.len() < most_links;
        if self.trials < TRIALS
            && present
                .is_some_and(|present| is_clearly_shorter(0, present) && is_clearly_shorter(map.short_delay(), present))
            && 2 * members.iter().filter(|&id| has_room(id)).count() >= members.len()
        {
            self.trials += 1;
            self.trial = dials.draw(|id| id != me && has_room(id) && delay_to(id).is_none());
        }
        self.trial
    }
}

#[cfg(test)]
mod tests {
    use riftbench_core::{Setup, Time, codec};

    use super::*;
    use crate::Config;
    use crate::wire::Edge;

    /// Whom replica 0 tries in a ring of twenty, where all but the last `with_room` have as many links as they may.
    fn trial(with_room: u16) -> Option<ReplicaId> {
        let setup = Setup::new(ReplicaId(0), 20, 1);
        let mut map = Map::new(setup, &Config::default(), Time::ZERO);
        let edges = |id: u16| -> Vec<_> {
            let steps = if id < 20 - with_room { &[1, 19, 2][..] } else { &[1, 19] };
            steps.iter().map(|step| Edge { peer: ReplicaId((id + step) % 20), delay: 0, standing: true }).collect()
        };
        map.declare(Time::ZERO, edges(0));
        (1..20).for_each(|id| assert!(map.learn(ReplicaId(id), 1, &codec::encode(&edges(id))).unwrap()));
        map.take_survey(Time::ZERO);
        Near::default().tick((setup.id, Some(20)), 3, &map, &mut Dials::new(setup, 10), |_| None)
    }

    #[test]
    fn nobody_is_tried_while_only_a_few_have_room() {
        assert_eq!(trial(2), None);
        assert!(trial(15).is_some_and(|peer| peer.0 >= 5));
    }
}
