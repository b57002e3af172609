//! The modes `process` and `cluster`: each replica is a process, run by the [agent](super::agent) of its host.
//!
//! The two differ only in how agents are started: as a child of this process, or through `ssh` or `srun`.

mod bootstrap;
mod clocks;
mod dialing;
mod hosts;
mod link;
mod paths;
mod setup;
mod site;
mod ssh;

use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use riftbench_core::observe::{News, Order, Report, Usage};
use riftbench_core::{ReplicaId, Time};
use riftbench_report::Conclusion;

use self::link::{Arrival, Signal};
use self::setup::Setup;
use self::site::Site;
use super::control::{FromAgent, HEARTBEAT, ToAgent};
use super::host_clock;
use crate::Replicas;
use crate::packets::PacketSize;
use riftbench_system::{Cluster, Error, Logs, Sample, supervisor};
use riftbench_world::Clock;
use riftbench_world::World;

/// How long agents get to end by themselves, before their `ssh` or `srun` is killed.
const FAREWELL: Duration = Duration::from_secs(4);

pub(super) struct Fleet {
    clock: Clock,
    /// Our wall clock at the zero of the run clock.
    wall_zero: i64,
    /// In the order of their replicas' ids.
    sites: Vec<Site>,
    arrivals: Receiver<Arrival>,
    reports: Vec<Report>,
    logs: Logs,
    packets: PacketSize,
    external_partitions: bool,
}

impl Fleet {
    pub fn launch(system: &Replicas, world: &World, interrupted: &dyn Fn() -> bool) -> Result<Self, Error> {
        supervisor::make_room(world.replicas);
        let (sender, arrivals) = mpsc::channel();
        let mut fleet = Self {
            clock: Clock(Instant::now()),
            wall_zero: host_clock::wall(),
            sites: Vec::new(),
            arrivals,
            reports: Vec::new(),
            logs: Logs::default(),
            packets: PacketSize::unprobed(system.scenario.tuning.packet_bytes as u16),
            external_partitions: system.deployment.external_partitions,
        };
        match (Setup { fleet: &mut fleet, system, world, interrupted }).run(&sender) {
            // The run sees the interrupt before it waits for anything, and gives it its verdict.
            Err(error) if !interrupted() => Err(Error::Setup(format!("{error:#}"))),
            _ => Ok(fleet),
        }
    }

    /// Waits for `time`, and takes in what has come.
    fn listen(&mut self, time: Duration) {
        thread::sleep(time);
        let now = Instant::now();
        while let Ok((index, at, signal)) = self.arrivals.try_recv() {
            self.take(index, at, signal);
        }
        for index in 0..self.sites.len() {
            self.sites[index].quiet = now.saturating_duration_since(self.sites[index].heard);
            self.sites[index].silence().into_iter().for_each(|reason| self.lose(index, reason));
        }
    }

    fn take(&mut self, index: usize, at: Instant, signal: Signal) {
        let Some(site) = self.sites.get_mut(index) else { return };
        let message = match signal {
            _ if site.failure.is_some() => return,
            Signal::Closed(reason) => {
                let effect = if site.met { "the connection to its agent closed" } else { "no agent started" };
                // Without a reason of our own, the child's last words are the best there is.
                let status = site.link.process.ending(if reason.is_none() { HEARTBEAT * 2 } else { Duration::ZERO });
                site.turned_away = reason.is_none() && site.was_turned_away(status);
                let reason = reason.unwrap_or_else(|| site.explain(effect));
                return self.lose(index, reason);
            }
            Signal::Copying => return site.heard = at,
            Signal::Met => {
                (site.met, site.heard) = (true, at);
                return site.link.send(&ToAgent::Ping(self.clock.now()));
            }
            Signal::Message(message) => message,
        };
        site.heard = at;
        match message {
            FromAgent::Pong(pong) => {
                site.clocks.add(pong, at.duration_since(self.clock.0).into());
                if !site.clocks.is_measured() {
                    site.link.send(&ToAgent::Ping(self.clock.now()));
                }
            }
            FromAgent::Bound(bound) => site.bound = Some(bound),
            FromAgent::Probed(sizes) => site.probed = Some(sizes),
            FromAgent::Ready => site.ready = true,
            FromAgent::Reports(reports)
                if reports.iter().all(|report| site.host.replicas.contains(&report.replica)) =>
            {
                self.reports.extend(reports.into_iter().map(without_paths));
            }
            FromAgent::Reports(_) => self.lose(index, "its agent reported on another host's replica".into()),
            FromAgent::Log(id, text) => self.logs.named(format!("replica-{id}")).add(&paths::shorten(&text)),
            FromAgent::Usage(usage, sample) => site.on_measured(usage, *sample),
            FromAgent::Failed(reason) => self.lose(index, reason),
        }
    }

    /// Gives a host up, which ends the run.
    fn lose(&mut self, index: usize, reason: String) {
        let (site, time) = (&mut self.sites[index], self.clock.now());
        if site.failure.is_some() {
            return;
        }
        let cause = format!("was not heard from, as {} was lost: {reason}", site.title());
        site.failure = Some(reason);
        site.link.hang_up();
        // The run stops at the first death, so the others are marked as down ahead of it.
        let Some((&first, others)) = site.host.replicas.split_first().filter(|_| site.ready) else { return };
        self.reports.extend(others.iter().map(|&replica| Report { replica, time, news: News::Down }));
        self.reports.push(without_paths(Report { replica: first, time, news: News::Died(cause) }));
    }
}

/// The cause of a death becomes the result's reason.
fn without_paths(mut report: Report) -> Report {
    if let News::Died(cause) = &mut report.news {
        *cause = String::from_utf8_lossy(&paths::shorten(cause.as_bytes())).into();
    }
    report
}

impl Cluster for Fleet {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        let index = self.sites.partition_point(|site| site.host.replicas.last() < Some(&to));
        if let Some(site) = self.sites.get(index).filter(|site| site.ready) {
            site.link.send(&ToAgent::Order(to, order));
        }
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        self.listen(time - self.now());
        reports.append(&mut self.reports);
    }

    fn lag(&self) -> Duration {
        Duration::from_secs(1)
    }

    /// Gives the answers to the previous call. That steady delay keeps the samples as evenly spaced as the calls.
    fn sample(&mut self) -> Sample {
        self.sites.iter().for_each(|site| site.link.send(&ToAgent::Measure));
        let usage = self.sites.iter().try_fold(Usage::default(), |sum, site| {
            let Usage { cpu, rss_bytes, cores } = site.usage?;
            Some(Usage { cpu: sum.cpu + cpu, rss_bytes: sum.rss_bytes + rss_bytes, cores: sum.cores + cores })
        });
        (usage, self.sites.iter_mut().filter_map(|site| site.fresh.take()).collect())
    }

    fn record_in(&mut self, dir: &Path) -> Result<(), Error> {
        self.logs.keep_in(dir);
        Ok(())
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        self.packets.annotate(conclusion);
        let bound = self.sites.iter().filter_map(|site| site.bound.as_ref());
        conclusion.socket_buffer_bytes = bound.map(|bound| bound.socket_buffer_bytes as u64).min();
        conclusion.hosts = self.sites.iter().map(|site| site.row(self.wall_zero)).collect();
        for (site, _) in self.sites.iter().zip(&conclusion.hosts).filter(|(_, row)| row.lost) {
            conclusion.notes.push(format!("{} was not heard from at the end, so figures are partial", site.title()));
        }
        if self.external_partitions {
            conclusion.notes.push("riftbench did not inject the partitions (--external-partitions)".into());
        }
        conclusion.notes.extend(self.logs.notes());
        Ok(())
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        self.sites.iter_mut().for_each(|site| site.link.hang_up());
        let deadline = Instant::now() + FAREWELL;
        // A host that was never reached has nothing to clear up, and a silent one will not say when it has.
        let is_done = |site: &mut Site| {
            !site.met || site.silence().is_some() || site.link.process.ending(Duration::ZERO).is_some()
        };
        while Instant::now() < deadline && !self.sites.iter_mut().all(is_done) {
            self.listen(Duration::from_millis(10));
        }
        self.listen(Duration::ZERO);
    }
}
