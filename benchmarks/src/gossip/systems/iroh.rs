//! iroh-gossip: HyParView and Plumtree with their default settings, on endpoints that know only loopback.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, bail};
use futures_util::StreamExt;
use iroh::address_lookup::memory::MemoryLookup;
use iroh::dns::DnsResolver;
use iroh::endpoint::{NetReportConfig, PortmapperConfig, QuicTransportConfig, presets};
use iroh::protocol::Router;
use iroh::{Endpoint, EndpointAddr, EndpointId, RelayMode};
use iroh_gossip::api::{Event, GossipTopic};
use iroh_gossip::{Gossip, TopicId};
use rand::seq::IndexedRandom;
use tokio::sync::mpsc::UnboundedReceiver;

use super::{Node, PACKET_BYTES, SIZE_LIMIT};
use crate::cores::Cores;
use crate::gossip::load::{Inbox, Order};

const TOPIC: TopicId = TopicId::from_bytes([1; 32]);

/// The nodes join one by one, each through a random earlier one.
pub fn start(cores: &Cores, count: usize) -> anyhow::Result<Vec<Node>> {
    let addresses = MemoryLookup::new();
    let mut random = riftbench_core::random(1, "contacts", 0);
    let mut ids = Vec::new();
    let start = |node| {
        cores.set_up(node, async {
            let endpoint = bind(addresses.clone()).await?;
            let address = *endpoint.bound_sockets().first().context("the endpoint has no socket")?;
            addresses.add_endpoint_info(EndpointAddr::new(endpoint.id()).with_ip_addr(address));
            let contact = Vec::from_iter(ids.choose(&mut random).copied());
            ids.push(endpoint.id());

            let gossip = Gossip::builder().max_message_size(SIZE_LIMIT).spawn(endpoint.clone());
            let router = Router::builder(endpoint).accept(iroh_gossip::ALPN, gossip.clone()).spawn();
            let mut topic = gossip.subscribe(TOPIC, contact.clone()).await?;
            if !contact.is_empty() {
                topic.joined().await?;
            }
            Ok(Node::spawn(address.port(), |orders, inbox| serve(router, topic, contact, orders, inbox)))
        })
    };
    (0..count).map(start).collect()
}

async fn bind(addresses: MemoryLookup) -> anyhow::Result<Endpoint> {
    let transport = QuicTransportConfig::builder().initial_mtu(PACKET_BYTES).mtu_discovery_config(None).build();
    let builder = Endpoint::builder(presets::Minimal)
        .relay_mode(RelayMode::Disabled)
        .portmapper_config(PortmapperConfig::Disabled)
        .net_report_config(NetReportConfig::minimal())
        // A resolver without name servers.
        .dns_resolver(DnsResolver::builder().disable_fallback().build())
        .address_lookup(addresses)
        .transport_config(transport)
        .clear_ip_transports()
        .bind_addr(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)))?;
    Ok(builder.bind().await?)
}

/// Dropping the router would stop the node.
async fn serve(
    _router: Router,
    topic: GossipTopic,
    contact: Vec<EndpointId>,
    mut orders: UnboundedReceiver<Order>,
    inbox: Inbox,
) -> anyhow::Result<()> {
    let (sender, mut events) = topic.split();
    // Apart, so that a publisher that is held back does not stop the node from reading.
    let publish = async {
        while let Some(order) = orders.recv().await {
            match order {
                Order::Publish(message) => sender.broadcast(message.into()).await?,
                Order::Rejoin => sender.join_peers(contact.clone()).await?,
            }
        }
        Ok(())
    };
    let receive = async {
        while let Some(event) = events.next().await {
            if let Event::Received(message) = event? {
                inbox.deliver(&message.content);
            }
        }
        bail!("the subscription ended")
    };
    tokio::select! {
        ended = publish => ended,
        ended = receive => ended,
    }
}
