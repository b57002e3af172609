//! What each replica last said of itself.

use riftbench_core::observe::{Examination, Progress};
use riftbench_core::{ReplicaId, spell_ids};
use riftbench_report::ReplicaRow;

use riftbench_checks::{Logs, Threshold};

use crate::liars::Liars;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Member {
    pub up: bool,
    pub progress: Progress,
    pub examination: Option<Examination>,
    /// Since the load began, over all its lives.
    pub sent_bytes: u64,
}

/// What each replica last said of itself. A liar counts as neither up nor down.
pub struct Members {
    all: Vec<Member>,
    pub(crate) liars: Liars,
}

impl Members {
    pub(crate) fn new(replicas: usize) -> Self {
        Self { all: vec![Member::default(); replicas], liars: Liars::default() }
    }

    pub(crate) fn get_mut(&mut self, id: ReplicaId) -> &mut Member {
        &mut self.all[id.index()]
    }

    fn up(&self) -> impl Iterator<Item = (ReplicaId, &Member)> + Clone {
        ReplicaId::all(self.all.len()).zip(&self.all).filter(|(id, member)| member.up && !self.liars.contains(*id))
    }

    /// Those of `ids` that have never lied.
    pub fn honest(&self, ids: &[ReplicaId]) -> Vec<ReplicaId> {
        ids.iter().copied().filter(|&id| !self.liars.contains(id)).collect()
    }

    /// What to call those that count.
    pub(crate) fn noun(&self) -> &'static str {
        if self.liars.any() { "honest replicas" } else { "replicas" }
    }

    /// How many replicas are up and reach `wanted` replicas by gossip.
    pub fn connected(&self, wanted: usize) -> usize {
        self.up().filter(|(_, member)| member.progress.members >= wanted).count()
    }

    /// How many replicas are up.
    pub fn up_count(&self) -> usize {
        self.up().count()
    }

    /// The latest winner or leader, according to the replica that has committed most.
    pub fn proposer(&self) -> Option<ReplicaId> {
        let informed = self.up().filter(|(_, member)| member.progress.proposer.is_some());
        informed.max_by_key(|(_, member)| member.progress.committed)?.1.progress.proposer
    }

    /// The replicas that are up and have not made final all that they hold, or all that another has.
    fn behind(&self, logs: &Logs) -> Vec<ReplicaId> {
        let level = |member: &Member| member.progress.quiet && member.progress.final_transactions == logs.most_final();
        self.up().filter(|(_, member)| !level(member)).map(|(id, _)| id).collect()
    }

    /// Whether none is [behind](Self::behind), but for the batches that a liar hands out and that may never be final.
    pub(crate) fn are_level(&self, logs: &Logs) -> bool {
        let is_quiet = |member: &Member| member.progress.quiet || self.liars.any();
        self.up().all(|(_, member)| is_quiet(member) && member.progress.final_transactions == logs.most_final())
    }

    pub(crate) fn unexamined(&self) -> Vec<ReplicaId> {
        self.up().filter(|(_, member)| member.examination.is_none()).map(|(id, _)| id).collect()
    }

    pub(crate) fn examinations(&self) -> impl Iterator<Item = (ReplicaId, Examination)> {
        self.up().filter_map(|(id, member)| Some((id, member.examination?)))
    }

    /// Forgets the examinations if a liar's batch may have become final between them, and says whether it has.
    pub fn discard_uneven_examinations(&mut self) -> bool {
        let counts = Vec::from_iter(self.examinations().map(|(_, end)| end.final_transactions));
        let are_uneven = self.liars.any() && counts.iter().min() != counts.iter().max();
        if are_uneven {
            self.all.iter_mut().for_each(|member| member.examination = None);
        }
        are_uneven
    }

    /// The first stage on a transaction's way that is not doing its part.
    pub(crate) fn stuck_stage(&self, sealed: u64, logs: &Logs, threshold: Threshold) -> String {
        let highest_commit = logs.highest_commit();
        let (up, replicas) = (self.up_count(), self.all.len());
        let least_reached = self.up().map(|(_, member)| member.progress.members).min().unwrap_or(0);
        if up < threshold.size {
            let honest = if self.liars.any() { " and honest" } else { "" };
            format!("only {up} of {replicas} replicas are up{honest}, which is no {}", threshold.name)
        } else if least_reached < up {
            format!("gossip stopped: a replica reaches only {least_reached} of the {up} that are up")
        } else if sealed == 0 {
            "the clients sent nothing".into()
        } else if highest_commit == 0 {
            "consensus stopped: nothing was ever committed".into()
        } else {
            format!(
                "consensus got to height {highest_commit}, and replicas {} hold work that is not final",
                spell_ids(&self.behind(logs))
            )
        }
    }

    pub(crate) fn rows(&self) -> Vec<ReplicaRow> {
        let rows = ReplicaId::all(self.all.len()).zip(&self.all).map(|(id, member)| {
            let end = member.examination;
            ReplicaRow {
                replica: id.0,
                up: member.up,
                lied: self.liars.contains(id),
                final_txs: end.map_or(member.progress.final_transactions, |end| end.final_transactions),
                sent_bytes: member.sent_bytes,
                log_digest: end.map(|end| end.log_digest.to_string()).unwrap_or_default(),
                state_digest: end.map(|end| end.state_digest.to_string()).unwrap_or_default(),
            }
        });
        rows.collect()
    }
}
