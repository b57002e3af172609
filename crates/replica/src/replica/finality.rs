//! What the final transactions add up to, beside the application's state, and the snapshot that carries both.

use std::collections::VecDeque;

use riftbench_core::observe::{Outcomes, Receipt};
use riftbench_core::{Batch, Digest, Entry, Height, ReplicaId, codec};
use serde::{Deserialize, Serialize};

const SNAPSHOT_VERSION: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Account {
    /// How many transactions the origin is known to have made final.
    settled: u64,
    /// Kept until the origin has seen them: if it catches up by snapshot, this is how its clients get their answers.
    receipts: VecDeque<Receipt>,
    /// The digest of its last batch, if that is signed.
    head: Option<Digest>,
}

/// The same on every replica at the same height.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Finality {
    pub height: Height,
    pub transactions: u64,
    /// Covers the sequence of final transactions.
    pub digest: Digest,
    accounts: Vec<Account>,
    /// Whether, since the last checkpoint, an origin has had less final than it once did, as after losing its disk.
    #[serde(skip)]
    pub has_setback: bool,
}

impl Finality {
    pub fn new(replicas: usize) -> Self {
        let accounts = vec![Account::default(); replicas];
        Self { height: 0, transactions: 0, digest: Digest::default(), accounts, has_setback: false }
    }

    pub fn add(&mut self, batch: &Batch, outcomes: Outcomes) -> &Receipt {
        let header = batch.header();
        let account = &mut self.accounts[header.origin.index()];
        self.has_setback |= header.settled < account.settled;
        account.head = batch.seal().map(|seal| seal.digest);
        account.settled = account.settled.max(header.settled.min(self.transactions));
        while account.receipts.front().is_some_and(|receipt| receipt.position < account.settled) {
            account.receipts.pop_front();
        }
        account.receipts.push_back(Receipt { sequence: header.sequence, position: self.transactions, outcomes });
        self.transactions += u64::from(batch.count());
        &account.receipts[account.receipts.len() - 1]
    }

    /// Ends an entry, whose batches have these `checksums`.
    pub fn close_entry(&mut self, checksums: &[u8]) {
        self.height += 1;
        if !checksums.is_empty() {
            self.digest = self.digest.chain(checksums);
        }
    }

    /// The digest that the next batch of `origin` must name as its parent.
    pub fn head(&self, origin: ReplicaId) -> Digest {
        self.accounts[origin.index()].head.unwrap_or_default()
    }

    pub fn receipts(&self, origin: usize) -> impl Iterator<Item = &Receipt> {
        self.accounts[origin].receipts.iter()
    }

    /// How many transactions every replica is known to have made final.
    pub fn settled_everywhere(&self) -> u64 {
        self.accounts.iter().map(|account| account.settled).min().unwrap_or_default()
    }
}

/// A replica's whole final state.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Snapshot<'a> {
    pub entry: Entry,
    pub chain: Digest,
    pub finality: Finality,
    #[serde(with = "serde_bytes")]
    pub application: &'a [u8],
}

impl<'a> Snapshot<'a> {
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(&(SNAPSHOT_VERSION, self))
    }

    pub fn decode(mut bytes: &'a [u8], replicas: usize) -> Result<Self, codec::Error> {
        let version: u32 = codec::decode_next(&mut bytes)?;
        if version != SNAPSHOT_VERSION {
            return Err(codec::Error::new(format!("a snapshot has version {version}, not {SNAPSHOT_VERSION}")));
        }
        let snapshot: Self = codec::decode_state(bytes)?;
        let fits = snapshot.entry.cut.replicas() == replicas
            && snapshot.finality.accounts.len() == replicas
            && snapshot.finality.height == snapshot.entry.height;
        if fits { Ok(snapshot) } else { Err(codec::Error::new("a snapshot is of another cluster")) }
    }
}
