//! The store of a replica that is a process of its own: a fjall database, and a witness beside it.
//!
//! A database cannot tell a damaged end of its journal from a write that a crash cut short, and drops both in silence.
//! That would forget a vote. So every sync is numbered, and the number is then noted in a second file, the witness: a
//! database that is behind its witness is refused. The witness itself is not synced. It outlives its process anyway,
//! and after a power cut it can only be too low.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Seek, Write as _};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytes::Bytes;
use fjall::{Database, Keyspace, KeyspaceCreateOptions, PersistMode};
use riftbench_core::{Batch, Digest, Height, ReplicaId, codec};

use super::store::{Store, Stored, Write};

const WITNESS: &str = "witness";
/// A hundred replicas may share a machine, and none reads its store while it runs.
const MEMTABLE_BYTES: u64 = 8 << 20;
const CACHE_BYTES: u64 = 1 << 20;

/// A kind of record, and a number within it.
type Key = (u8, u64);

const BATCH: u8 = b'b';
const ENTRY: u8 = b'e';
const PROTOCOL: u8 = b'p';
const CHECKPOINT: Key = (b's', 0);
const COMMITTED: Key = (b'c', 0);
/// The number of the latest sync, and the checksum of all other records.
const SEAL: Key = (b'z', 0);

/// A replica's store in a folder.
pub struct DiskStore {
    path: PathBuf,
    database: Database,
    records: Keyspace,
    witness: File,
    syncs: u64,
    /// The hash of each record, unsynced ones included, and the XOR of them all.
    hashes: BTreeMap<Key, u64>,
    checksum: u64,
    committed: Height,
    /// Only the last change to a key, because changes within one fjall batch have no order.
    unsynced: BTreeMap<Key, Option<fjall::Slice>>,
    /// What `open` found, until `load` takes it.
    found: Option<Stored>,
}

impl DiskStore {
    /// Makes an empty store in a new folder.
    pub fn create(path: &Path) -> Result<Self> {
        let create = || {
            fs::create_dir(path)?;
            let mut store = Self::attach(path, File::create_new(path.join(WITNESS))?)?;
            store.commit()?;
            anyhow::Ok(store)
        };
        create().with_context(|| format!("cannot make its store in {}", path.display()))
    }

    /// Reads a store, and refuses it unless it holds all that was ever synced.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let witness = fs::read(path.join(WITNESS)).context("its witness file cannot be read")?;
            let witnessed =
                u64::from_be_bytes(witness.try_into().ok().context("it is damaged: its witness file is malformed")?);
            let mut store = Self::attach(path, File::options().write(true).open(path.join(WITNESS))?)?;
            store.found = Some(store.read()?);
            ensure!(store.syncs >= witnessed, "it is damaged: it holds {} of {witnessed} syncs", store.syncs);
            Ok(store)
        };
        let opened = std::panic::catch_unwind(open).unwrap_or_else(|_| Err(anyhow!("it is damaged: fjall panicked")));
        opened.with_context(|| format!("its store in {} cannot be used", path.display()))
    }

    fn attach(path: &Path, witness: File) -> io::Result<Self> {
        let database = Database::builder(path.join("fjall")).worker_threads(1).cache_size(CACHE_BYTES);
        let database = database.open().map_err(plain)?;
        let options = || KeyspaceCreateOptions::default().max_memtable_size(MEMTABLE_BYTES);
        Ok(Self {
            path: path.into(),
            records: database.keyspace("records", options).map_err(plain)?,
            database,
            witness,
            syncs: 0,
            hashes: BTreeMap::new(),
            checksum: 0,
            committed: 0,
            unsynced: BTreeMap::new(),
            found: Some(Stored::default()),
        })
    }

    fn read(&mut self) -> Result<Stored> {
        let (mut stored, mut sealed) = (Stored::default(), 0);
        for record in self.records.iter() {
            let (key, value) = record.into_inner().map_err(plain)?;
            let key =
                key.split_first().and_then(|(&kind, rest)| Some((kind, u64::from_be_bytes(rest.try_into().ok()?))));
            let key = key.context("it is damaged: a key is malformed")?;
            match key {
                SEAL => {
                    (self.syncs, sealed) = codec::decode(&value)?;
                    continue;
                }
                CHECKPOINT => stored.checkpoint = Some(Bytes::copy_from_slice(&value)),
                COMMITTED => stored.committed = codec::decode(&value)?,
                (BATCH, _) => stored.batches.push(Arc::new(Batch::decode(&value)?)),
                (ENTRY, _) => stored.entries.push_back(codec::decode_state(&value)?),
                (PROTOCOL, number) => drop(stored.protocol.insert(number, value.to_vec())),
                _ => bail!("it is damaged: a record is of no known kind"),
            }
            self.account(key, Some(&value));
        }
        ensure!(self.checksum == sealed, "it is damaged: its records do not match their checksum");
        self.committed = stored.committed;
        Ok(stored)
    }

    fn account(&mut self, key: Key, value: Option<&[u8]>) {
        let hash = value.map(|value| Digest::of(&spell(key)).chain(value).short());
        let replaced = match hash {
            Some(hash) => self.hashes.insert(key, hash),
            None => self.hashes.remove(&key),
        };
        self.checksum ^= hash.unwrap_or(0) ^ replaced.unwrap_or(0);
    }

    fn set(&mut self, key: Key, value: Option<&[u8]>) {
        self.account(key, value);
        self.unsynced.insert(key, value.map(Into::into));
    }

    fn remove(&mut self, keys: RangeInclusive<Key>) {
        let keys: Vec<Key> = self.hashes.range(keys).map(|(key, _)| *key).collect();
        keys.into_iter().for_each(|key| self.set(key, None));
    }

    fn commit(&mut self) -> io::Result<()> {
        self.syncs += 1;
        let mut batch = self.database.batch().durability(Some(PersistMode::SyncData));
        for (key, value) in std::mem::take(&mut self.unsynced) {
            match value {
                Some(value) => batch.insert(&self.records, spell(key), value),
                None => batch.remove(&self.records, spell(key)),
            }
        }
        batch.insert(&self.records, spell(SEAL), codec::encode(&(self.syncs, self.checksum)));
        batch.commit().map_err(plain)?;
        self.witness.rewind()?;
        self.witness.write_all(&self.syncs.to_be_bytes())
    }
}

impl Store for DiskStore {
    fn write(&mut self, write: Write) {
        match write {
            Write::Batch(batch) => {
                self.set(batch_key(batch.header().origin, batch.header().sequence), Some(batch.encoded()));
            }
            Write::Append(entry) => self.set((ENTRY, entry.height), Some(&codec::encode(&entry))),
            Write::Truncate(height) => self.remove((ENTRY, height.saturating_add(1))..=(ENTRY, Height::MAX)),
            Write::Commit(height) => {
                self.committed = height;
                self.set(COMMITTED, Some(&codec::encode(&height)));
            }
            Write::Protocol(number, value) => self.set((PROTOCOL, number), value.as_deref()),
            Write::Checkpoint { height, cut, snapshot } => {
                cut.iter().for_each(|(origin, last)| self.remove(batch_key(origin, 0)..=batch_key(origin, last)));
                self.remove((ENTRY, 0)..=(ENTRY, height));
                self.write(Write::Commit(self.committed.max(height)));
                self.set(CHECKPOINT, Some(&snapshot));
            }
        }
    }

    fn sync(&mut self) -> io::Result<()> {
        self.commit().map_err(|error| io::Error::other(format!("cannot write to {}: {error}", self.path.display())))
    }

    fn copy(&mut self) -> io::Result<Stored> {
        self.sync()?;
        self.read().map_err(io::Error::other)
    }

    fn load(&mut self) -> io::Result<Stored> {
        self.found.take().ok_or_else(|| io::Error::other("a store on disk must be opened anew for each life"))
    }
}

fn batch_key(origin: ReplicaId, sequence: u32) -> Key {
    (BATCH, u64::from(origin.0) << 32 | u64::from(sequence))
}

/// Sorts as the key does.
fn spell((kind, number): Key) -> [u8; 9] {
    let mut bytes = [kind; 9];
    bytes[1..].copy_from_slice(&number.to_be_bytes());
    bytes
}

/// fjall prints its errors as debug output. The system's own words, where there are some, say more.
fn plain(error: fjall::Error) -> io::Error {
    match error {
        fjall::Error::Io(error) | fjall::Error::Storage(fjall::LsmError::Io(error)) => error,
        fjall::Error::Poisoned => io::Error::other("a write failed, perhaps because the disk is full"),
        other => io::Error::other(format!("it is damaged: {other:?}")),
    }
}

#[cfg(test)]
mod tests;
