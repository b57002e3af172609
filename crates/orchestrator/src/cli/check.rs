//! `riftbench check`: whether histories are linearizable, or lose writes to a set.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use riftbench_core::HISTORY;
use riftbench_core::keys::{Bytes, Seconds, Unit};
use riftbench_history::set::{Flaw, Tally};
use riftbench_history::{Clock, Error, Finding, History, Limits, Operation, Recorded, Value, Violation, check};
use riftbench_system::say;

use super::{BAD_INPUT, FAILED, PASSED, print};

#[derive(Debug, Args)]
#[command(
    after_help = "Exit status: 0 linearizable, or nothing lost; 1 not; 2 unreadable, undecided, or with no answered read or write."
)]
pub(super) struct CheckArgs {
    /// The result of a run of nodes or servers, or its history.jsonl, or Jepsen's history.edn, history.json, history.txt or log
    #[arg(required = true, value_name = "HISTORY")]
    histories: Vec<PathBuf>,
    /// The search of each history ends as undecided after this time
    #[arg(long, value_name = "DURATION", value_parser = Seconds::parse, default_value = "60s")]
    time_limit: Duration,
    /// Or once it needs this much memory
    #[arg(long, value_name = "SIZE", value_parser = Bytes::parse, default_value = "1GiB")]
    memory_limit: usize,
    /// What each register holds at first [default: nothing]
    #[arg(long, value_name = "INTEGER", allow_negative_numbers = true)]
    initial: Option<i64>,
    /// Let a read of nil fit any value, as Knossos does [default: it says that the register is empty]
    #[arg(long)]
    nil_fits_any: bool,
}

impl CheckArgs {
    /// A violation in one history outweighs doubt about another.
    pub fn run(&self) -> Result<u8> {
        let files = self.histories.iter().map(|path| files(path)).collect::<Result<Vec<_>>>()?.concat();
        let mut has_sets = false;
        let statuses = files.iter().map(|file| self.judge(file, &mut has_sets)).collect::<Result<Vec<_>>>()?;
        if files.len() > 1 {
            let count = |wanted| statuses.iter().filter(|&&status| status == wanted).count();
            let (passed, failed, open) = (count(PASSED), count(FAILED), count(BAD_INPUT));
            let [good, bad] = if has_sets { ["passed", "failed"] } else { ["linearizable", "nonlinearizable"] };
            print(format_args!("{passed} {good}, {failed} {bad}, {open} unreadable or undecided"))?;
        }
        Ok([FAILED, BAD_INPUT].into_iter().find(|status| statuses.contains(status)).unwrap_or(PASSED))
    }

    fn judge(&self, file: &Path, has_sets: &mut bool) -> Result<u8> {
        let (name, limits) = (file.display(), Limits { time: self.time_limit, memory_bytes: self.memory_limit as u64 });
        let undecided = |why| print(format_args!("{name}: undecided: {why}; see --time-limit and --memory-limit"));
        let mut history = match Recorded::read(file, &limits) {
            Ok(Recorded::Registers(history)) => history,
            Ok(Recorded::Set(tally)) => return judge_set(&tally, name).inspect(|_| *has_sets = true),
            Err(error @ Error::TooLarge(_)) => return undecided(error.to_string()).map(|()| BAD_INPUT),
            Err(error) => {
                say(format_args!("error: {name}: {error}"));
                return Ok(BAD_INPUT);
            }
        };
        history.initial = self.initial.map_or(Value::Nothing, Value::Integer);
        history.nil_fits_any = self.nil_fits_any;
        match check(&history, &limits) {
            Finding::Linearizable => {
                let (all, keys) = (history.operations().count(), history.registers().len());
                let answered = history.operations().filter(|operation| operation.is_answered()).count();
                let plural = if keys == 1 { "" } else { "s" };
                print(format_args!(
                    "{name}: linearizable: {answered} of {all} operations answered, on {keys} key{plural}"
                ))?;
                Ok(PASSED)
            }
            Finding::Violation(violation) => {
                print(format_args!("{name}: nonlinearizable: {violation}"))?;
                if violation.omitted > 0 {
                    print(format_args!("    {} earlier operations, and", violation.omitted))?;
                }
                for operation in &violation.operations {
                    let mark = if *operation == violation.culprit { '>' } else { ' ' };
                    let who = operation.node.map_or(format!("process {}", operation.client), |node| format!("n{node}"));
                    print(format_args!("  {mark} {:<28} {who:<12} {operation}", violation.clock.span(operation)))?;
                }
                if rests_on_nil(&mut history, &violation, &limits) {
                    print(format_args!(
                        "  Knossos passes this history, since it lets a read of nil fit any value; --nil-fits-any \
                         gives its rule"
                    ))?;
                }
                Ok(FAILED)
            }
            Finding::Undecided(why) if history.lack().is_some() => {
                print(format_args!("{name}: undecided: {why}")).map(|()| BAD_INPUT)
            }
            Finding::Undecided(why) => undecided(why).map(|()| BAD_INPUT),
        }
    }
}

fn judge_set(tally: &Tally, name: impl Display) -> Result<u8> {
    let flaw = tally.flaw();
    let (verdict, all) = (riftbench_checks::history::verdict(flaw.as_ref()), tally.acknowledged());
    match flaw {
        None => {
            print(format_args!("{name}: {verdict}: all {all} acknowledged writes reached every node")).map(|()| PASSED)
        }
        Some(Flaw::Empty(why)) => print(format_args!("{name}: undecided: {why}")).map(|()| BAD_INPUT),
        Some(flaw) => print(format_args!("{name}: {verdict}: {flaw}")).map(|()| FAILED),
    }
}

/// Whether this is a history of Jepsen's that has no violation by Knossos's rule. It is left with that rule.
fn rests_on_nil(history: &mut History, violation: &Violation, limits: &Limits) -> bool {
    let may = violation.omitted > 0 || violation.operations.iter().any(Operation::reads_nil);
    if !may || history.clock == Clock::Micros || std::mem::replace(&mut history.nil_fits_any, true) {
        return false;
    }
    check(history, limits) == Finding::Linearizable
}

/// The histories that `path` stands for: itself, or those in a result, a run or a folder of Jepsen's store.
fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let own = [HISTORY, "history.edn", "history.json", "history.txt"]
        .map(|name| path.join(name))
        .into_iter()
        .find(|file| file.exists());
    let runs = (1..).map(|number| path.join(format!("run-{number}")).join(HISTORY)).take_while(|file| file.exists());
    let files: Vec<_> = own.into_iter().chain(runs).collect();
    if files.is_empty() {
        bail!(
            "{} holds no {HISTORY} and no history.edn; only a run of nodes or servers has such a history",
            path.display()
        );
    }
    Ok(files)
}
