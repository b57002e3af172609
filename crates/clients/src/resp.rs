//! One connection to Redis or to Sentinel, with one command open at a time.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use redis_protocol::resp2::types::{OwnedFrame as Frame, Resp2Frame};
use redis_protocol::resp2::{decode::decode, encode::encode};

use crate::Doubt;

/// The errors with which Redis turns a command away before it runs. Our one script writes last, so for it too they mean
/// that nothing changed.
const REFUSALS: [&str; 7] = ["READONLY", "LOADING", "MASTERDOWN", "NOREPLICAS", "MISCONF", "OOM", "BUSY"];

pub(crate) struct Connection {
    pub peer: SocketAddr,
    stream: TcpStream,
}

impl Connection {
    pub fn open(peer: SocketAddr, timeout: Duration) -> Result<Self, Doubt> {
        let connect = || {
            let stream = TcpStream::connect_timeout(&peer, timeout)?;
            stream.set_nodelay(true)?;
            stream.set_read_timeout(Some(timeout)).map(|()| stream)
        };
        let stream = connect().map_err(|cause| Doubt::Failed(format!("cannot connect to {peer}: {cause}")))?;
        Ok(Self { peer, stream })
    }

    /// Whether the other end has left it alone since its last answer, as far as is known here.
    pub fn is_quiet(&self) -> bool {
        let peeked = self.stream.set_nonblocking(true).and_then(|()| self.stream.peek(&mut [0]));
        peeked.is_err_and(|error| error.kind() == ErrorKind::WouldBlock) && self.stream.set_nonblocking(false).is_ok()
    }

    /// After an error the connection is of no more use.
    pub fn ask(&mut self, command: &[&str]) -> Result<Frame, Doubt> {
        match self
            .exchange(command)
            .map_err(|cause| Doubt::Unknown(format!("no answer from {}: {cause}", self.peer)))?
        {
            Frame::Error(why) if REFUSALS.contains(&why.split(' ').next().unwrap_or_default()) => {
                Err(Doubt::Failed(why))
            }
            Frame::Error(why) => Err(Doubt::Unknown(why)),
            answer => Ok(answer),
        }
    }

    fn exchange(&mut self, command: &[&str]) -> io::Result<Frame> {
        let request = Frame::Array(command.iter().map(|word| Frame::BulkString(word.as_bytes().into())).collect());
        let mut bytes = vec![0; request.encode_len(false)];
        encode(&mut bytes, &request, false).map_err(|error| io::Error::other(error.to_string()))?;
        self.stream.write_all(&bytes)?;
        bytes.clear();
        let mut chunk = [0; 64 << 10];
        loop {
            match self.stream.read(&mut chunk)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => bytes.extend_from_slice(&chunk[..count]),
            }
            if let Some((answer, _)) = decode(&bytes).map_err(|error| io::Error::other(error.to_string()))? {
                return Ok(answer);
            }
        }
    }
}

/// The strings of an answer: one, a list, or none.
pub(crate) fn strings(answer: &Frame) -> Vec<String> {
    match answer {
        Frame::Array(items) => items.iter().filter_map(Resp2Frame::as_str).map(String::from).collect(),
        Frame::BulkString(_) => answer.as_str().into_iter().map(String::from).collect(),
        _ => Vec::new(),
    }
}
