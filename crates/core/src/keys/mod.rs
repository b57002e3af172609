//! The keys of a scenario file. Whoever owns some declares a serde type, and this module reads it as people write it.
//!
//! Letter case and quotes do not matter and a misspelt name gets the nearest one. A field that is
//! renamed to `*` takes all the keys that the others leave, as a struct of its own or as an unread [`Table`].
//!
//! ```
//! use std::time::Duration;
//!
//! use riftbench_core::keys::{self, Delay, Unit};
//!
//! #[derive(Debug, serde::Deserialize)]
//! struct Mine {
//!     #[serde(with = "Delay")]
//!     lease: Duration,
//! }
//!
//! assert_eq!(keys::read::<Mine>(toml::toml!(lease = "1.5s"))?.lease.as_millis(), 1500);
//! let refusal = keys::read::<Mine>(toml::toml!(laese = "1.5s")).unwrap_err();
//! assert_eq!(refusal.to_string(), "`laese`: unknown key; did you mean `lease`?");
//! # Ok::<(), keys::Refusal>(())
//! ```

mod reader;
mod refusal;
mod suggest;
mod units;

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
pub use toml::{Table, Value};

pub use self::reader::{Reader, read};
pub use self::refusal::{Checked, Refusal, ensure, within, within_as};
pub use self::suggest::{closest, excerpt, fold, hint};
pub use self::units::{Auto, Bandwidth, Bytes, Delay, Offset, Optional, Price, Seconds, Share, Unit, auto};

/// The name of a field that takes all other keys.
const REST: &str = "*";

/// Every key of `owner`, spelt as [`read`] takes it.
pub fn write(owner: &impl Serialize) -> Result<Table, Refusal> {
    let mut table = Table::try_from(owner).map_err(|error| Refusal::new("", error))?;
    flatten(&mut table);
    Ok(table)
}

fn flatten(table: &mut Table) {
    for (_, value) in table.iter_mut() {
        match value {
            Value::Array(items) => items.iter_mut().filter_map(Value::as_table_mut).for_each(flatten),
            other => other.as_table_mut().into_iter().for_each(flatten),
        }
    }
    if let Some(Value::Table(rest)) = table.remove(REST) {
        table.extend(rest);
    }
}

/// The names of the keys that `T` takes.
pub fn names<T: DeserializeOwned>() -> Vec<&'static str> {
    // No key has an empty name, and the refusal lists those that there are.
    let refusal = read::<T>(Table::from_iter([(String::new(), true.into())])).err();
    refusal.and_then(|refusal| refusal.known).unwrap_or_default()
}

/// Reads the keys of `table` that `T` takes, with the `usual` values for the rest. Other keys are left to their owners.
pub fn read_own<T: Serialize + DeserializeOwned>(table: &Table, usual: &T) -> Result<T, Refusal> {
    let (names, mut own) = (names::<T>(), write(usual)?);
    own.extend(table.clone().into_iter().filter(|(name, _)| names.contains(&name.as_str())));
    read(own)
}

/// Refuses a key of `table` that is not among the `known` ones.
pub fn allow(table: &Table, known: &[&'static str]) -> Checked {
    let unknown = table.keys().find(|name| !known.contains(&name.as_str()));
    unknown.map_or(Ok(()), |name| Err(Refusal::unknown(name, known.to_vec())))
}

/// Refuses timers that are out of `range`, or whose `floors`, each with its key, lie above the `timer_cap`.
pub fn check_timers(floors: [(&str, Duration); 2], timer_cap: Duration, range: RangeInclusive<Duration>) -> Checked {
    within_as::<Delay>("timer_cap", timer_cap, range.clone())?;
    floors.into_iter().try_for_each(|(key, floor)| {
        within_as::<Delay>(key, floor, range.clone())?;
        let (from, cap) = (Delay::spell(&floor), Delay::spell(&timer_cap));
        ensure(
            floor <= timer_cap,
            key,
            format!("{from} is above `timer_cap`, which is {cap}; lower it, or raise the cap"),
        )
    })
}
