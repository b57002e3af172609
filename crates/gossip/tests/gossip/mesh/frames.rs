//! Replica 0 of four, whose neighbours the test plays by hand.

use std::time::Duration;

use bytes::Bytes;
use rand::RngExt;
use riftbench_core::{Batch, BatchBuilder, BatchHeader, Cut, ReplicaId, Setup, Time, codec, random};
use riftbench_gossip::{Batches, Command, Config, Event, Gossip, Input, Lane, LinkId};

use crate::items;

use crate::peer::frame;
use crate::wire::{Edge, Item, Rest, Span, Want};

const MIB: usize = 1 << 20;
const GREETING: Item = Item::Beat { sent: Time::ZERO, echo: None, received: 0, behind: false };

struct Replica {
    gossip: Gossip,
    now: Time,
    /// By link, which is also the peer's id: all that was sent on it.
    sent: [Vec<u8>; 3],
    closed: Vec<LinkId>,
    /// The origin and number of each batch gained.
    gained: Vec<(u16, u32)>,
}

impl Replica {
    fn new() -> Self {
        let now = Time::from_secs(100);
        let mut gossip = Gossip::new(Setup::new(ReplicaId(0), 4, 1), Config::default(), Batches::new(4), now);
        for peer in [1, 2] {
            gossip.handle(now, Input::Up { link: LinkId(peer.into()), peer: ReplicaId(peer), dialed: false });
            gossip.handle(now, Input::Frame(LinkId(peer.into()), Lane::Live, frame(&[GREETING])));
        }
        Self { gossip, now, sent: Default::default(), closed: Vec::new(), gained: Vec::new() }
    }

    fn receive(&mut self, link: u64, frame: Bytes) -> &mut Self {
        self.gossip.handle(self.now, Input::Frame(LinkId(link), Lane::Bulk, frame));
        self.step()
    }

    fn publish(&mut self, bytes: usize) -> &mut Self {
        let mut builder = BatchBuilder::default();
        builder.push(&vec![0; bytes]);
        self.gossip.publish(self.now, &mut builder, 0);
        self.step()
    }

    fn step(&mut self) -> &mut Self {
        self.now = self.now + Duration::from_millis(1);
        self.gossip.poll(self.now);
        while let Some(command) = self.gossip.next_command() {
            match command {
                Command::Send(link, _, frame) => self.sent[link.0 as usize].extend_from_slice(&frame),
                Command::Close(link) => self.closed.push(link),
                Command::Dial(_) | Command::Mute(_) | Command::Unmute(_) => {}
            }
        }
        while let Some(event) = self.gossip.next_event() {
            if let Event::Batch(batch) = event {
                self.gained.push((batch.header().origin.0, batch.header().sequence));
            }
        }
        self
    }
}

fn batch(origin: u16, sequence: u32, clock: u64) -> Batch {
    let mut builder = BatchBuilder::default();
    builder.push(b"tweet");
    builder.seal(BatchHeader { origin: ReplicaId(origin), sequence, clock, settled: 0 })
}

const DONE: Item = Item::Pulled { rest: Rest::Nothing, next_clock: 0 };

#[test]
fn a_reply_that_comes_first_waits_for_its_tweet() {
    let (tweet, reply, mut replica) = (batch(3, 1, 10), batch(1, 1, 20), Replica::new());
    replica.receive(2, frame(&[Item::Holds(vec![(ReplicaId(3), 1)])]));
    replica.receive(1, frame(&[Item::Holds(vec![(ReplicaId(1), 1), (ReplicaId(3), 1)])]));
    assert_eq!(replica.receive(1, frame(&[Item::Batch(reply.encoded()), DONE])).gained, []);
    assert_eq!(replica.receive(2, frame(&[Item::Batch(tweet.encoded()), DONE])).gained, [(3, 1), (1, 1)]);
}

#[test]
fn a_backlog_that_only_its_origin_holds_keeps_no_other_origin_waiting() {
    let mut replica = Replica::new();
    replica.receive(1, frame(&[Item::Holds(vec![(ReplicaId(1), 1000)])]));
    replica.receive(2, frame(&[Item::Holds(vec![(ReplicaId(3), 1)])]));
    assert_eq!(replica.receive(2, frame(&[Item::Batch(batch(3, 1, 20).encoded()), DONE])).gained, [(3, 1)]);
}

#[test]
fn little_is_sent_to_a_peer_that_does_not_acknowledge() {
    let mut replica = Replica::new();
    replica.receive(1, frame(&[Item::Wants(vec![(ReplicaId(0), Want::Batches(0))])]));
    (0..200).for_each(|_| _ = replica.publish(100_000));
    assert!((4 * MIB..5 * MIB).contains(&replica.sent[1].len()), "{} bytes", replica.sent[1].len());
    assert!(!items(&replica.sent[2]).any(|item| matches!(item, Item::Batch(_))), "nobody wanted these");

    let pull = Item::Pull { spans: vec![Span { origin: ReplicaId(0), after: 0, through: 200 }], bytes: u32::MAX };
    (0..50).for_each(|_| _ = replica.receive(2, frame(std::slice::from_ref(&pull))));
    assert!(replica.sent[2].len() < 19 * MIB, "{} bytes", replica.sent[2].len());
    assert_eq!(replica.closed, [LinkId(2)]);
}

#[test]
fn an_item_that_no_honest_peer_sends_closes_its_link() {
    let (one, stranger) = (ReplicaId(1), ReplicaId(4));
    let edges = codec::encode(&vec![Edge { peer: stranger, delay: 0, standing: true }]);
    let pull = |origin| Item::Pull { spans: vec![Span { origin, after: 0, through: 1 }], bytes: 1 };
    let directs = |to: [ReplicaId; 2], from| Item::Directs {
        to: to.into_iter().collect(),
        from: [from].into_iter().collect(),
        hops_left: 1,
        payload: b"x",
    };
    for (case, items) in [
        ("a stranger's card", vec![Item::Card { owner: stranger, version: 1, edges: &[0] }]),
        ("a link to a stranger", vec![Item::Card { owner: one, version: 1, edges: &edges }]),
        ("a card of noise", vec![Item::Card { owner: one, version: 1, edges: &[9, 9] }]),
        ("word of a stranger", vec![Item::Holds(vec![(stranger, 1)])]),
        ("a want of a stranger", vec![Item::Wants(vec![(stranger, Want::Messages)])]),
        ("an overdue stranger", vec![Item::Overdue(vec![(stranger, 1)])]),
        ("a pull of a stranger", vec![pull(stranger)]),
        ("two pulls at once", vec![pull(one), pull(one)]),
        ("an answer to no pull", vec![DONE]),
        ("a message to a stranger", vec![directs([one, stranger], one)]),
        ("a stranger's message", vec![directs([ReplicaId(0), one], stranger)]),
        ("a batch after a gap", vec![Item::Batch(batch(1, 2, 1).encoded())]),
        ("a batch in the receiver's name", vec![Item::Batch(batch(0, 1, 1).encoded())]),
        ("an item of the tree", vec![Item::Offer]),
    ] {
        assert_eq!(Replica::new().receive(1, frame(&items)).closed, [LinkId(1)], "{case}");
    }
    let mut replica = Replica::new();
    replica.receive(1, frame(&[Item::Holds(vec![(one, u32::MAX)])]));
    assert_eq!(replica.receive(1, frame(&[DONE])).closed, [LinkId(1)], "a boast");
}

#[test]
fn wild_items_cost_their_link_at_most() {
    let mut survived = 0;
    for seed in 0..3000 {
        let (mut random, mut replica) = (random(seed, "wild", 0), Replica::new());
        replica.publish(10);
        for _ in 0..6 {
            let [a, b] = [(); 2].map(|()| [0, 1, 1, 2, u64::MAX][random.random_range(0..5)]);
            let (origin, time) = (ReplicaId(random.random_range(0..4)), Time::from_micros(a));
            let edges = codec::encode(&vec![Edge { peer: ReplicaId(0), delay: b as u16, standing: true }]);
            let (batch, span) = (batch(origin.0, a as u32, b), Span { origin, after: a as u32, through: b as u32 });
            let item = match random.random_range(0..8) {
                0 => Item::Beat { sent: time, echo: Some(Time::from_micros(b)), received: b, behind: true },
                1 => Item::Card { owner: origin, version: a, edges: &edges },
                2 => Item::Holds(vec![(origin, a as u32)]),
                3 => Item::Wants(vec![(origin, Want::Batches(a as u32))]),
                4 => Item::Overdue(vec![(origin, a as u32)]),
                5 => Item::Pull { spans: vec![span, span], bytes: b as u32 },
                6 => Item::Pulled { rest: [Rest::More, Rest::Unavailable][a as usize % 2], next_clock: b },
                _ => Item::Batch(batch.encoded()),
            };
            replica.now = replica.now + Duration::from_millis(100);
            replica.receive(1, frame(&[item]));
        }
        assert!(replica.closed.iter().all(|&link| link == LinkId(1)), "seed {seed}");
        survived += usize::from(replica.closed.is_empty());
    }
    assert!((300..2700).contains(&survived), "{survived} survivors are a poor mix");
}

/// How many of its own 30 batches of 40 kB the replica would order after `committed`, once they are old.
fn ordered(committed: u32, held_by_peers: [u32; 2]) -> usize {
    let mut replica = Replica::new();
    (0..30).for_each(|_| _ = replica.publish(40_000));
    for _ in 0..100 {
        replica.now = replica.now + Duration::from_millis(100);
        for (link, held) in (1..).zip(held_by_peers) {
            replica.receive(link, frame(&[GREETING, Item::Holds(vec![(ReplicaId(0), held)])]));
        }
    }
    let mut cut = Cut::empty(4);
    cut.set(ReplicaId(0), committed);
    replica.gossip.spread_after(replica.now, &cut, &cut).count()
}

#[test]
fn a_block_names_little_more_of_a_backlog_than_its_voters_hold() {
    assert_eq!(ordered(0, [0, 0]), 2);
    assert_eq!(ordered(0, [10, 10]), 12);
    assert_eq!(ordered(0, [0, 10]), 12, "the replica and one neighbour are two thirds");
    assert_eq!(ordered(20, [3, 4]), 2, "what is committed takes no room");
    assert_eq!(ordered(0, [u32::MAX; 2]), 30);
}
