//! The floor: the least CPU that brings the paper's load to every replica over QUIC and has each one hash it.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use bytes::Bytes;
use clap::value_parser;
use quinn::congestion::CubicConfig;
use quinn::rustls::RootCertStore;
use quinn::rustls::pki_types::PrivatePkcs8KeyDer;
use quinn::{ClientConfig, Endpoint, EndpointConfig, SendStream, ServerConfig, TokioRuntime, TransportConfig};
use rand::Rng;
use serde::Serialize;
use socket2::{Domain, Socket, Type};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use crate::cores::{Cores, cpu_time, waiting_time};

/// XXH3-128, with which replicas check a batch.
const DIGEST_BYTES: usize = size_of::<u128>();
const FANOUT: usize = 4;
const SERVER_NAME: &str = "floor.invalid";
/// What a scenario asks for by default.
const SOCKET_BUFFER_BYTES: usize = 4 << 20;
const WARM_UP: Duration = Duration::from_secs(2);

/// The defaults are those of the `paper` scenario.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Floor {
    /// Endpoints in the tree.
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u16).range(2..=1000))]
    nodes: u16,
    /// Transactions per second.
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(1..=100_000))]
    rate: u32,
    /// The size of a transaction.
    #[arg(long, default_value_t = 165, value_parser = value_parser!(u16).range(1..=1024))]
    transaction_bytes: u16,
    /// The UDP payload size.
    #[arg(long, default_value_t = 6000, value_parser = value_parser!(u16).range(1200..=6000))]
    packet_bytes: u16,
    /// The root gathers this many milliseconds of load into one write.
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u64).range(1..=1000))]
    write_ms: u64,
    /// How long to measure.
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u64).range(1..=600))]
    seconds: u64,
}

#[derive(Debug, Serialize)]
pub struct Measured {
    cores: f64,
    waiting_cores: f64,
    threads: usize,
    delivered_bytes_per_second: f64,
}

impl Floor {
    pub fn run(self) -> anyhow::Result<Measured> {
        let verified = Arc::new(AtomicU64::new(0));
        self.start_tree(&Cores::start()?, &verified)?;

        // Half a period keeps the window's edges away from the bursts.
        sleep(WARM_UP + self.period() / 2);
        let (start, cpu, waiting, bytes) = (Instant::now(), cpu_time(), waiting_time()?, verified.load(Relaxed));
        sleep(Duration::from_secs(self.seconds));
        let seconds = start.elapsed().as_secs_f64();
        let cores = (cpu_time() - cpu).as_secs_f64() / seconds;
        let waiting_cores = waiting_time()?.saturating_sub(waiting).as_secs_f64() / seconds;
        let delivered = (verified.load(Relaxed) - bytes) as f64 / seconds;

        // A tree that falls behind would pass for a cheap one.
        let offered = self.bytes_per_second() as f64 * f64::from(self.nodes - 1);
        ensure!(delivered >= 0.98 * offered, "the tree delivered only {:.0}% of the load", 100.0 * delivered / offered);
        Ok(Measured { cores, waiting_cores, threads: Cores::count(), delivered_bytes_per_second: delivered })
    }

    fn bytes_per_second(&self) -> u64 {
        u64::from(self.rate) * u64::from(self.transaction_bytes)
    }

    fn period(&self) -> Duration {
        Duration::from_millis(self.write_ms)
    }

    fn block_bytes(&self) -> usize {
        (self.bytes_per_second() * self.write_ms).div_ceil(1000) as usize
    }

    fn start_tree(self, cores: &Cores, verified: &Arc<AtomicU64>) -> anyhow::Result<()> {
        let (server, client) = self.configs()?;
        let bind = |node| cores.set_up(node, async { self.bind(server.clone()) });
        let endpoints = (0..self.nodes.into()).map(bind).collect::<anyhow::Result<Vec<_>>>()?;

        // From the leaves up, so that each child is accepting by the time its parent dials.
        for (node, endpoint) in endpoints.iter().enumerate().rev() {
            let children = cores.set_up(node, async {
                let mut streams = Vec::new();
                for child in endpoints.iter().skip(node * FANOUT + 1).take(FANOUT) {
                    let connection = endpoint.connect_with(client.clone(), child.local_addr()?, SERVER_NAME)?.await?;
                    streams.push(connection.open_uni().await?);
                }
                Ok(streams)
            })?;
            let (endpoint, verified) = (endpoint.clone(), verified.clone());
            cores.of(node).spawn(async move {
                let ended = match node {
                    0 => self.originate(children).await,
                    _ => self.relay(&endpoint, children, &verified).await,
                };
                if let Err(error) = ended {
                    eprintln!("node {node} stopped: {error:#}");
                }
            });
        }
        Ok(())
    }

    fn configs(&self) -> anyhow::Result<(ServerConfig, ClientConfig)> {
        let mut cubic = CubicConfig::default();
        // Loopback has no congestion to probe for, and a window that holds a whole write saves wake-ups.
        cubic.initial_window(2 * self.block_bytes().max(10 * usize::from(self.packet_bytes)) as u64);
        // As few acknowledgements as the paper scenario's replicas send.
        let mut acks = quinn::AckFrequencyConfig::default();
        acks.ack_eliciting_threshold(30u32.into());
        let mut transport = TransportConfig::default();
        transport
            .ack_frequency_config(Some(acks))
            .initial_mtu(self.packet_bytes)
            .min_mtu(self.packet_bytes)
            .mtu_discovery_config(None)
            .stream_receive_window((4u32 << 20).into())
            .congestion_controller_factory(Arc::new(cubic));
        let transport = Arc::new(transport);

        let identity = rcgen::generate_simple_self_signed([SERVER_NAME.to_owned()])?;
        let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
        let mut server = ServerConfig::with_single_cert(vec![identity.cert.der().clone()], key.into())?;
        server.transport_config(transport.clone());
        let mut roots = RootCertStore::empty();
        roots.add(identity.cert.der().clone())?;
        let mut client = ClientConfig::with_root_certificates(Arc::new(roots))?;
        client.transport_config(transport);
        Ok((server, client))
    }

    fn bind(&self, server: ServerConfig) -> anyhow::Result<Endpoint> {
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES)?;
        socket.set_send_buffer_size(SOCKET_BUFFER_BYTES)?;
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
        let mut config = EndpointConfig::default();
        config.max_udp_payload_size(self.packet_bytes)?;
        Ok(Endpoint::new(config, Some(server), socket.into(), Arc::new(TokioRuntime))?)
    }

    /// Sends a block and its digest every period.
    async fn originate(&self, mut children: Vec<SendStream>) -> anyhow::Result<()> {
        let mut random = riftbench_core::random(1, "floor", 0);
        let mut ticks = tokio::time::interval(self.period());
        loop {
            ticks.tick().await;
            let mut message = vec![0; DIGEST_BYTES + self.block_bytes()];
            let (block, digest) = message.split_at_mut(self.block_bytes());
            random.fill_bytes(block);
            digest.copy_from_slice(&xxh3_128(block).to_le_bytes());
            forward(&mut children, &[message.into()]).await?;
        }
    }

    async fn relay(&self, endpoint: &Endpoint, mut children: Vec<SendStream>, total: &AtomicU64) -> anyhow::Result<()> {
        let connection = endpoint.accept().await.context("the endpoint closed")?.await?;
        let mut parent = connection.accept_uni().await?;
        let mut chunks = Vec::new();
        loop {
            let mut missing = self.block_bytes() + DIGEST_BYTES;
            while missing > 0 {
                let chunk = parent.read_chunk(missing, true).await?.context("the parent left")?.bytes;
                missing -= chunk.len();
                chunks.push(chunk);
            }
            ensure!(is_intact(&chunks, self.block_bytes()), "a block does not match its digest");
            total.fetch_add(self.block_bytes() as u64, Relaxed);
            forward(&mut children, &chunks).await?;
            chunks.clear();
        }
    }
}

/// Hashes the buffers where they lie.
fn is_intact(chunks: &[Bytes], block_bytes: usize) -> bool {
    let (mut hasher, mut left, mut digest) = (Xxh3Default::new(), block_bytes, Vec::new());
    for chunk in chunks {
        let (block, rest) = chunk.split_at(left.min(chunk.len()));
        hasher.update(block);
        left -= block.len();
        digest.extend_from_slice(rest);
    }
    digest == hasher.digest128().to_le_bytes()
}

/// One write for each child, of the very buffers that arrived.
async fn forward(children: &mut [SendStream], chunks: &[Bytes]) -> anyhow::Result<()> {
    for child in children {
        child.write_all_chunks(&mut chunks.to_vec()).await?;
    }
    Ok(())
}
