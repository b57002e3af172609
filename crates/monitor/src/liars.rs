//! The replicas that have lied. None of them is believed again, even after its fault's end.

use riftbench_core::{Behaviour, ReplicaId, Terms, most_liars};

#[derive(Default)]
pub(crate) struct Liars {
    /// Ascending.
    pub ids: Vec<ReplicaId>,
    has_twins: bool,
}

impl Liars {
    /// Says whether it was honest until now.
    pub fn add(&mut self, id: ReplicaId, behaviour: Behaviour) -> bool {
        self.has_twins |= behaviour == Behaviour::Twins;
        self.ids.binary_search(&id).map_err(|at| self.ids.insert(at, id)).is_err()
    }

    pub fn contains(&self, id: ReplicaId) -> bool {
        self.ids.binary_search(&id).is_ok()
    }

    pub fn any(&self) -> bool {
        !self.ids.is_empty()
    }

    /// What a reader of the result must know of them.
    pub fn notes(&self, replicas: usize, terms: &Terms) -> impl Iterator<Item = String> {
        let (count, most) = (self.ids.len(), most_liars(replicas));
        let counted = "the checks judge only the others, and the liars' clients' requests count as failed, but are left \
                       out of the shares and the outage";
        let too_many = match terms.quorum {
            Some(_) => (count > most).then(|| format!("this protocol bears at most {most} of {replicas} as liars")),
            None => self.has_twins.then(|| "this protocol is for crashes, and bears no twins".into()),
        };
        let lied = self.any().then(|| format!("{count} of {replicas} replicas lied: {counted}"));
        lied.into_iter().chain(too_many.map(|limit| format!("{limit}, so it promises nothing in this run")))
    }
}
