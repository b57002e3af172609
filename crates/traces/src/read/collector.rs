//! Keeps the little of each record that a replay needs.

use std::borrow::Cow;

use chrono::{DateTime, SecondsFormat};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::dates::{DAY, Dates, SECOND, SPREADSHEET_DAY_OF_1970, SPREADSHEET_DAYS, Verdict};
use super::link::{self, Reference, Sides};
use super::names::Names;
use super::notes::{Notes, Repair};
use super::numbers::{bare_id, is_rounded, may_be_rounded};
use super::record::{Record, handles};
use super::{Failure, MAX_RECORDS};
use crate::{DateOrder, Kind, Options};
use crate::{Event, Inspection, Trace};
use crate::{MAX_MENTIONS, MAX_TEXT_BYTES};

/// Past this, only the lengths of texts are kept, and a replay sends filler. Nothing that is measured reads the text.
const KEPT_CONTENT_BYTES: usize = 128 << 20;

/// The filler for a format that has no text: the classic limit of a tweet.
const UNKNOWN_TEXT_BYTES: usize = 140;

const NO_TIME: i64 = i64::MIN;

pub(super) struct Collector {
    pub inspection: Inspection,
    pub notes: Notes,
    pub dates: Dates,
    /// Whether the ids may be something else, so that only the same id with the same content is a duplicate.
    pub has_guessed_ids: bool,
    /// How many records have no user, no time and no text.
    lacking: [u64; 3],
    needs_times: bool,
    /// In file order, and in the provisional form that [`link`] describes.
    events: Vec<Event>,
    sides: Sides,
    /// By place in the file, as far as any is not 0.
    day_first_shifts: Vec<i32>,
    contents: Vec<u8>,
    tweets: Names,
    users: Names,
}

impl Collector {
    pub fn new(options: &Options) -> Self {
        let always = [Kind::Tweet, Kind::Retweet, Kind::Quote, Kind::Reply, Kind::Like];
        Self {
            inspection: Inspection { kinds: always.map(|kind| (kind, 0)).into(), ..Inspection::default() },
            notes: Notes::default(),
            dates: Dates::new(options.date_order),
            has_guessed_ids: false,
            lacking: [0; 3],
            needs_times: options.needs_times,
            events: Vec::new(),
            sides: Sides::default(),
            day_first_shifts: Vec::new(),
            contents: Vec::new(),
            tweets: Names::default(),
            users: Names::default(),
        }
    }

    pub fn add(&mut self, record: &Record, line: u64) -> Result<(), Failure> {
        let place = self.events.len();
        let user = record.user.as_deref().map_or("", bare_id);
        let author = user_hash(user);
        if !self.identify(record, author, line) {
            self.inspection.duplicates += 1;
            return Ok(());
        }
        if place == MAX_RECORDS {
            return Err(Failure::Content(format!("it holds more than the limit of {MAX_RECORDS} records; split it")));
        }
        if user.is_empty() {
            self.notes.repair(Repair::MissingUser, line);
        } else if is_rounded(user) {
            self.notes.repair(Repair::RoundedUser, line);
        }
        let has_no_text = record.kind.posts() && record.text.is_none_or(str::is_empty);
        let lacks = [user.is_empty(), record.time.is_none(), has_no_text];
        self.lacking.iter_mut().zip(lacks).for_each(|(count, lacks)| *count += u64::from(lacks));
        let user = self.users.number(author);
        self.users.introduce(user);
        if let Some(handle) = record.handle.map(user_hash).filter(|&handle| handle != author) {
            self.sides.owns(user, self.users.number(handle));
        }

        if let Some(stamp) = record.time {
            if stamp.day_first_shift != 0 {
                self.day_first_shifts.resize(place, 0);
                self.day_first_shifts.push(stamp.day_first_shift);
            }
            if stamp.rounded {
                self.notes.repair(Repair::RoundedTime, line);
            }
        }
        let micros = record.time.map_or(NO_TIME, |stamp| stamp.micros);
        let parent = self.reference(record, line).pack();
        let (text_bytes, mentions) = self.keep_content(record, line);
        let kind = record.kind;
        self.events.push(Event { micros, user, parent, content_at: place as u32, text_bytes, mentions, kind });
        *self.inspection.kinds.entry(kind).or_default() += 1;
        Ok(())
    }

    /// Registers the record's id, and says whether the record is new.
    fn identify(&mut self, record: &Record, author: u64, line: u64) -> bool {
        let Some(id) = record.id.as_deref().map(bare_id) else { return true };
        if is_rounded(id) {
            self.notes.repair(Repair::RoundedId, line);
            return true;
        }
        let hash = xxh3_64(id.as_bytes());
        let mut is_new = |hash| {
            let number = self.tweets.number(hash);
            self.tweets.introduce(number).then_some(number)
        };
        match record.kind {
            // The id of these is often that of the tweet they act on.
            Kind::Like => return is_new(xxh3_64_with_seed(id.as_bytes(), author)).is_some(),
            Kind::Edit | Kind::Delete => return true,
            _ => {}
        }
        let differs = (self.has_guessed_ids || may_be_rounded(id)) && {
            let time = record.time.unwrap_or_default().micros as u64;
            is_new(xxh3_64_with_seed(record.text.unwrap_or_default().as_bytes(), hash ^ author ^ time)).is_some()
        };
        match is_new(hash) {
            Some(number) => self.sides.posts(self.events.len(), number),
            None if differs && !may_be_rounded(id) => self.notes.repair(Repair::SharedId, line),
            None if differs => self.notes.repair(Repair::RoundedId, line),
            None => return false,
        }
        true
    }

    fn reference(&mut self, record: &Record, line: u64) -> Reference {
        let own = record.id.as_deref().filter(|_| !record.kind.posts());
        match (record.parent.as_deref().or(own).map(bare_id), record.parent_user.as_deref().map(bare_id)) {
            _ if record.kind == Kind::Tweet => Reference::None,
            (Some(id), _) if is_rounded(id) => {
                self.notes.repair(Repair::RoundedParent, line);
                Reference::Unknown
            }
            (Some(id), _) => Reference::Tweet(self.tweets.number(xxh3_64(id.as_bytes()))),
            (None, Some(user)) => Reference::LatestOf(self.users.number(user_hash(user))),
            (None, None) => Reference::Unknown,
        }
    }

    /// Stores the mentions and the text while there is room, and returns the text's length and the mentions' count.
    fn keep_content(&mut self, record: &Record, line: u64) -> (u16, u8) {
        if matches!(record.kind, Kind::Like | Kind::Delete) {
            return (0, 0);
        }
        let whole = record.text.unwrap_or_default();
        let text = &whole[..whole.floor_char_boundary(MAX_TEXT_BYTES)];
        if text.len() < whole.len() {
            self.notes.repair(Repair::LongText, line);
        }

        let start = self.contents.len();
        let listed = record.mentions.iter().flatten().map(|user| bare_id(user));
        let mut mentions = listed.chain(handles(if record.mentions.is_none() { text } else { "" }));
        self.contents
            .extend(mentions.by_ref().take(MAX_MENTIONS).flat_map(|user| (user_hash(user) as u32).to_le_bytes()));
        if mentions.next().is_some() {
            self.notes.repair(Repair::ManyMentions, line);
        }
        let count = (self.contents.len() - start) / 4;
        if record.text.is_some() && start < KEPT_CONTENT_BYTES {
            self.contents.extend(text.as_bytes());
            self.sides.keeps_content(self.events.len(), start as u32);
        } else {
            self.contents.truncate(start);
        }
        (record.text.map_or(UNKNOWN_TEXT_BYTES, |_| text.len()) as u16, count as u8)
    }

    pub fn finish(mut self) -> Result<Trace, Failure> {
        if let Some(reason) = self.notes.refusal(self.events.len() as u64 + self.inspection.duplicates) {
            return Err(Failure::Content(reason));
        }
        self.admit_gaps();
        self.dates.warnings().for_each(|warning| self.notes.warn(warning));
        self.settle_date_order()?;
        self.settle_times();

        let Self { mut inspection, mut notes, mut events, sides, contents, tweets, users, .. } = self;
        inspection.records = events.len() as u64;
        inspection.users = users.present();
        let (tweets, users) = (tweets.into_hashes().len(), users.into_hashes());
        notes.repair_many(Repair::OutOfOrder, link::sort(&mut events));
        inspection.created_parents = link::resolve(&mut events, &sides, tweets, &users);
        notes.report(&mut inspection);
        Ok(Trace { events, contents, inspection })
    }

    /// Whether it is still worth searching a record for a column of zones that has no known name.
    pub fn seeks_zones(&self) -> bool {
        self.events.len() < 100 && self.dates.spare_zones.is_none()
    }

    /// Whether `workload.columns` applies to the file's format.
    pub fn has_columns(&self) -> bool {
        matches!(self.inspection.format, "csv" | "tsv" | "json") || !self.inspection.columns.is_empty()
    }

    /// Warns of each field that most records lack, as that is how a misread file shows.
    fn admit_gaps(&mut self) {
        let (all, format) = (self.events.len() as u64, self.inspection.format);
        for (key, count) in ["user", "time", "text"].into_iter().zip(self.lacking).filter(|&(_, count)| 2 * count > all)
        {
            let advice = match (format, key, self.inspection.columns.get(key)) {
                // A list with no texts is what was asked for, and an archive's one author has a warning of its own.
                ("higgs" | "riftbench", ..) | ("archive", "user", _) => continue,
                _ if !self.has_columns() => "this format does not record one".into(),
                (.., Some(column)) => format!("{column:?} was read, and `workload.columns.{key}` can name another"),
                (.., None) => format!("no {key} column was found; `workload.columns.{key}` can name one"),
            };
            self.notes.warn(format!("{count} of {all} records have no {key}: {advice}"));
        }
    }

    fn settle_date_order(&mut self) -> Result<(), Failure> {
        let shifts = std::mem::take(&mut self.day_first_shifts);
        match self.dates.verdict() {
            Verdict::Settled(DateOrder::MonthFirst) => {}
            Verdict::Settled(DateOrder::DayFirst) => {
                self.events.iter_mut().zip(shifts).for_each(|(event, shift)| event.micros += i64::from(shift) * SECOND);
            }
            Verdict::Open(reason) if !self.needs_times => {
                self.notes.warn(format!("{reason} (they were read as month-first)"));
            }
            Verdict::Open(reason) | Verdict::Mixed(reason) => return Err(Failure::Content(reason)),
        }
        Ok(())
    }

    /// Gives every event a time, counted from the oldest.
    fn settle_times(&mut self) {
        let known = self.events.iter().map(|event| event.micros).filter(|&micros| micros != NO_TIME);
        let (Some(mut previous), Some(oldest), Some(newest)) = (known.clone().next(), known.clone().min(), known.max())
        else {
            return self.events.iter_mut().for_each(|event| event.micros = 0);
        };
        // Only the whole file tells day numbers from seconds since the start of a recording.
        let are_days = self.inspection.columns.contains_key("time")
            && [oldest, newest].iter().all(|micros| SPREADSHEET_DAYS.contains(&(micros / SECOND)));
        if are_days {
            self.notes.warn("its times were read as a spreadsheet's day numbers".into());
        }
        let unix = |micros: i64| match are_days {
            true => (micros * 86_400 + SECOND / 2) / SECOND * SECOND - SPREADSHEET_DAY_OF_1970 * DAY,
            false => micros,
        };

        let mut missing = 0;
        for event in &mut self.events {
            match event.micros {
                NO_TIME => missing += 1,
                micros => previous = micros,
            }
            event.micros = unix(previous) - unix(oldest);
        }
        self.notes.repair_many(Repair::MissingTime, missing);

        let spell = |micros| {
            DateTime::from_timestamp_micros(unix(micros)).map(|time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
        };
        (self.inspection.first_time, self.inspection.last_time) = (spell(oldest), spell(newest));
        self.inspection.span_seconds = Some((unix(newest) - unix(oldest)) as f64 / SECOND as f64);
    }
}

/// Handles are the same in any letter case, and with or without their `@`.
fn user_hash(user: &str) -> u64 {
    let user = user.trim_start_matches('@');
    let has_capitals = user.bytes().any(|byte| byte.is_ascii_uppercase());
    xxh3_64(if has_capitals { Cow::Owned(user.to_ascii_lowercase()) } else { Cow::Borrowed(user) }.as_bytes())
}
