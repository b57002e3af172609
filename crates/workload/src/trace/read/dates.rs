//! Times in the spellings that exports use, and the order of day and month in a file.

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Weekday};

use super::excerpt;
use super::numbers::{is_digits, is_rounded};
use crate::DateOrder;

pub(super) const SECOND: i64 = 1_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

const NAMED_DATES: &[&str] = &["%d %B %Y", "%B %d, %Y", "%B %d %Y", "%d-%B-%Y"];
const CLOCKS: &[&str] = &["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];

/// Hours east of UTC. The American ones are those of RFC 2822.
#[rustfmt::skip]
const ZONES: &[(&str, i64)] = &[
    ("", 0), ("Z", 0), ("EST", -5), ("EDT", -4), ("CST", -6), ("CDT", -5), ("MST", -7), ("MDT", -6), ("PST", -8),
    ("PDT", -7), ("BST", 1), ("CET", 1), ("CEST", 2), ("JST", 9),
];

const SETTLE: &str = "set `workload.date_order` to \"day-first\" or \"month-first\"";

/// A time whose day and month may yet have to change places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Stamp {
    /// Since 1970, if the month comes first.
    pub micros: i64,
    /// The days to add if the day comes first.
    pub day_first_shift: i16,
    /// Whether it was in scientific notation.
    pub rounded: bool,
}

impl Stamp {
    pub fn at(micros: i64) -> Self {
        Self { micros, ..Self::default() }
    }
}

/// Reads the times of one file, and gathers what they reveal of its date order.
#[derive(Debug)]
pub(super) struct Dates {
    given: Option<DateOrder>,
    /// The first date that can only be day-first, the first that can only be month-first, and the first that is open.
    day_first: Option<String>,
    month_first: Option<String>,
    open: Option<String>,
}

/// What a whole file says of its date order.
pub(super) enum Verdict {
    Settled(DateOrder),
    /// Either could be right, for this reason.
    Open(String),
    /// Neither can be right, for this reason.
    Mixed(String),
}

impl Dates {
    pub fn new(given: Option<DateOrder>) -> Self {
        Self { given, day_first: None, month_first: None, open: None }
    }

    /// A time with no zone is taken to be in UTC.
    pub fn parse(&mut self, text: &str, line: u64) -> Result<Stamp, String> {
        let text = text.trim();
        let usual = || DateTime::parse_from_rfc3339(text).ok().map(|time| Stamp::at(time.timestamp_micros()));
        let stamp = usual().or_else(|| number(text)).or_else(|| twitter(text)).or_else(|| self.calendar(text, line));
        stamp.ok_or_else(|| match self.given {
            Some(_) => format!("{} is not a time, with this `workload.date_order`", excerpt(text)),
            None => format!("{} is not a time", excerpt(text)),
        })
    }

    pub fn verdict(&self) -> Verdict {
        match (&self.day_first, &self.month_first, &self.open) {
            (Some(day), Some(month), _) => Verdict::Mixed(format!(
                "{day} is day-first, but {month} is month-first; {SETTLE} to skip the dates in the other order"
            )),
            (Some(_), None, _) => Verdict::Settled(DateOrder::DayFirst),
            (None, None, Some(open)) => {
                Verdict::Open(format!("its dates are ambiguous: {open} could be day-first or month-first; {SETTLE}"))
            }
            _ => Verdict::Settled(DateOrder::MonthFirst),
        }
    }

    fn calendar(&mut self, text: &str, line: u64) -> Option<Stamp> {
        let Some((parts, rest)) = numeric_date(text) else {
            let (date, rest) = named_date(text)?;
            return Some(Stamp::at(midnight(date) + since_midnight(rest)?));
        };
        let clock = since_midnight(rest)?;
        let on = |date| Stamp::at(midnight(date) + clock);
        let [first, second, third] = [parts[0].parse().ok()?, parts[1].parse().ok()?, parts[2].parse().ok()?];
        if parts[0].len() == 4 {
            return date(first, second, third).map(on);
        }

        let (day_first, month_first) = (date(third, second, first), date(third, first, second));
        let (witness, stamp) = match (self.given, day_first, month_first) {
            (Some(DateOrder::DayFirst), date, _) | (Some(DateOrder::MonthFirst), _, date) => return date.map(on),
            (None, None, None) => return None,
            (None, Some(one), Some(other)) if one == other => return Some(on(one)),
            (None, Some(date), None) => (&mut self.day_first, on(date)),
            (None, None, Some(date)) => (&mut self.month_first, on(date)),
            (None, Some(day), Some(month)) => {
                (&mut self.open, Stamp { day_first_shift: (day - month).num_days() as i16, ..on(month) })
            }
        };
        witness.get_or_insert_with(|| format!("{} on line {line}", excerpt(text)));
        Some(stamp)
    }
}

/// Unix time in any usual unit, which its size gives away, or `20160926175209`.
fn number(text: &str) -> Option<Stamp> {
    if is_rounded(text) {
        let value: f64 = text.replace(',', ".").parse().ok()?;
        return Some(Stamp { rounded: true, ..number(&format!("{value:.6}"))? });
    }
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }
    let compact = match whole.len() {
        8 if whole.starts_with("20") => NaiveDate::parse_from_str(whole, "%Y%m%d").ok().map(NaiveDateTime::from),
        14 => NaiveDateTime::parse_from_str(whole, "%Y%m%d%H%M%S").ok(),
        _ => None,
    };
    if let Some(time) = compact {
        return Some(Stamp::at(time.and_utc().timestamp_micros()));
    }
    let millionths = fraction.bytes().chain([b'0'; 6]).take(6).fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    Some(Stamp::at(match whole.parse::<i64>().ok()? {
        seconds @ ..100_000_000_000 => seconds * SECOND + millionths,
        millis @ ..100_000_000_000_000 => millis * 1000 + millionths / 1000,
        micros @ ..100_000_000_000_000_000 => micros,
        nanos => nanos / 1000,
    }))
}

/// `Wed Nov 16 14:28:39 +0000 2016`, also with a named zone.
fn twitter(text: &str) -> Option<Stamp> {
    let (time, year) = text.rsplit_once(' ').filter(|(_, year)| year.len() == 4)?;
    let (day, clock) = time.split_at(time[..time.find(':')?].rfind(' ')?);
    let date = NaiveDate::parse_from_str(&format!("{day} {year}"), "%a %b %d %Y").ok()?;
    Some(Stamp::at(midnight(date) + since_midnight(clock)?))
}

fn numeric_date(text: &str) -> Option<([&str; 3], &str)> {
    const SEPARATORS: [char; 3] = ['/', '-', '.'];
    let (first, rest) = text.split_once(SEPARATORS)?;
    let (second, rest) = rest.split_once(SEPARATORS)?;
    let (third, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let parts = [first, second, third];
    parts.iter().all(|part| is_digits(part) && matches!(part.len(), 1 | 2 | 4)).then_some((parts, rest))
}

fn named_date(text: &str) -> Option<(NaiveDate, &str)> {
    let after_weekday = text.split_once([',', ' ']).filter(|(word, _)| word.parse::<Weekday>().is_ok());
    let text = after_weekday.map_or(text, |(_, rest)| rest.trim_start());
    let (found, rest) = NAMED_DATES.iter().find_map(|format| NaiveDate::parse_and_remainder(text, format).ok())?;
    Some((date(found.year().try_into().ok()?, found.month(), found.day())?, rest))
}

/// No tweet is from before 2000, so that is the century of a two-digit year.
fn date(year: u32, month: u32, day: u32) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt((if year < 100 { year + 2000 } else { year }).try_into().ok()?, month, day)
}

fn midnight(date: NaiveDate) -> i64 {
    NaiveDateTime::from(date).and_utc().timestamp_micros()
}

/// From midnight in UTC to a clock time with an optional zone.
fn since_midnight(text: &str) -> Option<i64> {
    let text = text.trim_start_matches([' ', ',', 'T']).trim_start_matches("at ");
    if text.is_empty() {
        return Some(0);
    }
    let (clock, zone) = CLOCKS.iter().find_map(|format| NaiveTime::parse_and_remainder(text, format).ok())?;
    Some((clock - NaiveTime::MIN).num_microseconds()? - offset(zone)?)
}

fn offset(zone: &str) -> Option<i64> {
    let zone = zone.trim().trim_start_matches("UTC").trim_start_matches("GMT");
    if let Some((_, hours)) = ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(zone)) {
        return Some(hours * 3600 * SECOND);
    }
    let seconds = match zone.len() {
        2 | 3 if zone.starts_with(['+', '-']) => zone.parse::<i32>().ok()? * 3600,
        _ => zone.parse::<FixedOffset>().ok()?.local_minus_utc(),
    };
    Some(i64::from(seconds) * SECOND)
}
