//! One replica's state, and the ways into it.

mod commit;
mod select;

use std::collections::VecDeque;

use riftbench_core::{Entry, Host, Protocol, Relay, ReplicaId, Setup, Time, codec, quorum};

use crate::block::{Block, BlockId, Mark, Round};
use crate::exchange::{self, Exchange};
use crate::log::Log;
use crate::message::Message;
use crate::round::{Current, Stage, Strength};
use crate::tally::Tallies;
use crate::timers::{Timer, Timers, remembered_rounds};
use crate::witnesses::{Finding, Witnesses};
use crate::{Config, Ranking, Rules, words};

/// The key of the round and the prepared mark in the host's store.
const PROMISES: u64 = 0;

/// One replica of the protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cassandra {
    setup: Setup,
    config: Config,
    log: Log,
    round: Current,
    timers: Timers,
    /// From the first of a run of failed rounds on.
    witnesses: Option<Witnesses>,
    tallies: Tallies,
    exchange: Exchange,
    /// Commits whose chain or batches are not here yet: the oldest, which a straggler reaches first, and the newest.
    awaited: Vec<Mark>,
    /// Whether the last round had a proposal with a stronger log than this replica could adopt.
    outmatched: bool,
    /// The round in which a commit or a snapshot replaced this replica's speculation, until a whole round has shown no
    /// stronger log.
    displaced: Option<Round>,
    /// The round of the newest commit that came while this replica was in that round or a later one. A commit that
    /// has to bring a replica up to its round may be of any age.
    timely: Option<Round>,
    /// The strongest block of the last round that had one.
    spare: Option<BlockId>,
    /// What was voted for in recent rounds, to recognise a proposal that would have won had it come sooner.
    choices: VecDeque<(Round, Strength)>,
}

impl Cassandra {
    /// Starts a replica from what `host` kept, which is nothing on the first start.
    pub fn new(setup: Setup, config: Config, host: &mut dyn Host) -> Result<Self, codec::Error> {
        let (round, prepared): (Round, Mark) =
            host.persisted(PROMISES).map(codec::decode).transpose()?.unwrap_or_default();
        let log = Log::recover(host, prepared)?;
        // It may have voted in the stored round, so it leaves that round. The vote itself need not be stored.
        let round = round.max(log.prepared().round) + 1;
        let replica = Self {
            round: Current::new(round, Ranking::new(setup.seed, setup.replicas, round, config.rank_period)),
            timers: Timers::new(&config),
            witnesses: None,
            tallies: Tallies::new(config.quorum.unwrap_or(quorum(setup.replicas)).max(1), remembered_rounds(&config)),
            exchange: Exchange::default(),
            awaited: Vec::new(),
            outmatched: false,
            displaced: None,
            timely: None,
            spare: None,
            choices: VecDeque::new(),
            setup,
            config,
            log,
        };
        replica.persist(host);
        Ok(replica)
    }

    /// The round that this replica is in.
    pub fn round(&self) -> u64 {
        self.round.number
    }

    /// The round of the newest Prepare in this replica's log.
    pub fn prepared_round(&self) -> u64 {
        self.log.prepared().round
    }

    /// Fires the running timer whatever the time, as a model checker or a scripted test must. `poll` should follow.
    pub fn expire(&mut self, host: &mut dyn Host) {
        match self.round.stage {
            Stage::Idle => {}
            Stage::HoldingBack { closes, earliest } => {
                // After a stall, the other proposals are as late as this one: they get the rest of the timer.
                let until = host.now() + (closes - self.round.until);
                self.round.begin(Stage::Collecting { earliest: Some(earliest) }, until);
                self.propose(host);
            }
            Stage::Collecting { .. } => {
                // Any longer, and those who wait would teach the others a longer vote timer.
                let (now, length) = (host.now(), self.timers.length(Timer::Vote));
                self.round.begin(Stage::Awaiting { vote_until: now + length }, now + length / 3);
                self.vote(host);
            }
            Stage::Awaiting { vote_until } => {
                self.round.begin(Stage::Abstaining, vote_until);
                self.vote(host);
            }
            Stage::Abstaining | Stage::Voted { .. } | Stage::Preparing { .. } | Stage::Prepared => {
                self.enter(host, self.round.number + 1);
            }
        }
    }

    /// Moves on to `round`, if it is later.
    fn enter(&mut self, host: &mut dyn Host, round: Round) {
        if round > self.round.number {
            self.count_failure(host);
            self.conclude(host);
            self.round = Current::new(round, self.ranking(round));
            self.persist(host);
        }
    }

    /// Stretches the timers if the round that is being left has failed, and not for want of a quorum.
    fn count_failure(&mut self, host: &dyn Host) {
        let committed = self.awaited.last().map_or(0, |mark| mark.round).max(self.log.committed().header.round);
        if committed >= self.round.number || self.round.stage == Stage::Idle || self.config.timer_cap.is_zero() {
            return;
        }
        match self.witnesses.as_mut().map(|witnesses| witnesses.weigh(host, self.tallies.quorum())) {
            Some(None) => return,
            Some(Some(Finding::Quorum)) => self.timers.stretch(),
            Some(Some(Finding::NoQuorum)) => self.timers.relax(),
            None => {}
        }
        self.witnesses = Some(Witnesses::new(self.setup.id, host.held()));
    }

    fn displace(&mut self) {
        if self.config.speculate && self.config.rules == Rules::Safe {
            self.displaced = Some(self.round.number);
        }
    }

    fn ranking(&self, round: Round) -> Ranking {
        Ranking::new(self.setup.seed, self.setup.replicas, round, self.config.rank_period)
    }

    fn persist(&self, host: &mut dyn Host) {
        host.persist(PROMISES, Some(codec::encode(&(self.round.number, self.log.prepared()))));
    }

    fn seek(&mut self, host: &mut dyn Host, tip: BlockId, source: ReplicaId) {
        if source != self.setup.id {
            self.exchange.seek(host, &self.log, tip, source, self.timers.patience());
        }
    }

    fn has_work(&self, host: &dyn Host) -> bool {
        let tip = self.log.tip();
        tip.height > self.log.committed().height || !self.awaited.is_empty() || !tip.cut.covers(host.held())
    }
}

impl Protocol for Cassandra {
    fn on_message(&mut self, host: &mut dyn Host, from: ReplicaId, message: &[u8]) -> Result<Relay, codec::Error> {
        let message = Message::decode(message, self.setup.replicas)?;
        self.timers.wake(host.now(), self.round.deadline());
        self.witnesses.iter_mut().for_each(|witnesses| witnesses.hear(from));
        match message {
            Message::Proposal { block, claim, pace, is_heard } => {
                if block.header.round > self.round.number && self.round.is_collecting() {
                    self.timers.outpaced();
                }
                if !self.timers.is_moot(block.header.round) {
                    self.timers.follow(pace);
                }
                return Ok(self.on_proposal(host, from, block, claim, is_heard));
            }
            Message::Vote(mark) => self.on_vote(host, from, mark),
            Message::Prepare(mark) => self.on_prepare(host, from, mark),
            Message::VotePrep(mark) => self.on_vote_prep(host, from, mark),
            Message::Commit(mark) => self.on_commit(host, from, mark),
            Message::Status { round, committed } => {
                self.on_commit(host, from, committed);
                self.enter(host, round);
            }
            Message::Fetch { newest, count } => {
                if let Some(answer) = exchange::serve(host, &self.log, newest, count) {
                    host.send(from, answer.encode());
                }
            }
            Message::Blocks(blocks) => {
                let patience = self.timers.patience();
                self.exchange.receive(host, &mut self.log, from, blocks, patience);
                self.seek_favourite(host);
            }
        }
        Ok(Relay::Onward)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        self.timers.wake(host.now(), self.round.deadline());
        if self.timers.measure(host.transit().unwrap_or_default()) {
            self.round.cut_short(host.now() + self.timers.length(Timer::Propose) + self.timers.length(Timer::Vote));
        }
        // A vote that is cast before the proposals can have come is wasted, and with it a round at the slower pace.
        if self.round.is_collecting()
            && let Some(ends) = self.timers.collection_ends(self.round.number)
        {
            self.round.collect_until(ends);
        }
        // A request that was made under long timers must not outlast them.
        self.exchange.cut_short(host.now() + self.timers.patience());
        loop {
            self.commit_awaited(host);
            self.adopt_prepare(host);
            self.close_early(host);
            self.vote(host);
            if self.round.stage == Stage::Idle && self.has_work(host) {
                self.open(host.now(), host.now());
            }
            if self.round.deadline().is_none_or(|deadline| host.now() < deadline) {
                return;
            }
            self.expire(host);
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.round.deadline()
    }

    fn on_snapshot(&mut self, host: &mut dyn Host) {
        self.log.rebase(host).expect("a snapshot ends in a block of this protocol");
        self.enter(host, self.log.committed().header.round + 1);
        self.timely = None;
        self.displace();
        self.persist(host);
    }

    fn proposer(&self) -> Option<ReplicaId> {
        Some(self.log.tip()).filter(|tip| tip.height > 0).map(|tip| tip.header.proposer)
    }

    fn describe(&self, message: &[u8]) -> Option<String> {
        Message::decode(message, self.setup.replicas).ok().map(words::of_message)
    }

    fn describe_entry(&self, entry: &Entry) -> Option<String> {
        Block::from_entry(entry).ok().map(|block| words::of_block(&block))
    }
}
