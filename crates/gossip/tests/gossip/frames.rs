//! Seeded properties of frames: good ones round-trip, and bad ones cost their link and nothing more.

use bytes::Bytes;
use rand::RngExt;
use riftbench_core::{Batch, BatchBuilder, BatchHeader, Cut, Random, ReplicaId, ReplicaSet, Time, codec, random};
use riftbench_gossip::{LinkId, MAX_PAYLOAD_BYTES};

use crate::items;
use crate::peer::{LINK, REPLICAS, Root, child, frame};
use crate::wire::{Item, Rest};
use crate::wire::{Route, Status};

/// Of any magnitude, so that every width of the integer encoding is met, as are the small ids that make sense.
fn number(random: &mut Random) -> u64 {
    match random.random_range(0..4) {
        0 => u64::MAX,
        1 => random.random::<u64>() >> random.random_range(0..64),
        _ => random.random_range(0..5),
    }
}

fn noise(random: &mut Random) -> Vec<u8> {
    (0..random.random_range(1..300)).map(|_| random.random()).collect()
}

fn batch(origin: u16, sequence: u32, transaction: &[u8]) -> Batch {
    let mut builder = BatchBuilder::default();
    builder.push(transaction);
    builder.seal(BatchHeader { origin: ReplicaId(origin), sequence, clock: 1, settled: 0 })
}

fn item<'a>(random: &mut Random, payload: &'a [u8]) -> Item<'a> {
    let [a, b, c] = [(); 3].map(|()| number(random));
    let id = ReplicaId(a as u16);
    let set: ReplicaSet = (0..random.random_range(0..3)).map(|_| ReplicaId(number(random) as u8 as u16)).collect();
    let rest = [Rest::Nothing, Rest::More, Rest::Unavailable][random.random_range(0..3)];
    match random.random_range(0..13) {
        0 => {
            let route = Route { root: id, beat: Time::from_micros(b), depth: c as u16 };
            Item::Status(Status {
                route,
                is_child: random.random(),
                transit: Some(c as u32),
                members: set,
                behind: random.random(),
            })
        }
        1 => Item::Received(a),
        2 => Item::Broadcast { origin: id, sequence: b, payload },
        3 => Item::Direct { to: id, from: set, hops_left: b as u8, payload },
        4 => Item::Batch(payload),
        5 => Item::Offer,
        6 => {
            let held: Vec<_> = (0..random.random_range(3..6)).map(|_| number(random) as u32).collect();
            Item::Fetch { held: held.into(), bytes: a as u32 }
        }
        7 => Item::Fetched(rest),
        8 => Item::SnapshotRequest(a),
        9 => Item::SnapshotMore,
        10 => Item::SnapshotPart(payload),
        11 => Item::Beat { sent: Time::from_micros(a), echo: Some(Time::from_micros(b)), received: c, behind: true },
        _ => Item::SnapshotSent(rest),
    }
}

fn decodes(mut frame: &[u8]) -> bool {
    while !frame.is_empty() {
        if codec::decode_next::<Item>(&mut frame).is_err() {
            return false;
        }
    }
    true
}

/// The links that `frame` closes. Fails if it takes more memory than one message may.
#[track_caller]
fn closed_by(frame: Bytes, case: &str) -> Vec<LinkId> {
    let mut root = Root::new();
    root.publish(10);
    let mut closed = Vec::new();
    let peak = allocation_counter::measure(|| closed = root.receive(frame).closed).bytes_max;
    assert!(peak <= codec::MESSAGE_LIMIT as u64 + (64 << 10), "{case}: {peak} bytes were allocated");
    closed
}

#[test]
fn items_round_trip() {
    for seed in 0..300 {
        let mut random = random(seed, "round trip", 0);
        let payload = noise(&mut random);
        let sent: Vec<_> = (0..10).map(|_| item(&mut random, &payload)).collect();
        assert_eq!(items(&frame(&sent)).collect::<Vec<_>>(), sent, "seed {seed}");
    }
}

#[test]
fn an_item_cut_short_closes_its_link() {
    let (batch, from) = (batch(1, 1, b"tweet"), ReplicaSet::of(ReplicaId(1)));
    for item in [
        Item::Status(child(ReplicaId(1))),
        Item::Received(1 << 40),
        Item::Broadcast { origin: ReplicaId(1), sequence: 1 << 20, payload: b"proposal" },
        Item::Direct { to: ReplicaId(2), from, hops_left: 9, payload: b"vote" },
        Item::Batch(batch.encoded()),
        Item::Fetch { held: Cut::empty(REPLICAS), bytes: 1000 },
        Item::Fetched(Rest::More),
        Item::SnapshotRequest(1000),
    ] {
        let (case, whole) = (format!("{item:?}"), frame(&[item]));
        assert_eq!(closed_by(whole.clone(), &case), [], "{case}");
        for length in 1..whole.len() {
            assert_eq!(closed_by(whole.slice(..length), &case), [LINK], "{length} bytes of {case}");
        }
    }
}

#[test]
fn an_item_that_no_honest_peer_sends_closes_its_link() {
    let (one, stranger) = (ReplicaId(1), ReplicaId::at(REPLICAS));
    let huge = vec![0; MAX_PAYLOAD_BYTES + 1];
    let direct = |to, from, payload| Item::Direct { to, from: ReplicaSet::of(from), hops_left: 9, payload };
    let route = Route { root: stranger, beat: Time::ZERO, depth: 1 };
    for (case, item) in [
        ("an oversized broadcast", Item::Broadcast { origin: one, sequence: 1, payload: &huge }),
        ("an oversized direct message", direct(ReplicaId(0), one, &huge)),
        ("an oversized batch", Item::Batch(batch(1, 1, &huge).encoded())),
        ("a stranger's broadcast", Item::Broadcast { origin: stranger, sequence: 1, payload: b"" }),
        ("a message to a stranger", direct(stranger, one, b"")),
        ("a message from a stranger", direct(one, stranger, b"")),
        ("a message from its own receiver", direct(ReplicaId(0), ReplicaId(0), b"")),
        ("a stranger's batch", Item::Batch(batch(stranger.0, 1, b"").encoded())),
        ("a batch in the receiver's name", Item::Batch(batch(0, 2, b"").encoded())),
        ("a batch after a gap", Item::Batch(batch(1, 2, b"").encoded())),
        ("a stranger as a member", Item::Status(child(stranger))),
        ("a stranger as the root", Item::Status(Status { route, ..child(one) })),
        ("a fetch for another cluster", Item::Fetch { held: Cut::empty(REPLICAS + 1), bytes: 1 }),
        ("a snapshot that nobody asked for", Item::SnapshotPart(b"")),
        ("the end of such a snapshot", Item::SnapshotSent(Rest::Nothing)),
    ] {
        assert_eq!(closed_by(frame(&[item]), case), [LINK], "{case}");
    }
}

#[test]
fn a_length_field_is_not_believed() {
    let empty = ReplicaSet::default();
    // Each item is cut off where its first length field starts, which is this far from its end.
    for (item, from_end) in [
        (Item::Status(Status { members: empty.clone(), ..child(ReplicaId(1)) }), 2),
        (Item::Broadcast { origin: ReplicaId(1), sequence: 1, payload: b"" }, 1),
        (Item::Direct { to: ReplicaId(0), from: empty, hops_left: 0, payload: b"" }, 3),
        (Item::Batch(b""), 1),
        (Item::Fetch { held: Cut::empty(0), bytes: 0 }, 2),
    ] {
        let start = codec::encode(&item);
        for length in (8..64).map(|bits| 1u64 << bits).chain([u64::MAX]) {
            let lie = [&start[..start.len() - from_end], &codec::encode(&length)].concat();
            let case = format!("{item:?} with a length of {length}");
            assert_eq!(closed_by(lie.into(), &case), [LINK], "{case}");
        }
    }
}

#[test]
fn garbage_closes_its_link_and_no_other() {
    let mut undecodable = 0;
    for seed in 0..5000 {
        let mut random = random(seed, "garbage", 0);
        // Pure noise seldom gets past its first byte, so most cases are wild items with up to two bytes changed.
        let mut bytes = noise(&mut random);
        if seed % 5 != 0 {
            let batch = batch(number(&mut random) as u16, number(&mut random) as u32, &bytes);
            bytes = frame(&[(); 3].map(|()| item(&mut random, batch.encoded()))).into();
            for _ in 0..random.random_range(0..3) {
                let at = random.random_range(0..bytes.len());
                bytes[at] = random.random();
            }
        }
        let must_close = !decodes(&bytes);
        undecodable += usize::from(must_close);
        let closed = closed_by(bytes.into(), &format!("seed {seed}"));
        assert!(closed == [LINK] || (closed.is_empty() && !must_close), "seed {seed}: {closed:?} closed");
    }
    assert!((1000..4000).contains(&undecodable), "{undecodable} undecodable cases are a poor mix");
}

#[test]
fn a_frame_full_of_fetches_is_not_answered_many_times_over() {
    let mut root = Root::new();
    (0..20).for_each(|_| drop(root.publish(100_000)));
    let fetch = Item::Fetch { held: Cut::empty(REPLICAS), bytes: u32::MAX };
    let reaction = root.receive(frame(&vec![fetch; 50]));
    assert!(reaction.sent.len() < 16 << 20, "{} bytes were queued", reaction.sent.len());
    assert_eq!(reaction.closed, [LINK]);
}

#[test]
fn a_frame_full_of_snapshot_requests_costs_one_snapshot() {
    let reaction = Root::new().receive(frame(&vec![Item::SnapshotRequest(0); 50]));
    assert_eq!((reaction.events.len(), reaction.closed), (1, vec![LINK]));
}
