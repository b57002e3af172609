//! A chunk's records, which two states can share until one of them writes.
//!
//! A plain `Arc` would put a count, and so one more cache miss, in the way of every write.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};

use super::Record;

#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Box<[Record]>")]
pub(super) enum Records {
    Own(Box<[Record]>),
    Shared(Arc<Box<[Record]>>),
}

impl Records {
    /// Makes cloning free.
    pub fn share(&mut self) {
        if let Self::Own(records) = self {
            *self = Self::Shared(Arc::new(std::mem::take(records)));
        }
    }

    #[cold]
    fn take_back(&mut self) {
        *self = match std::mem::replace(self, Self::Own(Box::default())) {
            Self::Shared(records) => Self::Own(Arc::unwrap_or_clone(records)),
            own => own,
        };
    }
}

impl From<Box<[Record]>> for Records {
    fn from(records: Box<[Record]>) -> Self {
        Self::Own(records)
    }
}

impl Serialize for Records {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

impl Deref for Records {
    type Target = [Record];

    #[inline]
    fn deref(&self) -> &[Record] {
        match self {
            Self::Own(records) => records,
            Self::Shared(records) => records,
        }
    }
}

impl DerefMut for Records {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Record] {
        if matches!(self, Self::Shared(_)) {
            self.take_back();
        }
        let Self::Own(records) = self else { unreachable!("they were just taken back") };
        records
    }
}
