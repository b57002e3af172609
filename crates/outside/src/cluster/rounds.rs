//! Looking each replica over, and reporting on it.

use std::time::Duration;

use riftbench_core::observe::{News, Progress};
use riftbench_core::{ReplicaId, Time};

use super::Running;
use crate::node::{Blame, Node};

/// What is left of a node's activity after a round: about a third after a second.
const FADE: f64 = 0.95;

impl Running {
    pub(super) fn round(&mut self, now: Time) -> Result<(), Blame> {
        let (span, leader) = (now - std::mem::replace(&mut self.last_round, now), self.leader());
        for id in ReplicaId::all(self.router.nodes.len()) {
            if let Some(servers) = &mut self.servers {
                servers.check(id)?;
                let node = &mut self.router.nodes[id.index()];
                node.activity += servers.count(id, &mut node.status) as f64;
            }
            if let Some(problem) = self.misconduct(id, now) {
                return Err(self.router.nodes[id.index()].blame(problem));
            }
            self.router.nodes[id.index()].activity *= FADE;
            self.report_status(id, span, leader);
        }
        Ok(())
    }

    /// The running replica that leads in the highest term. Where none has ever said so, the busiest stands in.
    fn leader(&self) -> Option<ReplicaId> {
        let runs = |node: &&Node| match &self.servers {
            Some(servers) => servers.is_running(node.id),
            None => node.life.as_ref().is_some_and(|life| !life.paused),
        };
        let running = self.router.nodes.iter().filter(runs);
        if self.router.knows_leaders {
            return running.filter_map(|node| Some((node.life.as_ref()?.leads?, node.id))).max().map(|(_, id)| id);
        }
        running.filter(|node| node.activity > 0.0).max_by(|a, b| a.activity.total_cmp(&b.activity)).map(|node| node.id)
    }

    fn misconduct(&mut self, id: ReplicaId, now: Time) -> Option<String> {
        let (replicas, patience) = (self.router.nodes.len(), self.program.patience);
        let node = &mut self.router.nodes[id.index()];
        let (life, table) = (node.life.as_mut().filter(|life| !life.paused)?, node.role.table());
        life.conduct.counts.stderr_bytes += node.log.take_count();
        let neglect = life.neglect(now);
        life.child.ending(Duration::ZERO).or_else(|| life.conduct.flood(now, replicas)).or_else(|| {
            match life.uninitialised {
                Some(since) if now - since.max(self.last_init) > patience => {
                    let (hint, owed) = (if life.has_partial_line() { "end" } else { "flush" }, &life.owed);
                    Some(format!(
                        "did not answer `{owed}` within {patience:?}; {hint} each line, or raise `{table}.patience`"
                    ))
                }
                None if neglect > patience => Some(format!(
                    "has not read its standard input for {patience:?}; if it is only slow, raise `{table}.patience`"
                )),
                _ => None,
            }
        })
    }

    pub(super) fn report_status(&mut self, id: ReplicaId, span: Duration, proposer: Option<ReplicaId>) {
        let mut status = std::mem::take(&mut self.router.nodes[id.index()].status);
        status.progress = Progress { members: self.router.nodes.len(), proposer, ..Progress::default() };
        status.span = span;
        self.report(id, News::Status(status));
    }
}
