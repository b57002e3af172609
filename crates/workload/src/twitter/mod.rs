//! Twitter-style transactions, the state machine that executes them, and the clients that send them.
//!
//! The load is drawn from a seed or replayed from a trace. A client refers only to tweets that its own replica has
//! shown it.

mod export;
mod load;
mod mix;
mod state;
mod transaction;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use riftbench_core::keys::{self, Bytes, Checked, Refusal, Share, Unit, ensure, excerpt, hint, within, within_as};
use riftbench_core::{Demand, Footprint, Planned, ReplicaId, Time, Workload};
use riftbench_traces::{COLUMN_FIELDS, CodePage, DateOrder, Options, Trace};
use serde::{Deserialize, Serialize};

use self::load::Plan;
pub use self::mix::Mix;
use self::state::{Shape, Tweets};

crate::register!("twitter", Twitter);

/// With room to round up to a multiple of the replicas.
const MOST_USERS: u32 = state::MAX_USERS / 1_000_000 * 1_000_000;
const MOST_PAYLOAD_BYTES: usize = 64 << 10;

/// Twitter's keys under `[workload]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Twitter {
    /// How often the generator draws each kind of transaction.
    pub mix: Mix,
    /// The share of transactions that belong to a contradicting pair.
    #[serde(with = "Share")]
    pub conflict_rate: f64,
    /// Pads every smaller transaction to this encoded size.
    #[serde(deserialize_with = "Bytes::deserialize")]
    pub payload_bytes: usize,
    /// How many accounts the state holds, rounded up to a multiple of the number of replicas.
    pub users: u32,
    /// When the records of a trace are sent.
    pub pace: Pace,
    /// How many times faster than recorded [`Pace::Recorded`] runs.
    pub speedup: f64,
    /// See [`Options`].
    #[serde(with = "keys::auto")]
    pub date_order: Option<DateOrder>,
    /// See [`Options`].
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
    /// See [`Options`].
    #[serde(default, deserialize_with = "keys::auto::deserialize")]
    pub encoding: Option<String>,
    /// The trace, which is read once for all runs.
    #[serde(skip)]
    pub read: OnceLock<Arc<Trace>>,
}

impl Default for Twitter {
    fn default() -> Self {
        Self {
            mix: Mix::default(),
            conflict_rate: 0.001,
            payload_bytes: 0,
            users: 100_000,
            pace: Pace::Rate,
            speedup: 1.0,
            date_order: None,
            columns: BTreeMap::new(),
            encoding: None,
            read: OnceLock::new(),
        }
    }
}

/// When the records of a trace are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pace {
    /// In a loop, at the scenario's rate.
    Rate,
    /// Once, with the recorded gaps divided by `speedup`.
    Recorded,
}

impl Twitter {
    /// Reads the trace at `path` as these keys say, unless one has been read.
    pub fn trace(&self, path: &Path) -> Result<Arc<Trace>, riftbench_traces::Error> {
        if let Some(trace) = self.read.get() {
            return Ok(trace.clone());
        }
        let (columns, encoding) = (self.columns.clone(), self.encoding.clone());
        let trace = Trace::read(
            path,
            &Options { columns, encoding, date_order: self.date_order, needs_times: self.pace == Pace::Recorded },
        )?;
        Ok(self.read.get_or_init(|| trace.into()).clone())
    }

    /// How many pairs of `total` transactions contradict each other.
    fn pairs(&self, total: f64) -> u64 {
        (total * self.conflict_rate / 2.0).round().min(total / 2.0) as u64
    }
}

impl Workload for Twitter {
    fn plan(&self, demand: &Demand, side: &dyn Fn(Time, ReplicaId) -> usize) -> Result<Planned, Refusal> {
        let trace =
            demand.trace.map(|path| self.trace(path)).transpose().map_err(|error| Refusal::new("trace", error))?;
        let warnings = trace.iter().flat_map(|trace| trace.warnings()).map(|text| format!("trace: {text}")).collect();
        let plan = Plan::new(self, trace, demand, side)?;
        let shape = plan.shape;
        Ok(Planned { load: Arc::new(plan), application: Box::new(move || Box::new(Tweets::new(&shape))), warnings })
    }

    fn check(&self, demand: &Demand) -> Checked {
        self.mix.check().map_err(|refusal| refusal.under("mix"))?;
        within_as::<Bytes>("payload_bytes", self.payload_bytes, 0..=MOST_PAYLOAD_BYTES)?;
        within("users", self.users, 1..=MOST_USERS)?;
        within("speedup", self.speedup, 1e-6..=1e9)?;
        ensure(
            self.pace == Pace::Rate || demand.trace.is_some(),
            "pace",
            "`recorded` needs a trace; set `trace`, or pass --trace",
        )?;
        let problem = "`recorded` has its own rate, so [[load]] would change nothing; remove one of the two";
        ensure(self.pace == Pace::Rate || demand.steps.is_empty(), "pace", problem)?;
        for (field, column) in &self.columns {
            let key = format!("columns.{field}");
            ensure(
                COLUMN_FIELDS.contains(&field.as_str()),
                &key,
                format!("unknown key; {}", hint(field, COLUMN_FIELDS)),
            )?;
            ensure(!column.trim().is_empty(), &key, "is empty; name a column of the trace")?;
        }
        let unknown = self.encoding.iter().find(|name| CodePage::named(name).is_none());
        unknown
            .map_or(Ok(()), |name| Err(Refusal::new("encoding", format!("`{}` {}", excerpt(name), CodePage::UNKNOWN))))
    }

    fn footprint(&self, demand: &Demand) -> Footprint {
        // At a recorded pace only the trace knows how much load there is.
        let schedule = (self.pace == Pace::Rate).then(|| demand.schedule());
        let (transactions, total) = schedule.map_or((0, 0.0), |schedule| (schedule.peak(), schedule.total() as f64));
        let shape = Shape::new(demand.replicas, self.users, self.pairs(total).min(load::MOST_PAIRS) as u32);
        let (posts, likes) = if demand.trace.is_some() { (1.0, 0.0) } else { self.mix.posts_and_likes() };
        Footprint {
            state_bytes: shape.bytes(posts * total, likes * total),
            transactions,
            transaction_bytes: self.payload_bytes,
        }
    }

    fn unread(&self, key: &str, demand: &Demand) -> Option<&'static str> {
        match key {
            "mix" if demand.trace.is_some() => Some("a trace has its own mix"),
            "rate" if self.pace == Pace::Recorded => Some("the pace `recorded` has its own rate"),
            "speedup" if self.pace == Pace::Rate => Some("only the pace `recorded` reads it"),
            "date_order" | "columns" | "encoding" if demand.trace.is_none() => Some("there is no trace"),
            _ => None,
        }
    }
}
