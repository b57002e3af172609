//! A replica with its clients, from one start to the next crash.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, Setup, Time};
use riftbench_gossip::{Command, Input};
use riftbench_scenario::Overlay;

use super::clients::Clients;
use super::mischief::{Fate, Meddler};
use super::{Examination, News, Status};
use crate::Launch;
use crate::experiment::Experiment;
use crate::flaw::Served;
use crate::replica::{Answer, Replica, Settings, Store};

const STATUS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Life {
    experiment: Arc<Experiment>,
    pub replica: Replica<Served>,
    clients: Clients,
    meddler: Meddler,
    pub status: Status,
    last_status: Option<Time>,
    /// Since when the application has been behind the log.
    behind_since: Option<Time>,
}

impl Life {
    pub fn start(
        experiment: &Arc<Experiment>,
        id: ReplicaId,
        now: Time,
        store: Option<Box<dyn Store>>,
    ) -> anyhow::Result<Self> {
        let (scenario, protocol) = (&experiment.scenario, &experiment.protocol);
        let setup = Setup::new(id, scenario.replicas, experiment.seed);
        let settings = Settings {
            speculative: protocol.speculative,
            interim_answers: scenario.tuning.interim_answers,
            block_bytes: scenario.tuning.block_bytes,
            retain_bytes: scenario.tuning.retain_bytes,
            gossip: experiment.gossip.clone(),
        };
        let launch = Launch {
            setup,
            tuning: &scenario.tuning,
            max_latency: experiment.plan.max_latency(),
            measures: scenario.gossip.overlay != Overlay::Tree,
            seat: scenario.seat(id),
        };
        let application = Served { twitter: experiment.load.application(), flaw: protocol.flaw.map(|make| make()) };
        Ok(Self {
            replica: Replica::start(now, setup, settings, application, store, |host| (protocol.start)(&launch, host))?,
            clients: Clients::new(experiment, id, experiment.load_time(now).unwrap_or_default()),
            meddler: Meddler::new(experiment.seed, id),
            status: Status::default(),
            last_status: None,
            behind_since: None,
            experiment: experiment.clone(),
        })
    }

    pub fn handle(&mut self, now: Time, input: Input) {
        self.replica.handle(now, input);
        while let Some(message) = self.replica.next_message() {
            self.status.protocol_messages += 1;
            match self.meddler.intercept(&self.experiment, now, &message) {
                Fate::Untouched => self.replica.deliver(now, &message),
                // Only this replica misses it, wherever it stands in the overlay.
                Fate::Lost => self.replica.pass_on(now, &message),
                Fate::Held => {}
            }
        }
    }

    pub fn step(&mut self, now: Time, tell: &mut dyn FnMut(News)) -> std::io::Result<()> {
        while let Some(message) = self.meddler.release(now) {
            self.replica.deliver(now, &message);
        }
        self.replica.stage = "the clients";
        if let Some(sealed) =
            self.experiment.load_time(now).and_then(|at| self.clients.serve(now, at, &mut self.replica))
        {
            tell(sealed);
        }
        self.replica.step(now)?;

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

    pub fn deadline(&self) -> Time {
        let seal =
            self.experiment.load_start().zip(self.clients.deadline()).map(|(start, at)| start + (at - Time::ZERO));
        seal.into_iter().chain(self.meddler.deadline()).fold(self.replica.deadline(), Time::min)
    }

    pub fn next_command(&mut self) -> Option<Command> {
        self.replica.next_command()
    }

    pub fn check(&mut self) -> Option<News> {
        self.replica.stage = "checking its state";
        self.replica.check().err().map(News::Broken)
    }

    pub fn examine(&mut self) -> Examination {
        Examination {
            final_transactions: self.replica.progress().final_transactions,
            log_digest: self.replica.log_digest(),
            state_digest: self.replica.state_digest(),
        }
    }
}
