//! The packet size of a run in real time: `tuning.packet_bytes`, or less if some path cannot carry that.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use riftbench_gossip::quic::{Probe, SMALLEST_PACKET_BYTES, Wire};
use riftbench_report::Conclusion;

/// The most reads in one step, so that a flood cannot hold up the caller.
const READS: usize = 256;

/// What one run's probes know each other by.
pub(crate) fn token() -> u64 {
    RandomState::new().hash_one(0)
}

/// A probe on the socket that a replica is about to use, so that it meets the same routes and firewalls.
pub(crate) struct Prober {
    socket: UdpSocket,
    wire: Wire,
    probe: Probe,
}

impl Prober {
    pub fn new(socket: UdpSocket, token: u64, wanted: u16, peers: &[SocketAddr]) -> io::Result<Self> {
        let (wire, probe) = (Wire::new(&socket)?, Probe::new(Instant::now(), token, wanted, peers));
        Ok(Self { socket, wire, probe })
    }

    /// Does what is due, without waiting. Gives each peer's size once all are known.
    pub fn step(&mut self) -> Option<Vec<Option<u16>>> {
        let (Self { socket, wire, probe }, now) = (self, Instant::now());
        for _ in 0..READS {
            if wire.receive(socket, |from, packet| probe.receive(now, from, &packet)).is_err() {
                break;
            }
        }
        wire.release(socket, now);
        probe.transmit(now, |packets| wire.send(socket, now, packets, |_| Some(Duration::ZERO)));
        probe.sizes()
    }
}

/// The way from one host to another or to itself, by their places in a list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Path {
    pub from: usize,
    pub to: usize,
    /// The largest UDP payload that it carried, if any.
    pub carried: Option<u16>,
}

/// The size that all replicas use, with what a reader of the result should know of it.
#[derive(Debug)]
pub(crate) struct PacketSize {
    pub bytes: u16,
    notes: Vec<String>,
}

impl PacketSize {
    pub fn unprobed(bytes: u16) -> Self {
        Self { bytes, notes: Vec::new() }
    }

    /// For replicas that are all on this machine.
    pub fn on_loopback(wanted: u16) -> Result<Self> {
        let socket = UdpSocket::bind((std::net::Ipv4Addr::LOCALHOST, 0))?;
        let peers = [socket.local_addr()?];
        let mut prober = Prober::new(socket, token(), wanted, &peers)?;
        loop {
            if let Some(sizes) = prober.step() {
                return Self::choose(wanted, &["localhost"], &[Path { from: 0, to: 0, carried: sizes[0] }]);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Takes the narrowest of the paths between the hosts that have these `names`, or refuses a network that cannot work.
    pub fn choose(wanted: u16, names: &[&str], paths: &[Path]) -> Result<Self> {
        let title = |path: &Path| match (names[path.from], names[path.to]) {
            (from, _) if path.from == path.to => format!("within {from}"),
            (from, to) => format!("from {from} to {to}"),
        };
        let mut size = Self::unprobed(wanted);
        let silent: Vec<_> = paths.iter().filter(|path| path.carried.is_none()).collect();
        if let Some(first) = silent.first() {
            const ADVICE: &str = "check the firewall (--first-port fixes the ports) and the addresses (--network)";
            if let Some(apart) = cut_off(names.len(), paths) {
                bail!("no UDP passes between {} and {}, even through other hosts; {ADVICE}", names[0], names[apart]);
            }
            ensure!(names.len() > 1, "no UDP passes {}; check the firewall", title(first));
            size.notes.push(format!(
                "before the run, UDP got no answer on {} of {} paths, such as that {}",
                silent.len(),
                paths.len(),
                title(first)
            ));
        }
        let narrowest = paths.iter().filter_map(|path| Some((path.carried?, path))).min_by_key(|(bytes, _)| *bytes);
        if let Some((bytes, path)) = narrowest.filter(|(bytes, _)| *bytes < wanted) {
            let path = title(path);
            size.bytes = Some(bytes).filter(|&bytes| bytes >= SMALLEST_PACKET_BYTES).with_context(|| {
                format!(
                    "the path {path} carries UDP payloads of at most {bytes} bytes, and QUIC needs \
                     {SMALLEST_PACKET_BYTES}; raise its MTU by at least {}",
                    SMALLEST_PACKET_BYTES - bytes
                )
            })?;
            size.notes.push(format!(
                "packets were {bytes} bytes, as the path {path} cannot carry the {wanted} of `tuning.packet_bytes`"
            ));
        }
        Ok(size)
    }

    pub fn annotate(&self, conclusion: &mut Conclusion) {
        conclusion.packet_bytes = Some(self.bytes.into());
        conclusion.notes.extend_from_slice(&self.notes);
    }
}

/// A host that gossip could not join to the first. One direction is enough, as an answer came back on it.
fn cut_off(hosts: usize, paths: &[Path]) -> Option<usize> {
    let mut joined: Vec<bool> = (0..hosts).map(|host| host == 0).collect();
    let open = || paths.iter().filter(|path| path.carried.is_some());
    while let Some(path) = open().find(|path| joined[path.from] != joined[path.to]) {
        (joined[path.from], joined[path.to]) = (true, true);
    }
    joined.iter().position(|&joined| !joined)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among_three(carried: impl Fn(usize, usize) -> Option<u16>) -> Result<PacketSize> {
        let pairs = (0..3).flat_map(|from| (0..3).map(move |to| (from, to)));
        let paths: Vec<_> = pairs.map(|(from, to)| Path { from, to, carried: carried(from, to) }).collect();
        PacketSize::choose(1350, &["a", "b", "c"], &paths)
    }

    #[test]
    fn the_narrowest_path_sets_the_size_and_is_named() {
        let wide = among_three(|_, _| Some(1350)).unwrap();
        assert_eq!((wide.bytes, wide.notes.len()), (1350, 0));
        let narrow = among_three(|from, to| Some(if (from, to) == (2, 1) { 1252 } else { 1300 })).unwrap();
        assert_eq!(narrow.bytes, 1252);
        assert!(narrow.notes[0].contains("1252 bytes, as the path from c to b cannot carry the 1350"), "{narrow:?}");
        let refusal = among_three(|_, to| Some(if to == 1 { 1172 } else { 1350 })).unwrap_err().to_string();
        assert!(refusal.contains("from a to b") && refusal.ends_with("by at least 28"), "{refusal}");
    }

    #[test]
    fn a_blocked_pair_is_noted_and_a_host_that_nobody_reaches_is_refused() {
        let relayed = among_three(|from, to| (from.abs_diff(to) < 2).then_some(1350)).unwrap();
        assert!(relayed.notes[0].ends_with("2 of 9 paths, such as that from a to c"), "{relayed:?}");
        let refusal = among_three(|from, to| ((from == 1) == (to == 1)).then_some(1350)).unwrap_err().to_string();
        assert!(refusal.starts_with("no UDP passes between a and b"), "{refusal}");
    }

    #[test]
    fn loopback_carries_the_smallest_packets() {
        let size = PacketSize::on_loopback(SMALLEST_PACKET_BYTES).unwrap();
        assert_eq!((size.bytes, size.notes.len()), (SMALLEST_PACKET_BYTES, 0));
    }
}
