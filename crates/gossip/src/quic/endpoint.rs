//! One replica's QUIC endpoint, as a state machine without IO.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use quinn_proto::{
    ClientConfig, ConnectionHandle, DatagramEvent, EndpointConfig, Event, RandomConnectionIdGenerator, ServerConfig,
    StreamEvent,
};
use riftbench_core::ReplicaId;

use super::connection::{Connection, State};
use super::{Credentials, Error, Options, setup_error, tls};
use crate::{Command, Input, LONGEST_DIAL, LinkId};

/// So many packets of the largest size still fit one datagram, for segmentation offload.
const PACKETS_PER_WRITE: usize = 10;

/// How many dials may listen for a late answer. Each place holds one for half as long as the one before, so that during
/// a partition some dial is always waiting long, and some place is always about to be free.
const LISTENERS: usize = 8;

/// Packets for one peer, back to back.
#[derive(Clone, Copy, Debug)]
pub struct Packets<'a> {
    /// Whom they are for.
    pub to: ReplicaId,
    /// Where that is.
    pub address: SocketAddr,
    /// All of them.
    pub bytes: &'a [u8],
    /// The size of each. The last may be shorter.
    pub size: usize,
}

/// Turns [`Command`]s into packets, and packets into [`Input`]s.
///
/// [`receive`](Self::receive) what has arrived, [`advance`](Self::advance), and take each
/// [`next_input`](Self::next_input). Then [`execute`](Self::execute) commands and [`transmit`](Self::transmit). Do it
/// again by the [`deadline`](Self::deadline).
pub struct Endpoint {
    quic: quinn_proto::Endpoint,
    client: ClientConfig,
    peers: Arc<[SocketAddr]>,
    dial_timeout: Duration,
    connections: BTreeMap<ConnectionHandle, Box<Connection>>,
    /// The dial in each place, by the moment at which it gives up.
    listeners: [Option<(ConnectionHandle, Instant)>; LISTENERS],
    last_link: u64,
    inputs: VecDeque<Input>,
    /// The connections on which data waits, in the order of its arrival.
    unread: VecDeque<ConnectionHandle>,
    /// Packets that belong to no connection, such as refusals.
    answers: Vec<(ReplicaId, Vec<u8>)>,
    buffer: Vec<u8>,
    handshake_steps: u64,
}

impl Endpoint {
    /// An endpoint with no connection. `peers` holds every replica's address, by id.
    pub fn new(credentials: Credentials, peers: Arc<[SocketAddr]>, options: Options) -> Result<Self, Error> {
        let (client, server) = credentials.into_configs(options.encrypts).map_err(setup_error)?;
        let transport = options.transport()?;
        let mut client = ClientConfig::new(Arc::new(client));
        client.transport_config(transport.clone());
        let mut server = ServerConfig::with_crypto(Arc::new(server));
        server.transport_config(transport).migration(false);
        let mut config = EndpointConfig::default();
        config.max_udp_payload_size(options.packet_bytes).map_err(setup_error)?;
        // The default has only three random bytes, so that an id would now and then come back, and a run not repeat.
        config.cid_generator(|| Box::new(RandomConnectionIdGenerator::new(8)));
        Ok(Self {
            quic: quinn_proto::Endpoint::new(Arc::new(config), Some(Arc::new(server)), false, options.seed),
            client,
            peers,
            dial_timeout: options.dial_timeout,
            connections: BTreeMap::new(),
            listeners: [None; LISTENERS],
            last_link: 0,
            inputs: VecDeque::new(),
            unread: VecDeque::new(),
            answers: Vec::new(),
            buffer: Vec::new(),
            handshake_steps: 0,
        })
    }

    /// Takes a packet. A stranger gets no answer at all.
    pub fn receive(&mut self, now: Instant, from: SocketAddr, packet: BytesMut) {
        let mut answer = Vec::new();
        let event = self.quic.handle(now, from, None, None, packet, &mut answer);
        let sender = || self.peers.iter().position(|&peer| peer == from).map(ReplicaId::at);
        match event {
            Some(DatagramEvent::ConnectionEvent(handle, event)) => {
                if let Some(connection) = self.connections.get_mut(&handle) {
                    connection.quic.handle_event(event);
                    connection.on_packet(now);
                }
            }
            Some(DatagramEvent::NewConnection(incoming)) => {
                let Some(sender) = sender() else { return self.quic.ignore(incoming) };
                match self.quic.accept(incoming, now, &mut answer, None) {
                    Ok(accepted) => self.add(now, accepted, sender),
                    Err(refusal) => self.answers.extend(refusal.response.map(|_| (sender, answer))),
                }
            }
            Some(DatagramEvent::Response(_)) => self.answers.extend(sender().map(|sender| (sender, answer))),
            None => {}
        }
    }

    /// Acts on what has arrived, and on the timers that are due.
    pub fn advance(&mut self, now: Instant) {
        let (mut unanswered, mut linked) = (Vec::new(), Vec::new());
        for (&handle, connection) in &mut self.connections {
            if connection.expire(now, &mut self.inputs) {
                unanswered.push(handle);
            }
            let mut readable = false;
            while let Some(event) = connection.stirred.then(|| connection.quic.poll()).flatten() {
                match event {
                    Event::Connected if connection.state != State::Closed => {
                        self.handshake_steps += 1;
                        match tls::peer_of(&connection.quic).filter(|peer| peer.index() < self.peers.len()) {
                            Some(peer) => {
                                self.last_link += 1;
                                let (link, dialed) = (LinkId(self.last_link), connection.quic.side().is_client());
                                self.inputs.push_back(Input::Up { link, peer, dialed });
                                linked.push((peer, dialed));
                                (connection.state, readable) = (State::Up(link), true);
                            }
                            None => connection.close(now, &mut self.inputs),
                        }
                    }
                    Event::ConnectionLost { .. } => {
                        connection.read(now, &mut self.inputs);
                        connection.close(now, &mut self.inputs);
                    }
                    Event::Stream(StreamEvent::Opened { .. } | StreamEvent::Readable { .. }) => readable = true,
                    _ => {}
                }
            }
            if readable && !self.unread.contains(&handle) {
                self.unread.push_back(handle);
            }
        }
        unanswered.into_iter().for_each(|handle| self.seat_listener(now, handle));
        // Another dial to the same peer would only replace this link. Those that cross are for gossip to settle.
        for (peer, dialed) in linked {
            let is_needless = |other: &&mut Box<Connection>| {
                other.address_of == peer
                    && other.is_dial()
                    && (dialed || matches!(other.state, State::Listening { .. }))
            };
            self.connections.values_mut().filter(is_needless).for_each(|other| other.close(now, &mut self.inputs));
        }
    }

    /// Gives a dial the longest place that is free, or ends it.
    fn seat_listener(&mut self, now: Instant, handle: ConnectionHandle) {
        let listens = |&(handle, until): &(ConnectionHandle, Instant)| {
            self.connections.get(&handle).is_some_and(|connection| connection.state == State::Listening { until })
        };
        let free = self.listeners.iter().position(|place| !place.as_ref().is_some_and(listens));
        let Some(connection) = self.connections.get_mut(&handle).filter(|dial| dial.is_dial()) else { return };
        let Some(place) = free else { return connection.close(now, &mut self.inputs) };
        let until = now + LONGEST_DIAL / (1 << place);
        (connection.state, self.listeners[place]) = (State::Listening { until }, Some((handle, until)));
    }

    /// Whether [`next_input`](Self::next_input) may have something.
    pub fn has_input(&self) -> bool {
        !self.inputs.is_empty() || !self.unread.is_empty()
    }

    /// The next thing that happened. While nobody asks, flow control holds the peers back.
    pub fn next_input(&mut self, now: Instant) -> Option<Input> {
        while self.inputs.is_empty() {
            if let Some(connection) = self.connections.get_mut(&self.unread.pop_front()?) {
                connection.read(now, &mut self.inputs);
            }
        }
        self.inputs.pop_front()
    }

    /// Carries out a command.
    pub fn execute(&mut self, now: Instant, command: Command) {
        let mut open = self.connections.values_mut();
        match command {
            Command::Dial(peer) => {
                if let Some(&address) = self.peers.get(peer.index())
                    && let Ok(dialed) = self.quic.connect(now, self.client.clone(), address, &tls::name_of(peer))
                {
                    self.add(now, dialed, peer);
                }
            }
            Command::Close(link) => {
                if let Some(connection) = open.find(|connection| connection.state == State::Up(link)) {
                    connection.close(now, &mut self.inputs);
                }
            }
            Command::Mute(link) => {
                if let Some(connection) = open.find(|connection| connection.state == State::Up(link)) {
                    (connection.is_muted, connection.stirred) = (true, true);
                }
            }
            Command::Unmute(link) => {
                let Some(connection) = open.find(|connection| connection.state == State::Up(link)) else { return };
                (connection.is_muted, connection.stirred) = (false, true);
                let peer = connection.address_of;
                let dials = self.connections.values_mut().filter(|other| other.address_of == peer && other.is_dial());
                dials.for_each(|dial| dial.close(now, &mut self.inputs));
            }
            Command::Send(link, lane, frame) => {
                if let Some(connection) = open.find(|connection| connection.state == State::Up(link)) {
                    connection.send(lane, frame);
                }
            }
        }
    }

    /// Gives `send` all that congestion control lets out now.
    pub fn transmit(&mut self, now: Instant, mut send: impl FnMut(Packets<'_>)) {
        for (to, bytes) in self.answers.drain(..) {
            send(Packets { to, address: self.peers[to.index()], bytes: &bytes, size: bytes.len() });
        }
        self.connections.retain(|&handle, connection| {
            if !connection.stirred {
                return true;
            }
            while let Some(event) = connection.quic.poll_endpoint_events() {
                self.quic.handle_event(handle, event).into_iter().for_each(|event| connection.quic.handle_event(event));
            }
            if connection.quic.is_drained() {
                connection.close(now, &mut self.inputs);
                return false;
            }
            connection.write(now, &mut self.inputs);
            while !connection.is_muted
                && let Some(transmit) = connection.quic.poll_transmit(now, PACKETS_PER_WRITE, &mut self.buffer)
            {
                let (bytes, size) = (&self.buffer[..transmit.size], transmit.segment_size.unwrap_or(transmit.size));
                send(Packets { to: connection.address_of, address: transmit.destination, bytes, size });
                self.buffer.clear();
            }
            connection.rest();
            true
        });
    }

    /// When a timer is next due, as of the last [`transmit`](Self::transmit).
    pub fn deadline(&self) -> Option<Instant> {
        self.connections.values().filter_map(|connection| connection.deadline).min()
    }

    /// Closes every link and handshake.
    pub fn reset(&mut self, now: Instant) {
        self.connections.values_mut().for_each(|connection| connection.close(now, &mut self.inputs));
    }

    /// How many handshakes it has begun or finished since this was last asked. They are by far its dearest steps.
    pub fn take_handshake_steps(&mut self) -> u64 {
        std::mem::take(&mut self.handshake_steps)
    }

    fn add(&mut self, now: Instant, (handle, quic): (ConnectionHandle, quinn_proto::Connection), peer: ReplicaId) {
        self.handshake_steps += 1;
        self.connections.insert(handle, Box::new(Connection::new(quic, peer, now, self.dial_timeout)));
    }
}
