//! Keeps the little of each record that a replay needs.

use std::borrow::Cow;

use chrono::{DateTime, SecondsFormat};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::dates::{DAY, Dates, SECOND, SPREADSHEET_DAY_OF_1970, SPREADSHEET_DAYS, Stamp};
use super::link::{self, Links, NOTHING};
use super::notes::{Notes, Repair};
use super::record::{Record, bare_id, handles, is_rounded, may_be_rounded};
use crate::{DateOrder, Event, Inspection, Kind, MAX_MENTIONS, MAX_TEXT_BYTES, Options, Trace};

/// Past this, only the lengths of texts are kept, and a replay sends filler. Nothing that is measured reads the text.
const KEPT_CONTENT_BYTES: usize = 128 << 20;

/// The filler for a format that has no text: the classic limit of a tweet.
const UNKNOWN_TEXT_BYTES: usize = 140;

const NO_TIME: i64 = i64::MIN;

#[derive(Default)]
pub(super) struct Collector {
    pub inspection: Inspection,
    pub notes: Notes,
    pub dates: Dates,
    /// Whether the ids may be something else, so that only the same id with the same content is a duplicate.
    pub has_guessed_ids: bool,
    /// How many records have no user, no time and no text.
    lacking: [u64; 3],

    /// In file order, and in the provisional form that [`link`] describes.
    events: Vec<Event>,
    links: Links,
    /// By place in the file, as far as any is not 0.
    day_first_shifts: Vec<i32>,
    contents: Vec<u8>,
}

impl Collector {
    pub fn new(options: &Options) -> Self {
        let always = [Kind::Tweet, Kind::Retweet, Kind::Quote, Kind::Reply, Kind::Like];
        Self {
            inspection: Inspection { kinds: always.map(|kind| (kind, 0)).into(), ..Inspection::default() },
            notes: Notes::new(),
            dates: Dates::new(options.date_order),
            ..Self::default()
        }
    }

    pub fn records(&self) -> usize {
        self.events.len()
    }

    pub fn add(&mut self, record: &Record) {
        let user = record.user.map_or("", bare_id);
        let author = user_hash(user);
        if !self.identify(record, author) {
            self.inspection.duplicates += 1;
            return;
        }
        if user.is_empty() {
            self.notes.repair(Repair::MissingUser);
        } else if is_rounded(user) {
            self.notes.repair(Repair::RoundedUser);
        }
        let has_no_text = record.kind.posts() && record.text.is_none_or(str::is_empty);
        let lacks = [user.is_empty(), record.time.is_none(), has_no_text];
        self.lacking.iter_mut().zip(lacks).for_each(|(count, lacks)| *count += u64::from(lacks));
        let (user, is_new) = self.links.introduce(author);
        self.inspection.users += u64::from(is_new);
        if let Some(handle) = record.handle.map(user_hash).filter(|&handle| handle != author) {
            let handle = self.links.number(handle);
            self.links.owners.set(handle, user);
        }

        let stamp = record.time.unwrap_or(Stamp::at(NO_TIME));
        if stamp.day_first_shift != 0 {
            self.day_first_shifts.resize(self.events.len(), 0);
            self.day_first_shifts.push(stamp.day_first_shift);
        }
        if stamp.rounded {
            self.notes.repair(Repair::RoundedTime);
        }
        let parent = self.parent(record).map_or(NOTHING, |hash| self.links.number(hash));
        let (text_bytes, mentions) = self.keep_content(record);
        let (kind, content_at) = (record.kind, self.events.len() as u32);
        self.events.push(Event { micros: stamp.micros, user, parent, content_at, text_bytes, mentions, kind });
        *self.inspection.kinds.entry(kind).or_default() += 1;
    }

    /// Registers the record's id, and says whether the record is new.
    fn identify(&mut self, record: &Record, author: u64) -> bool {
        let Some(id) = record.id.map(bare_id) else { return true };
        if is_rounded(id) {
            self.notes.repair(Repair::RoundedId);
            return true;
        }
        let hash = tweet_hash(id);
        match record.kind {
            // The id of these is often that of the tweet they act on.
            Kind::Like => return self.links.introduce(xxh3_64_with_seed(id.as_bytes(), author)).1,
            Kind::Edit | Kind::Delete => return true,
            _ => {}
        }
        let differs = (self.has_guessed_ids || may_be_rounded(id)) && {
            let time = record.time.unwrap_or_default().micros as u64;
            self.links.introduce(xxh3_64_with_seed(record.text.unwrap_or_default().as_bytes(), hash ^ author ^ time)).1
        };
        match self.links.introduce(hash) {
            (number, true) => self.links.posts.set(self.events.len() as u32, number),
            _ if differs && !may_be_rounded(id) => self.notes.repair(Repair::SharedId),
            _ if differs => self.notes.repair(Repair::RoundedId),
            _ => return false,
        }
        true
    }

    /// The hash of the tweet that the record refers to, or else that of its author.
    fn parent(&mut self, record: &Record) -> Option<u64> {
        match record.parent.or(record.id.filter(|_| !record.kind.posts())).map(bare_id) {
            _ if record.kind == Kind::Tweet => None,
            Some(id) if is_rounded(id) => {
                self.notes.repair(Repair::RoundedParent);
                None
            }
            Some(id) => Some(tweet_hash(id)),
            None => record.parent_user.map(bare_id).map(user_hash),
        }
    }

    /// Stores the mentions and the text while there is room, and returns the text's length and the mentions' count.
    fn keep_content(&mut self, record: &Record) -> (u16, u8) {
        if matches!(record.kind, Kind::Like | Kind::Delete) {
            return (0, 0);
        }
        let whole = record.text.unwrap_or_default();
        let text = &whole[..whole.floor_char_boundary(MAX_TEXT_BYTES)];
        if text.len() < whole.len() {
            self.notes.repair(Repair::LongText);
        }

        let start = self.contents.len();
        let listed = record.mentions.iter().flatten().map(|user| bare_id(user));
        let mut mentions = listed.chain(handles(if record.mentions.is_none() { text } else { "" }));
        self.contents
            .extend(mentions.by_ref().take(MAX_MENTIONS).flat_map(|user| (user_hash(user) as u32).to_le_bytes()));
        if mentions.next().is_some() {
            self.notes.repair(Repair::ManyMentions);
        }
        let count = (self.contents.len() - start) / 4;
        if record.text.is_some() && start < KEPT_CONTENT_BYTES {
            self.contents.extend(text.as_bytes());
            self.links.contents.set(self.events.len() as u32, start as u32);
        } else {
            self.contents.truncate(start);
        }
        (record.text.map_or(UNKNOWN_TEXT_BYTES, |_| text.len()) as u16, count as u8)
    }

    pub fn finish(mut self, options: &Options) -> Result<Trace, String> {
        self.inspection.records = self.events.len() as u64;
        self.notes.check(self.inspection.records + self.inspection.duplicates)?;
        self.admit_gaps();
        if self.dates.finish(options.needs_times, &mut self.notes)? == DateOrder::DayFirst {
            for (event, &shift) in self.events.iter_mut().zip(&self.day_first_shifts) {
                event.micros += i64::from(shift) * SECOND;
            }
        }
        self.settle_times();
        self.notes.repair_many(Repair::OutOfOrder, link::sort(&mut self.events));
        self.inspection.created_parents = self.links.resolve(&mut self.events);
        self.notes.report(&mut self.inspection);
        Ok(Trace { events: self.events, contents: self.contents, inspection: self.inspection })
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

/// Seeded, since a tweet may have the same id as a user.
fn tweet_hash(id: &str) -> u64 {
    xxh3_64_with_seed(id.as_bytes(), 1)
}
