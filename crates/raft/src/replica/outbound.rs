//! From the raft crate into the host's store, its log and the wire.

use std::collections::BTreeMap;

use raft::SnapshotStatus;
use raft::eraftpb::{self, MessageType};
use riftbench_core::Host;

use super::{Raft, replica_id};
use crate::log::Position;
use crate::message::{Append, Message};

/// A broadcast crosses one link per replica, and a direct message crosses about this many.
const LINKS_PER_SEND: usize = 4;

impl Raft {
    /// Does all that the raft crate has asked for. The host makes writes durable before messages leave.
    pub(super) fn flush(&mut self, host: &mut dyn Host) {
        let applied = self.node.raft.raft_log.applied;
        while self.node.has_ready() {
            let mut ready = self.node.ready();
            if let Some(state) = ready.hs() {
                self.node.mut_store().promise(host, state);
            }
            for entry in ready.entries() {
                self.node.mut_store().store(host, entry);
            }
            let mut messages = ready.take_messages();
            messages.extend(ready.take_persisted_messages());
            messages.extend(self.node.advance(ready).take_messages());
            self.node.advance_apply();
            self.dispatch(host, messages);
        }
        let (index, term) = self.node.raft.raft_log.commit_info();
        if index > applied && self.leads() && self.setup.replicas > 1 {
            host.broadcast(Message::Commit(Position { index, term }).encode());
        }
        self.node.mut_store().apply(host, index);
    }

    /// Sends `messages`, with one broadcast for those that many replicas are to get.
    fn dispatch(&mut self, host: &mut dyn Host, mut messages: Vec<eraftpb::Message>) {
        // The raft crate emits them in the order of a hash map. The sort is stable, so each addressee's order stays.
        messages.sort_by_key(|message| message.to);
        let mut groups: BTreeMap<_, (Message, Vec<u64>)> = BTreeMap::new();
        for (order, message) in messages.iter().enumerate() {
            let kind = message.msg_type;
            if kind == MessageType::MsgSnapshot {
                // The follower fetches it elsewhere. Until it has, the leader should keep probing.
                self.node.report_snapshot(message.to, SnapshotStatus::Failure);
            }
            // An answer, such as a vote, is true only for its addressee, so it shares a group with nothing.
            let is_public = matches!(
                kind,
                MessageType::MsgAppend
                    | MessageType::MsgHeartbeat
                    | MessageType::MsgRequestPreVote
                    | MessageType::MsgRequestVote
            );
            let key = (kind as i32, message.index, message.entries.len(), (!is_public).then_some(order));
            groups.entry(key).or_insert_with(|| (self.translate(message), Vec::new())).1.push(message.to);
        }
        for (message, mut addressees) in groups.into_values() {
            addressees.dedup();
            let bytes = message.encode();
            if addressees.len() > 1 && addressees.len() * LINKS_PER_SEND >= self.setup.replicas {
                host.broadcast(bytes);
            } else {
                addressees.into_iter().for_each(|to| host.send(replica_id(to), bytes.clone()));
            }
        }
    }

    fn translate(&self, message: &eraftpb::Message) -> Message {
        let eraftpb::Message { term, index, log_term, reject, commit, .. } = *message;
        let position = Position { index, term: log_term };
        match message.msg_type {
            MessageType::MsgRequestPreVote => Message::PreVote { term, last: position },
            MessageType::MsgRequestPreVoteResponse => Message::PreVoteResponse { term, granted: !reject },
            MessageType::MsgRequestVote => Message::Vote { term, last: position },
            MessageType::MsgRequestVoteResponse => Message::VoteResponse { term, granted: !reject },
            MessageType::MsgAppend => {
                // The log has a cut even for the empty entry that opens a term.
                let record = |entry: &eraftpb::Entry| self.log().get(entry.index).expect("it is stored").clone();
                let records = message.entries.iter().map(record).collect();
                Message::Append(Append { term, after: position, records, commit })
            }
            MessageType::MsgAppendResponse if reject => {
                Message::AppendRejection { term, index, hint: message.reject_hint, hint_term: log_term }
            }
            MessageType::MsgAppendResponse => Message::AppendResponse { term, index },
            // The raft crate trims the commit index to each follower's log. Given `last`, the follower can do that.
            MessageType::MsgHeartbeat => Message::Heartbeat { term, last: self.log().last(), commit: self.committed() },
            MessageType::MsgHeartbeatResponse => Message::HeartbeatResponse { term },
            MessageType::MsgSnapshot => {
                let start = message.get_snapshot().get_metadata();
                Message::Compacted { term, base: Position { index: start.index, term: start.term } }
            }
            other => unreachable!("nothing here makes Raft send {other:?}"),
        }
    }
}
