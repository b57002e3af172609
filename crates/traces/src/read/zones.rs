//! Time zones: offsets, abbreviations, and the names of IANA and of Windows.

use std::collections::HashMap;
use std::sync::LazyLock;

use chrono::{FixedOffset, NaiveDateTime, Offset, TimeDelta, TimeZone};
use chrono_tz::{OffsetComponents, TZ_VARIANTS, Tz};
use windows_timezones::WindowsTimezone;

use super::record::is_digits;

const HOUR: i32 = 3600;

/// Minutes east of UTC. The American ones are those of RFC 2822. `IST` and `AST` have no leading meaning.
#[rustfmt::skip]
const ABBREVIATIONS: &[(&str, i32)] = &[
    ("est", -300), ("edt", -240), ("cst", -360), ("cdt", -300), ("mst", -420), ("mdt", -360), ("pst", -480),
    ("pdt", -420), ("akst", -540), ("akdt", -480), ("hst", -600), ("brt", -180), ("wet", 0), ("west", 60), ("bst", 60),
    ("cet", 60), ("cest", 120), ("mez", 60), ("mesz", 120), ("eet", 120), ("eest", 180), ("msk", 180), ("wat", 60),
    ("sast", 120), ("eat", 180), ("pkt", 300), ("wib", 420), ("hkt", 480), ("sgt", 480), ("awst", 480), ("jst", 540),
    ("kst", 540), ("acst", 570), ("acdt", 630), ("aest", 600), ("aedt", 660), ("nzst", 720), ("nzdt", 780),
];

/// What Windows and browsers print for zones that the registry calls otherwise.
const PRINTED: &[(&str, Tz)] = &[
    ("british standard time", Tz::Europe__London),
    ("eastern european standard time", Tz::Europe__Athens),
    ("japan standard time", Tz::Asia__Tokyo),
    ("jerusalem standard time", Tz::Asia__Jerusalem),
    ("malay peninsula standard time", Tz::Asia__Singapore),
    ("moscow standard time", Tz::Europe__Moscow),
    ("russia tz 2 standard time", Tz::Europe__Moscow),
];

/// In lower case: IANA's names, Windows' names, and the entries of its menu with and without their offsets.
static NAMES: LazyLock<HashMap<String, Tz>> = LazyLock::new(|| {
    let mut names = PRINTED.to_vec();
    for zone in TZ_VARIANTS {
        names.push((zone.name(), zone));
        if let Ok(windows) = WindowsTimezone::try_from(zone) {
            let entry = windows.description();
            let places = entry.split_once(") ").map_or(entry, |(_, places)| places);
            names.extend([windows.name(), entry, places].map(|name| (name, Tz::from(windows))));
        }
    }
    names.into_iter().map(|(name, zone)| (name.to_ascii_lowercase(), zone)).collect()
});

/// Offsets are in seconds east of UTC.
#[derive(Clone, Copy, Debug)]
pub(super) enum Zone {
    Exact(i32),
    /// The usual meaning of letters that may have others.
    Abbreviated(i32),
    /// A place, whose offset depends on the date. `summer` is set where the name says so.
    Place {
        rules: Tz,
        summer: bool,
    },
}

impl Zone {
    /// The zone that follows a clock time.
    pub fn named(name: &str) -> Option<Self> {
        if let Some(seconds) = offset(name) {
            return Some(Self::Exact(seconds));
        }
        let name = name.to_ascii_lowercase();
        if let Some((_, minutes)) = ABBREVIATIONS.iter().find(|(other, _)| *other == name) {
            return Some(Self::Abbreviated(minutes * 60));
        }
        let standard = name.replace(" daylight time", " standard time").replace(" summer time", " standard time");
        if let Some(&rules) = NAMES.get(&standard) {
            return Some(Self::Place { rules, summer: standard != name });
        }
        // `GMT+0200 (CEST)`, `+02:00[Europe/Paris]`, `+0000 UTC`, `(UTC+01:00) Berlin` and `(CEST)`.
        let first = name.split([' ', '(', ')', '[', ']']).find(|word| !word.is_empty())?;
        let is_alone = name.trim_matches(['(', ')', '[', ']']) == first && first != name;
        let exact = offset(first).filter(|_| first.contains(['+', '-'])).map(Self::Exact);
        exact.or_else(|| is_alone.then(|| Self::named(first))?)
    }

    /// The zone in a cell of its own, where a spreadsheet may have turned `+0200` into `200`.
    pub fn in_cell(cell: &str) -> Option<Self> {
        let digits = cell.trim_start_matches(['+', '-']);
        let is_padded = digits.len() == 4 && (digits.starts_with('0') || cell.starts_with('+'));
        let number = cell.replace(',', ".").parse::<f64>().ok().filter(|number| number.is_finite() && !is_padded);
        let Some(number) = number else { return Self::named(cell) };
        let size = number.abs();
        let readings = [
            (size <= 14.0).then_some(size * 3600.0),
            (size >= 100.0 && size % 100.0 < 60.0).then(|| (size / 100.0).trunc() * 3600.0 + size % 100.0 * 60.0),
            (size >= 1800.0).then_some(size),
        ];
        // Minutes are never believed, as JavaScript counts them westwards. So `300` could be any of three zones.
        let could_be_minutes = (30.0..=840.0).contains(&size) && size % 30.0 == 0.0;
        let is_real = |seconds: &f64| *seconds <= 14.0 * 3600.0 && seconds % 900.0 == 0.0 && !could_be_minutes;
        readings.into_iter().flatten().find(is_real).map(|seconds| Self::Exact(seconds.copysign(number) as i32))
    }

    /// The offset at the local time `at`, where `beside` is what a column of zones says.
    pub fn offset(self, at: NaiveDateTime, beside: Option<i32>) -> i32 {
        let (own, standard) = match self {
            Self::Exact(seconds) => return seconds,
            Self::Abbreviated(seconds) => (seconds, seconds),
            Self::Place { rules, summer } => by_rules(rules, summer, at),
        };
        // Twint's column has the offset on the day of the scrape, so a difference of one hour is only the season.
        beside.filter(|&beside| (beside - own).abs() > HOUR || (beside == standard && !self.is_summer())).unwrap_or(own)
    }

    fn is_summer(self) -> bool {
        matches!(self, Self::Place { summer: true, .. })
    }
}

/// Whether a cell is a zone whatever its column is called. `-1` is more likely a score, and `Japan` a country.
pub(super) fn is_zone(cell: &str) -> bool {
    match Some(cell).filter(|cell| cell.len() <= 80).and_then(Zone::named) {
        Some(Zone::Place { .. }) => cell.contains(['/', ' ']),
        Some(_) => cell.len() >= if cell.starts_with(['+', '-']) { 5 } else { 3 },
        None => false,
    }
}

/// A column's name and the zone in it, as in `Date (UTC+2)`.
pub(super) fn split_name(name: &str) -> Option<(&str, &str)> {
    let (name, zone) = name.strip_suffix(')')?.split_once('(')?;
    is_zone(zone).then_some((name, zone))
}

/// The offset in force, and the standard one. Windows calls a zone "Standard Time" all year, so the date decides.
fn by_rules(rules: Tz, summer: bool, at: NaiveDateTime) -> (i32, i32) {
    let found = rules.offset_from_local_datetime(&at);
    // The hour that autumn repeats is first in summer time, and the hour that spring skips is read by the old clock.
    let found = if summer { found.earliest() } else { found.latest() };
    let found = found.unwrap_or_else(|| rules.offset_from_utc_datetime(&(at - TimeDelta::days(1))));
    let (now, standard) = (found.fix().local_minus_utc(), found.base_utc_offset().num_seconds() as i32);
    (if summer && now == standard { standard + HOUR } else { now }, standard)
}

/// `Z`, `UTC`, `+0200`, `GMT-5`, `UTC+5:30`.
fn offset(name: &str) -> Option<i32> {
    if ["z", "utc", "gmt", "coordinated universal time", "greenwich mean time"]
        .iter()
        .any(|it| it.eq_ignore_ascii_case(name))
    {
        return Some(0);
    }
    let has_prefix = name.get(..3).is_some_and(|it| it.eq_ignore_ascii_case("utc") || it.eq_ignore_ascii_case("gmt"));
    let name = if has_prefix { name[3..].trim_start() } else { name };
    let (sign, size) = name.split_at_checked(1).filter(|(sign, _)| matches!(*sign, "+" | "-"))?;
    let (hours, minutes) = size.split_once(':').unwrap_or((size, "00"));
    let found = match hours.len() {
        1 | 2 if is_digits(hours) => format!("{sign}{hours:0>2}:{minutes}").parse::<FixedOffset>(),
        4 if is_digits(size) => name.parse(),
        _ => return None,
    };
    found.ok().map(|offset| offset.local_minus_utc())
}
