//! What the check of a history found, for a run of someone else's program.
//!
//! [`Verdict`] is closed to new variants, since released programs match on all of them. So `nonlinearizable` is a kind
//! of [`Verdict::Diverged`] and `undecided` one of [`Verdict::Stalled`], which files and messages spell apart.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Conclusion, Error, Summary, Verdict, files};

/// What the check of a run's history found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Linearizability {
    /// Whether the history is linearizable; `None` if the check reached a limit first.
    pub linearizable: Option<bool>,
    /// The key whose operations are not.
    pub key: Option<String>,
    /// The few that show it.
    pub witness: Vec<WitnessOperation>,
    /// How many earlier ones also take part, and are left out.
    pub omitted: usize,
}

/// One of the operations that show a violation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WitnessOperation {
    /// The node that was asked.
    pub node: u16,
    /// The request and its answer, such as `read → 3`.
    pub text: String,
    /// When it was sent, in load time.
    pub start_ms: f64,
    /// When it was answered; `None` if its outcome is unknown.
    pub end_ms: Option<f64>,
    /// Whether it is the first answer that cannot be explained.
    pub culprit: bool,
}

fn spell(verdict: Verdict, check: Option<&Linearizability>) -> String {
    match (verdict, check.map(|check| check.linearizable)) {
        (Verdict::Diverged, Some(Some(false))) => "nonlinearizable".into(),
        (Verdict::Stalled, Some(None)) => "undecided".into(),
        _ => verdict.to_string(),
    }
}

impl Conclusion {
    /// The verdict as files and messages spell it, which may be `nonlinearizable` or `undecided`.
    pub fn verdict_name(&self) -> String {
        spell(self.verdict, self.linearizability.as_ref())
    }
}

impl Summary {
    /// The verdict as files and messages spell it, which may be `nonlinearizable` or `undecided`.
    pub fn verdict_name(&self) -> String {
        spell(self.verdict, self.linearizability.as_ref())
    }
}

/// Writes a summary whose `verdict` goes by this `name`.
pub(crate) fn write_summary(path: &Path, summary: &impl Serialize, verdict: Verdict, name: &str) -> Result<(), Error> {
    let json = serde_json::to_string_pretty(summary).map_err(|cause| Error::write(path, cause))?;
    // No string holds a line break, so this is the key at the top level.
    let line = |name: &str| format!("\n  \"verdict\": \"{name}\"");
    files::write(path, json.replacen(&line(&verdict.to_string()), &line(name), 1) + "\n")
}
