//! The hidden subcommand `replica`: one life of one replica, as a child of an agent.

use std::io::{self, Write};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread;

use anyhow::{Context, Result};
use riftbench_core::observe::{LogEvent, News, Order, Report};
use riftbench_core::{Registration, ReplicaId, Time};
use riftbench_gossip::quic::Credentials;
use riftbench_replica::{DiskStore, Node};
use riftbench_scenario::Source;
use riftbench_world::World;
use serde::{Deserialize, Serialize};

use crate::cast::Cast;
use crate::control::{self, Job};
use crate::processor::Station;
use crate::realtime::Realtime;
use crate::{Deployment, Replicas, host_clock};
use riftbench_system::say;
use riftbench_world::Clock;

/// Finds a protocol by its name, among those of this program.
pub type Choose<'a> = dyn Fn(&str) -> Result<Registration> + 'a;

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
    /// The orders so far that hold through crashes.
    pub standing: Vec<Order>,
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
    let cast = cast(me, choose)?;
    let store = if me.first_life { DiskStore::create(&me.store) } else { DiskStore::open(&me.store) }?;
    let node = Node::on_disk(&cast.blueprint, me.id, store);

    // What was sent to a dead process is lost.
    socket.set_nonblocking(true)?;
    while socket.recv(&mut [0]).is_ok() {}
    let (credentials, peers) = (me.credentials.clone(), me.peers.as_slice().into());
    let station = Station::new(&cast, me.id, node, clock, credentials, peers, me.packet_bytes)?;
    let (replica, remote) = Realtime::new(clock, vec![(station, socket)])?;

    let mut input = channel.try_clone()?;
    let world = cast.world.clone();
    // The orchestrator's world is in another process, so this one has to be told too.
    let obey = move |order| {
        match order {
            Order::Begin(load_start) => world.begin(load_start),
            Order::Aim(fault, proposer) => world.aim(fault, proposer),
            _ => {}
        }
        remote.order(0, order);
    };
    me.load_start
        .map(Order::Begin)
        .into_iter()
        .chain(me.standing.iter().copied())
        .chain([Order::Restart])
        .for_each(&obey);
    thread::spawn(move || std::iter::from_fn(|| control::receive(&mut input).ok()).for_each(obey));
    let mut output = channel;
    replica.run(None, |reports| {
        let (now, mut died) = (clock.now(), false);
        for report in reports.iter() {
            let stamp = || stamp(cast.world.run_time(Time::ZERO), now);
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

fn cast(me: &Orientation, choose: &Choose) -> Result<Cast> {
    let mut scenario = Source::parse("the scenario", &me.job.scenario)?.resolve()?;
    scenario.workload.trace.iter_mut().for_each(|trace| trace.clone_from(&me.trace));
    let protocol = choose(&scenario.protocol)?;
    let system = Replicas::new(&mut scenario, &protocol, &Deployment::default())?;
    let mut world = World::new(&scenario, me.job.seed)?;
    let planned = system.plan(&world)?;
    if me.job.external_partitions {
        // Only now, because the load places its conflicts by the sides of the partitions.
        world = world.without_partitions().map_err(anyhow::Error::msg)?;
    }
    Ok(system.cast(planned, &world.into()))
}
