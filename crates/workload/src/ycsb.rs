//! The core workloads A, B, C and F of the Yahoo! Cloud Serving Benchmark (Cooper et al., SoCC 2010).
//!
//! A written field travels whole, and is stored as its hash, so that a hundred states fit on one machine.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use rand_distr::Zipf;
use riftbench_core::keys::{Auto, Bytes, Checked, Share, Table, Unit, ensure, within, within_as};
use riftbench_core::{Label, Model, Outcome, Random, Records};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

crate::register!("ycsb", Ycsb);

/// A snapshot of so many still fits its limit.
const MOST_FIELDS: u64 = 400_000_000;

/// YCSB's keys under `[workload]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ycsb {
    /// Gives the shares that are not set.
    pub preset: Preset,
    /// The share of transactions that read a record.
    #[serde(with = "Auto::<Share>")]
    pub read_share: Option<f64>,
    /// The share that read a record and write one of its fields. The rest only write one.
    #[serde(with = "Auto::<Share>")]
    pub rmw_share: Option<f64>,
    /// Record `k` is chosen in proportion to `1 / (k + 1) ^ skew`.
    pub skew: f64,
    /// How many records there are.
    pub records: u32,
    /// How many fields each has.
    pub fields: u32,
    /// The size of a field.
    #[serde(deserialize_with = "Bytes::deserialize")]
    pub field_bytes: usize,
}

/// One of YCSB's mixes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// Half reads, and half updates.
    A,
    /// 95% reads, and 5% updates.
    B,
    /// Only reads.
    C,
    /// Half reads, and half read-modify-writes.
    F,
}

impl Default for Ycsb {
    /// YCSB's own, but for `records`: its files say 1,000, all of which a partition of seconds would overwrite.
    fn default() -> Self {
        let (read_share, rmw_share) = (None, None);
        Self { preset: Preset::A, read_share, rmw_share, skew: 0.99, records: 100_000, fields: 10, field_bytes: 100 }
    }
}

/// What a client asks of one record.
#[derive(Serialize, Deserialize)]
pub struct Operation {
    record: u32,
    reads: bool,
    /// A field, and its new contents.
    writes: Option<(u32, serde_bytes::ByteBuf)>,
}

impl Ycsb {
    /// Of reads, and of read-modify-writes.
    fn shares(&self) -> (f64, f64) {
        let usual = match self.preset {
            Preset::A | Preset::F => 0.5_f64,
            Preset::B => 0.95,
            Preset::C => 1.0,
        };
        let read = self.read_share.unwrap_or(usual.min(1.0 - self.rmw_share.unwrap_or(0.0)));
        (read, self.rmw_share.unwrap_or(if self.preset == Preset::F { 1.0 - read } else { 0.0 }))
    }
}

impl Model for Ycsb {
    /// The hash of one field.
    type Record = u32;
    type Transaction = Operation;

    const KINDS: &'static [&'static str] = &["read", "read-modify-write", "update"];

    fn records(&self) -> u32 {
        self.records * self.fields
    }

    fn initial(&self, _: u32) -> u32 {
        0
    }

    fn draw(&self, random: &mut Random) -> (Label, Operation) {
        let ((read, rmw), lot) = (self.shares(), random.random::<f64>());
        let kind = u8::from(lot >= read) + u8::from(lot >= read + rmw);
        let ranks = Zipf::new(self.records.into(), self.skew).expect("the keys were checked");
        let record = (random.sample::<f64, _>(ranks) as u32).clamp(1, self.records) - 1;
        let writes = (kind > 0).then(|| {
            let mut contents = vec![0; self.field_bytes];
            random.fill_bytes(&mut contents);
            (random.random_range(0..self.fields), contents.into())
        });
        (Label { kind, key: Some(record) }, Operation { record, reads: kind < 2, writes })
    }

    fn execute(&self, operation: &Operation, fields: &mut Records<u32>) -> Outcome {
        let Operation { record, reads, writes } = operation;
        if *record >= self.records || writes.as_ref().is_some_and(|(field, _)| *field >= self.fields) {
            return Outcome::Aborted;
        }
        let first = record * self.fields;
        let read = reads.then(|| Outcome::read((first..first + self.fields).map(|key| fields[key].into())));
        if let Some((field, contents)) = writes {
            fields.set(first + field, xxh3_64(contents) as u32);
        }
        read.unwrap_or(Outcome::Applied)
    }

    fn check_keys(&self) -> Checked {
        within("skew", self.skew, 0.0..=10.0)?;
        within("fields", self.fields, 1..=1000)?;
        within("records", u64::from(self.records), 1..=MOST_FIELDS / u64::from(self.fields))?;
        within_as::<Bytes>("field_bytes", self.field_bytes, 1..=64 << 10)?;
        let (read, rmw) = self.shares();
        ensure(read + rmw <= 1.0 + 1e-9, "rmw_share", "it and `read_share` add up to more than 100%; lower one")
    }

    fn explored_keys(random: &mut Random) -> Table {
        let choices = [
            ("preset", ["a", "a", "b", "f"]),
            ("records", ["1", "5", "40", "1000"]),
            ("fields", ["1", "2", "10", "10"]),
            ("skew", ["0", "0.99", "0.99", "2"]),
        ];
        choices.iter().filter_map(|(key, values)| Some(((*key).into(), (*values.choose(random)?).into()))).collect()
    }
}
