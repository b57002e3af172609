//! Counting the votes or the wishes of the rounds around this one.

use std::collections::BTreeMap;

use riftbench_bft::{Certified, Signed};
use riftbench_core::ReplicaId;

/// By round, each replica's first statement. A liar's second counts for nothing, and takes no room.
pub(crate) struct Tally<T>(BTreeMap<u64, BTreeMap<ReplicaId, Signed<T>>>);

impl<T: Copy + PartialEq> Tally<T> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn get(&self, round: u64, by: ReplicaId) -> Option<&Signed<T>> {
        self.0.get(&round)?.get(&by)
    }

    /// Adds a statement whose signature is checked, and gives its certificate once `needed` replicas have made it.
    pub fn add(&mut self, round: u64, signed: Signed<T>, needed: usize) -> Option<Certified<T>> {
        self.0.entry(round).or_default().entry(signed.by).or_insert(signed);
        self.certify(round, signed.said, needed)
    }

    /// The certificate of the commonest statement of `round`, if `needed` replicas have made it.
    pub fn commonest(&self, round: u64, needed: usize) -> Option<Certified<T>> {
        let mut counts: Vec<(T, usize)> = Vec::new();
        for signed in self.0.get(&round)?.values() {
            match counts.iter_mut().find(|(said, _)| *said == signed.said) {
                Some((_, count)) => *count += 1,
                None => counts.push((signed.said, 1)),
            }
        }
        self.certify(round, counts.into_iter().max_by_key(|(_, count)| *count)?.0, needed)
    }

    pub fn forget_below(&mut self, round: u64) {
        self.0 = self.0.split_off(&round);
    }

    fn certify(&self, round: u64, said: T, needed: usize) -> Option<Certified<T>> {
        let alike = self.0.get(&round).filter(|all| all.len() >= needed)?.values().filter(|it| it.said == said);
        let signed: Vec<_> = alike.take(needed).map(|it| (it.by, it.signature)).collect();
        (signed.len() == needed).then(|| Certified { said, certificate: signed.into_iter().collect() })
    }
}
