//! Ed25519 signatures, and the certificates that are made of them.
//!
//! What is signed is always the [digest of a statement](Digest::of_statement), or that of a batch.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ed25519_dalek::{Signer as _, SigningKey, Verifier as _, VerifyingKey};
use serde::{Deserialize, Serialize};

use crate::{Digest, ReplicaId, ReplicaSet, codec};

/// At least so many of each replica's signatures are remembered.
const REMEMBERED: usize = 256;

/// An Ed25519 signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Signature(#[serde(with = "serde_bytes")] pub [u8; 64]);

/// Valid signatures of one replica: the newest, and those before them.
type Valid = [HashMap<Digest, Signature>; 2];

/// The keys of a cluster. They follow from the run's seed, and a replica is given only its own secret.
pub struct Keys {
    seed: u64,
    public: Vec<VerifyingKey>,
    valid: Option<Vec<Mutex<Valid>>>,
}

impl Keys {
    /// Keys with which every replica checks every signature for itself.
    pub fn new(seed: u64, replicas: usize) -> Self {
        Self {
            seed,
            public: ReplicaId::all(replicas).map(|id| secret(seed, id).verifying_key()).collect(),
            valid: None,
        }
    }

    /// Remembers the signatures that were lately made or found valid, so that no replica computes their check again.
    /// That is for virtual time, where work is charged by its [count](Signer::take_work).
    #[must_use]
    pub fn remembering(self) -> Self {
        Self { valid: Some(self.public.iter().map(|_| Mutex::default()).collect()), ..self }
    }

    /// Those of one replica.
    pub fn signer(self: &Arc<Self>, id: ReplicaId) -> Signer {
        Signer(Arc::new(Own { id, secret: secret(self.seed, id), keys: self.clone(), work: Default::default() }))
    }

    fn valid(&self, id: ReplicaId) -> Option<MutexGuard<'_, Valid>> {
        Some(self.valid.as_ref()?[id.index()].lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn remember(&self, id: ReplicaId, statement: &Digest, signature: &Signature) {
        let Some(mut valid) = self.valid(id) else { return };
        if valid[0].len() >= REMEMBERED {
            valid.swap(0, 1);
            valid[0].clear();
        }
        valid[0].insert(*statement, *signature);
    }

    fn verifies(&self, id: ReplicaId, statement: &Digest, signature: &Signature) -> bool {
        let Some(key) = self.public.get(id.index()) else { return false };
        if self.valid(id).is_some_and(|valid| valid.iter().any(|known| known.get(statement) == Some(signature))) {
            return true;
        }
        let is_valid = key.verify(&statement.0, &ed25519_dalek::Signature::from_bytes(&signature.0)).is_ok();
        if is_valid {
            self.remember(id, statement, signature);
        }
        is_valid
    }
}

fn secret(seed: u64, id: ReplicaId) -> SigningKey {
    SigningKey::from_bytes(&Digest::of_statement("secret key", &(seed, id)).0)
}

/// What a [`Signer`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CryptoWork {
    /// Signatures made.
    pub signed: u64,
    /// Signatures checked.
    pub verified: u64,
    /// The bytes of batches and snapshots that were hashed for those.
    pub hashed_bytes: u64,
}

/// One replica's secret key, with everyone's public ones. Its clones count their work together.
#[derive(Clone)]
pub struct Signer(Arc<Own>);

struct Own {
    id: ReplicaId,
    secret: SigningKey,
    keys: Arc<Keys>,
    /// The fields of [`CryptoWork`].
    work: [AtomicU64; 3],
}

impl Signer {
    /// Whose key it has.
    pub fn id(&self) -> ReplicaId {
        self.0.id
    }

    /// The size of the cluster.
    pub fn replicas(&self) -> usize {
        self.0.keys.public.len()
    }

    /// Signs.
    pub fn sign(&self, statement: &Digest) -> Signature {
        self.0.work[0].fetch_add(1, Relaxed);
        let signature = Signature(self.0.secret.sign(&statement.0).to_bytes());
        self.0.keys.remember(self.0.id, statement, &signature);
        signature
    }

    /// Refuses a signature that replica `by` has not made.
    pub fn verify(&self, by: ReplicaId, statement: &Digest, signature: &Signature) -> Result<(), codec::Error> {
        self.0.work[1].fetch_add(1, Relaxed);
        codec::require(self.0.keys.verifies(by, statement, signature), "a signature is not valid")
    }

    /// Counts bytes that were hashed.
    pub fn count_hashed(&self, bytes: usize) {
        self.0.work[2].fetch_add(bytes as u64, Relaxed);
    }

    /// Counts the check of so many `bytes` that this process has signed itself, if its keys are
    /// [remembering](Keys::remembering). Otherwise it says no, and the caller must check them.
    pub fn recalls(&self, bytes: usize) -> bool {
        let recalls = self.0.keys.valid.is_some();
        if recalls {
            self.0.work[1].fetch_add(1, Relaxed);
            self.count_hashed(bytes);
        }
        recalls
    }

    /// What it has done since this was last asked.
    pub fn take_work(&self) -> CryptoWork {
        let [signed, verified, hashed_bytes] = self.0.work.each_ref().map(|count| count.swap(0, Relaxed));
        CryptoWork { signed, verified, hashed_bytes }
    }
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Signer").field(&self.0.id).finish()
    }
}

/// The signatures of several replicas under one statement.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate {
    signers: ReplicaSet,
    /// One for each, in their order.
    #[serde(with = "serde_bytes")]
    signatures: Vec<u8>,
}

impl Certificate {
    /// Who is said to have signed.
    pub fn signers(&self) -> &ReplicaSet {
        &self.signers
    }

    /// Each of them with its signature.
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, Signature)> {
        self.signers.iter().zip(self.signatures.as_chunks().0.iter().copied().map(Signature))
    }

    /// Refuses it unless at least `needed` replicas have signed `statement`, and no signature is bad.
    pub fn verify(&self, signer: &Signer, statement: &Digest, needed: usize) -> Result<(), codec::Error> {
        let count = self.signers.len();
        let is_whole = self.signers.fits(signer.replicas()) && self.signatures.len() == count * size_of::<Signature>();
        codec::require(is_whole && count >= needed, "a certificate has too few signatures")?;
        self.iter().try_for_each(|(by, signature)| signer.verify(by, statement, &signature))
    }
}

impl FromIterator<(ReplicaId, Signature)> for Certificate {
    fn from_iter<I: IntoIterator<Item = (ReplicaId, Signature)>>(signed: I) -> Self {
        let signed = BTreeMap::from_iter(signed);
        let signatures = Vec::from_iter(signed.values().map(|signature| signature.0)).into_flattened();
        Self { signers: signed.into_keys().collect(), signatures }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_enough_true_signatures_under_the_same_statement_make_a_certificate() {
        for keys in [Keys::new(7, 4), Keys::new(7, 4).remembering()].map(Arc::new) {
            let [said, other] = ["this", "that"].map(|words| Digest::of_statement("test", words));
            let signed = |name, key| (ReplicaId(name), keys.signer(ReplicaId(key)).sign(&said));
            let judge = keys.signer(ReplicaId(3));
            let is_valid = |signed: &[_], statement| {
                Certificate::from_iter(signed.iter().copied()).verify(&judge, statement, 3).is_ok()
            };
            let [a, b, c] = [signed(0, 0), signed(1, 1), signed(2, 2)];
            assert!(is_valid(&[c, a, b], &said));
            assert_eq!(judge.take_work().verified, 3, "a check is charged even if it is remembered");
            assert!(!is_valid(&[a, b, c], &other));
            assert!(!is_valid(&[a, b, b], &said), "one replica counts once");
            assert!(!is_valid(&[a, b, signed(2, 1)], &said), "in another's name");
            let stranger = Arc::new(Keys::new(7, 5)).signer(ReplicaId(4)).sign(&said);
            assert!(!is_valid(&[a, b, (ReplicaId(4), stranger)], &said), "by a stranger");
            let short = Certificate { signatures: Vec::new(), ..Certificate::from_iter([a, b, c]) };
            assert!(short.verify(&judge, &said, 3).is_err());
        }
    }
}
