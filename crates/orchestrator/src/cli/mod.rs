//! The `riftbench` command.

mod args;
mod check;
mod client;
mod deploy;
mod hunt;
mod report;
mod view;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::{CommandFactory, Parser};
use riftbench_core::keys::{self, closest};
use riftbench_report::Verdict;
#[cfg(unix)]
use riftbench_runtime::agent;
use riftbench_scenario::{Scenario, Source, builtins};
use riftbench_system::say;
use riftbench_workload::twitter::Twitter;

use self::args::{Cli, Command, RunArgs, TraceCommand};
use crate::output::Rules;
use crate::sweep::{State, Swept};
use crate::{Axis, Harness, Protocols};

const PASSED: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// Runs the `riftbench` command line, with `protocols` to choose from.
pub fn main(protocols: Protocols) -> ExitCode {
    let command = Cli::parse().command;
    ExitCode::from(dispatch(Harness { protocols, progress: true, ..Harness::default() }, command).unwrap_or_else(
        |error| {
            say(format_args!("error: {error:#}"));
            BAD_INPUT
        },
    ))
}

fn dispatch(harness: Harness, command: Command) -> Result<u8> {
    #[cfg(unix)]
    let choose = |name: &str| Ok(harness.protocols.named(name)?.clone());
    match command {
        Command::Run(args) => {
            let source = args.scenario.source()?;
            let scenario = source.resolve()?;
            args.deploy.check(&scenario)?;
            let result = configure(Harness { inputs: file_of(&source), ..harness }, &args)?
                .run(&scenario, args.out.as_deref())?;
            print(format_args!("{}\n  files      {}", result.summary, result.dir.display()))?;
            Ok(status([result.summary.verdict]))
        }
        Command::Scenarios { name } => scenarios(name.as_deref()),
        Command::Report(args) => args.run(),
        Command::Compare(args) => {
            let comparison = riftbench_report::compare(&args.base, &args.new, &args.thresholds())?;
            print(&comparison)?;
            Ok(if comparison.regressed() { FAILED } else { PASSED })
        }
        Command::Check(args) => args.run(),
        Command::Sweep { run, vary, saturate, jobs, shard } => {
            sweep(&configure(Harness { saturate, jobs, shard, ..harness }, &run)?, &run, &vary)
        }
        Command::Explore(args) => args.run(harness),
        Command::Shrink(args) => args.run(harness),
        Command::Calibrate => {
            let calibration = harness.calibrate()?;
            calibration.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
            print(calibration.hardware.to_toml().trim_end()).map(|()| PASSED)
        }
        Command::Trace(command) => trace(&harness, command).map(|()| PASSED),
        Command::Client(client) => Ok(client.run().map(|()| PASSED)?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "riftbench", &mut script);
            print(String::from_utf8_lossy(&script)).map(|()| PASSED)
        }
        #[cfg(unix)]
        Command::Agent { digest: true } => print(agent::own_digest()?).map(|()| PASSED),
        #[cfg(unix)]
        Command::Agent { digest: false } => agent::serve(&choose).map(|()| PASSED),
        #[cfg(unix)]
        Command::Tidy { folder } => Ok(riftbench_outside::tidy(&folder).map(|()| PASSED)?),
        #[cfg(unix)]
        Command::Namespace { task } => Ok(riftbench_hub::help(&task).map(|()| PASSED)?),
        #[cfg(unix)]
        Command::Replica { .. } => agent::replica(&choose).map(|()| PASSED),
    }
}

/// Prints a line to standard output. A reader that has left, such as `head`, is no error.
fn print(text: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("cannot write to standard output"),
        _ => Ok(()),
    }
}

/// The file that a scenario came from, unless it is built in.
fn file_of(source: &Source) -> Vec<PathBuf> {
    source.path().into_iter().map(Into::into).collect()
}

fn status(verdicts: impl IntoIterator<Item = Verdict>) -> u8 {
    let of = |verdict| match verdict {
        Verdict::Pass => PASSED,
        Verdict::Interrupted => INTERRUPTED,
        _ => FAILED,
    };
    verdicts.into_iter().map(of).max().unwrap_or(PASSED)
}

/// Has a signal interrupt what the `harness` is writing, or else end the process.
fn watch_for_signals(harness: &Harness) -> Result<()> {
    let interrupt = harness.interrupt.clone();
    let on_signal = move || {
        interrupt.raise();
        if !interrupt.is_writing() {
            std::process::exit(INTERRUPTED.into());
        }
    };
    ctrlc::set_handler(on_signal).context("cannot watch for Ctrl-C")
}

fn configure(harness: Harness, args: &RunArgs) -> Result<Harness> {
    watch_for_signals(&harness)?;
    let (deployment, messages) = (args.deploy.deployment(), args.messages.clone());
    Ok(Harness { history: args.history, messages, force: args.force, progress: !args.quiet, deployment, ..harness })
}

fn scenarios(name: Option<&str>) -> Result<u8> {
    match name.map(|name| (name, builtins().find(|builtin| builtin.name.eq_ignore_ascii_case(name)))) {
        None => {
            let width = builtins().map(|builtin| builtin.name.len()).max().unwrap_or(0);
            builtins().try_for_each(|builtin| print(format_args!("{:<width$}  {}", builtin.name, builtin.about)))?;
        }
        Some((_, Some(builtin))) => print(builtin.text.trim_end())?,
        Some((name, None)) => match closest(name, builtins().map(|builtin| builtin.name)) {
            Some(near) => bail!("there is no built-in scenario {name:?}; did you mean `{near}`?"),
            None => bail!("there is no built-in scenario {name:?}; `riftbench scenarios` lists them"),
        },
    }
    Ok(PASSED)
}

fn sweep(harness: &Harness, args: &RunArgs, axes: &[Axis]) -> Result<u8> {
    let source = args.scenario.source()?;
    if !axes.iter().any(|axis| axis.key.eq_ignore_ascii_case("mode")) {
        source.resolve().iter().try_for_each(|scenario| args.deploy.check(scenario))?;
    }
    let Swept { out, results, state } = harness.sweep_in(&source, axes, args.out.as_deref())?;
    for result in &results {
        print(result.summary.brief(result.dir.display()))?;
        riftbench_report::describe_search(&result.dir)?
            .into_iter()
            .try_for_each(|found| print(format_args!("  {:<11}{found}", "highest")))?;
    }
    match state {
        State::Joined if harness.saturate => {
            print(format_args!("{:<12}{}", "table", out.join("saturation.csv").display()))?
        }
        State::Joined => print(format_args!("{:<12}{}", "table", out.join("sweep.csv").display()))?,
        State::Interrupted if args.force => print("The same command without --force resumes the sweep.")?,
        State::Interrupted => print("The same command resumes the sweep.")?,
        State::Waiting(left) => {
            print(format_args!(
                "This part is done. The last one writes the table. Points left to the others: {left}."
            ))?;
        }
        State::Idle(points) => print(format_args!("This part has nothing to run. Points in the sweep: {points}."))?,
    }
    let stopped = matches!(state, State::Interrupted).then_some(Verdict::Interrupted);
    Ok(status(results.iter().map(|result| result.summary.verdict).chain(stopped)))
}

fn trace(harness: &Harness, command: TraceCommand) -> Result<()> {
    let twitter = |source: &Source| {
        let scenario = harness.complete(&source.resolve()?)?;
        anyhow::Ok::<(Twitter, Scenario)>((keys::read_own(&scenario.workload.keys, &Twitter::default())?, scenario))
    };
    match command {
        TraceCommand::Inspect { file, json, overrides } => {
            let mut source = Source::parse("trace inspect", "")?;
            source.set_text("workload.trace", &file.to_string_lossy())?;
            let trace = twitter(&overrides.apply(source)?)?.0.trace(&file)?;
            if json { print(serde_json::to_string_pretty(trace.inspection())?) } else { print(trace.inspection()) }
        }
        TraceCommand::Export { scenario, out, force } => {
            let source = scenario.source()?;
            let (twitter, scenario) = twitter(&source)?;
            if scenario.workload.trace.is_some() {
                bail!("`workload.trace`: an export writes the generator's load; use a scenario without a trace");
            }
            if scenario.workload.kind.as_deref() != Some(riftbench_workload::USUAL) {
                bail!("`workload.kind`: a trace holds only Twitter's transactions; use a scenario with that workload");
            }
            twitter.check_export()?;
            let file = Rules { force, inputs: &file_of(&source) }.create(&out)?;
            twitter.export(&scenario.demand(scenario.seed), file).context("cannot write the trace")
        }
    }
}
