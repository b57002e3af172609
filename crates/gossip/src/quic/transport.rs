//! An endpoint on a socket, driven by a task on tokio.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use riftbench_core::ReplicaId;
use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::Notify;

use super::{Credentials, Endpoint, Error, Fate, Options, ReadBuffer, Socket, Wire};
use crate::{Command, Input};

/// The network between one replica and its peers. It sees every packet that the replica sends.
pub trait Path: std::fmt::Debug + Send + Sync {
    /// Decides on a packet of `bytes` for `to`.
    fn fate(&self, to: ReplicaId, bytes: usize) -> Fate;
}

/// Carries out [`Command`]s and reports [`Input`]s.
#[derive(Debug)]
pub struct Transport {
    shared: Arc<Shared>,
    /// A new link, which only [`next`](Self::next) gives out.
    up: Option<Input>,
}

#[derive(Debug)]
struct Shared {
    endpoint: Mutex<Endpoint>,
    /// Wakes the task.
    stirred: Notify,
    /// Wakes whoever waits for an input.
    news: Notify,
    dropped: AtomicBool,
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
        let endpoint = Mutex::new(Endpoint::new(credentials, peers, options)?);
        let socket = std::net::UdpSocket::from(socket);
        let wire = Wire::new(&socket)?;
        let shared = Arc::new(Shared { endpoint, stirred: Notify::new(), news: Notify::new(), dropped: false.into() });
        tokio::spawn(drive(shared.clone(), UdpSocket::from_std(socket)?, wire, path));
        Ok(Self { shared, up: None })
    }

    /// Carries out a command, without waiting.
    pub fn execute(&mut self, command: Command) {
        self.shared.lock().execute(Instant::now(), command);
        self.shared.stirred.notify_one();
    }

    /// Waits for the next input. Cancelling the wait loses nothing.
    pub async fn next(&mut self) -> Input {
        loop {
            match self.try_next().or_else(|| self.up.take()) {
                Some(input) => return input,
                None => self.shared.news.notified().await,
            }
        }
    }

    /// The next frame or closure, if one is waiting.
    pub fn try_next(&mut self) -> Option<Input> {
        if self.up.is_some() {
            return None;
        }
        let mut endpoint = self.shared.lock();
        // Reading opens the peer's window.
        endpoint.has_unread().then(|| self.shared.stirred.notify_one());
        self.up = endpoint.next_input(Instant::now());
        self.up.take_if(|input| !matches!(input, Input::Up { .. }))
    }

    /// Drops every link and handshake, as the end of a process would.
    pub fn reset(&mut self) {
        self.shared.lock().reset(Instant::now());
        self.shared.stirred.notify_one();
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.shared.lock().reset(Instant::now());
        self.shared.dropped.store(true, SeqCst);
        self.shared.stirred.notify_one();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Endpoint> {
        self.endpoint.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs until the transport is dropped, and has said farewell to its peers.
async fn drive(shared: Arc<Shared>, socket: UdpSocket, mut wire: Wire, path: Arc<dyn Path>) {
    // The tasks of a thread share one buffer, which therefore stays in the cache.
    thread_local!(static BUFFER: RefCell<ReadBuffer> = RefCell::default());
    let mut timer = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
    loop {
        let last = shared.dropped.load(SeqCst);
        let (deadline, more) = {
            let (now, mut endpoint) = (Instant::now(), shared.lock());
            let read = || {
                let take = |from, packet| endpoint.receive(now, from, packet);
                // A read that is not full has emptied the socket. Saying so spares the call that would find that out.
                let more = BUFFER.with_borrow_mut(|buffer| wire.receive(&socket, buffer, take))?;
                if more { Ok(()) } else { Err(ErrorKind::WouldBlock.into()) }
            };
            let more = socket.try_io(Interest::READABLE, read).is_ok();
            endpoint.advance(now);
            // Frames are read before anything is sent, so that taking them does not call for another pass.
            endpoint.read(now);
            wire.release(&socket, now);
            endpoint.transmit(now, |packets| wire.send(&socket, now, packets, |bytes| path.fate(packets.to, bytes)));
            endpoint.has_input().then(|| shared.news.notify_one());
            (endpoint.deadline().into_iter().chain(wire.deadline()).min(), more)
        };
        if last {
            while let Some(due) = wire.deadline() {
                tokio::time::sleep_until(due.into()).await;
                wire.release(&socket, Instant::now());
            }
            return;
        }
        if more {
            tokio::task::yield_now().await;
        }
        if let Some(deadline) = deadline.map(Into::into).filter(|&deadline| deadline != timer.deadline()) {
            timer.as_mut().reset(deadline);
        }
        tokio::select! {
            biased;
            () = shared.stirred.notified() => {}
            ready = socket.readable() => if ready.is_err() { return },
            () = &mut timer, if deadline.is_some() => {}
        }
    }
}
