//! A replica with its clients, from one start to the next crash.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{Answer, News, Note, Status};
use riftbench_core::{Behaviour, Fate, Random, ReplicaId, Setup, Time, random};
use riftbench_gossip::{Command, Input, Message};

use super::clients::Clients;
use super::forger::Forger;
use super::outbox::{Outbox, Said};
use super::{Blueprint, Standing};
use crate::replica::{Replica, Served, Store, tap};

const STATUS_INTERVAL: Duration = Duration::from_millis(100);

/// A message that a fault holds back, since it `arrived`.
struct Held {
    message: Message,
    arrived: Time,
    is_copy: bool,
}

pub(super) struct Life {
    id: ReplicaId,
    blueprint: Arc<Blueprint>,
    pub replica: Replica,
    pub clients: Clients,
    forger: Option<Forger>,
    /// The messages that a fault holds back, by when they are due and then in the order of their arrival.
    held: BTreeMap<(Time, u64), Held>,
    serial: u64,
    outbox: Outbox,
    /// Those that have been through the outbox.
    pub commands: VecDeque<Command>,
    /// While somebody listens, what has arrived since the last step.
    arrivals: Option<Vec<Note>>,
    random: Random,
    pub status: Status,
    last_status: Option<Time>,
    /// Since when the application has been behind the log.
    behind_since: Option<Time>,
    leads_in: Option<u64>,
}

impl Life {
    /// `since` is `now` in load time.
    pub fn start(
        blueprint: &Arc<Blueprint>,
        id: ReplicaId,
        (now, since): (Time, Time),
        standing: &Standing,
        store: Option<Box<dyn Store>>,
    ) -> anyhow::Result<Self> {
        let Blueprint { seats, seed, protocol, tuned, workload, keys, .. } = &**blueprint;
        let mut settings = blueprint.settings.clone();
        settings.gossip.signer = keys.as_ref().map(|keys| keys.signer(id));
        let setup = Setup::new(id, seats.len(), *seed);
        let served = Served { application: (workload.application)(), flaw: protocol.flawed.map(|make| make()) };
        let mut life = Self {
            id,
            blueprint: blueprint.clone(),
            replica: Replica::start((now, standing.clock.skew), setup, settings, served, store, |host| {
                tuned.start(setup, seats[id.index()], host)
            })?,
            clients: Clients::new(blueprint, id, since),
            forger: None,
            held: BTreeMap::new(),
            serial: 0,
            outbox: Outbox::new(standing.sync_delay, protocol.syncs_every),
            commands: VecDeque::new(),
            arrivals: None,
            random: random(*seed, "mischief", id.0.into()),
            status: Status::default(),
            last_status: None,
            behind_since: None,
            leads_in: None,
        };
        life.listen(standing.listens);
        Ok(life)
    }

    /// Takes the standing orders as they are from `now` on.
    pub fn follow(&mut self, now: Time, standing: &Standing) {
        self.replica.set_clock(standing.clock.skew);
        self.outbox.set_delay(now, standing.sync_delay);
    }

    /// Begins to forge or to withhold, or with any other `behaviour` ceases to.
    pub fn lie(&mut self, now: Time, behaviour: Option<Behaviour>) {
        self.replica.gossip().lie(now, behaviour);
        self.forger = (behaviour == Some(Behaviour::Forge)).then(Forger::default);
    }

    pub fn listen(&mut self, listens: bool) {
        self.replica.listen(listens);
        self.arrivals = listens.then(|| self.arrivals.take().unwrap_or_default());
    }

    /// Ends it, and with it all that it had yet to say. Only the store is left.
    pub fn crash(mut self, now: Time) -> Option<Box<dyn Store>> {
        self.replica.on_synced(self.outbox.take_synced(now));
        self.replica.crash()
    }

    pub fn handle(&mut self, now: Time, input: Input) {
        self.replica.handle(now, input);
        while let Some(message) = self.replica.next_message() {
            self.status.protocol_messages += 1;
            self.forger.iter_mut().for_each(|forger| forger.sample = message.payload.clone());
            let kind = tap::kind(self.blueprint.protocol.message_kinds, &message.payload);
            match self.blueprint.meddling.fate(now, self.id, kind, &mut self.random) {
                Fate::Untouched => self.deliver(now, &Held { message, arrived: now, is_copy: false }),
                // Only this replica misses it, wherever it stands in the overlay.
                Fate::Lost => {
                    self.replica.pass_on(now, &message);
                    if let Some(arrivals) = &mut self.arrivals {
                        let id = tap::message_id(message.broadcast, &message.payload);
                        arrivals.push(Note::Dropped { id, from: message.from });
                    }
                }
                Fate::Held(mut times) => {
                    times.sort_unstable();
                    for (index, time) in times.into_iter().enumerate() {
                        self.serial += 1;
                        let held = Held { message: message.clone(), arrived: now, is_copy: index > 0 };
                        self.held.insert((time, self.serial), held);
                    }
                }
            }
        }
    }

    fn deliver(&mut self, now: Time, Held { message, arrived, is_copy }: &Held) {
        let reaction = self.replica.deliver(now, message);
        if let Some(arrivals) = &mut self.arrivals {
            let id = tap::message_id(message.broadcast, &message.payload);
            arrivals.push(Note::Got { id, from: message.from, held: now - *arrived, is_copy: *is_copy, reaction });
        }
    }

    pub fn step(&mut self, now: Time, load_start: Option<Time>, tell: &mut dyn FnMut(News)) -> std::io::Result<()> {
        while let Some(first) = self.held.first_entry().filter(|first| first.key().0 <= now) {
            let held = first.remove();
            self.deliver(now, &held);
        }
        self.forger.iter_mut().for_each(|forger| forger.step(now, &mut self.replica, &mut self.random));
        self.replica.stage = "the clients";
        let load_time = load_start.filter(|&start| start <= now).map(|start| Time::from(now - start));
        let sealed = load_time.and_then(|at| self.clients.serve(now, at, &mut self.replica));
        if self.outbox.is_idle() {
            self.replica.step(now, true)?;
            self.tell_arrivals(tell);
            self.take_news(sealed, tell);
        } else {
            self.step_on_slow_disk(now, sealed, tell)?;
        }
        self.behind_since = self.replica.has_work().then(|| self.behind_since.unwrap_or(now));
        // Gossip's own timer brings a step at least this often.
        if self.last_status.is_none_or(|last| last + STATUS_INTERVAL <= now) {
            tell(News::Status(Status {
                span: now - self.last_status.replace(now).unwrap_or(now),
                progress: self.replica.progress(),
                payload_bytes: std::mem::take(&mut self.replica.payload_bytes),
                execution_lag: now - self.behind_since.unwrap_or(now),
                held_back: self.clients.is_held_back(),
                ..std::mem::take(&mut self.status)
            }));
        }
        Ok(())
    }

    fn step_on_slow_disk(
        &mut self,
        now: Time,
        sealed: Option<News>,
        tell: &mut dyn FnMut(News),
    ) -> std::io::Result<()> {
        if self.replica.step(now, false)? {
            self.outbox.on_flushed(now);
        }
        self.replica.on_synced(self.outbox.take_synced(now));
        self.tell_arrivals(tell);
        let mut news = Vec::new();
        self.take_news(sealed, &mut |it| news.push(Said::News(it)));
        let commands = std::iter::from_fn(|| self.replica.next_command().map(Said::Command));
        news.into_iter().chain(commands).for_each(|said| self.outbox.push(said));
        self.release(now, tell);
        Ok(())
    }

    fn release(&mut self, now: Time, tell: &mut dyn FnMut(News)) {
        while let Some(said) = self.outbox.pop(now) {
            match said {
                Said::Command(command) => self.commands.push_back(command),
                Said::News(news) => tell(news),
            }
        }
    }

    fn tell_arrivals(&mut self, tell: &mut dyn FnMut(News)) {
        self.arrivals.iter_mut().flat_map(|notes| notes.drain(..)).for_each(|note| tell(News::Note(note.into())));
    }

    /// All that may be told only once it is durable.
    fn take_news(&mut self, sealed: Option<News>, tell: &mut dyn FnMut(News)) {
        sealed.into_iter().for_each(&mut *tell);
        if std::mem::replace(&mut self.leads_in, self.replica.leads_in()) != self.leads_in {
            tell(News::Leads(self.leads_in));
        }
        self.replica.notes(self.blueprint.protocol.message_kinds).for_each(|note| tell(News::Note(note.into())));
        self.replica.log_events().for_each(|event| tell(News::Log(event)));
        for answer in self.replica.answers() {
            if let Answer::Final(receipt) = &answer {
                self.clients.on_final(receipt.sequence);
            }
            tell(News::Answer(answer));
        }
    }

    /// What it had yet to tell when it panicked. That may show the violation behind the panic.
    pub fn tell_last(&mut self, tell: &mut dyn FnMut(News)) {
        self.release(Time::MAX, tell);
        self.tell_arrivals(tell);
        self.replica.log_events().for_each(|event| tell(News::Log(event)));
    }

    pub fn next_command(&mut self) -> Option<Command> {
        self.commands.pop_front().or_else(|| self.replica.next_command())
    }

    pub fn deadline(&self, load_start: Option<Time>) -> Time {
        let seal = load_start.zip(self.clients.deadline()).map(|(start, at)| start + (at - Time::ZERO));
        seal.into_iter()
            .chain(self.held.first_key_value().map(|((due, _), _)| *due))
            .chain(self.outbox.deadline())
            .chain(self.forger.as_ref().map(|forger| forger.due))
            .fold(self.replica.deadline(), Time::min)
    }

    pub fn check(&mut self) -> Option<News> {
        self.replica.stage = "checking its state";
        self.replica.check().err().map(News::Broken)
    }
}
