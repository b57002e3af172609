//! Whether a history is linearizable, key by key and within limits.

mod allowance;
mod effect;
mod model;
mod search;
mod timeline;
mod window;
mod witness;

use std::fmt;
use std::time::{Duration, Instant};

use self::allowance::{Allowance, Shortage};
use self::search::{Premises, Verdict, search};
use crate::{Clock, History, Operation, Value};

/// What each key gets at first, so that a hard one does not hide a plain violation on a later one.
const FIRST_TRY: Duration = Duration::from_millis(200);
/// For cutting a violation down to the operations that show it.
const EXPLAINING: Duration = Duration::from_secs(5);

/// What a check may use. The question is NP-complete, so some histories need more than any machine has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// For the search.
    pub time: Duration,
    /// For the history and the search together.
    pub memory_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { time: Duration::from_secs(60), memory_bytes: 1 << 30 }
    }
}

/// What a check finds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// Every key has an order that explains its answers, among which are a read and a write.
    Linearizable,
    /// One has none.
    Violation(Box<Violation>),
    /// No violation was found, but a limit was reached or the history has a [lack](History::lack), as the text says.
    Undecided(String),
}

/// A few operations on one key that no order explains, whatever the others did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The key.
    pub key: Value,
    /// What the times count.
    pub clock: Clock,
    /// The first answer that cannot be explained.
    pub culprit: Operation,
    /// The operations that show it, the culprit among them, by their start.
    pub operations: Vec<Operation>,
    /// How many earlier ones also take part, and are left out.
    pub omitted: usize,
}

impl fmt::Display for Violation {
    /// One sentence that names the culprit.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (culprit, when) = (&self.culprit, self.clock.span(&self.culprit));
        write!(f, "no order of the operations{} explains `{culprit}` (", on_key(&self.key))?;
        culprit.node.map_or(Ok(()), |node| write!(f, "n{node}, "))?;
        write!(f, "{when})")
    }
}

fn on_key(key: &Value) -> String {
    if *key == Value::Nothing { String::new() } else { format!(" on key {key}") }
}

/// Searches each key for an order of its operations that keeps to their times and explains every answer.
pub fn check(history: &History, limits: &Limits) -> Finding {
    let began = Instant::now();
    let premises = Premises { initial: Some(&history.initial), nil_fits_any: history.nil_fits_any };
    let memory_bytes = limits.memory_bytes.saturating_sub(history.bytes());
    let mut open: Vec<_> = history.registers().map(|(key, operations)| (key, operations, Shortage::Time)).collect();
    for is_last_try in [false, true] {
        let mut left = open.len() as u32;
        for (key, operations, mut shortage) in std::mem::take(&mut open) {
            let remaining = limits.time.saturating_sub(began.elapsed());
            let time = if is_last_try { remaining / left } else { remaining.min(FIRST_TRY) };
            left -= 1;
            if shortage == Shortage::Time && !time.is_zero() {
                match search(operations, premises, Allowance::new(time, memory_bytes)) {
                    Ok(Verdict::Explained) => continue,
                    Ok(Verdict::FailsAt(last)) => {
                        let allowance = Allowance::new(EXPLAINING, memory_bytes);
                        let (culprit, operations, omitted) =
                            witness::find(operations, &operations[last], premises, allowance);
                        let (key, clock) = (key.clone(), history.clock);
                        return Finding::Violation(Box::new(Violation { key, clock, culprit, operations, omitted }));
                    }
                    Err(short) => shortage = short,
                }
            }
            open.push((key, operations, shortage));
        }
    }
    if let Some(lack) = history.lack() {
        return Finding::Undecided(lack.into());
    }
    let Some(&(key, operations, shortage)) = open.first() else { return Finding::Linearizable };
    let limit = match shortage {
        Shortage::Time => format!("{:?}", limits.time),
        Shortage::Memory => format!("{} MiB of memory", limits.memory_bytes >> 20),
    };
    let others = if open.len() > 1 { format!(", nor those on {} more keys", open.len() - 1) } else { String::new() };
    Finding::Undecided(format!(
        "{limit} did not suffice to judge the {} operations{}{others}",
        operations.len(),
        on_key(key)
    ))
}
