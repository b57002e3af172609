//! Times in the spellings that exports use, and the order of day and month in a file.

use std::borrow::Cow;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Weekday};

use super::notes::Notes;
use super::record::{is_digits, is_rounded};
use super::zones::Zone;
use super::{excerpt, listing};
use crate::DateOrder;

pub(super) const SECOND: i64 = 1_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

const NAMED_DATES: &[&str] = &["%d %B %Y", "%B %d, %Y", "%B %d %Y", "%d-%B-%Y"];
const CLOCKS: &[&str] = &["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];

/// 2006 to 2099, as a spreadsheet numbers days.
pub(super) const SPREADSHEET_DAYS: std::ops::Range<i64> = 38_718..73_051;
pub(super) const SPREADSHEET_DAY_OF_1970: i64 = 25_569;

/// How many unknown zones a warning names.
const NAMED_ZONES: usize = 5;

const SETTLE: &str = "set `workload.date_order` to \"day-first\" or \"month-first\"";

/// A time whose day and month may yet have to change places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Stamp {
    /// Since 1970, if the month comes first.
    pub micros: i64,
    /// The seconds to add if the day comes first.
    pub day_first_shift: i32,
    /// Whether it was in scientific notation.
    pub rounded: bool,
}

impl Stamp {
    pub fn at(micros: i64) -> Self {
        Self { micros, ..Self::default() }
    }
}

/// Reads the times of one file, and gathers what they reveal of its date order.
#[derive(Default)]
pub(super) struct Dates {
    given: Option<DateOrder>,
    /// The first date that can only be day-first, the first that can only be month-first, and the first that is open.
    day_first: Option<String>,
    month_first: Option<String>,
    open: Option<String>,
    /// The first zones that could not be honoured, and how many times had one.
    unknown_zones: Vec<String>,
    unzoned: u64,
    /// Whether any time had no zone at all, and a column that holds zones but was not taken for theirs.
    has_bare_times: bool,
    pub spare_zones: Option<String>,
}

impl Dates {
    pub fn new(given: Option<DateOrder>) -> Self {
        Self { given, ..Self::default() }
    }

    /// `zone` is the record's own column of zones. A time with none there or in `text` is taken to be in UTC.
    pub fn parse(&mut self, text: &str, zone: Option<&str>, line: u64) -> Result<Stamp, String> {
        let text = text.trim();
        let stamp = match (DateTime::parse_from_rfc3339(text), number(text)) {
            (Ok(time), _) => Some(Stamp::at(time.timestamp_micros())),
            (_, Some(stamp)) => Some(self.numbered(text, stamp, zone)),
            _ => self.calendar(&respelt(text), zone, line),
        };
        stamp.ok_or_else(|| match self.given {
            Some(_) => format!("{} is not a time, with this `workload.date_order`", excerpt(text)),
            None => format!("{} is not a time", excerpt(text)),
        })
    }

    /// Warns of zones that were not honoured, and returns the order that the file has shown.
    pub fn finish(&self, needs_times: bool, notes: &mut Notes) -> Result<DateOrder, String> {
        if self.unzoned > 0 {
            let (count, names) = (self.unzoned, listing(&self.unknown_zones));
            notes.warn(format!(
                "times in an unknown or ambiguous zone were read as UTC: {count} ({names}); `workload.columns.zone` can \
                 name a column of offsets such as +02:00"
        ));
        }
        // Such a column may as well be the zone in the author's profile.
        if let Some(column) = self.spare_zones.as_deref().filter(|_| self.has_bare_times).map(excerpt) {
            notes.warn(format!(
                "times were read as UTC, though {column} holds zones; `workload.columns.zone` can name it"
            ));
        }
        match (&self.day_first, &self.month_first, &self.open) {
            (Some(day), Some(month), _) => Err(format!(
                "{day} is day-first, but {month} is month-first; {SETTLE} to skip the dates in the other order"
            )),
            (Some(_), None, _) => Ok(DateOrder::DayFirst),
            (None, None, Some(open)) => {
                let doubt = format!("its dates are ambiguous: {open} could be day-first or month-first; {SETTLE}");
                if needs_times {
                    return Err(doubt);
                }
                notes.warn(format!("{doubt} (they were read as month-first)"));
                Ok(DateOrder::MonthFirst)
            }
            _ => Ok(DateOrder::MonthFirst),
        }
    }

    /// Unix time is in no zone, but a spreadsheet's day numbers and `20160926175209` are local.
    fn numbered(&mut self, text: &str, stamp: Stamp, zone: Option<&str>) -> Stamp {
        let is_days = SPREADSHEET_DAYS.contains(&(stamp.micros / SECOND));
        if zone.is_none() || !(is_days || compact(text).is_some()) {
            return stamp;
        }
        let (unit, start) = if is_days { (86_400, SPREADSHEET_DAY_OF_1970 * DAY) } else { (1, 0) };
        let local = DateTime::UNIX_EPOCH.naive_utc() + TimeDelta::microseconds(stamp.micros * unit - start);
        let ahead = self.offset(local, "", zone);
        Stamp { micros: stamp.micros - ahead / unit, ..stamp }
    }

    fn on(&mut self, date: NaiveDate, clock: Clock, zone: Option<&str>) -> Stamp {
        let local = date.and_time(clock.time);
        Stamp::at(local.and_utc().timestamp_micros() - self.offset(local, clock.zone, zone))
    }

    /// How many microseconds `local` is ahead of UTC, by the zone in its own text or else by that of its record.
    fn offset(&mut self, local: NaiveDateTime, own: &str, column: Option<&str>) -> i64 {
        let beside = column.and_then(Zone::in_cell).map(|zone| zone.offset(local, None));
        let named = Some(own).filter(|own| !own.is_empty());
        let seconds = named.and_then(Zone::named).map(|zone| zone.offset(local, beside)).or(beside);
        self.has_bare_times |= named.or(column).is_none();
        if let Some(name) = named.or(column).filter(|_| seconds.is_none()) {
            self.unzoned += 1;
            if self.unknown_zones.len() < NAMED_ZONES && !self.unknown_zones.iter().any(|other| other == name) {
                self.unknown_zones.push(name.into());
            }
        }
        i64::from(seconds.unwrap_or(0)) * SECOND
    }

    fn calendar(&mut self, text: &str, zone: Option<&str>, line: u64) -> Option<Stamp> {
        if let Some((date, clock)) = twitter(text) {
            return Some(self.on(date, clock, zone));
        }
        let Some((parts, rest)) = numeric_date(text) else {
            let (date, rest) = named_date(text)?;
            return Some(self.on(date, Clock::of(rest)?, zone));
        };
        let clock = Clock::of(rest)?;
        let given = self.given;
        let mut on = |date| self.on(date, clock, zone);
        let [first, second, third] = [parts[0].parse().ok()?, parts[1].parse().ok()?, parts[2].parse().ok()?];
        if parts[0].len() == 4 {
            return date(first, second, third).map(on);
        }

        let (day_first, month_first) = (date(third, second, first), date(third, first, second));
        let (stamp, witness) = match (given, day_first, month_first) {
            (Some(DateOrder::DayFirst), date, _) | (Some(DateOrder::MonthFirst), _, date) => return date.map(on),
            (None, None, None) => return None,
            (None, Some(one), Some(other)) if one == other => return Some(on(one)),
            (None, Some(date), None) => (on(date), &mut self.day_first),
            (None, None, Some(date)) => (on(date), &mut self.month_first),
            (None, Some(day), Some(month)) => {
                let (stamp, unzoned) = (on(month), self.unzoned);
                // The two readings may lie in different seasons.
                let shift = (self.on(day, clock, zone).micros - stamp.micros) / SECOND;
                self.unzoned = unzoned;
                (Stamp { day_first_shift: shift as i32, ..stamp }, &mut self.open)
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
    if let Some(time) = compact(whole) {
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

fn compact(digits: &str) -> Option<NaiveDateTime> {
    match digits.len() {
        8 if digits.starts_with("20") => NaiveDate::parse_from_str(digits, "%Y%m%d").ok().map(NaiveDateTime::from),
        14 => NaiveDateTime::parse_from_str(digits, "%Y%m%d%H%M%S").ok(),
        _ => None,
    }
}

/// `text` without the ornaments of Twitter's pages and of word processors.
fn respelt(text: &str) -> Cow<'_, str> {
    if text.is_ascii() && !text.contains(".m.") && !text.contains(".M.") {
        return text.into();
    }
    let plain = text.replace(" ·", "").replace(['\u{a0}', '\u{202f}'], " ").replace('−', "-");
    plain.replace(".m.", "m").replace(".M.", "M").into()
}

/// `Wed Nov 16 14:28:39 +0000 2016`, also with a named zone.
fn twitter(text: &str) -> Option<(NaiveDate, Clock<'_>)> {
    let (time, year) = text.rsplit_once(' ').filter(|(_, year)| year.len() == 4)?;
    let (day, clock) = time.split_at(time[..time.find(':')?].rfind(' ')?);
    let date = NaiveDate::parse_from_str(&format!("{day} {year}"), "%a %b %d %Y").ok()?;
    Some((date, Clock::of(clock)?))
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

/// Whether a cell is a time of day and no more.
pub(super) fn is_clock(cell: &str) -> bool {
    cell.contains(':')
        && Clock::of(cell).is_some_and(|clock| clock.zone.is_empty() || Zone::named(clock.zone).is_some())
}

/// A time of day, and the name of its zone if it has one.
#[derive(Clone, Copy)]
struct Clock<'a> {
    time: NaiveTime,
    zone: &'a str,
}

impl<'a> Clock<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let text = text.trim_start_matches([' ', ',', 'T']).trim_start_matches("at ");
        if text.is_empty() {
            return Some(Self { time: NaiveTime::MIN, zone: "" });
        }
        // `America/Lima` starts with `am`.
        let is_whole = |(_, rest): &(NaiveTime, &str)| {
            !rest.starts_with(char::is_alphabetic) || text[..text.len() - rest.len()].ends_with(char::is_numeric)
        };
        let mut readings = CLOCKS.iter().filter_map(|format| NaiveTime::parse_and_remainder(text, format).ok());
        let (time, zone) = readings.find(is_whole).map(|(time, rest)| (time, rest.trim()))?;
        // Windows translates the names of zones, so any few words may be one.
        let is_name = |it: char| it.is_alphabetic() || " ./_-()'&".contains(it);
        let may_be_zone =
            zone.is_empty() || Zone::named(zone).is_some() || (zone.len() <= 80 && zone.chars().all(is_name));
        may_be_zone.then_some(Self { time, zone })
    }
}
