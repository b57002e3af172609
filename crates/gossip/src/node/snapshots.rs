//! Moving a snapshot from a neighbour, in bounded steps that the receiver asks for.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Height, Time, codec};

use super::{Node, require};
use crate::config::ticks;
use crate::wire::{FRAME_BYTES, Item, Rest};
use crate::{Event, Lane, LinkId, Voucher};

const PARTS_PER_STEP: usize = 16;
/// The pause after a download, in which the replica sees whether it needs another.
const PAUSE: Duration = Duration::from_millis(500);
/// Where replicas may lie, a source is left that sends no part for this long and a few round trips.
const PATIENCE: Duration = Duration::from_secs(2);
/// There, no more than this is taken before the certificate has been checked.
const ON_TRUST_BYTES: usize = 1 << 20;

#[derive(Debug, Default)]
pub(crate) struct Download {
    source: Option<LinkId>,
    bytes: Vec<u8>,
    /// What its certificate says that it comes to, once that is checked.
    certified_bytes: Option<usize>,
    /// The tick at which it last got any further.
    moved: u64,
    resume: Time,
    /// Neighbours are asked in turn.
    turn: usize,
}

impl Download {
    pub fn uses(&self, link: LinkId) -> bool {
        self.source == Some(link)
    }

    pub fn abandon(&mut self, link: LinkId) {
        if self.source == Some(link) {
            (self.source, self.bytes, self.certified_bytes) = (None, Vec::new(), None);
        }
    }
}

impl<O, S> Node<O, S> {
    pub fn request_snapshot(&mut self, now: Time, source: Option<LinkId>, height: Height) {
        if self.download.source.is_some() || now < self.download.resume {
            return;
        }
        self.download.turn += 1;
        let next = self.download.turn.checked_rem(self.links.len());
        // A liar could always be the first to offer one.
        if let Some(at) = source.filter(|_| self.config.signer.is_none()).map_or(next, |link| self.find(link)) {
            (self.download.source, self.download.moved) = (Some(self.links[at].id), self.ticks);
            self.links[at].queue(Lane::Live, &Item::SnapshotRequest(height), now);
        }
    }

    /// Leaves a source that has stopped delivering.
    pub fn watch_download(&mut self) {
        let Some(source) = self.download.source else { return };
        let patience = PATIENCE + self.median(|pulse| pulse.recent).unwrap_or_default() * 4;
        if self.ticks > self.download.moved + u64::from(ticks(patience)) {
            self.close(source);
        }
    }

    pub fn send_snapshot(&mut self, now: Time, link: LinkId, snapshot: Option<Bytes>) {
        if let Some(at) = self.find(link) {
            self.links[at].snapshot = snapshot;
            self.upload(now, at);
        }
    }

    pub(super) fn on_snapshot_request(&mut self, at: usize, above: Height) -> Result<(), codec::Error> {
        let link = &mut self.links[at];
        require(!std::mem::replace(&mut link.owes_snapshot, true), "a snapshot is asked for twice at once")?;
        self.events.push_back(Event::SnapshotWanted(link.id, above));
        Ok(())
    }

    pub(super) fn upload(&mut self, now: Time, at: usize) {
        let link = &mut self.links[at];
        let mut rest = Rest::Unavailable;
        if let Some(mut left) = link.snapshot.take() {
            let step = left.split_to(left.len().min(PARTS_PER_STEP * FRAME_BYTES));
            step.chunks(FRAME_BYTES).for_each(|part| link.queue(Lane::Bulk, &Item::SnapshotPart(part), now));
            rest = if left.is_empty() { Rest::Nothing } else { Rest::More };
            link.snapshot = Some(left).filter(|left| !left.is_empty());
        }
        link.queue(Lane::Bulk, &Item::SnapshotSent(rest), now);
    }

    pub(super) fn on_snapshot_part(&mut self, at: usize, part: &[u8]) -> Result<(), codec::Error> {
        self.require_source(at)?;
        let download = &mut self.download;
        let is_unproven = download.certified_bytes.is_none() && download.bytes.len() >= ON_TRUST_BYTES;
        if let Some(signer) = self.config.signer.as_ref().filter(|_| is_unproven) {
            download.certified_bytes = Some(Voucher::admit(&download.bytes, signer)?);
        }
        let limit = download.certified_bytes.unwrap_or(codec::STATE_LIMIT);
        require(download.bytes.len() + part.len() <= limit, "a snapshot is over the size limit")?;
        download.bytes.extend_from_slice(part);
        if part.len() == FRAME_BYTES {
            download.moved = self.ticks;
        }
        Ok(())
    }

    pub(super) fn on_snapshot_sent(&mut self, now: Time, at: usize, rest: Rest) -> Result<(), codec::Error> {
        self.require_source(at)?;
        let link = &mut self.links[at];
        if rest == Rest::More {
            link.queue(Lane::Live, &Item::SnapshotMore, now);
            return Ok(());
        }
        if rest == Rest::Nothing {
            self.config.signer.iter().try_for_each(|signer| Voucher::verify(&self.download.bytes, signer))?;
            self.events.push_back(Event::Snapshot(link.id, std::mem::take(&mut self.download.bytes)));
        }
        self.download.abandon(link.id);
        self.download.resume = now + PAUSE;
        Ok(())
    }

    fn require_source(&self, at: usize) -> Result<(), codec::Error> {
        require(self.download.source == Some(self.links[at].id), "nobody asked for a snapshot")
    }
}
