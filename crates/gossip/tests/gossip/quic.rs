//! The QUIC transport, on loopback sockets that each test binds.
//!
//! No test passes because something failed to happen in time: a refusal is read off the refused end's closure, or is
//! followed by an honest connection that must be the first to come up.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{BatchBuilder, ReplicaId, Setup, Time};
use riftbench_gossip::quic::{Authority, Fate, Options, Path, Socket, Transport};
use riftbench_gossip::{Batches, Command, Config, Gossip, Input, Lane, LinkId, MAX_FRAME_BYTES};
use tokio::time::{Instant, sleep, timeout};

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
struct Wire {
    is_cut: AtomicBool,
    is_slow: AtomicBool,
    /// Packets for each replica, lost ones included.
    packets: [AtomicUsize; 3],
}

impl Path for Wire {
    fn fate(&self, to: ReplicaId, _: usize) -> Fate {
        self.packets[to.index()].fetch_add(1, Relaxed);
        match (self.is_cut.load(Relaxed), self.is_slow.load(Relaxed)) {
            (true, _) => Fate::Drop,
            (_, true) => Fate::Delay(Duration::from_millis(20)),
            _ => Fate::Deliver,
        }
    }
}

/// One transport for each certificate, all in each other's peer table, in this order.
fn start<const N: usize>(certificates: [(&Authority, u16); N]) -> ([Transport; N], Arc<Wire>) {
    let bind = |_| Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), 1 << 20).expect("a loopback socket");
    let sockets = certificates.map(bind);
    let peers: Arc<[SocketAddr]> = sockets.iter().map(Socket::address).collect();
    let (wire, mut sockets) = (Arc::new(Wire::default()), sockets.into_iter());
    let transports = certificates.map(|(authority, id)| {
        let credentials = authority.issue(ReplicaId(id)).expect("a certificate");
        let socket = sockets.next().expect("a socket for each");
        Transport::start(socket, credentials, peers.clone(), wire.clone(), Options::default()).expect("a transport")
    });
    (transports, wire)
}

/// The next input of any of `transports`, with its place among them.
async fn next(transports: &mut [Transport]) -> (usize, Input) {
    let mut waits: Vec<_> = transports.iter_mut().map(|transport| Box::pin(transport.next())).collect();
    let first = std::future::poll_fn(|cx| {
        let mut polls = waits.iter_mut().enumerate().map(|(at, wait)| wait.as_mut().poll(cx).map(|input| (at, input)));
        polls.find(std::task::Poll::is_ready).unwrap_or(std::task::Poll::Pending)
    });
    timeout(PATIENCE, first).await.expect("an input")
}

/// Dials replica 0, and demands that this link is the next thing to happen anywhere. Gives the link and the peer as
/// replica 0 sees them, and the link as the dialler does.
async fn connect(transports: &mut [Transport], dialler: usize) -> (LinkId, ReplicaId, LinkId) {
    transports[dialler].execute(Command::Dial(ReplicaId(0)));
    let mut inputs = [next(transports).await, next(transports).await];
    inputs.sort_by_key(|(at, _)| *at);
    match inputs {
        [
            (0, Input::Up { link: accepted, peer, dialed: false }),
            (at, Input::Up { link, peer: ReplicaId(0), dialed: true }),
        ] if at == dialler => (accepted, peer, link),
        other => panic!("expected one link to come up, but got {other:?}"),
    }
}

/// Has `from` dial `to`, and demands that `to` answers on the wire and that no link comes up.
async fn assert_handshake_fails(transports: &mut [Transport], wire: &Wire, from: usize, to: usize) {
    let answers = || wire.packets[from].load(Relaxed);
    let before = answers();
    transports[from].execute(Command::Dial(ReplicaId::at(to)));
    let exchange = async {
        while answers() == before {
            sleep(Duration::from_millis(5)).await;
        }
        // All ends share this thread, so each of these turns lets the handshake take a step however slow the machine.
        for _ in 0..20 {
            sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::select! {
        input = next(transports) => panic!("the handshake led to {input:?}"),
        () = exchange => {}
    }
}

#[tokio::test]
async fn frames_arrive_whole_and_in_order_on_each_lane() {
    let authority = Authority::new().unwrap();
    let (mut transports, _) = start([(&authority, 0), (&authority, 1)]);
    let (accepted, _, link) = connect(&mut transports, 1).await;
    let frames =
        [1, 70_000, MAX_FRAME_BYTES, 3].map(|length| (0..length).map(|at| (at % 251) as u8).collect::<Bytes>());
    for lane in [Lane::Bulk, Lane::Live] {
        frames.iter().for_each(|frame| transports[1].execute(Command::Send(link, lane, frame.clone())));
    }
    let mut received = [Vec::new(), Vec::new()];
    for _ in 0..2 * frames.len() {
        match next(&mut transports).await {
            (0, Input::Frame(link, lane, frame)) if link == accepted => received[lane as usize].push(frame),
            other => panic!("expected a frame, but got {other:?}"),
        }
    }
    assert!(received.iter().all(|lane| lane[..] == frames));
}

#[tokio::test]
async fn a_peer_is_who_its_certificate_says_whatever_its_address() {
    let authority = Authority::new().unwrap();
    let (mut transports, _) = start([(&authority, 0), (&authority, 2), (&authority, 1)]);
    assert_eq!(connect(&mut transports, 1).await.1, ReplicaId(2));
    assert_eq!(connect(&mut transports, 2).await.1, ReplicaId(1));
}

#[tokio::test]
async fn a_dial_answered_by_another_replica_is_refused() {
    let authority = Authority::new().unwrap();
    let (mut transports, wire) = start([(&authority, 0), (&authority, 1), (&authority, 1)]);
    assert_handshake_fails(&mut transports, &wire, 0, 2).await;
    assert_eq!(connect(&mut transports, 1).await.1, ReplicaId(1));
}

#[tokio::test]
async fn a_certificate_of_another_authority_is_refused() {
    let (ours, theirs) = (Authority::new().unwrap(), Authority::new().unwrap());
    let (mut transports, wire) = start([(&ours, 0), (&ours, 1), (&theirs, 2)]);
    assert_handshake_fails(&mut transports, &wire, 0, 2).await;
    assert_handshake_fails(&mut transports, &wire, 2, 0).await;
    assert_eq!(connect(&mut transports, 1).await.1, ReplicaId(1));
}

#[tokio::test]
async fn an_id_outside_the_membership_is_refused() {
    let authority = Authority::new().unwrap();
    let (mut transports, _) = start([(&authority, 0), (&authority, 1), (&authority, 3)]);
    transports[2].execute(Command::Dial(ReplicaId(0)));
    // In TLS 1.3 a client has finished before the server has seen its certificate.
    let (2, Input::Up { link, .. }) = next(&mut transports).await else { panic!("the stranger was let in") };
    assert_eq!(next(&mut transports).await, (2, Input::Down(link)));
    assert_eq!(connect(&mut transports, 1).await.1, ReplicaId(1));
}

#[tokio::test]
async fn an_oversized_length_prefix_closes_the_link() {
    let authority = Authority::new().unwrap();
    let (mut transports, _) = start([(&authority, 0), (&authority, 1)]);
    let (accepted, _, link) = connect(&mut transports, 1).await;
    transports[1].execute(Command::Send(link, Lane::Live, vec![0; MAX_FRAME_BYTES + 1].into()));
    for (at, link) in [(0, accepted), (1, link)] {
        assert!(next(&mut transports[at..=at]).await == (0, Input::Down(link)), "end {at} stayed open");
    }
}

#[tokio::test]
async fn a_farewell_crosses_a_slow_link_after_its_transport_is_gone() {
    let authority = Authority::new().unwrap();
    let (mut transports, wire) = start([(&authority, 0), (&authority, 1)]);
    let (accepted, ..) = connect(&mut transports, 1).await;
    wire.is_slow.store(true, Relaxed);
    let [mut stays, leaves] = transports;
    drop(leaves);
    // Half of QUIC's idle timeout, which would end the link too.
    assert_eq!(timeout(Duration::from_secs(15), stays.next()).await, Ok(Input::Down(accepted)));
}

/// Two replicas on real transports. Their clock runs fast, since silence is counted in ticks.
struct Pair {
    transports: [Transport; 2],
    nodes: [Gossip; 2],
    started: Instant,
}

impl Pair {
    fn now(&self) -> Time {
        (self.started.elapsed() * 5).into()
    }

    async fn run_until(&mut self, done: impl Fn(&Gossip) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !self.nodes.iter().all(&done) {
            assert!(Instant::now() < deadline, "the replicas are stuck");
            let input = timeout(Duration::from_millis(2), next(&mut self.transports)).await;
            let now = self.now();
            if let Ok((at, input)) = input {
                self.nodes[at].handle(now, input);
            }
            for (node, transport) in self.nodes.iter_mut().zip(&mut self.transports) {
                node.poll(now);
                std::iter::from_fn(|| node.next_command()).for_each(|command| transport.execute(command));
            }
        }
    }
}

#[tokio::test]
async fn replicas_redial_after_a_blackhole_and_catch_up() {
    let authority = Authority::new().unwrap();
    let (transports, wire) = start([(&authority, 0), (&authority, 1)]);
    let node = |id| Gossip::new(Setup::new(ReplicaId(id), 2, 1), Config::default(), Batches::new(2), Time::ZERO);
    let mut pair = Pair { transports, nodes: [0, 1].map(node), started: Instant::now() };
    pair.run_until(|node| node.members().len() == 2).await;

    wire.is_cut.store(true, Relaxed);
    let now = pair.now();
    for node in &mut pair.nodes {
        let mut builder = BatchBuilder::default();
        builder.push(b"sent into the void");
        node.publish(now, &mut builder, 0);
    }
    pair.run_until(|node| node.members().len() == 1).await;
    assert!(pair.nodes[0].batches().held() != pair.nodes[1].batches().held());

    wire.is_cut.store(false, Relaxed);
    pair.run_until(|node| node.members().len() == 2).await;
    pair.run_until(|node| node.batches().held().iter().all(|(_, highest)| highest == 1)).await;
}
