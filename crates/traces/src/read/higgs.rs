//! The SNAP Higgs activity list: `userA userB unix-seconds RT|MT|RE`.

use super::collector::Collector;
use super::input::Input;
use super::numbers::{bare_id, is_digits, is_rounded};
use super::record::Record;
use super::{Failure, PREAMBLE_LINES, check_size, excerpt, first_line};
use crate::Kind;

/// Where the list starts, past any title or header, if this is one.
pub(super) fn find(head: &str) -> Option<usize> {
    let early = head.split_inclusive('\n').take(PREAMBLE_LINES);
    early.clone().find_map(activity)?;
    let starts_with_number = |line: &&str| cells(line).next().is_some_and(is_number);
    Some(early.take_while(|line| !starts_with_number(line)).map(str::len).sum())
}

pub(super) fn read(start: usize, input: &mut Input, collector: &mut Collector) -> Result<(), Failure> {
    collector.inspection.format = "higgs";
    input.consume(start);
    loop {
        let window = input.window()?;
        let line = first_line(window.text);
        if line.is_empty() {
            return Ok(());
        }
        check_size(line.len(), window.line)?;
        match activity(line) {
            Some(([actor, other, time], kind)) => match collector.dates.parse(time, None, window.line) {
                Ok(time) => {
                    let record = Record {
                        kind,
                        user: Some(actor.into()),
                        time: Some(time),
                        parent_user: Some(other.into()),
                        mentions: (kind == Kind::Tweet).then(|| vec![other.into()]),
                        ..Record::default()
                    };
                    collector.add(&record, window.line)?;
                }
                Err(reason) => collector.notes.skip(window.line, &reason),
            },
            None if cells(line).next().is_none_or(|cell| cell.starts_with(['#', '`'])) => {}
            None if !line.ends_with('\n') => collector.notes.cut_off(window.line),
            None => {
                let reason = format!("{} is not `user user time RT|MT|RE`", excerpt(line.trim()));
                collector.notes.skip(window.line, &reason);
            }
        }
        let bytes = line.len();
        input.consume(bytes);
    }
}

/// A list that has been through a spreadsheet has commas, semicolons or tabs for its spaces.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split([' ', '\t', ',', ';', '"', '\n']).filter(|cell| !cell.is_empty())
}

fn is_number(cell: &str) -> bool {
    is_digits(cell) || is_digits(bare_id(cell)) || is_rounded(cell)
}

fn activity(line: &str) -> Option<([&str; 3], Kind)> {
    const KINDS: [(&str, Kind); 3] = [("RT", Kind::Retweet), ("MT", Kind::Tweet), ("RE", Kind::Reply)];
    let mut cells = cells(line);
    let (numbers, code) = ([cells.next()?, cells.next()?, cells.next()?], cells.next()?);
    let (_, kind) = KINDS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(code))?;
    (cells.next().is_none() && numbers.into_iter().all(is_number)).then_some((numbers, kind))
}
