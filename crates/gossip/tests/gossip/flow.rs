//! How much a replica sends to a peer that does not keep up.

use bytes::Bytes;
use riftbench_core::{Batch, Cut, ReplicaId};
use riftbench_gossip::Event;

use crate::items;
use crate::peer::{BYSTANDER, LINK, REPLICAS, Root, frame};
use crate::wire::{Item, Rest};

const MIB: usize = 1 << 20;

#[test]
fn batches_wait_for_a_peer_that_does_not_acknowledge_and_it_fetches_them_later() {
    let mut root = Root::new();
    let mut sent: Vec<u8> = (0..200).flat_map(|_| root.publish(100_000).sent).collect();
    assert!((4 * MIB..5 * MIB).contains(&sent.len()), "{} bytes were sent", sent.len());
    assert_eq!(items(&sent).filter(|item| *item == Item::Offer).count(), 1);

    let mut held = Cut::empty(REPLICAS);
    for _ in 0..60 {
        for item in items(&sent) {
            if let Item::Batch(batch) = item {
                let sequence = Batch::decode(batch).unwrap().header().sequence;
                assert_eq!(sequence, held.get(ReplicaId(0)) + 1);
                held.set(ReplicaId(0), sequence);
            }
        }
        let fetch = Item::Fetch { held: held.clone(), bytes: u32::MAX };
        sent = root.receive(frame(&[Item::Received(u64::MAX), fetch])).sent;
        // An answer ends with the batch that takes it past 1 MiB.
        assert!(sent.len() < MIB + MIB / 8, "one answer took {} bytes", sent.len());
    }
    assert_eq!(held.get(ReplicaId(0)), 200);
    assert!(items(&root.publish(10).sent).any(|item| matches!(item, Item::Batch(_))), "pushing did not resume");
}

#[test]
fn messages_are_dropped_until_the_peer_acknowledges() {
    let payload = Bytes::from(vec![0; 100_000]);
    for direct in [false, true] {
        let mut root = Root::new();
        let send = |root: &mut Root| {
            let reaction = root.act(|gossip, now| match direct {
                true => gossip.send(now, ReplicaId(1), payload.clone()),
                false => _ = gossip.broadcast(now, &payload),
            });
            reaction.sent.len()
        };
        let sent: usize = (0..200).map(|_| send(&mut root)).sum();
        assert!((8 * MIB..9 * MIB).contains(&sent), "{sent} bytes were sent");
        root.receive(frame(&[Item::Received(sent as u64)]));
        assert!(send(&mut root) > payload.len());
    }
}

#[test]
fn a_snapshot_leaves_in_steps_that_the_receiver_asks_for() {
    let snapshot: Bytes = (0..5_000_000u32).map(|at| (at % 251) as u8).collect();
    let mut root = Root::new();
    assert_eq!(root.receive(frame(&[Item::SnapshotRequest(3)])).events, [Event::SnapshotWanted(LINK, 3)]);
    let mut step = root.act(|gossip, now| gossip.send_snapshot(now, LINK, Some(snapshot.clone()))).sent;
    let mut received = Vec::new();
    loop {
        assert!(step.len() <= MIB, "a step took {} bytes", step.len());
        for item in items(&step) {
            if let Item::SnapshotPart(part) = item {
                received.extend_from_slice(part);
            }
        }
        if !items(&step).any(|item| item == Item::SnapshotSent(Rest::More)) {
            break;
        }
        assert!(root.gossip.is_sending_snapshot());
        assert!(root.act(|_, _| ()).sent.len() < 100, "a step left unasked");
        step = root.receive(frame(&[Item::SnapshotMore])).sent;
    }
    assert!(received == snapshot);
    assert!(!root.gossip.is_sending_snapshot());
}

#[test]
fn a_download_that_loses_its_link_starts_afresh_on_another() {
    use riftbench_gossip::{Input, Lane};
    let mut root = Root::new();
    root.act(|gossip, now| gossip.request_snapshot(now, Some(LINK), 0));
    root.receive(frame(&[Item::SnapshotPart(b"stale"), Item::SnapshotSent(Rest::More)]));
    let reaction = root.act(|gossip, now| {
        gossip.handle(now, Input::Down(LINK));
        gossip.request_snapshot(now, None, 0);
        let answer = frame(&[Item::SnapshotPart(b"fresh"), Item::SnapshotSent(Rest::Nothing)]);
        gossip.handle(now, Input::Frame(BYSTANDER, Lane::Bulk, answer));
    });
    assert_eq!(reaction.events, [Event::Snapshot(BYSTANDER, b"fresh".to_vec())]);
}
