//! The hidden subcommand `replica`: one life of one replica, as a child of an agent.

use std::io::{self, Write};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use anyhow::{Context, Result};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::{Credentials, Socket};
use riftbench_replica::{DiskStore, Experiment, LogEvent, News, Node, Order, Registration, Report};
use riftbench_scenario::{Scenario, Source};
use riftbench_workload::trace::Trace;
use serde::{Deserialize, Serialize};

use crate::clock::Clock;
use crate::console::say;
use crate::control::{self, Job};
use crate::host_clock;
use crate::processor::Station;
use crate::realtime::Realtime;

/// Finds a scenario's protocol among those of this program.
pub type Choose<'a> = dyn Fn(&Scenario) -> Result<Registration> + 'a;

/// All that a replica is told as it starts.
#[derive(Serialize, Deserialize)]
pub(super) struct Orientation {
    pub id: ReplicaId,
    pub job: Job,
    /// The host's copy of the trace, if the scenario has one.
    pub trace: PathBuf,
    pub store: PathBuf,
    /// Only a first life may make a store. A later one that finds none has lost its votes.
    pub first_life: bool,
    pub load_start: Option<Time>,
    /// Every [`Order::Aim`] so far.
    pub aims: Vec<Order>,
    pub peers: Vec<SocketAddr>,
    /// The zero of the run clock, on the host's monotonic one.
    pub zero: i64,
    pub credentials: Credentials,
    pub packet_bytes: u16,
}

/// What a line of a replica's log starts with: the time as `events.csv` counts it.
pub(super) fn stamp(load_start: Option<Time>, now: Time) -> String {
    let seconds = load_start.filter(|&start| start <= now).map(|start| (now - start).as_secs_f64());
    seconds.map_or_else(|| "[ start-up]".into(), |seconds| format!("[{seconds:7.3} s]"))
}

/// Runs until the agent ends it.
pub fn serve(choose: &Choose) -> Result<()> {
    // A running replica ends when its channel closes, but a frozen or a stuck one would never notice.
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    let mut channel = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let socket = UdpSocket::from(io::stdout().as_fd().try_clone_to_owned()?);
    channel.local_addr().context("only an agent can start a replica; use `riftbench run --mode process`")?;
    // Whatever a protocol prints belongs in the log.
    rustix::stdio::dup2_stdout(io::stderr())?;

    let orientation: Orientation = control::receive(&mut channel)?;
    let clock = host_clock::run_clock(orientation.zero);
    live(&orientation, choose, clock, socket, &channel).inspect_err(|error| {
        let news = News::Died(format!("cannot start: {error:#}"));
        channel.write_all(&control::frame(&vec![Report { replica: orientation.id, time: clock.now(), news }])).ok();
    })
}

fn live(me: &Orientation, choose: &Choose, clock: Clock, socket: UdpSocket, channel: &UnixStream) -> Result<()> {
    let experiment = experiment(me, choose)?;
    let store = if me.first_life { DiskStore::create(&me.store) } else { DiskStore::open(&me.store) }?;
    let node = Node::on_disk(&experiment, me.id, store);

    // What was sent to a dead process is lost.
    socket.set_nonblocking(true)?;
    while socket.recv(&mut [0]).is_ok() {}
    let (credentials, peers) = (me.credentials.clone(), me.peers.as_slice().into());
    let station = Station::with_packets(&experiment, me.id, node, clock, credentials, peers, me.packet_bytes)?;
    let (replica, remote) = Realtime::new(clock, vec![(station, Socket::try_from(socket)?)])?;

    let mut input = channel.try_clone()?;
    let so_far = me.load_start.map(Order::Begin).into_iter().chain(me.aims.iter().copied());
    so_far.chain([Order::Restart]).for_each(|order| remote.order(0, order));
    thread::spawn(move || {
        while let Ok(order) = control::receive(&mut input) {
            remote.order(0, order);
        }
    });

    let mut output = channel;
    replica.run(None, |reports| {
        let (now, mut died) = (clock.now(), false);
        for report in reports.iter() {
            let stamp = || stamp(experiment.load_start(), now);
            match &report.news {
                News::Log(LogEvent::Started { committed }) => {
                    say(format_args!("{} up, with height {committed} committed in its store", stamp()));
                }
                News::Log(LogEvent::Snapshot { height }) => {
                    say(format_args!("{} installed a snapshot of height {height}", stamp()));
                }
                News::Died(cause) => {
                    say(format_args!("{} {cause}", stamp()));
                    died = true;
                }
                _ => {}
            }
        }
        if output.write_all(&control::frame(&std::mem::take(reports))).is_err() || died {
            std::process::exit(1);
        }
    })?;
    Ok(())
}

fn experiment(me: &Orientation, choose: &Choose) -> Result<Arc<Experiment>> {
    let scenario = Source::parse("the scenario", &me.job.scenario)?.resolve()?;
    let read = |_| Trace::read(&me.trace, &scenario.workload.options(scenario.trace_encoding.as_deref()));
    let trace = scenario.workload.trace.as_ref().map(read).transpose()?;
    let protocol = choose(&scenario)?;
    let mut experiment = Experiment::new(&scenario, &protocol, trace.map(Arc::new), me.job.seed)?;
    if me.job.external_partitions {
        // Only now, because the load places its conflicts by the sides of the partitions.
        Arc::get_mut(&mut experiment).context("the experiment is in use")?.leave_partitions_out();
    }
    Ok(experiment)
}
