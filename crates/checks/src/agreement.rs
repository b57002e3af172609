//! Replicas commit the same entry at each height, execute the same transactions for it, and never take it back.

use std::collections::{BTreeMap, VecDeque};

use riftbench_core::observe::{Examination, LogEvent};
use riftbench_core::{Height, ReplicaId, Time};

use crate::{Checked, Violation, diverged, lost};

/// Each digest covers all that went before it, so a replica that is further behind than this is still caught later.
const REMEMBERED_HEIGHTS: usize = 100_000;

/// What the first replica to reach each height found there, and when.
struct Canon<T>(BTreeMap<Height, (T, (ReplicaId, Time))>);

impl<T: Copy + PartialEq> Canon<T> {
    /// If an earlier replica disagrees, `what` completes a sentence about the two.
    fn check(&mut self, height: Height, value: T, (replica, now): (ReplicaId, Time), what: &str) -> Checked {
        let (known, (other, then)) = *self.0.entry(height).or_insert((value, (replica, now)));
        if self.0.len() > REMEMBERED_HEIGHTS {
            self.0.pop_first();
        }
        if known == value {
            return Ok(());
        }
        let reason = match other == replica {
            true => format!("replica {replica}, in two of its lives, {what} height {height}"),
            false => format!("replicas {other} and {replica} {what} height {height}"),
        };
        diverged(&[other, replica], reason).map_err(|it| Violation { contradicts: Some((height, other, then)), ..it })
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

    /// Learns that a replica has lost its whole disk. It is let off its promises, but the cluster is not.
    pub fn on_wiped(&mut self, replica: ReplicaId) -> Checked {
        let mirror = &mut self.mirrors[replica.index()];
        *mirror = Mirror { appended: mirror.appended, ..Mirror::default() };
        let highest = self.highest_commit();
        if self.mirrors.iter().any(|mirror| mirror.promised > 0 || !mirror.open.is_empty()) || highest == 0 {
            return Ok(());
        }
        lost(&[], format!("height {highest} was committed, and every replica that had a log has lost its disk"))
    }

    /// Follows and checks a change to one of them, at the load time `now`.
    pub fn observe(&mut self, now: Time, replica: ReplicaId, event: LogEvent) -> Checked {
        let mirror = &mut self.mirrors[replica.index()];
        match event {
            LogEvent::Started { committed } if committed < mirror.promised => {
                let promised = mirror.promised;
                let reason = format!("replica {replica} had committed height {promised}, and restarted at {committed}");
                return lost(&[replica], reason).map_err(|it| self.against(it, replica, promised));
            }
            LogEvent::Started { .. } | LogEvent::Snapshot { .. } => {}
            LogEvent::Based { height, chain } => {
                mirror.open.clear();
                self.commit(now, replica, height, chain)?;
            }
            LogEvent::Appended { chain } => {
                mirror.open.push_back(chain);
                mirror.appended += 1;
            }
            LogEvent::Truncated { height } => match height.checked_sub(mirror.committed) {
                Some(kept) => mirror.open.truncate(kept as usize),
                None => {
                    let undone = mirror.committed;
                    let reason = format!("replica {replica} undid its commit at height {undone}");
                    return diverged(&[replica], reason).map_err(|it| self.against(it, replica, undone));
                }
            },
            LogEvent::Committed { height } => {
                for next in mirror.committed + 1..=height {
                    let Some(chain) = self.mirrors[replica.index()].open.pop_front() else {
                        return diverged(
                            &[replica],
                            format!("replica {replica} committed height {next}, which its log lacks"),
                        );
                    };
                    self.commit(now, replica, next, chain)?;
                }
            }
            LogEvent::Finalized { height, transactions, digest } => {
                let what = "made different transactions final by";
                self.executions.check(height, (transactions, digest), (replica, now), what)?;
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

    /// A `violation` of the commit that `replica` made at `height`, which was no sooner than the first there.
    fn against(&self, violation: Violation, replica: ReplicaId, height: Height) -> Violation {
        Violation {
            contradicts: self.chains.0.get(&height).map(|&(_, (_, then))| (height, replica, then)),
            ..violation
        }
    }

    fn commit(&mut self, now: Time, replica: ReplicaId, height: Height, chain: u64) -> Checked {
        let mirror = &mut self.mirrors[replica.index()];
        (mirror.committed, mirror.promised) = (height, mirror.promised.max(height));
        self.chains.check(height, chain, (replica, now), "committed different entries at")
    }
}

/// Replicas that hold every final transaction hold the same sequence and the same state.
pub fn same_ends(mut ends: impl Iterator<Item = (ReplicaId, Examination)>, height: Height) -> Checked {
    let Some((first, expected)) = ends.next() else { return Ok(()) };
    ends.find(|(_, end)| *end != expected).map_or(Ok(()), |(other, end)| {
        let what = if end.log_digest == expected.log_digest { "states" } else { "final transactions" };
        diverged(&[first, other], format!("replicas {first} and {other} end with different {what} at height {height}"))
    })
}
