//! How often the generator draws each kind of transaction.

use riftbench_core::keys::{self, Checked, Refusal, Table, Value, ensure, excerpt, fold, hint, within};
use riftbench_traces::Kind;
use serde::{Deserialize, Serialize};

const PRESETS: [(&str, Mix); 3] = [
    // Our choice, as the paper gives no mix.
    ("paper", Mix([0.4, 0.2, 0.05, 0.15, 0.2, 0.0, 0.0])),
    // An estimate of real use, where most actions are likes.
    ("engagement", Mix([0.05, 0.15, 0.01, 0.1, 0.69, 0.0, 0.0])),
    // Authors often think again, so answers to popular tweets collide with their edits and deletions.
    ("churn", Mix([0.3, 0.15, 0.05, 0.2, 0.2, 0.06, 0.04])),
];

/// Relative weights, in the order of [`Kind::ALL`]. A file has a preset's name, or a table of weights. Those that it
/// leaves out are 0, or those of its `preset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Mix(pub [f64; 7]);

impl Default for Mix {
    fn default() -> Self {
        PRESETS[0].1
    }
}

impl Mix {
    /// The preset called `name`.
    pub fn preset(name: &str) -> Result<Self, String> {
        let found = PRESETS
            .iter()
            .chain(&[("default", Self::default())])
            .find(|preset| preset.0 == fold(name))
            .map(|preset| preset.1);
        let hint = || hint(name, &PRESETS.map(|preset| preset.0));
        found.ok_or_else(|| format!("`{}` is neither a preset nor a table of weights; {}", excerpt(name), hint()))
    }

    pub(super) fn check(&self) -> Checked {
        Kind::ALL.iter().zip(self.0).try_for_each(|(kind, weight)| within(kind.name(), weight, 0.0..=1e12))?;
        ensure(self.0.iter().any(|&weight| weight > 0.0), "", "every weight is 0; raise one")
    }

    /// The shares of the transactions that post a tweet, and that like one.
    pub(super) fn posts_and_likes(&self) -> (f64, f64) {
        let (like, all) = (Kind::Like as usize, self.0.iter().sum::<f64>());
        (self.0[..like].iter().sum::<f64>() / all, self.0[like] / all)
    }
}

impl TryFrom<Value> for Mix {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let preset = |name: Value| Self::preset(&keys::read::<String>(name).map_err(|refusal| refusal.problem)?);
        let Value::Table(mut weights) = value else { return preset(value) };
        let mut mix = weights.remove("preset").map_or(Ok(Self([0.0; 7])), preset)?;
        keys::allow(&weights, &Kind::ALL.map(Kind::name)).map_err(|refusal| refusal.to_string())?;
        for (kind, weight) in Kind::ALL.into_iter().filter_map(|kind| Some((kind, weights.get(kind.name())?))) {
            mix.0[kind as usize] =
                keys::read(weight.clone()).map_err(|it: Refusal| it.under(kind.name()).to_string())?;
        }
        Ok(mix)
    }
}

impl From<Mix> for Value {
    fn from(mix: Mix) -> Self {
        let weights = Kind::ALL.map(|kind| (kind.name().to_owned(), mix.0[kind as usize].into()));
        PRESETS.iter().find(|preset| preset.1 == mix).map_or(Table::from_iter(weights).into(), |preset| preset.0.into())
    }
}
