//! Replica 0 of four, whose children the test plays by hand.

use bytes::Bytes;
use riftbench_core::{BatchBuilder, Cut, ReplicaId, ReplicaSet, Setup, Time, codec};
use riftbench_gossip::{Batches, Command, Event, Gossip, Input, Lane, LinkId};

use crate::network::tree_config;
use crate::wire::Item;
use crate::wire::{Route, Status};

pub const REPLICAS: usize = 4;
/// The link to replica 1, on which the test acts.
pub const LINK: LinkId = LinkId(1);
/// The link to replica 2, which must not suffer for it.
pub const BYSTANDER: LinkId = LinkId(2);

pub struct Root {
    pub gossip: Gossip,
    now: Time,
}

/// What the root did.
#[derive(Debug, Default)]
pub struct Reaction {
    /// The frames sent on [`LINK`], end to end.
    pub sent: Vec<u8>,
    pub closed: Vec<LinkId>,
    pub events: Vec<Event>,
}

impl Root {
    /// A root with two children that are level with it.
    pub fn new() -> Self {
        let setup = Setup::new(ReplicaId(0), REPLICAS, 1);
        let now = Time::ZERO;
        let mut root = Self { gossip: Gossip::new(setup, tree_config(), Batches::new(REPLICAS), now), now };
        for link in [LINK, BYSTANDER] {
            let peer = ReplicaId(link.0 as u16);
            let greeting = frame(&[Item::Status(child(peer)), Item::Fetch { held: Cut::empty(REPLICAS), bytes: 1 }]);
            root.gossip.handle(now, Input::Up { link, peer, dialed: false });
            root.gossip.handle(now, Input::Frame(link, Lane::Live, greeting));
        }
        assert_eq!(root.act(|_, _| ()).closed, []);
        root
    }

    pub fn receive(&mut self, frame: Bytes) -> Reaction {
        self.act(|gossip, now| gossip.handle(now, Input::Frame(LINK, Lane::Live, frame)))
    }

    pub fn publish(&mut self, bytes: usize) -> Reaction {
        let mut builder = BatchBuilder::default();
        builder.push(&vec![0; bytes]);
        self.act(|gossip, now| drop(gossip.publish(now, &mut builder, 0)))
    }

    /// Makes a call and flushes what it queued. The children stay alive however many calls there are.
    pub fn act(&mut self, call: impl FnOnce(&mut Gossip, Time)) -> Reaction {
        call(&mut self.gossip, self.now);
        for link in [LINK, BYSTANDER] {
            self.gossip.handle(self.now, Input::Frame(link, Lane::Live, frame(&[Item::Received(0)])));
        }
        self.now = self.now + std::time::Duration::from_millis(100);
        self.gossip.poll(self.now);
        let mut reaction = Reaction::default();
        reaction.events.extend(std::iter::from_fn(|| self.gossip.next_event()));
        while let Some(command) = self.gossip.next_command() {
            match command {
                Command::Send(LINK, _, frame) => reaction.sent.extend_from_slice(&frame),
                Command::Close(link) => reaction.closed.push(link),
                _ => {}
            }
        }
        reaction
    }
}

pub fn child(id: ReplicaId) -> Status {
    let route = Route { root: ReplicaId(0), beat: Time::ZERO, depth: 1 };
    Status { route, is_child: true, transit: None, members: ReplicaSet::of(id), behind: 0 }
}

pub fn frame(items: &[Item]) -> Bytes {
    items.iter().flat_map(codec::encode).collect()
}
