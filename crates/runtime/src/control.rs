//! The control protocol between an orchestrator and its agents, which runs over an agent's standard input and output.
//!
//! An agent first prints its [`greeting`] as a line of text, so that any two versions can tell that they differ.
//! Frames follow: a length, a message, and a line feed, without which `srun` would hold the frame back.

use std::io::{self, ErrorKind, Read};
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{ReplicaId, Time, codec};
use riftbench_gossip::quic::Credentials;
use riftbench_report::{HostSample, Machine};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// Rises with every change to the messages here, or to the orders and reports inside them.
const FORMAT: u32 = 3;

/// What every version's greeting starts with.
pub(super) const GREETING_START: &str = "riftbench agent ";
/// What an agent's remarks on its standard error start with, to tell them from complaints.
pub(super) const REMARK: &str = "agent: ";
/// Each side speaks at least this often.
pub(super) const HEARTBEAT: Duration = Duration::from_millis(250);
/// After this much silence a side takes the other for gone. It leaves an agent a second to be gone within five.
pub(super) const SILENCE: Duration = Duration::from_secs(4);

pub(super) fn greeting() -> String {
    format!("{GREETING_START}{} (control format {FORMAT})", env!("CARGO_PKG_VERSION"))
}

#[derive(Serialize, Deserialize)]
pub(super) enum ToAgent {
    /// Carries the time of sending, on the run clock.
    Ping(Time),
    /// The next piece of the trace file. All come after the job and before the start.
    Trace(ByteBuf),
    /// Answered by [`FromAgent::Bound`].
    Job(Job),
    /// Answered by [`FromAgent::Probed`]. The agent answers other hosts' probes from now until the start.
    Probe {
        token: u64,
        packet_bytes: u16,
        peers: Vec<SocketAddr>,
    },
    /// Answered by [`FromAgent::Ready`].
    Start(Start),
    Order(ReplicaId, Order),
    /// Answered by [`FromAgent::Usage`].
    Measure,
}

/// What one agent is to run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Job {
    /// As TOML.
    pub scenario: String,
    pub seed: u64,
    pub replicas: Vec<ReplicaId>,
    pub listen: Listen,
    pub first_port: Option<u16>,
    pub state_dir: Option<PathBuf>,
    pub external_partitions: bool,
}

/// How an agent finds the address for its replicas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Listen {
    At(IpAddr),
    /// Where the route to this one starts.
    Towards(IpAddr),
    /// Where `ssh` came in.
    LikeSsh,
    /// Where `srun` came in.
    LikeSlurm,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    /// What the host's monotonic clock read when the run clock read zero, in microseconds.
    pub zero: i64,
    /// Every replica's address, by id.
    pub peers: Vec<SocketAddr>,
    /// In the order of the job's replicas.
    pub credentials: Vec<Credentials>,
    /// What every path carries.
    pub packet_bytes: u16,
}

#[derive(Serialize, Deserialize)]
pub(super) enum FromAgent {
    Pong(Pong),
    Bound(Bound),
    /// The largest packet that reached each of the peers.
    Probed(Vec<Option<u16>>),
    Ready,
    /// An empty list is a heartbeat.
    Reports(Vec<Report>),
    /// What a replica printed, or what the agent did to it.
    Log(ReplicaId, ByteBuf),
    Usage(Usage, Box<HostSample>),
    /// The agent ends, for this reason.
    Failed(String),
}

/// A host's clocks as a ping arrived, in microseconds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Pong {
    pub ping: Time,
    pub monotonic: i64,
    pub wall: i64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bound {
    pub addresses: Vec<SocketAddr>,
    pub socket_buffer_bytes: usize,
    pub machine: Machine,
}

pub(super) fn frame(message: &impl Serialize) -> Vec<u8> {
    let mut frame = vec![0; 4];
    codec::encode_into(message, &mut frame);
    let length = u32::try_from(frame.len() - 4).expect("no message nears 4 GiB");
    frame[..4].copy_from_slice(&length.to_be_bytes());
    frame.push(b'\n');
    frame
}

/// Waits for the next message. The end of the input is an error of the kind `UnexpectedEof`.
pub(super) fn receive<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    input.read_exact(&mut length)?;
    let (length, mut body) = (u64::from(u32::from_be_bytes(length)) + 1, Vec::new());
    // The buffer grows with what arrives, not with what a stray length claims.
    if input.take(length).read_to_end(&mut body)? as u64 != length {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    let message = body.strip_suffix(b"\n").ok_or_else(|| codec::Error::new("a frame lacks its end"));
    message.and_then(codec::decode_state).map_err(|error| io::Error::new(ErrorKind::InvalidData, error))
}

/// Takes the whole messages from the front of `buffer`.
pub(super) fn take_whole<T: DeserializeOwned>(buffer: &mut Vec<u8>) -> io::Result<Vec<T>> {
    let (mut messages, mut used) = (Vec::new(), 0);
    loop {
        let mut rest = &buffer[used..];
        match receive(&mut rest) {
            Ok(message) => messages.push(message),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
            Err(error) => return Err(error),
        }
        used = buffer.len() - rest.len();
    }
    buffer.drain(..used);
    Ok(messages)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_survive_any_split_and_stray_text_is_refused() {
        let stream = [frame(&"o\nne"), frame(&"two")].concat();
        for split in 0..stream.len() {
            let mut buffer = stream[..split].to_vec();
            let mut messages: Vec<String> = take_whole(&mut buffer).unwrap();
            buffer.extend(&stream[split..]);
            messages.extend(take_whole(&mut buffer).unwrap());
            assert_eq!((messages, buffer), (vec!["o\nne".into(), "two".into()], vec![]));
        }
        let mut mixed = stream;
        mixed.insert(6, b'x');
        assert_eq!(take_whole::<String>(&mut mixed).unwrap_err().kind(), ErrorKind::InvalidData);
    }
}
