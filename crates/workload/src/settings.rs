//! What a scenario says about its load.

use std::collections::BTreeMap;
use std::path::PathBuf;

use riftbench_traces::{DateOrder, Options};

/// The largest [`Settings::payload_bytes`].
pub const MAX_PAYLOAD_BYTES: usize = 64 << 10;

/// The load of a run. Start from [`Settings::default`].
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// Transactions per second, in the whole cluster.
    pub rate: u64,
    /// How often the generator draws each kind of transaction.
    pub mix: Mix,
    /// The share of transactions that belong to a contradicting pair, from 0 to 1.
    pub conflict_rate: f64,
    /// Pads every smaller transaction to this encoded size.
    pub payload_bytes: Option<usize>,
    /// How many accounts the state holds, rounded up to a multiple of the number of replicas.
    pub users: u32,
    /// A file to replay in place of the generator.
    pub trace: Option<PathBuf>,
    /// When the records of a trace are sent.
    pub pace: Pace,
    /// How many times faster than recorded [`Pace::Recorded`] runs.
    pub speedup: f64,
    /// How to read dates such as `01/02/2024`, where a trace leaves it open.
    pub date_order: Option<DateOrder>,
    /// From one of [`COLUMN_FIELDS`] to the trace's column that holds it: a name, a position from 1, or a dotted
    /// path into JSON.
    pub columns: BTreeMap<String, String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            rate: 10_000,
            mix: Mix::default(),
            conflict_rate: 0.001,
            payload_bytes: None,
            users: 100_000,
            trace: None,
            pace: Pace::Rate,
            speedup: 1.0,
            date_order: None,
            columns: BTreeMap::new(),
        }
    }
}

/// When the records of a trace are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    /// In a loop, at [`Settings::rate`].
    #[default]
    Rate,
    /// Once, with the recorded gaps divided by [`Settings::speedup`].
    Recorded,
}

/// Relative weights of the kinds of transaction. They need not add up to 1. The default is the `paper` preset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    /// New tweets.
    pub tweet: f64,
    /// Retweets.
    pub retweet: f64,
    /// Retweets with a comment.
    pub quote: f64,
    /// Replies.
    pub reply: f64,
    /// Likes.
    pub like: f64,
    /// Edits of a recent tweet, by its author.
    pub edit: f64,
    /// Deletions of a recent tweet, by its author.
    pub delete: f64,
}

impl Mix {
    /// The names that [`Mix::preset`] knows.
    pub const PRESETS: &[&str] = &["paper", "engagement", "churn"];

    /// Our choice, as the paper gives no mix.
    const PAPER: Self = Self { tweet: 0.4, retweet: 0.2, quote: 0.05, reply: 0.15, like: 0.2, edit: 0.0, delete: 0.0 };

    /// An estimate of real use, where most actions are likes.
    const ENGAGEMENT: Self =
        Self { tweet: 0.05, retweet: 0.15, quote: 0.01, reply: 0.1, like: 0.69, edit: 0.0, delete: 0.0 };

    /// Authors often think again, so answers to popular tweets collide with their edits and deletions.
    const CHURN: Self =
        Self { tweet: 0.3, retweet: 0.15, quote: 0.05, reply: 0.2, like: 0.2, edit: 0.06, delete: 0.04 };

    /// The preset called `name`, in any letter case.
    pub fn preset(name: &str) -> Option<Self> {
        let at = Self::PRESETS.iter().position(|preset| preset.eq_ignore_ascii_case(name.trim()))?;
        Some([Self::PAPER, Self::ENGAGEMENT, Self::CHURN][at])
    }

    /// The weights, in the order of `Kind::ALL`.
    pub(crate) fn weights(&self) -> [f64; 7] {
        [self.tweet, self.retweet, self.quote, self.reply, self.like, self.edit, self.delete]
    }
}

impl Default for Mix {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Settings {
    /// How its trace is read.
    pub fn options(&self, encoding: Option<&str>) -> Options {
        Options {
            columns: self.columns.clone(),
            date_order: self.date_order,
            encoding: encoding.map(Into::into),
            needs_times: self.pace == Pace::Recorded,
        }
    }
}
