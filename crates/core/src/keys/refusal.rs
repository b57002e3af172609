//! Why a key will not do.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use super::{Unit, excerpt, hint};

/// Why a key will not do. The scenario adds the file and the line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// Dotted, with the items of lists counted from 1.
    pub key: String,
    /// What is wrong, and the fix.
    pub problem: String,
    /// If the key itself is unknown, those that its table has.
    pub known: Option<Vec<&'static str>>,
}

/// What a check of some keys finds.
pub type Checked = Result<(), Refusal>;

impl Refusal {
    /// Refuses the value of `key`.
    pub fn new(key: impl Display, problem: impl Display) -> Self {
        Self { key: key.to_string(), problem: problem.to_string(), known: None }
    }

    /// Refuses the value of `key` in the fault with this index.
    pub fn of_fault(index: usize, key: &str, problem: impl Display) -> Self {
        Self::new(format!("fault.{}.{key}", index + 1), problem)
    }

    /// Refuses a key that is not among the `known` ones.
    pub fn unknown(key: &str, mut known: Vec<&'static str>) -> Self {
        let mut seen = std::collections::BTreeSet::new();
        known.retain(|name| seen.insert(*name));
        Self { key: key.into(), problem: format!("unknown key; {}", hint(key, &known)), known: Some(known) }
    }

    /// The same, as seen from outside the key's `table`.
    #[must_use]
    pub fn under(self, table: impl Display) -> Self {
        Self { key: format!("{table}.{}", self.key).trim_matches('.').into(), ..self }
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`: {}", excerpt(&self.key), self.problem)
    }
}

impl std::error::Error for Refusal {}

impl serde::de::Error for Refusal {
    fn custom<T: Display>(problem: T) -> Self {
        Self::new("", problem)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(key, "it is missing; add it")
    }
}

/// Refuses `key` with this `problem` unless something `holds`.
pub fn ensure(holds: bool, key: impl Display, problem: impl Display) -> Checked {
    if holds { Ok(()) } else { Err(Refusal::new(key, problem)) }
}

/// Refuses a number that is out of its `range`.
pub fn within<T: PartialOrd + Display>(key: impl Display, value: T, range: RangeInclusive<T>) -> Checked {
    within_spelt(key, value, range, T::to_string)
}

/// The same for a value that has a unit.
pub fn within_as<U: Unit<Plain: PartialOrd>>(
    key: impl Display,
    value: U::Plain,
    range: RangeInclusive<U::Plain>,
) -> Checked {
    within_spelt(key, value, range, U::spell)
}

fn within_spelt<T: PartialOrd>(
    key: impl Display,
    value: T,
    range: RangeInclusive<T>,
    spell: fn(&T) -> String,
) -> Checked {
    let [given, least, most] = [&value, range.start(), range.end()].map(spell);
    ensure(range.contains(&value), key, format_args!("{} is out of range; use {least} to {most}", excerpt(&given)))
}
