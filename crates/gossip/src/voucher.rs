//! The proof that goes before a snapshot where replicas may lie.

use riftbench_core::{Certificate, Digest, Height, Signer, codec, weak_quorum};
use serde::{Deserialize, Serialize};

/// What replicas sign of a snapshot. One that a weak quorum has signed is an honest replica's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Voucher {
    /// The height of the last entry in it.
    pub height: Height,
    bytes: usize,
    digest: Digest,
}

impl Voucher {
    /// That of a `snapshot`, whose hashing counts as the `signer`'s work.
    pub fn of(height: Height, snapshot: &[u8], signer: &Signer) -> Self {
        signer.count_hashed(snapshot.len());
        Self { height, bytes: snapshot.len(), digest: Digest::of(snapshot) }
    }

    /// What a signature is made of.
    pub fn statement(&self) -> Digest {
        Digest::of_statement("snapshot", self)
    }

    /// The snapshot as it travels and is stored.
    pub fn wrap(&self, certificate: &Certificate, snapshot: &[u8]) -> Vec<u8> {
        [&codec::encode(&(self, certificate))[..], snapshot].concat()
    }

    /// Takes that apart, and checks nothing.
    pub fn unwrap(mut wrapped: &[u8]) -> Result<(Self, Certificate, &[u8]), codec::Error> {
        let (voucher, certificate) = codec::decode_next(&mut wrapped)?;
        Ok((voucher, certificate, wrapped))
    }

    /// Checks the certificate at the `start` of a wrapped snapshot, and says how long the whole must be.
    pub(crate) fn admit(start: &[u8], signer: &Signer) -> Result<usize, codec::Error> {
        let (voucher, certificate, rest) = Self::unwrap(start)?;
        certificate.verify(signer, &voucher.statement(), weak_quorum(signer.replicas()))?;
        Ok(voucher.bytes.saturating_add(start.len() - rest.len()))
    }

    /// Refuses a wrapped snapshot that does not match its certificate.
    pub(crate) fn verify(wrapped: &[u8], signer: &Signer) -> Result<(), codec::Error> {
        Self::admit(wrapped, signer)?;
        let (voucher, _, snapshot) = Self::unwrap(wrapped)?;
        codec::require(
            Self::of(voucher.height, snapshot, signer) == voucher,
            "a snapshot does not match its certificate",
        )
    }
}
