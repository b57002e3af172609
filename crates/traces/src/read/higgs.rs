//! The SNAP Higgs activity list: `userA userB unix-seconds RT|MT|RE`.

use std::io;

use super::collector::Collector;
use super::input::Input;
use super::record::{Record, bare_id, is_digits, is_rounded};
use super::{PREAMBLE_LINES, excerpt, first_line};
use crate::Kind;

/// Where the list starts, past any title or header, if this is one.
pub(super) fn find(head: &str) -> Option<usize> {
    let early = head.split_inclusive('\n').take(PREAMBLE_LINES);
    early.clone().find_map(activity)?;
    let starts_with_number = |line: &&str| cells(line).next().is_some_and(is_number);
    Some(early.take_while(|line| !starts_with_number(line)).map(str::len).sum())
}

pub(super) fn read(start: usize, input: &mut Input, collector: &mut Collector) -> io::Result<()> {
    collector.inspection.format = "higgs";
    let mut bytes = start;
    while let Some(line) = input.advance(bytes, collector)?.map(first_line) {
        bytes = line.len();
        match activity(line) {
            Some(([actor, other, time], kind)) => match collector.dates.parse(time, None, collector.notes.line) {
                Ok(time) => collector.add(&Record {
                    kind,
                    user: Some(actor),
                    time: Some(time),
                    parent_user: Some(other),
                    mentions: (kind == Kind::Tweet).then(|| vec![other.into()]),
                    ..Record::default()
                }),
                Err(reason) => collector.notes.skip(&reason),
            },
            None if cells(line).next().is_none_or(|cell| cell.starts_with(['#', '`'])) => {}
            None if !line.ends_with('\n') => collector.notes.cut_off(),
            None => collector.notes.skip(&format!("{} is not `user user time RT|MT|RE`", excerpt(line.trim()))),
        }
    }
    Ok(())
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
