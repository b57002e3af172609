//! How often the generator draws each kind of transaction.

use riftbench_core::keys::{Checked, Table, Value, ensure, within};
use riftbench_traces::Kind;
use serde::{Deserialize, Serialize};

/// A mix as a file has it. Weights that it leaves out are those of its preset, or else 0.
#[derive(Deserialize)]
struct Spelt {
    preset: Option<Preset>,
    tweet: Option<f64>,
    retweet: Option<f64>,
    quote: Option<f64>,
    reply: Option<f64>,
    like: Option<f64>,
    edit: Option<f64>,
    delete: Option<f64>,
    read: Option<f64>,
}

/// In the order of [`PRESETS`].
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    #[serde(alias = "auto")]
    Paper,
    Engagement,
    Churn,
}

const PRESETS: [(&str, Mix); 3] = [
    // Our choice, as the paper gives no mix.
    ("paper", Mix([0.4, 0.2, 0.05, 0.15, 0.2, 0.0, 0.0, 0.0])),
    // An estimate of real use, where most actions are likes.
    ("engagement", Mix([0.05, 0.15, 0.01, 0.1, 0.69, 0.0, 0.0, 0.0])),
    // Authors often think again, so answers to popular tweets collide with their edits and deletions.
    ("churn", Mix([0.3, 0.15, 0.05, 0.2, 0.2, 0.06, 0.04, 0.0])),
];

/// The kinds of transaction: those of [`Kind::ALL`], which change something, and then the read.
pub(super) const KINDS: [&str; 8] = ["tweet", "retweet", "quote", "reply", "like", "edit", "delete", "read"];
pub(super) const READ: usize = Kind::ALL.len();

/// Relative weights: those of [`Kind::ALL`], and then that of reads.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Spelt", into = "Value")]
pub struct Mix(pub [f64; 8]);

impl Default for Mix {
    fn default() -> Self {
        PRESETS[0].1
    }
}

impl Mix {
    pub(super) fn check(&self) -> Checked {
        KINDS.iter().zip(self.0).try_for_each(|(kind, weight)| within(kind, weight, 0.0..=1e12))?;
        ensure(self.0.iter().any(|&weight| weight > 0.0), "", "every weight is 0; raise one")
    }

    /// The shares of the transactions that post a tweet, and that like one.
    pub(super) fn posts_and_likes(&self) -> (f64, f64) {
        let (like, all) = (Kind::Like as usize, self.0.iter().sum::<f64>());
        (self.0[..like].iter().sum::<f64>() / all, self.0[like] / all)
    }
}

impl From<Spelt> for Mix {
    fn from(Spelt { preset, tweet, retweet, quote, reply, like, edit, delete, read }: Spelt) -> Self {
        let (given, usual) = (
            [tweet, retweet, quote, reply, like, edit, delete, read],
            preset.map_or([0.0; 8], |preset| PRESETS[preset as usize].1.0),
        );
        Self(std::array::from_fn(|kind| given[kind].unwrap_or(usual[kind])))
    }
}

impl From<Mix> for Value {
    fn from(mix: Mix) -> Self {
        // `compare` tells workloads apart by their stored keys, and most have no reads.
        let kinds = (0..KINDS.len()).filter(|&kind| kind != READ || mix.0[READ] > 0.0);
        let weights = kinds.map(|kind| (KINDS[kind].to_owned(), mix.0[kind].into()));
        PRESETS.iter().find(|preset| preset.1 == mix).map_or(Table::from_iter(weights).into(), |preset| preset.0.into())
    }
}
