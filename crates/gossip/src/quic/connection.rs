//! One connection: a stream per lane and direction, each a lane byte followed by length-prefixed frames.

use bytes::Bytes;
use quinn::Connection;
use tokio::sync::mpsc;

use crate::{Input, Lane, LinkId, MAX_FRAME_BYTES};

const LANES: [Lane; 2] = [Lane::Live, Lane::Bulk];

/// The sending end of a link. Dropping it closes the connection.
#[derive(Debug)]
pub(super) struct Outlet {
    connection: Connection,
    lanes: [mpsc::UnboundedSender<Bytes>; 2],
}

impl Outlet {
    /// Starts serving `connection`. Frames, and in the end `Down`, go to `inputs`.
    pub fn start(link: LinkId, connection: Connection, inputs: mpsc::Sender<Input>) -> Self {
        let [(live, live_queue), (bulk, bulk_queue)] = LANES.map(|_| mpsc::unbounded_channel());
        let outlet = Self { connection: connection.clone(), lanes: [live, bulk] };
        tokio::spawn(async move {
            // Whichever part ends first ends the link, so a read that is cancelled halfway loses nothing that matters.
            tokio::select! {
                biased;
                _ = write(&connection, Lane::Live, live_queue) => {}
                _ = read(&connection, link, &inputs) => {}
                _ = read(&connection, link, &inputs) => {}
                _ = write(&connection, Lane::Bulk, bulk_queue) => {}
            }
            connection.close(0u8.into(), b"");
            inputs.send(Input::Down(link)).await.ok();
        });
        outlet
    }

    pub fn send(&self, lane: Lane, frame: Bytes) {
        // If the writer has ended, `Down` is on its way.
        self.lanes[lane as usize].send(frame).ok();
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.connection.close(0u8.into(), b"");
    }
}

async fn write(connection: &Connection, lane: Lane, mut queue: mpsc::UnboundedReceiver<Bytes>) -> Option<()> {
    let mut frame = queue.recv().await?;
    let mut stream = connection.open_uni().await.ok()?;
    stream.set_priority(i32::from(lane == Lane::Live)).ok()?;
    stream.write_all(&[lane as u8]).await.ok()?;
    loop {
        let length = Bytes::copy_from_slice(&u32::try_from(frame.len()).ok()?.to_be_bytes());
        stream.write_all_chunks(&mut [length, frame]).await.ok()?;
        frame = queue.recv().await?;
    }
}

async fn read(connection: &Connection, link: LinkId, inputs: &mpsc::Sender<Input>) -> Option<()> {
    let mut stream = connection.accept_uni().await.ok()?;
    let mut lane = [0];
    stream.read_exact(&mut lane).await.ok()?;
    let lane = *LANES.get(usize::from(lane[0]))?;
    loop {
        let mut length = [0; 4];
        stream.read_exact(&mut length).await.ok()?;
        let length = Some(u32::from_be_bytes(length) as usize).filter(|&length| length <= MAX_FRAME_BYTES)?;
        let mut frame = Vec::with_capacity(length);
        while frame.len() < length {
            frame.extend_from_slice(&stream.read_chunk(length - frame.len(), true).await.ok()??.bytes);
        }
        inputs.send(Input::Frame(link, lane, frame.into())).await.ok()?;
    }
}
