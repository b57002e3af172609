//! libp2p-gossipsub over QUIC, with its default mesh and without signatures.

use std::time::Duration;

use anyhow::{anyhow, bail};
use futures_util::StreamExt;
use libp2p::gossipsub::{Behaviour, ConfigBuilder, Event, IdentTopic, MessageAuthenticity, MessageId, ValidationMode};
use libp2p::multiaddr::Protocol;
use libp2p::swarm::SwarmEvent;
use libp2p::swarm::dial_opts::DialOpts;
use libp2p::{Multiaddr, PeerId, Swarm, SwarmBuilder};
use rand::seq::IndexedRandom;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::oneshot;

use super::{Node, PACKET_BYTES, SIZE_LIMIT};
use crate::cores::Cores;
use crate::gossip::load::{Inbox, Order, SERIAL_BYTES};

const TOPIC: &str = "t";
/// With as many dialling in, a node has about ten peers: its mesh of six, and some to gossip with.
const CONTACTS: usize = 5;

type Contact = (PeerId, Multiaddr);

/// Gossipsub finds no peers by itself, so each node dials a few random others.
pub fn start(cores: &Cores, count: usize) -> anyhow::Result<Vec<Node>> {
    let listening = (0..count).map(|node| cores.set_up(node, listen())).collect::<anyhow::Result<Vec<_>>>()?;
    let everyone: Vec<Contact> = listening.iter().map(|(swarm, at, _)| (*swarm.local_peer_id(), at.clone())).collect();
    let mut random = riftbench_core::random(1, "contacts", 0);

    let (mut nodes, mut joins) = (Vec::new(), Vec::new());
    for (node, (swarm, _, port)) in listening.into_iter().enumerate() {
        // Only the half of the ring that follows, so that no two nodes dial each other.
        let ahead: Vec<_> = (1..count.div_ceil(2)).map(|step| &everyone[(node + step) % count]).collect();
        let contacts = ahead.sample(&mut random, CONTACTS).map(|&contact| contact.clone()).collect();
        let (joined, join) = oneshot::channel();
        joins.push(join);
        let _runtime = cores.of(node).enter();
        nodes.push(Node::spawn(port, |orders, inbox| serve(swarm, contacts, joined, orders, inbox)));
    }
    joins.into_iter().enumerate().try_for_each(|(node, join)| cores.set_up(node, async { Ok(join.await?) }))?;
    Ok(nodes)
}

async fn listen() -> anyhow::Result<(Swarm<Behaviour>, Multiaddr, u16)> {
    let config = ConfigBuilder::default()
        .validation_mode(ValidationMode::Anonymous)
        // The cheapest id there is. A content hash would be paid for on every duplicate.
        .message_id_fn(|message| MessageId::new(&message.data[..SERIAL_BYTES]))
        .max_transmit_size(SIZE_LIMIT)
        // The default of 5 s would outlast the warm-up.
        .heartbeat_initial_delay(Duration::from_secs(1))
        .build()?;
    let mut behaviour: Behaviour =
        Behaviour::new(MessageAuthenticity::Anonymous, config).map_err(|why| anyhow!(why))?;
    behaviour.subscribe(&IdentTopic::new(TOPIC))?;
    let mut swarm = SwarmBuilder::with_new_identity()
        .with_tokio()
        .with_quic_config(|config| config.mtu_upper_bound(PACKET_BYTES))
        .with_behaviour(|_| behaviour)?
        // Connections outside the mesh would be closed as idle, and they carry the gossip that repairs it.
        .with_swarm_config(|config| config.with_idle_connection_timeout(Duration::from_secs(3600)))
        .build();
    swarm.listen_on("/ip4/127.0.0.1/udp/0/quic-v1".parse()?)?;
    if let SwarmEvent::NewListenAddr { address, .. } = swarm.select_next_some().await
        && let Some(Protocol::Udp(port)) = address.iter().nth(1)
    {
        return Ok((swarm, address.clone(), port));
    }
    bail!("the swarm is not listening")
}

async fn serve(
    mut swarm: Swarm<Behaviour>,
    contacts: Vec<Contact>,
    joined: oneshot::Sender<()>,
    mut orders: UnboundedReceiver<Order>,
    inbox: Inbox,
) -> anyhow::Result<()> {
    let topic = IdentTopic::new(TOPIC).hash();
    let mut joined = Some(joined);
    dial_missing(&mut swarm, &contacts)?;
    loop {
        tokio::select! {
            event = swarm.select_next_some() => match event {
                SwarmEvent::Behaviour(Event::Message { message, .. }) => inbox.deliver(&message.data),
                SwarmEvent::OutgoingConnectionError { .. } if joined.is_some() => dial_missing(&mut swarm, &contacts)?,
                _ => {
                    let is_connected = |(peer, _): &Contact| swarm.is_connected(peer);
                    if let Some(joined) = joined.take_if(|_| contacts.iter().all(is_connected)) {
                        joined.send(()).ok();
                    }
                }
            },
            order = orders.recv() => match order {
                // A message that is refused, as when all queues are full, shows in the delivery ratio.
                Some(Order::Publish(message)) => drop(swarm.behaviour_mut().publish(topic.clone(), message)),
                Some(Order::Rejoin) => dial_missing(&mut swarm, &contacts)?,
                None => return Ok(()),
            },
        }
    }
}

fn dial_missing(swarm: &mut Swarm<Behaviour>, contacts: &[Contact]) -> anyhow::Result<()> {
    for (peer, address) in contacts {
        match swarm.dial(DialOpts::peer_id(*peer).addresses(vec![address.clone()]).build()) {
            // Connected already, or being dialled.
            Ok(()) | Err(libp2p::swarm::DialError::DialPeerConditionFalse(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
