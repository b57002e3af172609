//! A replica with its clients, from one start to the next crash.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{Answer, News, Status};
use riftbench_core::{Fate, Random, ReplicaId, Setup, Time, random};
use riftbench_gossip::{Input, Message};

use super::Blueprint;
use super::clients::Clients;
use crate::replica::{Replica, Served, Store};

const STATUS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Life {
    id: ReplicaId,
    blueprint: Arc<Blueprint>,
    pub replica: Replica,
    clients: Clients,
    /// The messages that a fault holds back, by when they are due and then in the order of their arrival.
    held: BTreeMap<(Time, u64), Message>,
    serial: u64,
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
        now: Time,
        since: Time,
        store: Option<Box<dyn Store>>,
    ) -> anyhow::Result<Self> {
        let Blueprint { seats, seed, protocol, tuned, workload, settings, .. } = &**blueprint;
        let setup = Setup::new(id, seats.len(), *seed);
        let served = Served { application: (workload.application)(), flaw: protocol.flawed.map(|make| make()) };
        Ok(Self {
            id,
            blueprint: blueprint.clone(),
            replica: Replica::start(now, setup, settings.clone(), served, store, |host| {
                tuned.start(setup, seats[id.index()], host)
            })?,
            clients: Clients::new(blueprint, id, since),
            held: BTreeMap::new(),
            serial: 0,
            random: random(*seed, "mischief", id.0.into()),
            status: Status::default(),
            last_status: None,
            behind_since: None,
            leads_in: None,
        })
    }

    pub fn handle(&mut self, now: Time, input: Input) {
        self.replica.handle(now, input);
        while let Some(message) = self.replica.next_message() {
            self.status.protocol_messages += 1;
            let kind =
                message.payload.first().and_then(|&byte| self.blueprint.protocol.message_kinds.get(usize::from(byte)));
            match self.blueprint.meddling.fate(now, self.id, kind.copied(), &mut self.random) {
                Fate::Untouched => self.replica.deliver(now, &message),
                // Only this replica misses it, wherever it stands in the overlay.
                Fate::Lost => self.replica.pass_on(now, &message),
                Fate::Held(arrivals) => {
                    for arrival in arrivals {
                        self.serial += 1;
                        self.held.insert((arrival, self.serial), message.clone());
                    }
                }
            }
        }
    }

    pub fn step(&mut self, now: Time, load_start: Option<Time>, tell: &mut dyn FnMut(News)) -> std::io::Result<()> {
        while let Some(first) = self.held.first_entry().filter(|first| first.key().0 <= now) {
            self.replica.deliver(now, &first.remove());
        }
        self.replica.stage = "the clients";
        let load_time = load_start.filter(|&start| start <= now).map(|start| Time::from(now - start));
        if let Some(sealed) = load_time.and_then(|at| self.clients.serve(now, at, &mut self.replica)) {
            tell(sealed);
        }
        self.replica.step(now)?;

        if std::mem::replace(&mut self.leads_in, self.replica.leads_in()) != self.leads_in {
            tell(News::Leads(self.leads_in));
        }
        self.replica.log_events().for_each(|event| tell(News::Log(event)));
        for answer in self.replica.answers() {
            if let Answer::Final(receipt) = &answer {
                self.clients.on_final(receipt.sequence);
            }
            tell(News::Answer(answer));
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

    pub fn deadline(&self, load_start: Option<Time>) -> Time {
        let seal = load_start.zip(self.clients.deadline()).map(|(start, at)| start + (at - Time::ZERO));
        seal.into_iter()
            .chain(self.held.first_key_value().map(|((due, _), _)| *due))
            .fold(self.replica.deadline(), Time::min)
    }

    pub fn check(&mut self) -> Option<News> {
        self.replica.stage = "checking its state";
        self.replica.check().err().map(News::Broken)
    }
}
