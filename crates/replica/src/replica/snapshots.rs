//! Taking, sending and installing snapshots, and dropping the past that they stand in for.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::observe::LogEvent;
use riftbench_core::{Cut, Height, codec};
use riftbench_gossip::{LinkId, Voucher};

use super::checkpoints::Checkpoints;
use super::finality::Snapshot;
use super::host::Body;
use super::log::Log;
use super::retention::Retention;
use super::store::Write;

/// Entries outlive their batches by this many, so that a replica fresh from a snapshot finds the ones that follow it.
const SPARE_ENTRIES: Height = 64;
/// After sending a snapshot, the batches that follow it are kept for this long whatever their size.
const SNAPSHOT_GRACE: Duration = Duration::from_secs(3);

/// The snapshot in `bytes`. Where there are `checkpoints`, a voucher comes first.
pub(super) fn open<'a>(
    bytes: &'a [u8],
    checkpoints: Option<&Checkpoints>,
) -> Result<(Option<Voucher>, &'a [u8]), codec::Error> {
    match checkpoints {
        Some(_) => Voucher::unwrap(bytes).map(|(voucher, _, snapshot)| (Some(voucher), snapshot)),
        None => Ok((None, bytes)),
    }
}

impl Body {
    pub fn send_snapshot(&mut self, link: LinkId, above: Height) {
        let snapshot = match &self.checkpoints {
            Some(checkpoints) => checkpoints.certified.clone().filter(|(height, _)| *height > above).map(|it| it.1),
            None => (self.executor.finality.height > above && self.executor.at_commit)
                .then(|| self.executor.snapshot(&self.log).into()),
        };
        if snapshot.is_some() {
            self.keep_all_until = self.now + SNAPSHOT_GRACE;
        }
        self.gossip.send_snapshot(self.now, link, snapshot);
    }

    /// Replaces the log and the state with a peer's, and says whether that was needed.
    pub fn install(&mut self, bytes: Bytes) -> Result<bool, codec::Error> {
        let (voucher, plain) = open(&bytes, self.checkpoints.as_ref())?;
        let snapshot = Snapshot::decode(plain, self.setup.replicas)?;
        let (height, cut) = (snapshot.entry.height, snapshot.entry.cut.clone());
        // A log that holds the entry may hold promises beyond it, and needs only to hear of the commit.
        if height <= self.log.committed() || self.log.get(height) == Some(&snapshot.entry) {
            return Ok(false);
        }
        self.executor.install(&snapshot)?;
        self.log = Log::new(snapshot.entry, snapshot.chain);
        self.retention = Retention::default();
        self.gossip.drop_through(self.now, &cut);
        self.rivals.drop_through(&cut, &mut self.journal);
        self.journal.promise(|| Write::Truncate(0));
        (self.since_checkpoint, self.checkpoint_bytes) = (0, plain.len());
        self.checkpoints.iter_mut().zip(voucher).for_each(|(all, voucher)| all.adopt(voucher, bytes.clone()));
        self.store_checkpoint(height, cut, bytes);
        self.events.push(LogEvent::Snapshot { height });
        self.announce_base();
        Ok(true)
    }

    /// Bounds the store and the replay after a restart. A checkpoint never costs more than the batches it replaces.
    pub(super) fn checkpoint(&mut self) {
        let height = self.executor.finality.height;
        let is_worth = self.since_checkpoint > self.settings.retain_bytes.max(self.checkpoint_bytes);
        let is_due = match &self.checkpoints {
            Some(all) => all.is_due(height, is_worth, self.executor.finality.has_setback),
            None => is_worth && self.journal.store.is_some() && self.executor.at_commit,
        };
        if is_due {
            self.executor.finality.has_setback = false;
            let (cut, snapshot) = (self.log.entry(height).cut.clone(), self.executor.snapshot(&self.log));
            (self.since_checkpoint, self.checkpoint_bytes) = (0, snapshot.len());
            match &mut self.checkpoints {
                Some(all) => all.take(height, cut, snapshot),
                None => self.store_checkpoint(height, cut, snapshot.into()),
            }
        }
    }

    /// Tells the others of this replica's checkpoint, and stores it once it is certified.
    pub fn attest(&mut self) {
        let Some(checkpoints) = &mut self.checkpoints else { return };
        if let Some(message) = checkpoints.next_message(self.now) {
            self.gossip.broadcast(self.now, &message);
        }
        if let Some((height, cut, snapshot)) = checkpoints.certify() {
            self.store_checkpoint(height, cut, snapshot);
        }
    }

    fn store_checkpoint(&mut self, height: Height, cut: Cut, snapshot: Bytes) {
        self.journal.promise(|| Write::Checkpoint { height, cut, snapshot });
    }

    pub(super) fn prune(&mut self) {
        if self.gossip.is_sending_snapshot() {
            self.keep_all_until = self.now + SNAPSHOT_GRACE;
        }
        // A liar could ask for snapshots without end. What follows the certified one is kept anyway.
        let keeps_all = self.now < self.keep_all_until && self.checkpoints.is_none();
        let max_bytes = if keeps_all { usize::MAX } else { self.settings.retain_bytes };
        let settled = self.executor.finality.settled_everywhere();
        let (needed_from, replaceable) = match &self.checkpoints {
            // A replica that has every transaction may still lack the empty entries after them.
            Some(all) => (settled, all.certified.as_ref().map_or(0, |(height, _)| *height)),
            None => (settled + 1, Height::MAX),
        };
        if let Some(height) = self.retention.release(needed_from, replaceable, max_bytes) {
            self.gossip.drop_through(self.now, &self.log.entry(height).cut);
            self.log.forget_below(height.saturating_sub(SPARE_ENTRIES));
        }
    }
}
