//! From the wire into the raft crate, holding entries back until their batches are here.

use raft::eraftpb::{self, MessageType};
use riftbench_core::{Host, codec};

use super::{Raft, raft_id};
use crate::log::{Position, TAIL};
use crate::message::{Append, Message};

impl Raft {
    pub(super) fn receive(&mut self, host: &mut dyn Host, from: u64, message: Message) -> Result<(), codec::Error> {
        let blank = |msg_type, term| eraftpb::Message { msg_type, from, term, ..Default::default() };
        let request = |kind, term, last: Position| eraftpb::Message {
            index: last.index,
            log_term: last.term,
            ..blank(kind, term)
        };
        let answer = |kind, term, granted: bool| eraftpb::Message { reject: !granted, ..blank(kind, term) };
        match message {
            Message::PreVote { term, last } => self.step(request(MessageType::MsgRequestPreVote, term, last)),
            Message::Vote { term, last } => self.step(request(MessageType::MsgRequestVote, term, last)),
            Message::PreVoteResponse { term, granted } => {
                self.step(answer(MessageType::MsgRequestPreVoteResponse, term, granted));
            }
            Message::VoteResponse { term, granted } => {
                self.step(answer(MessageType::MsgRequestVoteResponse, term, granted));
            }
            Message::Append(append) => return self.on_append(host, from, append),
            Message::AppendResponse { term, index } => {
                // A snapshot can take a follower past the end of a deposed leader's log.
                if term != self.node.raft.term || index <= self.log().last().index {
                    self.step(eraftpb::Message { index, ..blank(MessageType::MsgAppendResponse, term) });
                }
            }
            Message::AppendRejection { term, index, hint, hint_term } => self.step(eraftpb::Message {
                index,
                reject_hint: hint,
                log_term: hint_term,
                ..answer(MessageType::MsgAppendResponse, term, false)
            }),
            Message::Commit(position) => self.on_commit(position),
            Message::Heartbeat { term, last, commit } => {
                // An acknowledgement keeps the leader in office as well as a heartbeat response does, and does not
                // make it send again what is on its way, or already waiting here.
                if let Some(waiting) = self.waiting_in(term) {
                    waiting.commit = waiting.commit.max(commit);
                    let reached = waiting.take(0);
                    self.step_append(from, &reached);
                } else if self.log().contains(last) {
                    self.step_append(from, &Append::empty(term, last, commit));
                } else {
                    self.step(blank(MessageType::MsgHeartbeat, term));
                }
            }
            Message::HeartbeatResponse { term } => self.step(blank(MessageType::MsgHeartbeatResponse, term)),
            Message::Compacted { term, base } => self.on_compacted(host, from, term, base),
        }
        Ok(())
    }

    /// Passes on the waiting entries whose batches have arrived.
    pub(super) fn release_waiting(&mut self, host: &dyn Host) {
        let Some(waiting) = self.waiting_in(self.node.raft.term) else { return };
        let held = count_held(host, waiting);
        if held > 0 {
            let released = waiting.take(held);
            // A batch is no sign of life from the leader.
            let silence = self.node.raft.election_elapsed;
            self.step_append(self.node.raft.leader_id, &released);
            self.node.raft.election_elapsed = silence;
        }
    }

    fn on_append(&mut self, host: &dyn Host, from: u64, mut append: Append) -> Result<(), codec::Error> {
        // As many entries wait as a leader keeps. It sends the rest again.
        let most = TAIL as usize + self.config.pipeline;
        if let Some(waiting) = self.waiting_in(append.term) {
            extend(waiting, append, most)?;
            self.node.raft.election_elapsed = 0;
            return Ok(());
        }
        let known = append.records.iter().zip(append.after.index + 1..).take_while(|&(record, index)| {
            index <= self.committed() || self.log().contains(Position { index, term: record.term })
        });
        append.take(known.count());
        if append.term < self.node.raft.term || !self.log().contains(append.after) {
            // Raft refuses it whatever its entries are.
            self.step_append(from, &append.take(0));
            return Ok(());
        }
        let joint = append.records.first().zip(self.log().get(append.after.index));
        if joint.is_some_and(|(first, previous)| !first.may_follow(previous)) {
            return Err(broken_chain());
        }
        let held = append.take(count_held(host, &append));
        self.step_append(from, &held);
        append.records.truncate(most);
        self.waiting = Some(append);
        Ok(())
    }

    fn on_commit(&mut self, position: Position) {
        if let Some(waiting) = self.waiting_in(position.term) {
            waiting.commit = waiting.commit.max(position.index);
        }
        if !self.leads() {
            self.node.raft.raft_log.maybe_commit(position.index, position.term);
        }
    }

    fn on_compacted(&mut self, host: &mut dyn Host, from: u64, term: u64, base: Position) {
        if base.index <= self.committed() || self.log().contains(base) {
            // Tells the leader where to resume.
            self.step_append(from, &Append::empty(term, base, base.index));
        } else if term >= self.node.raft.term && host.now() >= self.next_snapshot_request {
            // The leader repeats itself after every heartbeat, which is sooner than a snapshot arrives.
            self.next_snapshot_request = host.now() + self.timers.lease_duration();
            host.request_snapshot();
        }
    }

    /// The waiting entries, if this replica follows the leader of `term` and they still continue its log.
    fn waiting_in(&mut self, term: u64) -> Option<&mut Append> {
        let raft = &self.node.raft;
        let follows = raft.leader_id != raft::INVALID_ID && raft.leader_id != raft.id;
        self.waiting.take_if(|waiting| {
            let continues = waiting.after.index >= raft.raft_log.committed && raft.store().contains(waiting.after);
            waiting.records.is_empty() || waiting.term != raft.term || !follows || !continues
        });
        self.waiting.as_mut().filter(|waiting| waiting.term == term)
    }

    fn step_append(&mut self, from: u64, append: &Append) {
        let entries = append.records.iter().zip(append.after.index + 1..).map(|(record, index)| record.to_raft(index));
        self.step(eraftpb::Message {
            msg_type: MessageType::MsgAppend,
            from,
            term: append.term,
            index: append.after.index,
            log_term: append.after.term,
            commit: append.commit,
            entries: entries.collect(),
            ..Default::default()
        });
    }

    fn step(&mut self, message: eraftpb::Message) {
        let message = eraftpb::Message { to: raft_id(self.setup.id), ..message };
        self.node.step(message).expect("Raft refuses only proposals, local messages and strangers");
    }
}

fn count_held(host: &dyn Host, append: &Append) -> usize {
    append.records.iter().take_while(|record| host.held().covers(&record.cut)).count()
}

/// Adds what `more`, from the same leader, has beyond `waiting`. A gap is repaired once nothing waits.
fn extend(waiting: &mut Append, more: Append, most: usize) -> Result<(), codec::Error> {
    waiting.commit = waiting.commit.max(more.commit);
    let Some(overlap) = waiting.end().checked_sub(more.after.index) else { return Ok(()) };
    let room = most.saturating_sub(waiting.records.len());
    let mut fresh = more.records.into_iter().skip(overlap as usize).take(room).peekable();
    if fresh.peek().zip(waiting.records.last()).is_some_and(|(first, previous)| !first.may_follow(previous)) {
        return Err(broken_chain());
    }
    waiting.records.extend(fresh);
    Ok(())
}

fn broken_chain() -> codec::Error {
    codec::Error::new("a Raft entry goes back on the one before it")
}
