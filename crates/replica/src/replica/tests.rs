use std::time::Duration;

use riftbench_core::testing::Mute;
use riftbench_core::{Demand, ReplicaId, Workload};
use riftbench_gossip::{Batches, Config, Gossip, LinkId};
use riftbench_workload::twitter::Twitter;

use super::*;

/// The mesh comes to hold a backlog when it is polled, not when the frames arrive.
#[test]
fn no_step_ends_with_a_batch_that_is_held_but_not_in_the_journal() {
    let gossip = Config::default();
    let [here, there] = [0, 1].map(|id| Setup::new(ReplicaId(id), 2, 1));
    let mut peer = Gossip::new(there, gossip.clone(), Batches::new(2), Time::ZERO);
    for _ in 0..20 {
        let mut builder = BatchBuilder::default();
        builder.push(b"tweet");
        peer.publish(Time::ZERO, &mut builder, 0);
    }
    let demand = Demand { replicas: 2, rate: 1, steps: &[], duration: Duration::from_secs(1), seed: 1, trace: None };
    let served =
        Served { application: (Twitter::default().plan(&demand, &|_, _| 0).unwrap().application)(), flaw: None };
    let settings = Settings {
        speculative: true,
        optimistic: false,
        interim_answers: true,
        block_bytes: 1 << 20,
        retain_bytes: 1 << 20,
        gossip,
    };
    let (mut now, link) = (Time::from_secs(10), LinkId(1));
    let mut replica = Replica::start((now, Skew::NONE), here, settings, served, None, |_| Ok(Box::new(Mute))).unwrap();
    replica.handle(now, Input::Up { link, peer: there.id, dialed: true });
    peer.handle(now, Input::Up { link, peer: here.id, dialed: false });

    let mut journalled = 0;
    for _ in 0..100 {
        now = now + Duration::from_millis(1);
        peer.poll(now);
        while let Some(command) = peer.next_command() {
            if let Command::Send(link, lane, frame) = command {
                replica.handle(now, Input::Frame(link, lane, frame));
                assert_eq!(replica.next_message(), None);
            }
        }
        replica.step(now, true).unwrap();
        journalled += replica.take_effort().batches;
        assert_eq!(journalled, u64::from(replica.body.held().get(there.id)));
        while let Some(command) = replica.next_command() {
            if let Command::Send(link, lane, frame) = command {
                peer.handle(now, Input::Frame(link, lane, frame));
            }
        }
    }
    assert_eq!(journalled, 20);
}
