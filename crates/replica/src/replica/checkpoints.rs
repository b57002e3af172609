//! Certified snapshots, for replicas that may lie.
//!
//! A straggler can believe only a snapshot that a weak quorum has signed. So all replicas take theirs at the same
//! heights, which follow from the log, and tell each other the digests.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Certificate, Cut, Height, Relay, ReplicaId, Signature, Signer, Time, codec, weak_quorum};
use riftbench_gossip::Voucher;
use serde::{Deserialize, Serialize};

/// The first byte of an [`Attestation`], which no message of the protocol has.
pub(super) const MARK: u8 = 255;
/// The entries from one checkpoint to the next: if it is worth its size, if a replica may need it, and at most. A liar
/// can always pretend to the second.
const APART: [Height; 3] = [8, 100, 10_000];
/// A replica repeats its last attestation this often, as it may have been lost.
const REPEAT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Attestation {
    voucher: Voucher,
    by: ReplicaId,
    signature: Signature,
}

pub(super) struct Checkpoints {
    pub signer: Signer,
    /// The height of the last snapshot that was taken or installed.
    last: Height,
    /// That snapshot with its cut, until it is certified.
    pending: Option<(Voucher, Cut, Vec<u8>)>,
    /// The last that is certified, as it travels.
    pub certified: Option<(Height, Bytes)>,
    /// The highest of each replica.
    attestations: Vec<Option<Attestation>>,
    repeat_at: Time,
}

impl Checkpoints {
    pub fn new(signer: Signer) -> Self {
        let attestations = vec![None; signer.replicas()];
        Self { signer, last: 0, pending: None, certified: None, attestations, repeat_at: Time::ZERO }
    }

    /// Whether one is to be taken at `height`. The reasons must follow from the log alone.
    pub fn is_due(&self, height: Height, is_worth: bool, may_be_needed: bool) -> bool {
        [is_worth, may_be_needed, true]
            .into_iter()
            .zip(APART)
            .any(|(holds, apart)| holds && height >= self.last + apart)
    }

    /// Signs this replica's snapshot.
    pub fn take(&mut self, height: Height, cut: Cut, snapshot: Vec<u8>) {
        let voucher = Voucher::of(height, &snapshot, &self.signer);
        (self.last, self.pending) = (height, Some((voucher, cut, snapshot)));
        self.attest(voucher);
    }

    /// Goes on from a certified snapshot.
    pub fn adopt(&mut self, voucher: Voucher, wrapped: Bytes) {
        (self.last, self.pending, self.certified) = (voucher.height, None, Some((voucher.height, wrapped)));
        self.attest(voucher);
    }

    fn attest(&mut self, voucher: Voucher) {
        let (by, signature) = (self.signer.id(), self.signer.sign(&voucher.statement()));
        (self.attestations[by.index()], self.repeat_at) = (Some(Attestation { voucher, by, signature }), Time::ZERO);
    }

    /// What to broadcast `now`, if anything.
    pub fn next_message(&mut self, now: Time) -> Option<Vec<u8>> {
        let own = self.attestations[self.signer.id().index()].as_ref().filter(|_| self.repeat_at <= now)?;
        self.repeat_at = now + REPEAT;
        Some(codec::encode(&(MARK, own)))
    }

    pub fn on_message(&mut self, message: &[u8]) -> Result<Relay, codec::Error> {
        let (_, heard): (u8, Attestation) = codec::decode(message)?;
        let known =
            self.attestations.get_mut(heard.by.index()).ok_or_else(|| codec::Error::new("a stranger attests"))?;
        if *known == Some(heard) {
            return Ok(Relay::Onward);
        }
        if heard.by == self.signer.id() || known.is_some_and(|known| known.voucher.height >= heard.voucher.height) {
            return Ok(Relay::Stop);
        }
        self.signer.verify(heard.by, &heard.voucher.statement(), &heard.signature)?;
        *known = Some(heard);
        Ok(Relay::Onward)
    }

    /// The pending snapshot with its height and its cut, if it has just got its certificate.
    pub fn certify(&mut self) -> Option<(Height, Cut, Bytes)> {
        let needed = weak_quorum(self.attestations.len());
        let signed = |voucher: Voucher| self.attestations.iter().flatten().filter(move |it| it.voucher == voucher);
        let (voucher, cut, snapshot) = self.pending.take_if(|(voucher, ..)| signed(*voucher).count() >= needed)?;
        let certificate: Certificate = signed(voucher).take(needed).map(|it| (it.by, it.signature)).collect();
        let wrapped = Bytes::from(voucher.wrap(&certificate, &snapshot));
        self.certified = Some((voucher.height, wrapped.clone()));
        Some((voucher.height, cut, wrapped))
    }
}
