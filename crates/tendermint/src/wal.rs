//! What outlives a crash: the last commit certificate, and Malachite's write-ahead log of the height after it.

use malachitebft_core_consensus::Input;
use malachitebft_core_types::Timeout;
use riftbench_bft::{Certified, Signed};
use riftbench_core::{Height, Host, codec};
use serde::{Deserialize, Serialize};

use crate::context::Cluster;
use crate::convert::{self, number};
use crate::message::{Proposal, Vote};
use crate::timers::Timer;

const CERTIFICATE_KEY: u64 = 0;
/// The log's chunks have the keys from this one on. Each begins with its height.
const FIRST_CHUNK_KEY: u64 = 1;

#[derive(Serialize, Deserialize)]
enum Record {
    Vote(Signed<Vote>),
    Proposal(Signed<Proposal>),
    Verdict(Proposal, bool),
    Polka(Certified<Vote>),
    Timeout(Timer, u32),
}

impl Record {
    fn of(input: &Input<Cluster>) -> Option<Self> {
        Some(match input {
            Input::Vote(vote) => Self::Vote(convert::vote_out(vote)),
            Input::Proposal(proposal) => Self::Proposal(convert::proposal_out(proposal)),
            Input::ProposedValue(it, _) => {
                let said =
                    Proposal { block: it.value.0, round: number(it.round), valid_round: it.valid_round.as_u32() };
                Self::Verdict(said, it.validity.is_valid())
            }
            Input::PolkaCertificate(polka) => Self::Polka(convert::polka_out(polka)),
            Input::TimeoutElapsed(timeout) => Self::Timeout(Timer::of(timeout.kind)?, number(timeout.round)),
            _ => return None,
        })
    }

    fn into_input(self, cluster: &Cluster) -> Input<Cluster> {
        match self {
            Self::Vote(vote) => Input::Vote(convert::vote_in(vote)),
            Self::Proposal(proposal) => Input::Proposal(convert::proposal_in(proposal)),
            Self::Verdict(said, is_valid) => convert::verdict_in(cluster, said, is_valid),
            Self::Polka(polka) => Input::PolkaCertificate(convert::polka_in(&polka)),
            Self::Timeout(timer, round) => Input::TimeoutElapsed(Timeout::new(round.into(), timer.kind())),
        }
    }
}

pub(crate) struct Wal {
    /// The newest commit certificate known.
    pub certificate: Option<Certified<Vote>>,
    /// The height that the log is of.
    pub height: Height,
    next_key: u64,
    /// Records on which nothing that has left this replica depends yet.
    unwritten: Vec<u8>,
}

impl Wal {
    /// Also returns the inputs to replay.
    pub fn recover(host: &mut dyn Host, cluster: &Cluster) -> Result<(Self, Vec<Input<Cluster>>), codec::Error> {
        let certificate: Option<Certified<Vote>> = host.persisted(CERTIFICATE_KEY).map(codec::decode).transpose()?;
        let next = certificate.as_ref().map_or(0, |it| it.said.height).max(host.committed()) + 1;
        let mut wal = Self { certificate, height: 0, next_key: FIRST_CHUNK_KEY, unwritten: Vec::new() };
        let mut inputs = Vec::new();
        while let Some(mut chunk) = host.persisted(wal.next_key) {
            let height = codec::decode_next(&mut chunk)?;
            if height < wal.height {
                break;
            }
            (wal.height, wal.next_key) = (height, wal.next_key + 1);
            while !chunk.is_empty() {
                inputs.push(codec::decode_next::<Record>(&mut chunk)?.into_input(cluster));
            }
        }
        if wal.height < next {
            wal.start_height(host, next);
            inputs.clear();
        }
        Ok((wal, inputs))
    }

    pub fn append(&mut self, input: &Input<Cluster>) {
        if let Some(record) = Record::of(input) {
            codec::encode_into(&record, &mut self.unwritten);
        }
    }

    /// Writes all that was appended as one chunk.
    pub fn flush(&mut self, host: &mut dyn Host) {
        if !self.unwritten.is_empty() {
            let mut chunk = codec::encode(&self.height);
            chunk.append(&mut self.unwritten);
            host.persist(self.next_key, Some(chunk));
            self.next_key += 1;
        }
    }

    pub fn certify(&mut self, host: &mut dyn Host, certificate: Certified<Vote>) {
        host.persist(CERTIFICATE_KEY, Some(codec::encode(&certificate)));
        self.certificate = Some(certificate);
    }

    /// Deletes the log. A certificate or the host's commits must already show that its height is over.
    pub fn start_height(&mut self, host: &mut dyn Host, height: Height) {
        (FIRST_CHUNK_KEY..self.next_key).for_each(|key| host.persist(key, None));
        (self.height, self.next_key) = (height, FIRST_CHUNK_KEY);
        self.unwritten.clear();
    }
}
