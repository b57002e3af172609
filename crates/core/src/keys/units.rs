//! Single values, with their units. A parser's error finishes the sentence "`VALUE` …".

use std::marker::PhantomData;
use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

use super::{excerpt, fold};

pub(super) type Parsed<T> = Result<T, String>;

/// A way to spell a value. A field names it, as in `#[serde(with = "Delay")]`.
pub trait Unit {
    /// The field's type.
    type Plain;

    /// Reads any of its spellings. The error says what is wrong.
    fn parse(text: &str) -> Result<Self::Plain, String>;

    /// Spells it exactly, in a way that the simplest of outside scripts can read.
    fn spell(value: &Self::Plain) -> String;

    /// For serde.
    fn serialize<S: Serializer>(value: &Self::Plain, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&Self::spell(value))
    }

    /// For serde.
    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self::Plain, D::Error> {
        let text = <String as Deserialize>::deserialize(deserializer)?;
        Self::parse(&text).map_err(|problem| D::Error::custom(format!("`{}` {problem}", excerpt(&text))))
    }
}

/// A duration with units, or a bare number of seconds.
pub type Seconds = Time<{ u64::MAX }>;
/// A duration that is usually under a second. Whoever writes `latency = 50` hardly means seconds.
pub type Delay = Time<1_000_000_000>;
/// A duration that is usually under a millisecond, so that only 0 goes without a unit.
pub type Price = Time<1>;

/// A duration, which needs a unit from so many nanoseconds on.
pub struct Time<const BARE: u64>;

impl<const BARE: u64> Unit for Time<BARE> {
    type Plain = Duration;

    fn parse(text: &str) -> Parsed<Duration> {
        if let Some(bare) = number(text).ok().filter(|bare| BARE < u64::MAX && bare * 1e9 >= BARE as f64) {
            let [small, large] = if BARE == 1 { ["ns", "us"] } else { ["ms", "s"] };
            return Err(format!("needs a unit here; write \"{bare}{small}\" or \"{bare}{large}\""));
        }
        // In lower case, or humantime would take "1M" for a month.
        let text = text.trim().to_lowercase().replace(['µ', 'μ'], "u");
        if text.starts_with('-') {
            return Err("is negative; use 0 or more".into());
        }
        let parsed = match text.parse::<f64>() {
            Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
            Err(_) => humantime::parse_duration(&text).ok(),
        };
        parsed.ok_or_else(|| "is not a duration; write it like \"90s\", \"1m30s\" or \"250ms\"".into())
    }

    fn spell(time: &Duration) -> String {
        spell(time.as_nanos(), &[(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")], "ns")
    }
}

/// A duration that may be negative, in microseconds.
pub struct Offset;

impl Unit for Offset {
    type Plain = i64;

    fn parse(text: &str) -> Parsed<i64> {
        let text = text.trim();
        let back = text.strip_prefix(['-', '−']);
        let length = Seconds::parse(back.or(text.strip_prefix('+')).unwrap_or(text))?;
        let micros = i64::try_from(length.as_micros()).map_err(|_| "is too large")?;
        Ok(if back.is_some() { -micros } else { micros })
    }

    fn spell(micros: &i64) -> String {
        format!(
            "{}{}",
            if *micros < 0 { "-" } else { "" },
            Seconds::spell(&Duration::from_micros(micros.unsigned_abs()))
        )
    }
}

/// A chance or a share, as a fraction or in per cent.
pub struct Share;

impl Unit for Share {
    type Plain = f64;

    fn parse(text: &str) -> Parsed<f64> {
        let parsed = match text.trim().strip_suffix('%') {
            Some(percent) => number(percent).map(|percent| percent / 100.0),
            None => number(text),
        };
        parsed
            .ok()
            .filter(|&share| share <= 1.0)
            .ok_or_else(|| "is not a share from 0 to 1; write it like 0.05 or \"5%\"".into())
    }

    fn spell(share: &f64) -> String {
        format!("{}%", (share * 1e6).round() / 1e4)
    }

    fn serialize<S: Serializer>(share: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(*share)
    }
}

/// A size.
pub struct Bytes;

impl Unit for Bytes {
    type Plain = usize;

    fn parse(text: &str) -> Parsed<usize> {
        let (amount, unit) = split_unit(text);
        let unit = unit.to_lowercase();
        let prefix = ["bytes", "byte", "b"].iter().find_map(|name| unit.strip_suffix(name)).unwrap_or(&unit);
        let size = scale(amount, prefix).ok_or("is not a size; write it like 4096, \"64kB\" or \"4MiB\"")?;
        usize::try_from(size).map_err(|_| "is too large".into())
    }

    fn spell(bytes: &usize) -> String {
        spell(*bytes as u128, &[(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")], "B")
    }
}

/// Bits per second, or no limit.
pub struct Bandwidth;

impl Unit for Bandwidth {
    type Plain = Option<u64>;

    fn parse(text: &str) -> Parsed<Option<u64>> {
        if matches!(fold(text).as_str(), "unlimited" | "none") {
            return Ok(None);
        }
        let (amount, unit) = split_unit(text);
        let lower = unit.to_lowercase();
        let name = lower.strip_suffix("/s").unwrap_or(&lower);
        // Only its case tells a `B` for bytes from a `b` for bits, and a unit all in capitals has none to go by.
        let bits = if let Some(prefix) = unit.strip_suffix("B/s").or_else(|| unit.strip_suffix("Bps")) {
            scale(amount, &prefix.to_lowercase()).and_then(|bytes| bytes.checked_mul(8))
        } else if let Some(prefix) = unit.strip_suffix("b/s") {
            scale(amount, &prefix.to_lowercase())
        } else {
            scale(amount, ["bits", "bit", "bps"].iter().find_map(|bit| name.strip_suffix(bit)).unwrap_or(name))
        };
        bits.map(Some).ok_or_else(|| "is not a bandwidth; write it like \"100Mbit\", \"1Gbit\" or \"10MB/s\"".into())
    }

    fn spell(bits: &Option<u64>) -> String {
        let units = [(1_000_000_000, "Gbit"), (1_000_000, "Mbit"), (1_000, "kbit")];
        bits.map_or("unlimited".into(), |bits| spell(bits.into(), &units, "bit"))
    }
}

/// A value of another unit that may be left out.
pub struct Optional<U>(PhantomData<U>);

impl<U: Unit> Unit for Optional<U> {
    type Plain = Option<U::Plain>;

    fn parse(text: &str) -> Parsed<Self::Plain> {
        U::parse(text).map(Some)
    }

    fn spell(value: &Self::Plain) -> String {
        value.as_ref().map(U::spell).unwrap_or_default()
    }
}

/// A value of another unit, or `"auto"` for `None`.
pub struct Auto<U>(PhantomData<U>);

impl<U: Unit> Unit for Auto<U> {
    type Plain = Option<U::Plain>;

    fn parse(text: &str) -> Parsed<Self::Plain> {
        (super::fold(text) != "auto").then(|| U::parse(text)).transpose()
    }

    fn spell(value: &Self::Plain) -> String {
        value.as_ref().map_or_else(|| "auto".into(), U::spell)
    }
}

/// An `Option` whose `None` is spelt `"auto"`, for `#[serde(with = "keys::auto")]`.
pub mod auto {
    use serde::de::{DeserializeOwned, Error};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    /// For serde.
    pub fn serialize<S: Serializer>(value: &Option<impl Serialize>, serializer: S) -> Result<S::Ok, S::Error> {
        match value {
            Some(value) => value.serialize(serializer),
            None => serializer.serialize_str("auto"),
        }
    }

    /// For serde.
    pub fn deserialize<'de, D: Deserializer<'de>, T: DeserializeOwned>(deserializer: D) -> Result<Option<T>, D::Error> {
        let text = Some(String::deserialize(deserializer)?).filter(|text| super::fold(text) != "auto");
        text.map(crate::keys::read).transpose().map_err(|refusal| D::Error::custom(refusal.problem))
    }
}

pub(super) fn flag(text: &str) -> Parsed<bool> {
    match fold(text).as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err("is neither true nor false".into()),
    }
}

pub(super) fn number(text: &str) -> Parsed<f64> {
    match text.trim().parse::<f64>() {
        Ok(number) if number < 0.0 => Err("is negative; use 0 or more".into()),
        // `abs` turns -0 into 0.
        Ok(number) if number.is_finite() => Ok(number.abs()),
        _ => Err("is not a number; write it like 2 or 0.5".into()),
    }
}

pub(super) fn whole<T: TryFrom<u64>>(text: &str) -> Parsed<T> {
    let digits = text.trim().replace('_', "");
    let exact = digits.parse::<u64>().or_else(|_| match digits.parse::<f64>() {
        Ok(number) if number < 0.0 => Err("is negative; use 0 or more"),
        // Beyond this a float no longer holds every whole number.
        Ok(number) if number >= (1u64 << 53) as f64 => Err("is too large"),
        // Much of the world writes ten thousand as 10.000.
        Ok(_) if digits.ends_with(".000") => Err("is ambiguous; write a whole number with no separator"),
        Ok(number) if number.fract() == 0.0 => Ok(number as u64),
        _ => Err("is not a whole number; write it like 10000"),
    })?;
    T::try_from(exact).map_err(|_| "is too large".into())
}

fn split_unit(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (amount, unit) = text.split_at(text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/').len());
    (amount.trim(), unit)
}

fn scale(amount: &str, prefix: &str) -> Option<u64> {
    let factor: u64 = match prefix {
        "" => return whole(amount).ok(),
        "k" => 1_000,
        "m" => 1_000_000,
        "g" => 1_000_000_000,
        "t" => 1_000_000_000_000,
        "ki" => 1 << 10,
        "mi" => 1 << 20,
        "gi" => 1 << 30,
        "ti" => 1 << 40,
        _ => return None,
    };
    match amount.parse::<u64>() {
        Ok(amount) => amount.checked_mul(factor),
        Err(_) => whole(&(number(amount).ok()? * factor as f64).round().to_string()).ok(),
    }
}

/// Spells `amount` exactly, in the first of `units` that divides it, or else in the `base` unit.
fn spell(amount: u128, units: &[(u128, &str)], base: &str) -> String {
    let (size, unit) = units.iter().copied().find(|(size, _)| amount.is_multiple_of(*size)).unwrap_or((1, base));
    format!("{}{unit}", amount / size)
}
