//! Replicas commit the same entry at each height, execute the same transactions for it, and never take it back.

use std::collections::{BTreeMap, VecDeque};

use riftbench_core::observe::{Examination, LogEvent};
use riftbench_core::{Height, ReplicaId};

use crate::{Checked, diverged, lost};

/// Each digest covers all that went before it, so a replica that is further behind than this is still caught later.
const REMEMBERED_HEIGHTS: usize = 100_000;

/// What the first replica to reach each height found there.
struct Canon<T>(BTreeMap<Height, (T, ReplicaId)>);

impl<T: Copy + PartialEq> Canon<T> {
    /// The replica that disagrees, if there is one.
    fn dissent(&mut self, height: Height, value: T, replica: ReplicaId) -> Option<ReplicaId> {
        let (known, witness) = *self.0.entry(height).or_insert((value, replica));
        if self.0.len() > REMEMBERED_HEIGHTS {
            self.0.pop_first();
        }
        (known != value).then_some(witness)
    }
}

/// One replica's log, as its reports describe it.
#[derive(Clone, Default)]
struct Mirror {
    committed: Height,
    /// The chain digests of the entries beyond `committed`.
    open: VecDeque<u64>,
    /// The most that any life of the replica committed.
    promised: Height,
    /// How many entries it has appended in all.
    appended: u64,
}

/// Every replica's log, as its reports describe it.
pub struct Logs {
    mirrors: Vec<Mirror>,
    chains: Canon<u64>,
    executions: Canon<(u64, u64)>,
}

impl Logs {
    /// The empty logs of a cluster.
    pub fn new(replicas: usize) -> Self {
        Self {
            mirrors: vec![Mirror::default(); replicas],
            chains: Canon(BTreeMap::new()),
            executions: Canon(BTreeMap::new()),
        }
    }

    /// Follows and checks a change to one of them.
    pub fn observe(&mut self, replica: ReplicaId, event: LogEvent) -> Checked {
        let mirror = &mut self.mirrors[replica.index()];
        match event {
            LogEvent::Started { committed } if committed < mirror.promised => {
                let promised = mirror.promised;
                return lost(format!(
                    "replica {replica} had committed height {promised}, and restarted at {committed}"
                ));
            }
            LogEvent::Started { .. } | LogEvent::Snapshot { .. } => {}
            LogEvent::Based { height, chain } => {
                mirror.open.clear();
                self.commit(replica, height, chain)?;
            }
            LogEvent::Appended { chain } => {
                mirror.open.push_back(chain);
                mirror.appended += 1;
            }
            LogEvent::Truncated { height } => match height.checked_sub(mirror.committed) {
                Some(kept) => mirror.open.truncate(kept as usize),
                None => return diverged(format!("replica {replica} undid its commit at height {}", mirror.committed)),
            },
            LogEvent::Committed { height } => {
                for next in mirror.committed + 1..=height {
                    let Some(chain) = self.mirrors[replica.index()].open.pop_front() else {
                        return diverged(format!("replica {replica} committed height {next}, which its log lacks"));
                    };
                    self.commit(replica, next, chain)?;
                }
            }
            LogEvent::Finalized { height, transactions, digest } => {
                if let Some(other) = self.executions.dissent(height, (transactions, digest), replica) {
                    let reason =
                        format!("replicas {other} and {replica} made different transactions final by height {height}");
                    return diverged(reason);
                }
            }
        }
        Ok(())
    }

    /// The highest height that any replica has committed.
    pub fn highest_commit(&self) -> Height {
        self.chains.0.last_key_value().map_or(0, |(height, _)| *height)
    }

    /// The highest height that any replica has made final.
    pub fn final_height(&self) -> Height {
        self.executions.0.last_key_value().map_or(0, |(height, _)| *height)
    }

    /// The most transactions that any replica has made final.
    pub fn most_final(&self) -> u64 {
        self.executions.0.last_key_value().map_or(0, |(_, ((transactions, _), _))| *transactions)
    }

    /// How many transactions the entries up to `height` hold, once some replica has made them final.
    pub fn final_by(&self, height: Height) -> Option<u64> {
        self.executions.0.get(&height).map(|((transactions, _), _)| *transactions)
    }

    pub(crate) fn tip(&self, replica: ReplicaId) -> Height {
        let mirror = &self.mirrors[replica.index()];
        mirror.committed + mirror.open.len() as Height
    }

    pub(crate) fn appended(&self, replica: ReplicaId) -> u64 {
        self.mirrors[replica.index()].appended
    }

    pub(crate) fn committed_chain(&self, height: Height) -> Option<u64> {
        self.chains.0.get(&height).map(|(chain, _)| *chain)
    }

    /// The digest of a replica's log up to `height`.
    pub(crate) fn chain(&self, replica: ReplicaId, height: Height) -> Option<u64> {
        let mirror = &self.mirrors[replica.index()];
        match height.checked_sub(mirror.committed + 1) {
            Some(at) => mirror.open.get(at as usize).copied(),
            None => self.committed_chain(height),
        }
    }

    fn commit(&mut self, replica: ReplicaId, height: Height, chain: u64) -> Checked {
        let mirror = &mut self.mirrors[replica.index()];
        (mirror.committed, mirror.promised) = (height, mirror.promised.max(height));
        match self.chains.dissent(height, chain, replica) {
            Some(other) => {
                diverged(format!("replicas {other} and {replica} committed different entries at height {height}"))
            }
            None => Ok(()),
        }
    }
}

/// Replicas that hold every final transaction hold the same sequence and the same state.
pub fn same_ends(mut ends: impl Iterator<Item = (ReplicaId, Examination)>, height: Height) -> Checked {
    let Some((first, expected)) = ends.next() else { return Ok(()) };
    ends.find(|(_, end)| *end != expected).map_or(Ok(()), |(other, end)| {
        let what = if end.log_digest == expected.log_digest { "states" } else { "final transactions" };
        diverged(format!("replicas {first} and {other} end with different {what} at height {height}"))
    })
}
