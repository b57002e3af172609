//! The link model of every mode: a replica's network card with its queue, and the path behind it.
//!
//! Times are on the run clock, and finer than a `Time`: a fast card sends a packet in under a microsecond.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time, random};

use crate::{Links, World};

/// What a hop adds to its link's delay in virtual time: about what it takes on loopback.
pub const HOP: Duration = Duration::from_micros(100);
/// A packet that would wait longer than this for the bandwidth is dropped, as by a router's full queue.
const QUEUE: Duration = Duration::from_millis(100);

/// Why a packet never arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    Queue,
    /// Its link is cut, or lost it at random.
    Path,
}

/// One replica's way out.
pub struct Uplink {
    world: Arc<World>,
    from: ReplicaId,
    random: Random,
    /// When what is queued on the live and on the bulk lane will have left.
    busy_until: [Duration; 2],
    /// The same for each link that a fault makes narrower than the card. It holds up no other link.
    narrows: BTreeMap<ReplicaId, [Duration; 2]>,
    /// The latest arrival at each peer. Jitter does not reorder a link's packets, which QUIC would take for loss.
    arrivals: BTreeMap<ReplicaId, Duration>,
}

impl Uplink {
    /// The way out of replica `from`, with nothing queued.
    pub fn new(world: &Arc<World>, from: ReplicaId) -> Self {
        let (random, arrivals) = (random(world.seed, "uplink", from.0.into()), BTreeMap::new());
        Self { world: world.clone(), from, random, busy_until: [Duration::ZERO; 2], narrows: BTreeMap::new(), arrivals }
    }

    /// When one packet arrives, unless it is lost. A packet that is lost on the way has still had its time on the card.
    pub fn send(&mut self, now: Duration, to: ReplicaId, bytes: usize) -> Option<Duration> {
        self.carry(now, to, bytes).ok()
    }

    pub(crate) fn carry(&mut self, now: Duration, to: ReplicaId, bytes: usize) -> Result<Duration, Loss> {
        if self.world.links(now.into()).is_perfect() {
            return Ok(now);
        }
        let queues = self.narrows.get(&to).into_iter().chain([&self.busy_until]);
        if queues.map(|busy_until| busy_until[1]).max() > Some(now + QUEUE) {
            return Err(Loss::Queue);
        }
        let departure = self.enqueue(now, to, false, bytes);
        if self.lost(now, to, 1) > 0 {
            return Err(Loss::Path);
        }
        let arrival = departure + self.delay(now, to);
        Ok(*self.arrivals.entry(to).and_modify(|latest| *latest = arrival.max(*latest)).or_insert(arrival))
    }

    /// When `bytes` have left the card. The live lane goes first, and delays the bulk that follows.
    ///
    /// `now` must be the present: bytes that were queued ahead of their time would hold up all that come before it.
    pub fn enqueue(&mut self, now: Duration, to: ReplicaId, is_live: bool, bytes: usize) -> Duration {
        let (world, from) = (&*self.world, self.from);
        let queue = |busy_until: &mut [Duration; 2], bandwidth: &dyn Fn(&Links) -> Option<u64>| {
            for busy in &mut busy_until[usize::from(!is_live)..] {
                *busy = sent_by(world, now.max(*busy), bytes, bandwidth);
            }
            busy_until[usize::from(!is_live)]
        };
        let departure = queue(&mut self.busy_until, &|links| links.card_bandwidth(from));
        let (links, link) = (world.links(now.into()), |links: &Links| links.quality(from, to).bandwidth);
        if links.is_uneven() && link(links) != links.card_bandwidth(from) {
            return departure.max(queue(self.narrows.entry(to).or_default(), &link));
        }
        departure
    }

    /// How many of so many `packets` do not get through at `time`.
    pub fn lost(&mut self, time: Duration, to: ReplicaId, packets: usize) -> usize {
        let links = self.world.links(time.into());
        match links.quality(self.from, to).loss {
            _ if !links.open(self.from, to) => packets,
            0.0 => 0,
            loss => (0..packets).filter(|_| self.random.random_bool(loss)).count(),
        }
    }

    /// Draws the time on the way, for what leaves at `time`.
    pub fn delay(&mut self, time: Duration, to: ReplicaId) -> Duration {
        let quality = self.world.links(time.into()).quality(self.from, to);
        quality.latency + quality.jitter.mul_f64(self.random.random())
    }
}

/// When `bytes` have left that begin to at `time`. What a fault has held back leaves quickly once it is over.
fn sent_by(world: &World, mut time: Duration, bytes: usize, bandwidth: &dyn Fn(&Links) -> Option<u64>) -> Duration {
    let mut bits = 8.0 * bytes as f64;
    while let Some(rate) = bandwidth(world.links(time.into())) {
        let end = time + Duration::from_secs_f64(bits / rate as f64);
        let Some(change) = world.next_change(time.into()).map(|at| at - Time::ZERO).filter(|&at| at < end) else {
            return end;
        };
        (bits, time) = ((end - change).as_secs_f64() * rate as f64, change);
    }
    time
}

#[cfg(test)]
mod tests {

    use riftbench_scenario::Source;

    use super::*;

    /// Three replicas with these further `keys`, whose load starts at zero.
    fn begun(keys: &str) -> Arc<World> {
        let scenario =
            Source::parse("link", &format!("replicas = 3\nduration = 5\n{keys}")).unwrap().resolve().unwrap();
        let world = Arc::new(World::new(&scenario, 1).unwrap());
        world.begin(Time::ZERO);
        world
    }

    /// The arrivals of `count` packets of 1,250 bytes that are all sent at once.
    fn burst(network: &str, count: usize) -> Vec<Option<Duration>> {
        let mut uplink = Uplink::new(&begun(&format!("network = {{ {network} }}")), ReplicaId(0));
        (0..count).map(|_| uplink.send(Duration::ZERO, ReplicaId(1), 1250)).collect()
    }

    #[test]
    fn what_a_narrow_spell_held_back_leaves_as_it_ends() {
        let narrow = "fault = [{ kind = 'degrade', end = 1, bandwidth = '80kbit' }]\nnetwork.bandwidth = '8Mbit'";
        let departure = Uplink::new(&begun(narrow), ReplicaId(0)).enqueue(Duration::ZERO, ReplicaId(1), false, 510_000);
        assert_eq!(departure, Duration::from_millis(1500));
    }

    #[test]
    fn a_narrow_link_holds_up_no_other() {
        let world = begun("fault = [{ kind = 'degrade', replicas = [1], bandwidth = '1Mbit' }]");
        let arrivals = |from, to: [u16; 3]| {
            let mut uplink = Uplink::new(&world, ReplicaId(from));
            to.map(|to| uplink.send(Duration::ZERO, ReplicaId(to), 1250).unwrap().as_millis())
        };
        assert_eq!(arrivals(0, [1, 1, 2]), [10, 20, 0]);
        assert_eq!(arrivals(1, [0, 0, 2]), [10, 20, 30]);
    }

    #[test]
    fn a_full_queue_drops_the_rest() {
        let arrivals: Vec<_> = burst("bandwidth = '1Mbit', latency = '5ms'", 20).into_iter().flatten().collect();
        assert_eq!(arrivals, (1..=11).map(|nth| Duration::from_millis(10 * nth + 5)).collect::<Vec<_>>());
    }

    #[test]
    fn a_packet_of_under_a_microsecond_still_takes_its_time() {
        assert_eq!(burst("bandwidth = '100Gbit'", 1000)[999], Some(Duration::from_micros(100)));
    }

    #[test]
    fn a_lost_packet_has_had_its_time_on_the_card() {
        let arrivals = burst("bandwidth = '10Mbit', loss = 0.5", 100);
        assert!((30..70).contains(&arrivals.iter().flatten().count()));
        for (nth, arrival) in (1..).zip(arrivals) {
            assert!(arrival.is_none_or(|arrival| arrival == Duration::from_millis(nth)));
        }
    }
}
