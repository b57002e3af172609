//! The QUIC transport: endpoints that hand each other their packets in virtual time, and a wire on loopback.

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Bytes, BytesMut};
use riftbench_core::{BatchBuilder, ReplicaId, Setup, Time};
use riftbench_gossip::quic::{
    Acknowledgements, Authority, Endpoint, Options, Packets, SMALLEST_PACKET_BYTES, Socket, Wire,
};
use riftbench_gossip::{Batches, Command, Config, Gossip, Input, Lane, LinkId, MAX_FRAME_BYTES, Overlay};

const STEP: Duration = Duration::from_millis(1);

struct Switch {
    endpoints: Vec<Endpoint>,
    addresses: Arc<[SocketAddr]>,
    now: Instant,
    is_cut: bool,
    /// How many packets each endpoint has received.
    packets: Vec<usize>,
    /// What has happened, and at which endpoint.
    inputs: VecDeque<(usize, Input)>,
}

impl Switch {
    /// One endpoint for each certificate, all in each other's peer table, in this order.
    fn new(certificates: &[(&Authority, u16)]) -> Self {
        Self::with_cipher(certificates, true)
    }

    fn with_cipher(certificates: &[(&Authority, u16)], encrypts: bool) -> Self {
        let addresses: Arc<[_]> =
            (1..=certificates.len() as u16).map(|port| (Ipv4Addr::LOCALHOST, port).into()).collect();
        let options = Options {
            window_bytes: riftbench_gossip::WINDOW_BYTES as u32,
            packet_bytes: SMALLEST_PACKET_BYTES,
            dial_timeout: Config::default().dial_timeout(),
            acknowledgements: Acknowledgements::EverySecond,
            encrypts,
            seed: None,
        };
        let endpoint = |&(authority, id): &(&Authority, u16)| {
            let credentials = authority.issue(ReplicaId(id)).expect("a certificate");
            Endpoint::new(credentials, addresses.clone(), options).expect("an endpoint")
        };
        let (endpoints, packets) = (certificates.iter().map(endpoint).collect(), vec![0; certificates.len()]);
        Self { endpoints, addresses, now: Instant::now(), is_cut: false, packets, inputs: VecDeque::new() }
    }

    fn execute(&mut self, at: usize, command: Command) {
        self.endpoints[at].execute(self.now, command);
    }

    fn step(&mut self) {
        self.now += STEP;
        let mut sent = Vec::new();
        for (at, endpoint) in self.endpoints.iter_mut().enumerate() {
            endpoint.advance(self.now);
            self.inputs.extend(std::iter::from_fn(|| endpoint.next_input(self.now)).map(|input| (at, input)));
            endpoint.transmit(self.now, |Packets { to, bytes, size, .. }| {
                sent.extend(bytes.chunks(size).map(|packet| (at, to.index(), BytesMut::from(packet))));
            });
        }
        for (from, to, packet) in sent.into_iter().filter(|_| !self.is_cut) {
            self.packets[to] += 1;
            self.endpoints[to].receive(self.now, self.addresses[from], packet);
        }
    }

    /// All that happens in the next second. That is far less than QUIC's idle timeout.
    fn outcome(&mut self) -> Vec<(usize, Input)> {
        (0..1000).for_each(|_| self.step());
        self.inputs.make_contiguous().sort_by_key(|(at, _)| *at);
        self.inputs.drain(..).collect()
    }

    /// Dials replica 0, and demands that nothing else happens. Gives the link and the peer as replica 0 sees them, and
    /// the link as the dialler does.
    fn connect(&mut self, dialler: usize) -> (LinkId, ReplicaId, LinkId) {
        self.execute(dialler, Command::Dial(ReplicaId(0)));
        match self.outcome()[..] {
            [
                (0, Input::Up { link: accepted, peer, dialed: false }),
                (at, Input::Up { link, peer: ReplicaId(0), dialed: true }),
            ] if at == dialler => (accepted, peer, link),
            ref other => panic!("expected one link to come up, but got {other:?}"),
        }
    }

    /// Has `from` dial `to`, and demands that `to` answers and that no link comes up.
    fn assert_handshake_fails(&mut self, from: usize, to: usize) {
        let before = self.packets[from];
        self.execute(from, Command::Dial(ReplicaId::at(to)));
        assert_eq!(self.outcome(), []);
        assert!(self.packets[from] > before, "nobody answered");
    }
}

#[test]
fn frames_arrive_whole_and_in_order_on_each_lane() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 1)]);
    let (accepted, _, link) = switch.connect(1);
    let frames =
        [1, 70_000, MAX_FRAME_BYTES, 3].map(|length| (0..length).map(|at| (at % 251) as u8).collect::<Bytes>());
    for lane in [Lane::Bulk, Lane::Live] {
        frames.iter().for_each(|frame| switch.execute(1, Command::Send(link, lane, frame.clone())));
    }
    let mut received = [Vec::new(), Vec::new()];
    for input in switch.outcome() {
        match input {
            (0, Input::Frame(link, lane, frame)) if link == accepted => received[lane as usize].push(frame),
            other => panic!("expected a frame, but got {other:?}"),
        }
    }
    assert!(received.iter().all(|lane| lane[..] == frames));
}

#[test]
fn only_the_emulators_packets_can_be_read_and_they_have_the_same_sizes() {
    let authority = Authority::new().unwrap();
    let [encrypted, plain] = [true, false].map(|encrypts| {
        let mut switch = Switch::with_cipher(&[(&authority, 0), (&authority, 1)], encrypts);
        let (_, _, link) = switch.connect(1);
        switch.execute(1, Command::Send(link, Lane::Live, b"secret".repeat(1000).into()));
        let mut sent = Vec::new();
        switch.endpoints[1].transmit(switch.now, |packets| sent.extend_from_slice(packets.bytes));
        (sent.len(), sent.windows(6).any(|bytes| bytes == b"secret"))
    });
    assert_eq!((encrypted, plain), ((plain.0, false), (encrypted.0, true)));
}

#[test]
fn a_peer_is_who_its_certificate_says_whatever_its_address() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 2), (&authority, 1)]);
    assert_eq!(switch.connect(1).1, ReplicaId(2));
    assert_eq!(switch.connect(2).1, ReplicaId(1));
}

#[test]
fn a_dial_answered_by_another_replica_is_refused() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 1), (&authority, 1)]);
    switch.assert_handshake_fails(0, 2);
    assert_eq!(switch.connect(1).1, ReplicaId(1));
}

#[test]
fn a_certificate_of_another_authority_is_refused() {
    let (ours, theirs) = (Authority::new().unwrap(), Authority::new().unwrap());
    let mut switch = Switch::new(&[(&ours, 0), (&ours, 1), (&theirs, 2)]);
    switch.assert_handshake_fails(0, 2);
    switch.assert_handshake_fails(2, 0);
    assert_eq!(switch.connect(1).1, ReplicaId(1));
}

#[test]
fn an_id_outside_the_membership_is_refused() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 1), (&authority, 3)]);
    switch.execute(2, Command::Dial(ReplicaId(0)));
    // In TLS 1.3 a client has finished before the server has seen its certificate.
    let outcome = switch.outcome();
    assert!(matches!(outcome[..], [(2, Input::Up { .. }), (2, Input::Down(_))]), "{outcome:?}");
    assert_eq!(switch.connect(1).1, ReplicaId(1));
}

#[test]
fn an_oversized_length_prefix_closes_the_link() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 1)]);
    let (accepted, _, link) = switch.connect(1);
    switch.execute(1, Command::Send(link, Lane::Live, vec![0; MAX_FRAME_BYTES + 1].into()));
    assert!(switch.outcome() == [(0, Input::Down(accepted)), (1, Input::Down(link))]);
}

#[test]
fn a_reset_says_farewell() {
    let authority = Authority::new().unwrap();
    let mut switch = Switch::new(&[(&authority, 0), (&authority, 1)]);
    let (accepted, _, link) = switch.connect(1);
    switch.endpoints[1].reset(switch.now);
    assert_eq!(switch.outcome(), [(0, Input::Down(accepted)), (1, Input::Down(link))]);
}

/// Two replicas on QUIC.
struct Pair {
    switch: Switch,
    nodes: [Gossip; 2],
    now: Time,
}

impl Pair {
    fn run_until(&mut self, done: impl Fn(&Gossip) -> bool) {
        let deadline = self.now + Duration::from_secs(20);
        while !self.nodes.iter().all(&done) {
            assert!(self.now < deadline, "the replicas are stuck");
            self.now = self.now + STEP;
            self.switch.step();
            self.switch.inputs.drain(..).for_each(|(at, input)| self.nodes[at].handle(self.now, input));
            for (at, node) in self.nodes.iter_mut().enumerate() {
                node.poll(self.now);
                std::iter::from_fn(|| node.next_command()).for_each(|command| self.switch.execute(at, command));
            }
        }
    }
}

#[test]
fn replicas_redial_after_a_blackhole_and_catch_up() {
    let authority = Authority::new().unwrap();
    for overlay in [Overlay::Tree, Overlay::Mesh] {
        let config = Config { overlay, ..Config::default() };
        let node = |id| Gossip::new(Setup::new(ReplicaId(id), 2, 1), config.clone(), Batches::new(2), Time::ZERO);
        let switch = Switch::new(&[(&authority, 0), (&authority, 1)]);
        let mut pair = Pair { switch, nodes: [0, 1].map(node), now: Time::ZERO };
        pair.run_until(|node| node.members().len() == 2);

        pair.switch.is_cut = true;
        for node in &mut pair.nodes {
            let mut builder = BatchBuilder::default();
            builder.push(b"sent into the void");
            node.publish(pair.now, &mut builder, 0);
        }
        pair.run_until(|node| node.members().len() == 1);
        assert!(pair.nodes[0].batches().held() != pair.nodes[1].batches().held());

        pair.switch.is_cut = false;
        pair.run_until(|node| node.members().len() == 2);
        pair.run_until(|node| node.batches().held().iter().all(|(_, highest)| highest == 1));
    }
}

#[test]
fn a_wire_delays_and_drops_single_packets_of_a_run() {
    let Socket { udp, address, .. } = Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), 1 << 20).unwrap();
    let (mut wire, now) = (Wire::new(&udp).unwrap(), Instant::now());
    let mut fates = [Some(STEP), Some(Duration::ZERO), Some(Duration::ZERO), None, Some(Duration::ZERO)].into_iter();
    let packets = Packets { to: ReplicaId(0), address, bytes: b"aabbccdde", size: 2 };
    wire.send(&udp, now, packets, |_| fates.next().unwrap());
    wire.release(&udp, now);
    assert_eq!(wire.deadline(), Some(now + STEP));
    wire.release(&udp, now + STEP);

    let mut received = Vec::new();
    while received.len() < 4 {
        assert!(now.elapsed() < Duration::from_secs(60), "only {received:?} came");
        wire.receive(&udp, |_, packet| received.push(packet)).ok();
    }
    assert_eq!(received, ["bb", "cc", "e", "aa"]);
}
