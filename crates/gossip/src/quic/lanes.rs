//! Frames on QUIC's streams. Each lane has a stream in each direction: a lane byte, then length-prefixed frames.

use std::collections::VecDeque;

use bytes::{Buf, Bytes};
use quinn_proto::{Connection, Dir, ReadError, StreamId, WriteError};

use crate::{Lane, MAX_FRAME_BYTES};

pub(super) const LANES: [Lane; 2] = [Lane::Live, Lane::Bulk];

/// The peer ended a stream, or sent what no honest peer would.
#[derive(Debug)]
pub(super) struct Broken;

/// The sending end of a lane.
#[derive(Debug)]
pub(super) struct Outlet {
    lane: Lane,
    stream: Option<StreamId>,
    /// What flow control has not let into the stream yet.
    waiting: VecDeque<Bytes>,
}

impl Outlet {
    pub fn new(lane: Lane) -> Self {
        Self { lane, stream: None, waiting: VecDeque::new() }
    }

    pub fn push(&mut self, frame: Bytes) {
        let length = u32::try_from(frame.len()).unwrap_or(u32::MAX);
        self.waiting.extend([Bytes::copy_from_slice(&length.to_be_bytes()), frame]);
    }

    pub fn write(&mut self, connection: &mut Connection) -> Result<(), Broken> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let stream = match self.stream {
            Some(stream) => stream,
            None => {
                let stream = *self.stream.insert(connection.streams().open(Dir::Uni).ok_or(Broken)?);
                connection.send_stream(stream).set_priority(i32::from(self.lane == Lane::Live)).map_err(|_| Broken)?;
                self.waiting.push_front(Bytes::copy_from_slice(&[self.lane as u8]));
                stream
            }
        };
        match connection.send_stream(stream).write_chunks(self.waiting.make_contiguous()) {
            Ok(written) => drop(self.waiting.drain(..written.chunks)),
            Err(WriteError::Blocked) => {}
            Err(_) => return Err(Broken),
        }
        Ok(())
    }
}

/// The receiving end of a lane.
#[derive(Debug)]
pub(super) struct Inlet {
    stream: StreamId,
    lane: Option<Lane>,
    /// The length of the frame that is being read, once its prefix is whole.
    length: Option<usize>,
    /// The start of a prefix or a frame.
    partial: Vec<u8>,
}

impl Inlet {
    pub fn new(stream: StreamId) -> Self {
        Self { stream, lane: None, length: None, partial: Vec::new() }
    }

    /// Gives each frame that has become whole to `deliver`.
    pub fn read(&mut self, connection: &mut Connection, mut deliver: impl FnMut(Lane, Bytes)) -> Result<(), Broken> {
        let mut stream = connection.recv_stream(self.stream);
        let mut chunks = stream.read(true).map_err(|_| Broken)?;
        loop {
            match chunks.next(usize::MAX) {
                Ok(Some(chunk)) => self.take(chunk.bytes, &mut deliver)?,
                Err(ReadError::Blocked) => return Ok(()),
                Ok(None) | Err(ReadError::Reset(_)) => return Err(Broken),
            }
        }
    }

    fn take(&mut self, mut bytes: Bytes, deliver: &mut impl FnMut(Lane, Bytes)) -> Result<(), Broken> {
        let lane = match self.lane {
            Some(lane) => lane,
            None => *self.lane.insert(*LANES.get(usize::from(bytes.try_get_u8().map_err(|_| Broken)?)).ok_or(Broken)?),
        };
        while let Some(mut whole) = self.gather(&mut bytes, self.length.unwrap_or(size_of::<u32>())) {
            match self.length.take() {
                Some(_) => deliver(lane, whole),
                None => {
                    self.length = Some(Some(whole.get_u32() as usize).filter(|&n| n <= MAX_FRAME_BYTES).ok_or(Broken)?)
                }
            }
        }
        Ok(())
    }

    /// The next `count` bytes of the stream, once they are all here.
    fn gather(&mut self, bytes: &mut Bytes, count: usize) -> Option<Bytes> {
        if self.partial.is_empty() && bytes.len() >= count {
            return Some(bytes.split_to(count));
        }
        if bytes.is_empty() {
            return None;
        }
        let missing = count - self.partial.len();
        self.partial.reserve_exact(missing);
        self.partial.extend_from_slice(&bytes.split_to(missing.min(bytes.len())));
        (self.partial.len() == count).then(|| std::mem::take(&mut self.partial).into())
    }
}

#[cfg(test)]
mod tests {
    use quinn_proto::Side;

    use super::*;

    #[test]
    fn frames_come_out_whole_however_the_stream_is_cut() {
        let stream = b"\x01\0\0\0\x05hello\0\0\0\0\0\0\0\x01!";
        for size in 1..=stream.len() {
            let (mut inlet, mut frames) = (Inlet::new(StreamId::new(Side::Client, Dir::Uni, 0)), Vec::new());
            for piece in stream.chunks(size) {
                inlet.take(Bytes::copy_from_slice(piece), &mut |lane, frame| frames.push((lane, frame))).unwrap();
            }
            assert_eq!(frames, ["hello", "", "!"].map(|frame| (Lane::Bulk, Bytes::from(frame))), "pieces of {size}");
        }
    }
}
