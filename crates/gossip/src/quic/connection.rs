//! One connection, from its handshake until QUIC has forgotten it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bytes::Bytes;
use quinn_proto::Dir;
use riftbench_core::ReplicaId;

use super::lanes::{Inlet, LANES, Outlet};
use crate::{Input, LONGEST_DIAL, Lane, LinkId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Handshake {
        until: Instant,
    },
    /// The handshake got no answer in time, and sends no more. The path may be slow rather than dead, so it listens.
    Listening {
        until: Instant,
    },
    Up(LinkId),
    Closed,
}

#[derive(Debug)]
pub(super) struct Connection {
    pub quic: quinn_proto::Connection,
    /// Whose address is at the other end. Only the certificate says who is there.
    pub address_of: ReplicaId,
    pub state: State,
    pub began: Instant,
    /// Whether anything happened to it since it last sent.
    pub stirred: bool,
    /// Whether it only listens, and so needs no timer.
    pub is_muted: bool,
    /// When its next timer fires, as of the last time that it sent.
    pub deadline: Option<Instant>,
    outlets: [Outlet; 2],
    inlets: Vec<Inlet>,
}

impl Connection {
    pub fn new(quic: quinn_proto::Connection, address_of: ReplicaId, began: Instant, timeout: Duration) -> Self {
        let (state, outlets) = (State::Handshake { until: began + timeout }, LANES.map(Outlet::new));
        Self {
            quic,
            address_of,
            state,
            began,
            stirred: true,
            is_muted: false,
            deadline: None,
            outlets,
            inlets: Vec::new(),
        }
    }

    /// Whether this end dialled, and has yet to finish.
    pub fn is_dial(&self) -> bool {
        self.quic.side().is_client() && matches!(self.state, State::Handshake { .. } | State::Listening { .. })
    }

    /// Notes that a packet has come. After a late answer, the rest of the handshake is likely to be as slow.
    pub fn on_packet(&mut self, now: Instant) {
        if let State::Listening { .. } = self.state {
            self.state = State::Handshake { until: now + (now - self.began) * 2 };
        }
        self.stirred = true;
    }

    pub fn send(&mut self, lane: Lane, frame: Bytes) {
        self.outlets[lane as usize].push(frame);
        self.stirred = true;
    }

    /// Moves waiting frames into the streams.
    pub fn write(&mut self, now: Instant, inputs: &mut VecDeque<Input>) {
        if self.outlets.iter_mut().try_for_each(|outlet| outlet.write(&mut self.quic)).is_err() {
            self.close(now, inputs);
        }
    }

    /// Takes the frames that have arrived. Until then, flow control holds the peer back.
    pub fn read(&mut self, now: Instant, inputs: &mut VecDeque<Input>) {
        let State::Up(link) = self.state else { return };
        self.stirred = true;
        self.inlets.extend(std::iter::from_fn(|| self.quic.streams().accept(Dir::Uni)).map(Inlet::new));
        let mut deliver = |lane, frame| inputs.push_back(Input::Frame(link, lane, frame));
        if self.inlets.iter_mut().try_for_each(|inlet| inlet.read(&mut self.quic, &mut deliver)).is_err() {
            self.close(now, inputs);
        }
    }

    pub fn close(&mut self, now: Instant, inputs: &mut VecDeque<Input>) {
        if let State::Up(link) = std::mem::replace(&mut self.state, State::Closed) {
            inputs.push_back(Input::Down(link));
        }
        self.quic.close(now, 0u8.into(), Bytes::new());
        (self.outlets, self.inlets, self.stirred, self.is_muted) = (LANES.map(Outlet::new), Vec::new(), true, false);
    }

    /// Fires the timers that are due, and says whether a dial has begun to listen.
    pub fn expire(&mut self, now: Instant, inputs: &mut VecDeque<Input>) -> bool {
        if self.deadline.is_some_and(|deadline| deadline <= now) {
            self.stirred = true;
            match self.state {
                State::Handshake { until } if until <= now => {
                    self.state = State::Listening { until: self.began + LONGEST_DIAL };
                    return self.is_dial();
                }
                State::Listening { .. } => self.close(now, inputs),
                _ => self.quic.handle_timeout(now),
            }
        }
        false
    }

    /// Notes that it has sent all that it can.
    pub fn rest(&mut self) {
        self.stirred = false;
        self.deadline = match self.state {
            State::Handshake { until } => self.quic.poll_timeout().into_iter().chain([until]).min(),
            State::Listening { until } => Some(until),
            _ if self.is_muted => None,
            _ => self.quic.poll_timeout(),
        };
    }
}
