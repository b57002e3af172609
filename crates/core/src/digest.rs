//! BLAKE3 digests.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A BLAKE3 digest. It prints as hexadecimal.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// The digest of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }

    /// The digest under which a replica signs `what` it says. The `kind` keeps a signature from serving for another.
    pub fn of_statement(kind: &str, what: &(impl Serialize + ?Sized)) -> Self {
        Self::of(&crate::codec::encode(&(kind, what)))
    }

    /// The next link of a hash chain that ends in `self`.
    #[must_use]
    pub fn chain(&self, bytes: &[u8]) -> Self {
        Self(blake3::keyed_hash(&self.0, bytes).into())
    }

    /// The first eight bytes: enough to tell digests apart where nobody forges them.
    pub fn short(&self) -> u64 {
        self.0.first_chunk().map_or(0, |first| u64::from_be_bytes(*first))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.short() >> 32)
    }
}
