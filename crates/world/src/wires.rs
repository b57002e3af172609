//! All links at once, for packets whose content is unknown, with a count of what each fault does to them.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Fate, Meddling, Random, ReplicaId, Time, random};

use crate::faults::Effect;
use crate::uplink::Loss;
use crate::{Uplink, World};

/// What one fault did to packets. A packet that two faults hit counts for both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Toll {
    /// Those that never arrived because of it.
    pub dropped: u64,
    /// Those that it gave latency, jitter, a narrower link or a wait.
    pub delayed: u64,
    /// Whether it acts on packets, and met none.
    pub idle: bool,
}

/// Every replica's [`Uplink`].
pub struct Wires {
    /// By fault.
    pub tolls: Vec<Toll>,
    world: Arc<World>,
    uplinks: Vec<Uplink>,
    random: Random,
}

impl Wires {
    /// With nothing queued.
    pub fn new(world: &Arc<World>) -> Self {
        Self {
            tolls: world.on_packets().map(|idle| Toll { idle, ..Toll::default() }).collect(),
            uplinks: ReplicaId::all(world.replicas).map(|id| Uplink::new(world, id)).collect(),
            random: random(world.seed, "wires", 0),
            world: world.clone(),
        }
    }

    /// Sends a packet at `now` on the run clock. `arrives` gets the time of each copy that does.
    pub fn send(&mut self, now: Duration, [from, to]: [ReplicaId; 2], bytes: usize, mut arrives: impl FnMut(Duration)) {
        let carried = self.uplinks[from.index()].carry(now, to, bytes);
        self.count(now.into(), from, to, carried.err());
        let Ok(arrival) = carried else { return };
        match self.world.fate(now.into(), to, None, &mut self.random) {
            Fate::Held(times) => times.into_iter().for_each(|time| arrives(arrival + (time - Time::from(now)))),
            _ => arrives(arrival),
        }
    }

    fn count(&mut self, now: Time, from: ReplicaId, to: ReplicaId, loss: Option<Loss>) {
        let Some(epoch) = self.world.epoch(now).filter(|epoch| !epoch.on_packets.is_empty()) else { return };
        let (is_open, all) = (epoch.links.open(from, to), epoch.links.quality(from, to));
        for (fault, effect) in &epoch.on_packets {
            let toll = &mut self.tolls[*fault];
            let own = match effect {
                Effect::Degrade(network) => network,
                Effect::Blight(blight) if blight.hits(from, to) => &blight.network,
                Effect::Cut(barrier) if !barrier.open(from, to) => {
                    (toll.dropped, toll.idle) = (toll.dropped + 1, false);
                    continue;
                }
                Effect::Messages(mischief) if loss.is_none() && mischief.hits(to) => {
                    (toll.delayed, toll.idle) = (toll.delayed + u64::from(!mischief.reorder.is_zero()), false);
                    continue;
                }
                _ => continue,
            };
            let is_narrowest = own.bandwidth.is_some() && own.bandwidth == all.bandwidth;
            match loss {
                _ if !is_open => {}
                None => toll.delayed += u64::from(is_narrowest || !(own.latency + own.jitter).is_zero()),
                Some(Loss::Queue) => toll.dropped += u64::from(is_narrowest),
                // The chance that this fault lost it, given that something did.
                Some(Loss::Path) => toll.dropped += u64::from(self.random.random_bool((own.loss / all.loss).min(1.0))),
            }
            toll.idle &= toll.dropped + toll.delayed == 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use riftbench_scenario::Source;

    use super::*;

    /// The tolls after 10,000 packets from replica 0 to 1, one each millisecond, and how many copies arrived.
    fn tolls(keys: &str) -> (Vec<Toll>, u64) {
        let scenario = Source::parse("wires", &format!("replicas = 3\nduration = 10\n{keys}")).unwrap();
        let world = Arc::new(World::new(&scenario.resolve().unwrap(), 1).unwrap());
        world.begin(Time::ZERO);
        let (mut wires, mut arrived) = (Wires::new(&world), 0);
        for ms in 0..10_000 {
            wires.send(Duration::from_millis(ms), [ReplicaId(0), ReplicaId(1)], 1250, |_| arrived += 1);
        }
        (wires.tolls, arrived)
    }

    #[test]
    fn each_fault_answers_for_its_own_packets() {
        let (tolls, arrived) = tolls(
            "fault = [
                { kind = 'partition', start = 1, end = 3, groups = [1, 2] },
                { kind = 'degrade', start = 2, end = 5, latency = '5ms' },
                { kind = 'partition', start = 5, end = 6, groups = [2, 1] },
                { kind = 'degrade', start = 6, end = 7, replicas = [2], loss = 0.5 },
                { kind = 'pause', start = 7, end = 8, replicas = [1] },
                { kind = 'messages', start = 8, end = 9, duplicate = 1 },
            ]",
        );
        let seen: Vec<_> = tolls.iter().map(|toll| (toll.dropped, toll.delayed, toll.idle)).collect();
        assert_eq!(
            seen,
            [(2000, 0, false), (0, 2000, false), (0, 0, true), (0, 0, true), (0, 0, false), (0, 0, false)]
        );
        assert_eq!(arrived, 9000);
    }

    #[test]
    fn a_fault_is_not_blamed_for_what_the_network_loses_anyway() {
        let (tolls, arrived) = tolls("network.loss = 0.4\nfault = [{ kind = 'degrade', loss = 0.1 }]");
        assert!((900..1100).contains(&tolls[0].dropped) && (5200..5600).contains(&arrived), "{tolls:?} {arrived}");
    }

    #[test]
    fn a_narrow_link_drops_what_its_queue_cannot_hold() {
        let (tolls, arrived) = tolls("fault = [{ kind = 'degrade', bandwidth = '5Mbit' }]");
        assert_eq!((tolls[0].delayed, tolls[0].dropped), (arrived, 10_000 - arrived));
        // The link carries 500 a second. What waits for it in the last 100 ms leaves as the fault ends.
        assert_eq!(arrived, 5100);
    }
}
