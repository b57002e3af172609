//! Naming batches by their digests.
//!
//! Gossip holds one batch under each origin and number, whichever came first. Each batch names the one before it, so a
//! block need name only the last of each origin.

use riftbench_core::{BatchName, Cut, Digest, Host, ReplicaId};

use crate::{Block, Gap};

/// The cut and the heads of a block on `parent`. A liar's batches are left out from where they stop following each other.
pub(crate) fn next(host: &dyn Host, parent: &Block) -> (Cut, Vec<u8>) {
    let follower = |head: &BatchName| {
        let sequence = head.sequence + 1;
        let seal = host.seal(head.origin, sequence).filter(|seal| seal.parent == head.digest)?;
        Some(BatchName { sequence, digest: seal.digest, ..*head })
    };
    // Batches that can never be named must take no room in the block.
    let mut after = parent.cut.clone();
    for (origin, held) in host.held().iter() {
        if held > after.get(origin) && follower(&parent.head(origin)).is_none() {
            after.set(origin, held);
        }
    }
    let (mut cut, mut heads) = (host.next_cut(&after).0, Vec::with_capacity(parent.heads.len()));
    for origin in ReplicaId::all(cut.replicas()) {
        let mut head = parent.head(origin);
        while let Some(next) = (head.sequence < cut.get(origin)).then(|| follower(&head)).flatten() {
            head = next;
        }
        cut.set(origin, head.sequence);
        heads.extend(head.digest.0);
    }
    (cut, heads)
}

/// The newest version that is missing on the way from `tip` back to the `missing` one. A fetch goes backwards, so one
/// for that fills every block in between.
pub(crate) fn newest_missing(host: &dyn Host, tip: &Block, missing: BatchName) -> BatchName {
    let way = std::iter::successors(Some(tip.head(missing.origin)), |name| host.version(name)?.parent());
    way.take_while(|name| name.sequence >= missing.sequence)
        .find(|name| host.version(name).is_none())
        .unwrap_or(missing)
}

/// Finds the batches that `block` adds to `parent`, and lists those that are not the version in place.
pub(crate) fn rivals(host: &dyn Host, parent: &Block, block: &Block) -> Result<Vec<BatchName>, Gap> {
    if !block.cut.covers(&parent.cut) {
        return Err(Gap::Invalid);
    }
    if !host.held().covers(&block.cut) {
        return Err(Gap::Batches);
    }
    let mut rivals = Vec::new();
    let mut parent_of = |name: BatchName| -> Result<Digest, Gap> {
        if let Some(seal) = host.seal(name.origin, name.sequence).filter(|seal| seal.digest == name.digest) {
            return Ok(seal.parent);
        }
        rivals.push(name);
        host.version(&name).and_then(|batch| batch.seal()).map(|seal| seal.parent).ok_or(Gap::Version(name))
    };
    for origin in ReplicaId::all(block.cut.replicas()) {
        let (first, mut name) = (parent.head(origin), block.head(origin));
        while name.sequence > first.sequence {
            name = BatchName { origin, sequence: name.sequence - 1, digest: parent_of(name)? };
        }
        if name != first {
            return Err(Gap::Invalid);
        }
    }
    Ok(rivals)
}
