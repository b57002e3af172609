//! One replica, as a state machine without IO: gossip, a protocol, the application and a store, wired together.
//!
//! Every mode drives this same code.

mod checkpoints;
mod clock;
mod disk;
mod effort;
mod executor;
mod finality;
mod host;
mod interim;
mod log;
mod meeting;
mod memory;
mod merge;
mod optimism;
mod retention;
mod rivals;
mod snapshots;
mod store;
pub(crate) mod tap;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use riftbench_core::observe::{Answer, Examination, LogEvent, Note, Progress, Reaction};
use riftbench_core::{Application, BatchBuilder, Host, Protocol, Random, Relay, Setup, Signer, Skew, Time, codec};
use riftbench_gossip::{Command, Event, Gossip, Input, Message, Restraint};

pub(crate) use self::clock::Clock;
pub use self::disk::DiskStore;
pub use self::effort::Effort;
pub(crate) use self::executor::Served;
use self::host::Body;
use self::interim::Interim;
pub use self::memory::MemoryStore;
pub(crate) use self::store::Store;
use self::store::{Journal, Write};

/// How a replica keeps and executes its log.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Whether entries are executed before their commit.
    pub speculative: bool,
    /// Whether it then answers from its old state while it merges.
    pub interim_answers: bool,
    /// Whether it answers at once, from what is committed and its own pending batches.
    pub optimistic: bool,
    /// The payload that one entry may name.
    pub block_bytes: usize,
    /// Final batches kept for stragglers.
    pub retain_bytes: usize,
    /// The overlay.
    pub gossip: riftbench_gossip::Config,
}

pub(crate) struct Replica {
    body: Body,
    protocol: Box<dyn Protocol>,
    /// Messages that wait for the batches which came with them to be in the journal.
    inbox: VecDeque<Message>,
    interim: Option<Interim>,
    optimistic: bool,
    /// Transaction bytes received since this was last taken.
    pub payload_bytes: u64,
    /// All but the executor's share.
    effort: Effort,
    /// The part that is running, to be named if it panics.
    pub stage: &'static str,
}

impl Replica {
    /// Starts from what `store` holds. The application is in its initial state.
    pub fn start(
        (now, skew): (Time, Skew),
        setup: Setup,
        settings: Settings,
        served: Served,
        mut store: Option<Box<dyn Store>>,
        protocol: impl FnOnce(&mut dyn Host) -> Result<Box<dyn Protocol>, codec::Error>,
    ) -> anyhow::Result<Self> {
        let stored = store.as_mut().map(|store| store.load()).transpose()?.unwrap_or_default();
        let interim = (settings.speculative && settings.interim_answers).then(|| Interim::new(setup, now));
        let optimistic = settings.optimistic;
        let mut body = Body::recover(now, setup, settings, served, stored)?;
        (body.journal, body.skew) = (Journal::new(store), skew);
        let protocol = protocol(&mut body)?;
        let (inbox, payload_bytes, effort) = Default::default();
        Ok(Self { body, protocol, inbox, interim, optimistic, payload_bytes, effort, stage: "start-up" })
    }

    /// Ends this life. Only the store is left.
    pub fn crash(self) -> Option<Box<dyn Store>> {
        self.body.journal.store
    }

    /// A store from which a second copy of this replica can start.
    pub fn copy_store(&mut self) -> std::io::Result<MemoryStore> {
        let store = self.body.journal.store.as_mut().ok_or_else(|| std::io::Error::other("a twin needs a store"))?;
        store.copy().map(MemoryStore::holding)
    }

    pub fn gossip(&mut self) -> &mut Gossip {
        &mut self.body.gossip
    }

    /// See [`Protocol::forge`].
    pub fn forge(&self, random: &mut Random) -> Option<Vec<u8>> {
        self.protocol.forge(&self.body, random)
    }

    /// Makes the protocol's clock this wrong.
    pub fn set_clock(&mut self, skew: Skew) {
        self.body.skew = skew;
    }

    /// Begins or ceases to keep [notes](Self::notes).
    pub fn listen(&mut self, listens: bool) {
        if listens != self.body.tapped.is_some() {
            self.body.tapped = listens.then(Vec::new);
        }
    }

    /// What it has sent and committed since this was last asked. `kinds` names the messages.
    pub fn notes(&mut self, kinds: &[&'static str]) -> impl Iterator<Item = Note> {
        let tapped = self.body.tapped.iter_mut().flat_map(|tapped| tapped.drain(..));
        tapped.map(|tapped| tapped.into_note(&*self.protocol, kinds))
    }

    /// Takes a report from the transport. [`next_message`](Self::next_message) and [`step`](Self::step) must follow.
    pub fn handle(&mut self, now: Time, input: Input) {
        self.body.now = now;
        self.stage = "gossip";
        self.body.gossip.handle(now, input);
        self.body.merge.watch(&mut self.body.gossip);
    }

    /// Acts on what has arrived, up to the next protocol message. Faults may tamper with that one before it is
    /// [delivered](Self::deliver).
    pub fn next_message(&mut self) -> Option<Message> {
        loop {
            match self.body.gossip.next_event() {
                // The protocol may replace a batch, which must not reach the journal ahead of the one that it replaces.
                Some(Event::Message(message)) if self.body.checkpoints.is_some() => self.inbox.push_back(message),
                Some(Event::Message(message)) => return Some(message),
                Some(event) => self.on_event(event),
                None => return self.inbox.pop_front(),
            }
        }
    }

    /// Gives a message to the protocol.
    pub fn deliver(&mut self, now: Time, message: &Message) -> Reaction {
        self.body.now = now;
        self.stage = "consensus";
        self.effort.messages += 1;
        let before = self.body.log.committed();
        let relay = match &mut self.body.checkpoints {
            Some(all) if message.payload.first() == Some(&checkpoints::MARK) => all.on_message(&message.payload),
            _ => self.protocol.on_message(&mut self.body, message.from, &message.payload),
        };
        match relay {
            Ok(Relay::Onward) => self.body.gossip.relay(now, message),
            Ok(Relay::Stop) => {}
            // Relays do not look into a direct message, so the neighbour that brought a forged one may be honest.
            Err(_) if self.body.checkpoints.is_some() && message.broadcast.is_none() => {}
            Err(_) => self.body.gossip.close(message.link),
        }
        let commits = Some(self.body.log.committed()).filter(|&height| height > before);
        Reaction { commits, stops: matches!(relay, Ok(Relay::Stop)) }
    }

    /// Lets a broadcast that is not delivered travel on to the replicas behind this one, unless it could be forged.
    pub fn pass_on(&mut self, now: Time, message: &Message) {
        if self.body.checkpoints.is_none() {
            self.body.gossip.relay(now, message);
        }
    }

    /// Must come before clients are [shown](Self::shown) the state for their next batch.
    pub fn open_batch(&mut self) {
        if self.optimistic {
            self.body.executor.show_pending(self.body.gossip.batches());
        }
    }

    /// Seals the clients' transactions into the batch that is open, and returns its number.
    pub fn submit(&mut self, now: Time, builder: &mut BatchBuilder) -> u32 {
        if let Some(signer) = self.body.signer() {
            let (me, finality) = (signer.id(), &self.body.executor.finality);
            let last = self.body.seal(me, self.body.held().get(me));
            builder.sign_after(last.map_or(finality.head(me), |seal| seal.digest), signer);
        }
        let batch = self.body.gossip.publish(now, builder, self.body.executor.finality.transactions);
        let sequence = batch.header().sequence;
        if self.optimistic {
            self.body.executor.answer_at_once(&batch);
        }
        self.body.journal.promise(|| Write::Batch(batch));
        self.interim.iter_mut().for_each(|interim| interim.on_sealed(now, sequence));
        sequence
    }

    /// Does what is due, and says whether it has promised anything. That is synced `at_once`, or else only flushed.
    /// Commands, answers and log events depend on it.
    pub fn step(&mut self, now: Time, at_once: bool) -> std::io::Result<bool> {
        self.body.now = now;
        self.body.attest();
        loop {
            self.stage = "consensus";
            self.protocol.poll(&mut self.body);
            self.stage = "gossip";
            if self.body.log.tip() == self.body.log.committed() {
                self.body.gossip.serve_in_turn(false);
            }
            let committed = &self.body.log.entry(self.body.log.committed()).cut;
            self.body.gossip.follow_leader(now, self.protocol.proposer(), committed);
            self.body.gossip.poll(now);
            // That may have released batches. They must be in the journal before the protocol can name them.
            let Some(first) = self.body.gossip.next_event() else { break };
            self.on_event(first);
            while let Some(event) = self.body.gossip.next_event() {
                self.on_event(event);
            }
        }
        self.body.merge.watch(&mut self.body.gossip);
        if let Some(interim) = &mut self.interim {
            self.stage = "execution";
            interim.review(now, &self.body.gossip, &self.body.log, &mut self.body.executor);
        }
        self.stage = "storage";
        let promised = self.body.journal.close_step(at_once)?;
        self.effort.syncs += u64::from(promised && at_once);
        Ok(promised)
    }

    /// Learns that one sync has made the oldest `flushes` durable.
    pub fn on_synced(&mut self, flushes: usize) {
        self.effort.syncs += u64::from(flushes > 0);
        self.body.journal.store.iter_mut().for_each(|store| (0..flushes).for_each(|_| store.sync_oldest()));
    }

    /// What it has done since this was last asked.
    pub fn take_effort(&mut self) -> Effort {
        let Effort { messages, batches, syncs, .. } = std::mem::take(&mut self.effort);
        let crypto = self.body.signer().map(Signer::take_work).unwrap_or_default();
        Effort { messages, batches, syncs, crypto, ..std::mem::take(&mut self.body.executor.effort) }
    }

    /// Whether the application has yet to catch up with the log.
    pub fn has_work(&self) -> bool {
        self.body.executor.is_behind(&self.body.log)
    }

    /// Whether some of that work is committed, and so can no longer be in vain.
    pub fn has_committed_work(&self) -> bool {
        self.body.executor.owes_finality()
    }

    /// How many batches must be undone, executed or finalised before all that is committed is final.
    pub fn batches_owed(&self) -> u64 {
        self.body.executor.batches_owed(&self.body.log)
    }

    pub fn has_long_pull(&self) -> bool {
        self.body.gossip.has_long_pull()
    }

    pub fn restrain(&mut self, restraint: Restraint) {
        self.body.gossip.restrain(restraint);
    }

    /// Executes about this many `transactions` of the log. [`step`](Self::step) must follow.
    pub fn work(&mut self, now: Time, transactions: u32) {
        self.body.now = now;
        self.stage = "execution";
        self.body.execute(transactions);
    }

    /// When the next step is due even if nothing arrives.
    pub fn deadline(&self) -> Time {
        self.protocol
            .deadline()
            .map(|due| self.body.skew.reaches(due))
            .into_iter()
            .fold(self.body.gossip.deadline(), Time::min)
    }

    pub fn next_command(&mut self) -> Option<Command> {
        self.body.gossip.next_command()
    }

    pub fn answers(&mut self) -> impl Iterator<Item = Answer> {
        self.body.executor.answers.drain(..)
    }

    pub fn log_events(&mut self) -> impl Iterator<Item = LogEvent> {
        self.body.events.drain(..)
    }

    /// The state that this replica shows its clients, speculation included.
    pub fn shown(&self) -> &dyn Application {
        self.old_state().unwrap_or(&*self.body.executor.served.application)
    }

    /// Checks the application's invariants, in the old state too.
    pub fn check(&self) -> Result<(), String> {
        self.body.executor.served.application.check()?;
        self.old_state().map_or(Ok(()), Application::check)
    }

    pub fn progress(&self) -> Progress {
        let finality = &self.body.executor.finality;
        Progress {
            members: self.body.gossip.audience(),
            committed: self.body.log.committed(),
            final_transactions: finality.transactions,
            quiet: self.body.log.entry(finality.height).cut.covers(self.body.held()),
            proposer: self.protocol.proposer(),
        }
    }

    pub fn leads_in(&self) -> Option<u64> {
        self.protocol.leads_in()
    }

    pub fn examine(&mut self) -> Examination {
        let executor = &mut self.body.executor;
        let state_digest = executor.at_final(|state| state.digest());
        Examination {
            final_transactions: executor.finality.transactions,
            log_digest: executor.finality.digest,
            state_digest,
        }
    }

    fn old_state(&self) -> Option<&dyn Application> {
        self.interim.as_ref().map_or_else(|| self.body.executor.optimism.copy(), Interim::state)
    }

    fn on_event(&mut self, event: Event) {
        self.stage = "catching up";
        let body = &mut self.body;
        match event {
            Event::Batch(batch) => {
                self.effort.batches += 1;
                self.payload_bytes += batch.payload_bytes() as u64;
                body.journal.note(|| Write::Batch(batch));
            }
            Event::Behind(link) => body.gossip.request_snapshot(body.now, Some(link), body.log.committed()),
            Event::SnapshotWanted(link, above) => body.send_snapshot(link, above),
            Event::Snapshot(link, bytes) => {
                if let Some(interim) = &mut self.interim {
                    interim.keep_state(body.now, body.gossip.batches(), &mut body.executor);
                }
                match body.install(bytes.into()) {
                    Ok(true) => self.protocol.on_snapshot(body),
                    Ok(false) => {}
                    Err(_) => body.gossip.close(link),
                }
            }
            _ => {}
        }
    }
}
