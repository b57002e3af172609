//! The connection to one agent, through the child process that is the agent or leads to it.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Instant;

use anyhow::{Context, Result};
use riftbench_system::Log;
use riftbench_system::supervisor::{self, Process, Tether};
use riftbench_world::Clock;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::unix::pipe;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::bootstrap::Program;
use super::hosts::Host;
use super::paths;
use crate::control::{self, FromAgent, HEARTBEAT, ToAgent};

/// What comes from a host.
pub(super) enum Signal {
    /// It is taking its copy of the executable.
    Copying,
    /// An agent of our version answers.
    Met,
    Message(FromAgent),
    /// Nothing more will come, for this reason if one is known.
    Closed(Option<String>),
}

/// A signal, with the index of its host and the moment of its arrival.
pub(super) type Arrival = (usize, Instant, Signal);

/// Dropping it kills the child.
pub(super) struct Link {
    pub process: Process,
    /// What this one attempt has printed.
    pub words: Log,
    frames: Option<UnboundedSender<Arc<[u8]>>>,
}

impl Link {
    /// What the child prints goes to the host's `log`.
    pub fn open(
        index: usize,
        host: &Host,
        program: &Arc<Program>,
        clock: Clock,
        log: Log,
        to: &Sender<Arrival>,
    ) -> Result<Self> {
        let ((their_input, input), (output, their_output)) = (io::pipe()?, io::pipe()?);
        let (mut command, words) = (program.command(host), Log::default());
        command.stdin(their_input).stdout(their_output);
        let (refusal, remember) = (format!("cannot run `{}`", command.get_program().display()), words.writer());
        let printed = move |text: &[u8]| {
            remember(text);
            log.add(&paths::shorten(text));
        };
        let process = Process::start(command, Tether::Loose, printed).context(refusal)?;
        let ((frames, queue), to, program) = (unbounded_channel(), to.clone(), program.clone());
        supervisor::runtime()?.spawn(async move {
            let tell = |signal| drop(to.send((index, Instant::now(), signal)));
            let ending = converse(&program, input, output, queue, clock, &tell).await;
            tell(Signal::Closed(ending.err().map(|error| format!("{error:#}"))));
        });
        Ok(Self { process, words, frames: Some(frames) })
    }

    pub fn send(&self, message: &ToAgent) {
        self.send_frame(control::frame(message).into());
    }

    /// Never waits. If the connection has ended, [`Signal::Closed`] is on its way.
    pub fn send_frame(&self, frame: Arc<[u8]>) {
        self.frames.as_ref().map(|frames| frames.send(frame));
    }

    /// Closes the agent's input, which tells it to end.
    pub fn hang_up(&mut self) {
        self.frames = None;
    }
}

type Queue = UnboundedReceiver<Arc<[u8]>>;

async fn converse(
    program: &Program,
    input: io::PipeWriter,
    output: io::PipeReader,
    queue: Queue,
    clock: Clock,
    tell: &impl Fn(Signal),
) -> Result<()> {
    let mut input = pipe::Sender::from_owned_fd(input.into())?;
    let mut output = BufReader::new(pipe::Receiver::from_owned_fd(output.into())?);
    if !program.meet(&mut output, &mut input, || tell(Signal::Copying)).await? {
        return Ok(());
    }
    tokio::spawn(write(input, queue, clock));
    tell(Signal::Met);
    let mut unparsed = Vec::with_capacity(1 << 16);
    while output.read_buf(&mut unparsed).await? > 0 {
        let messages = control::take_whole(&mut unparsed).context("its agent cannot be understood")?;
        messages.into_iter().map(Signal::Message).for_each(tell);
    }
    Ok(())
}

/// The pings come from here, so that the agent hears them however busy the run is.
async fn write(mut input: pipe::Sender, mut queue: Queue, clock: Clock) -> io::Result<()> {
    let mut pings = tokio::time::interval(HEARTBEAT);
    pings.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        let frame = tokio::select! {
            frame = queue.recv() => frame,
            _ = pings.tick() => Some(control::frame(&ToAgent::Ping(clock.now())).into()),
        };
        input.write_all(&frame.ok_or(io::ErrorKind::BrokenPipe)?).await?;
    }
}
