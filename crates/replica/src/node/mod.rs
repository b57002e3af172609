//! One member of the cluster through a whole run: its starts, crashes and pauses, its clients, and its reports.
//!
//! A [`Node`] does no IO. Each mode connects it to a network and a clock.

mod clients;
mod forger;
mod life;
mod outbox;
mod veil;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{News, Order, Report};
use riftbench_core::{Behaviour, Keys, Meddling, Planned, Registration, ReplicaId, Skew, Time, Tuned};
use riftbench_gossip::{Command, Input, Restraint};

use self::life::Life;
use self::veil::Veil;
use crate::replica::{Clock, DiskStore, Effort, MemoryStore, Settings, Store};

/// The batches of each origin that two seconds of load leave to execute and to finalise, at the usual interval.
const BACKLOG_BATCHES: u64 = 40;

/// What all replicas of a run are made from. It says nothing of faults to come.
pub struct Blueprint {
    /// Each replica's [seat](riftbench_core::Launch::seat), by id.
    pub seats: Vec<usize>,
    /// The run's seed.
    pub seed: u64,
    /// What the protocol says of itself.
    pub protocol: Registration,
    /// The protocol with its keys.
    pub tuned: Tuned,
    /// Only if the protocol tolerates lies.
    pub keys: Option<Arc<Keys>>,
    /// The application and the load.
    pub workload: Planned,
    /// What happens to the protocol's messages as they arrive.
    pub meddling: Arc<dyn Meddling>,
    /// How long a replica collects its clients' transactions before it seals a batch.
    pub batch_interval: Duration,
    /// How many transactions may be short of final, over the whole cluster, before clients are held back.
    pub max_pending: u64,
    /// What the protocols' clocks read as the run clock starts. They need room to be set back.
    pub clock_start: Duration,
    /// Sizes and gossip.
    pub settings: Settings,
}

/// The orders that hold through crashes.
struct Standing {
    clock: Clock,
    sync_delay: Duration,
    listens: bool,
    lie: Option<Behaviour>,
}

/// One member of the cluster, through all its starts, crashes and pauses.
pub struct Node {
    id: ReplicaId,
    blueprint: Arc<Blueprint>,
    /// On the run clock, once it has been told.
    load_start: Option<Time>,
    life: Option<Box<Life>>,
    /// While it is silent or has a twin.
    veil: Option<Box<Veil>>,
    paused: bool,
    standing: Standing,
    /// While the replica is down.
    store: Option<Box<dyn Store>>,
    /// When the next step is due.
    due: Time,
    /// For the driver to take.
    pub reports: Vec<Report>,
}

impl Node {
    fn new(blueprint: &Arc<Blueprint>, id: ReplicaId, store: Option<Box<dyn Store>>) -> Self {
        let clock = Clock::new(blueprint.clock_start, blueprint.protocol.monotonic);
        let standing = Standing { clock, sync_delay: Duration::ZERO, listens: false, lie: None };
        let (load_start, life, veil, paused, due, reports) = Default::default();
        Self { id, blueprint: blueprint.clone(), load_start, life, veil, paused, standing, store, due, reports }
    }

    /// A node that is down until it is told to [restart](Order::Restart), and then starts from `store`.
    pub fn on_disk(blueprint: &Arc<Blueprint>, id: ReplicaId, store: DiskStore) -> Self {
        Self::new(blueprint, id, Some(Box::new(store)))
    }

    /// The same, for a mode whose crashes leave the process alive. One that never restarts needs no `store`.
    pub fn in_memory(blueprint: &Arc<Blueprint>, id: ReplicaId, store: Option<MemoryStore>) -> Self {
        Self::new(blueprint, id, store.map(|store| Box::new(store) as Box<dyn Store>))
    }

    /// Whether it is neither down nor paused.
    pub fn is_running(&self) -> bool {
        self.life.is_some() && !self.paused
    }

    /// Whether the driver must keep inputs back.
    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// [`step`](Self::step) must follow.
    pub fn obey(&mut self, now: Time, order: Order) {
        match order {
            Order::Begin(load_start) => self.load_start = Some(load_start),
            Order::Lose(loss) => {
                self.store.iter_mut().for_each(|store| store.lose(loss));
                self.tell(now, News::Lost(loss));
            }
            Order::Crash => self.crash(now),
            Order::Restart => self.start(now),
            Order::Pause => self.paused = true,
            Order::Resume => (self.paused, self.due) = (false, now),
            Order::Clock(skew) => {
                // One that is right stays so wherever it counts from, and is quicker to read.
                let start = self.load_start.filter(|_| skew != Skew::NONE).unwrap_or_default();
                let since = start + (skew.since - Time::ZERO);
                self.change(now, |standing| standing.clock.set(now, Skew { since, ..skew }));
            }
            Order::SyncDelay(delay) => self.change(now, |standing| standing.sync_delay = delay),
            Order::Listen(listens) => self.listen(listens),
            Order::Lie(lie) if lie != self.standing.lie => {
                self.standing.lie = lie;
                self.begin_lying(now);
            }
            Order::Slow(_) | Order::Aim(..) | Order::Lie(_) => {}
            Order::Check | Order::Examine => self.guard(now, |life, _, tell| {
                life.check().into_iter().for_each(&mut *tell);
                if order == Order::Examine {
                    tell(News::Examined(life.replica.examine()));
                }
                Ok(())
            }),
        }
    }

    /// Obeys [`Order::Listen`], which needs no step.
    pub fn listen(&mut self, listens: bool) {
        self.standing.listens = listens;
        let second = self.veil.as_mut().and_then(|veil| veil.second.as_mut());
        self.life.iter_mut().chain(second).for_each(|life| life.listen(listens));
    }

    /// [`step`](Self::step) must follow.
    pub fn handle(&mut self, now: Time, input: Input) {
        self.guard(now, |life, veil, _| {
            match veil {
                Some(veil) => veil.handle(now, life, input),
                None => life.handle(now, input),
            }
            Ok(())
        });
    }

    /// Whether there are transactions to execute. No message waits for that, so a driver does it when it has time.
    pub fn has_work(&self) -> bool {
        !self.paused && self.life.as_ref().is_some_and(|life| life.replica.has_work())
    }

    /// Whether final answers wait for that work.
    pub fn has_committed_work(&self) -> bool {
        self.life.as_ref().is_some_and(|life| life.replica.has_committed_work())
    }

    /// Whether that work is more than a steady load brings.
    pub fn has_committed_backlog(&self) -> bool {
        self.has_committed_work() && self.batches_owed() > BACKLOG_BATCHES * self.blueprint.seats.len() as u64
    }

    /// How many batches it has yet to undo, execute or finalise.
    pub fn batches_owed(&self) -> u64 {
        self.life.as_ref().map_or(0, |life| life.replica.batches_owed())
    }

    /// Whether it has a backlog to fetch that a neighbour can send at once.
    pub fn has_backlog_to_fetch(&self) -> bool {
        !self.paused && self.life.as_ref().is_some_and(|life| life.replica.has_long_pull())
    }

    /// Holds its gossip back, or lets it go on at the next step.
    pub fn restrain(&mut self, restraint: Restraint) {
        self.life.iter_mut().for_each(|life| life.replica.restrain(restraint));
    }

    /// Executes about this many `transactions`. [`step`](Self::step) must follow.
    pub fn work(&mut self, now: Time, transactions: u32) {
        self.guard(now, |life, _, _| {
            life.replica.work(now, transactions);
            Ok(())
        });
    }

    /// Does what is due. Commands and reports may then be taken.
    pub fn step(&mut self, now: Time) {
        let (mut due, load_start) = (self.due, self.load_start);
        self.guard(now, |life, veil, tell| {
            life.status.lateness = life.status.lateness.max(now - due);
            due = now.max(match veil {
                Some(veil) => veil.step((now, load_start), life, tell)?,
                None => life.step(now, load_start, tell).map(|()| life.deadline(load_start))?,
            });
            Ok(())
        });
        self.due = due;
    }

    /// When the next step is due even if nothing arrives.
    pub fn deadline(&self) -> Option<Time> {
        self.is_running().then_some(self.due)
    }

    /// The next thing for the transport to do.
    pub fn next_command(&mut self) -> Option<Command> {
        match &mut self.veil {
            Some(veil) => veil.commands.pop_front(),
            None => self.life.as_mut()?.next_command(),
        }
    }

    /// Counts bytes that the network took from this replica.
    pub fn count_sent(&mut self, bytes: u64) {
        if let Some(life) = &mut self.life {
            life.status.net_bytes += bytes;
        }
    }

    /// Counts time in which this replica's emulated processor was busy.
    pub fn count_busy(&mut self, time: Duration) {
        if let Some(life) = &mut self.life {
            *life.status.processor_busy.get_or_insert_default() += time;
        }
    }

    /// What it has done since this was last asked.
    pub fn take_effort(&mut self) -> Effort {
        self.life.as_mut().map(|life| life.replica.take_effort()).unwrap_or_default()
    }

    fn change(&mut self, now: Time, change: impl FnOnce(&mut Standing)) {
        change(&mut self.standing);
        self.life.iter_mut().for_each(|life| life.follow(now, &self.standing));
    }

    /// Has a replica that is up lie as it was last told to.
    fn begin_lying(&mut self, now: Time) {
        let Some(life) = &mut self.life else { return };
        self.veil.take().into_iter().for_each(|veil| veil.lift(now, life));
        life.lie(now, self.standing.lie);
        let mut twin = || -> anyhow::Result<Box<Life>> {
            let (store, since) =
                (Box::new(life.replica.copy_store()?), Time::from(now - self.load_start.unwrap_or(now)));
            let mut second = Life::start(&self.blueprint, self.id, (now, since), &self.standing, Some(store))?;
            life.clients.halve(0);
            second.clients.halve(1);
            Ok(second.into())
        };
        let second = match self.standing.lie {
            Some(Behaviour::Twins) => twin().map(Some),
            Some(Behaviour::Silent) => Ok(None),
            Some(Behaviour::Forge | Behaviour::Withhold) | None => return,
        };
        match second {
            Ok(second) => self.veil = Some(Veil::draw(now, life, second, self.blueprint.meddling.clone()).into()),
            Err(error) => {
                self.life = None;
                self.tell(now, News::Died(format!("cannot start its twin: {error:#}")));
            }
        }
    }

    fn crash(&mut self, now: Time) {
        (self.paused, self.veil) = (false, None);
        let Some(life) = self.life.take() else { return };
        self.store = life.crash(now);
        self.tell(now, News::Down);
    }

    fn start(&mut self, now: Time) {
        let (store, since) = (self.store.take(), Time::from(now - self.load_start.unwrap_or(now)));
        let started = catch_unwind(AssertUnwindSafe(|| {
            Life::start(&self.blueprint, self.id, (now, since), &self.standing, store)
        }));
        let news = match started {
            Ok(Ok(life)) => {
                (self.life, self.due) = (Some(Box::new(life)), now);
                News::Up
            }
            Ok(Err(error)) => News::Died(format!("cannot start: {error:#}")),
            Err(panic) => News::Died(format!("panicked in start-up: {}", panic_text(&*panic))),
        };
        self.tell(now, news);
        self.begin_lying(now);
    }

    /// Runs `work` if the replica is running. A panic or a storage error ends the replica for good.
    fn guard(
        &mut self,
        time: Time,
        work: impl FnOnce(&mut Life, Option<&mut Veil>, &mut dyn FnMut(News)) -> std::io::Result<()>,
    ) {
        let Some(life) = self.life.as_mut().filter(|_| !self.paused) else { return };
        let mut tell = |news| self.reports.push(Report { replica: self.id, time, news });
        let cause = match catch_unwind(AssertUnwindSafe(|| work(life, self.veil.as_deref_mut(), &mut tell))) {
            Ok(Ok(())) => return,
            Ok(Err(error)) => format!("stopped in {}: {error}", life.replica.stage),
            Err(panic) => {
                life.tell_last(&mut tell);
                format!("panicked in {}: {}", life.replica.stage, panic_text(&*panic))
            }
        };
        tell(News::Died(cause));
        (self.life, self.veil) = (None, None);
    }

    fn tell(&mut self, time: Time, news: News) {
        self.reports.push(Report { replica: self.id, time, news });
    }
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let literal = panic.downcast_ref::<&str>().copied();
    literal.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("no message")
}
