//! What one replica has signed, and what many have.

use rand::RngExt;
use riftbench_core::{Certificate, Digest, Random, ReplicaId, Signature, Signer, codec};
use serde::{Deserialize, Serialize};

/// Something that replicas sign.
pub trait Statement: Serialize {
    /// Tells it from every other type of statement.
    const KIND: &'static str;

    /// What a signature is made of.
    fn digest(&self) -> Digest {
        Digest::of_statement(Self::KIND, self)
    }
}

/// A statement in one replica's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signed<T> {
    /// The statement.
    pub said: T,
    /// Who is said to have made it.
    pub by: ReplicaId,
    /// The proof.
    pub signature: Signature,
}

impl<T: Statement> Signed<T> {
    /// Signs it.
    pub fn new(said: T, signer: &Signer) -> Self {
        Self { signature: signer.sign(&said.digest()), by: signer.id(), said }
    }

    /// Signs it with one's own key in the name of a replica drawn at random.
    pub fn forged(said: T, signer: &Signer, random: &mut Random) -> Self {
        let other = (signer.id().index() + random.random_range(1..signer.replicas().max(2))) % signer.replicas();
        Self { by: ReplicaId::at(other), ..Self::new(said, signer) }
    }

    /// Refuses a bad signature.
    pub fn verify(&self, signer: &Signer) -> Result<(), codec::Error> {
        signer.verify(self.by, &self.said.digest(), &self.signature)
    }
}

/// A statement in the names of many.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certified<T> {
    /// The statement.
    pub said: T,
    /// The proof.
    pub certificate: Certificate,
}

impl<T: Statement> Certified<T> {
    /// One that has a single true signature, which either stands alone or is repeated in everyone's name.
    pub fn forged(said: T, signer: &Signer, random: &mut Random) -> Self {
        let (signature, is_alone) = (signer.sign(&said.digest()), random.random_bool(0.5));
        let names = ReplicaId::all(signer.replicas()).filter(|&id| !is_alone || id == signer.id());
        Self { said, certificate: names.map(|id| (id, signature)).collect() }
    }

    /// Refuses it unless `needed` replicas have signed it.
    pub fn verify(&self, signer: &Signer, needed: usize) -> Result<(), codec::Error> {
        self.certificate.verify(signer, &self.said.digest(), needed)
    }
}
