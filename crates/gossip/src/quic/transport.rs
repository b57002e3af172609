//! One replica's QUIC endpoint, driven by the state machine's commands.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use quinn::congestion::CubicConfig;
use quinn::{Connecting, Connection, Endpoint, EndpointConfig, TokioRuntime, TransportConfig};
use riftbench_core::ReplicaId;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::connection::Outlet;
use super::{Credentials, Error, Path, Socket, setup_error, tls};
use crate::{Command, Input, LinkId};

/// Frames that may wait for the replica. Beyond them, QUIC's flow control holds the sender back.
const WAITING_FRAMES: usize = 128;

/// With rare acknowledgements, this many packets may wait for one, for up to 25 ms.
const UNACKNOWLEDGED_PACKETS: u32 = 30;

/// How a transport is tuned.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The UDP payload size, from 1,200 to 6,000. Above about 1,450 it works only on loopback or with jumbo frames.
    pub packet_bytes: u16,
    /// How long a handshake may take.
    pub dial_timeout: Duration,
    /// Acknowledge every 31st packet, not every second. That saves CPU, but is only for links without loss or delay:
    /// a sender whose congestion window is smaller waits 25 ms for each window.
    pub rare_acknowledgements: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { packet_bytes: 1200, dial_timeout: crate::Config::default().dial_timeout(), rare_acknowledgements: false }
    }
}

impl Options {
    fn transport(&self) -> Result<Arc<TransportConfig>, Error> {
        // Ten packets must fit one datagram for segmentation offload, and much larger ones panic quinn's handshake.
        if !(1200..=6000).contains(&self.packet_bytes) {
            return Err(setup_error(format!("packets of {} bytes are outside 1200 to 6000", self.packet_bytes)));
        }
        let mut cubic = CubicConfig::default();
        cubic.initial_window(u64::from(self.packet_bytes) * 20);
        let mut config = TransportConfig::default();
        config
            .max_concurrent_uni_streams(2u8.into())
            .max_concurrent_bidi_streams(0u8.into())
            .stream_receive_window((4u32 << 20).into())
            .datagram_receive_buffer_size(None)
            .initial_mtu(self.packet_bytes)
            .min_mtu(self.packet_bytes)
            .mtu_discovery_config(None)
            .congestion_controller_factory(Arc::new(cubic))
            // The default of 333 ms would leave room for only one retry within a dial.
            .initial_rtt(self.dial_timeout / 40)
            // Heartbeats find dead links. This only clears up after a replica that stays frozen.
            .max_idle_timeout(Some((self.dial_timeout * 15).try_into().map_err(setup_error)?));
        if self.rare_acknowledgements {
            let mut acks = quinn::AckFrequencyConfig::default();
            acks.ack_eliciting_threshold(UNACKNOWLEDGED_PACKETS.into());
            config.ack_frequency_config(Some(acks));
        }
        Ok(Arc::new(config))
    }
}

/// Carries out [`Command`]s and reports [`Input`]s.
#[derive(Debug)]
pub struct Transport {
    endpoint: Endpoint,
    peers: Arc<[SocketAddr]>,
    dial_timeout: Duration,
    handshakes: JoinSet<Option<Connection>>,
    links: HashMap<LinkId, Outlet>,
    last_link: u64,
    sender: mpsc::Sender<Input>,
    inputs: mpsc::Receiver<Input>,
}

impl Transport {
    /// Starts an endpoint on the current tokio runtime. `peers` holds every replica's address, by id.
    pub fn start(
        socket: Socket,
        credentials: Credentials,
        peers: Arc<[SocketAddr]>,
        path: Arc<dyn Path>,
        options: Options,
    ) -> Result<Self, Error> {
        let (client, server) = credentials.into_configs().map_err(setup_error)?;
        let transport = options.transport()?;
        let mut client = quinn::ClientConfig::new(Arc::new(client));
        client.transport_config(transport.clone());
        let mut server = quinn::ServerConfig::with_crypto(Arc::new(server));
        server.transport_config(transport).migration(false);
        let mut config = EndpointConfig::default();
        config.max_udp_payload_size(options.packet_bytes).map_err(setup_error)?;

        let socket = socket.through(path, &peers, options.packet_bytes)?;
        let mut endpoint = Endpoint::new_with_abstract_socket(config, Some(server), socket, Arc::new(TokioRuntime))?;
        endpoint.set_default_client_config(client);
        let (sender, inputs) = mpsc::channel(WAITING_FRAMES);
        let (handshakes, links) = (JoinSet::new(), HashMap::new());
        Ok(Self {
            endpoint,
            peers,
            dial_timeout: options.dial_timeout,
            handshakes,
            links,
            last_link: 0,
            sender,
            inputs,
        })
    }

    /// Carries out a command, without waiting.
    pub fn execute(&mut self, command: Command) {
        match command {
            Command::Dial(peer) => {
                let dial =
                    self.peers.get(peer.index()).map(|&address| self.endpoint.connect(address, &tls::name_of(peer)));
                if let Some(Ok(connecting)) = dial {
                    self.shake_hands(connecting);
                }
            }
            Command::Close(link) => drop(self.links.remove(&link)),
            Command::Send(link, lane, frame) => {
                if let Some(outlet) = self.links.get(&link) {
                    outlet.send(lane, frame);
                }
            }
        }
    }

    /// Waits for the next input. Cancelling the wait loses nothing.
    pub async fn next(&mut self) -> Input {
        loop {
            // Handshakes come first, so that a flood of frames cannot keep a healed peer out.
            tokio::select! {
                biased;
                Some(done) = self.handshakes.join_next() => {
                    if let Some(up) = done.ok().flatten().and_then(|connection| self.admit(connection)) {
                        return up;
                    }
                }
                Some(incoming) = self.endpoint.accept() => {
                    if let Ok(connecting) = incoming.accept() {
                        self.shake_hands(connecting);
                    }
                }
                Some(input) = self.inputs.recv() => return self.note(input),
            }
        }
    }

    /// The next frame or closure, if one is waiting.
    pub fn try_next(&mut self) -> Option<Input> {
        self.inputs.try_recv().ok().map(|input| self.note(input))
    }

    /// Drops every link and handshake, as the end of a process would.
    pub fn reset(&mut self) {
        self.handshakes = JoinSet::new();
        self.links.clear();
    }

    fn note(&mut self, input: Input) -> Input {
        if let Input::Down(link) = &input {
            self.links.remove(link);
        }
        input
    }

    fn shake_hands(&mut self, connecting: Connecting) {
        let handshake = tokio::time::timeout(self.dial_timeout, connecting);
        self.handshakes.spawn(async { handshake.await.ok()?.ok() });
    }

    fn admit(&mut self, connection: Connection) -> Option<Input> {
        let peer: ReplicaId = tls::peer_of(&connection).filter(|peer| peer.index() < self.peers.len())?;
        self.last_link += 1;
        let (link, dialed) = (LinkId(self.last_link), connection.side().is_client());
        self.links.insert(link, Outlet::start(link, connection, self.sender.clone()));
        Some(Input::Up { link, peer, dialed })
    }
}
