//! From a scenario that fails to a small one that fails the same check.

mod draft;
mod search;
mod steps;
mod symptom;
mod trial;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use riftbench_core::Verdict;
use riftbench_scenario::{Scenario, Source};

use self::draft::Draft;
use self::search::Search;
use self::symptom::Symptom;
use self::trial::{TRIES, Trials};
use crate::output::Output;
use crate::progress::note;
use crate::{Error, Harness, Interrupt, inputs};

const FILE: &str = "scenario.toml";
/// The folder beside it, with the result of one run.
const RESULT: &str = "result";
/// The time limits in virtual and in real time, unless another is given.
const USUAL_LIMITS: [Duration; 2] = [Duration::from_secs(100), Duration::from_secs(900)];
/// In real time, how often the last draft is run afresh. The tries that chose it would flatter it.
const SAMPLE: usize = 6;

/// A small scenario that fails. `Display` gives a few lines for a terminal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shrunk {
    /// Its text, which has no defaults in it.
    pub text: String,
    /// The same with its defaults.
    pub scenario: Scenario,
    /// How it fails.
    pub verdict: Verdict,
    /// Which check fails, and where.
    pub reason: String,
    /// In real time: so many runs failed, of so many. In virtual time every one does.
    pub failed: Option<(usize, usize)>,
    /// Whether the search ran out of steps, and not of time.
    pub is_complete: bool,
    /// Its file, if a folder was given.
    pub file: Option<PathBuf>,
    /// The folder of a result in which it fails, if there was time for one.
    pub result: Option<PathBuf>,
    /// Those of the input and of this, in words.
    sizes: [String; 2],
}

impl fmt::Display for Shrunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (early, runs) = match self.is_complete {
            true => ("", "runs"),
            false => ("; the search was cut short, and could go on from there", "runs that chose it"),
        };
        write!(f, "  from       {}\n  shrunk to  {}{early}", self.sizes[0], self.sizes[1])?;
        write!(f, "\n  verdict    {}: {}", self.verdict, self.reason.replace(char::is_control, " "))?;
        self.failed.iter().try_for_each(|(failed, of)| write!(f, "\n  fails in   {failed} of {of} {runs}"))?;
        self.file.iter().try_for_each(|file| write!(f, "\n  scenario   {}", file.display()))?;
        self.result.iter().try_for_each(|dir| write!(f, "\n  page       {}", dir.join("report.html").display()))
    }
}

impl Harness {
    /// Makes a failing `scenario` as small as it can within `limit`, which counts from its first failure. With a folder
    /// `out`, the best so far is always in `scenario.toml` there, and a result of it ends up in `result`.
    ///
    /// A scenario that does not fail is an error. An [interrupt](Self::interrupt) after its failure is none.
    pub fn shrink(&self, scenario: &Scenario, out: Option<&Path>, limit: Option<Duration>) -> Result<Shrunk, Error> {
        let harness = Self { inputs: [inputs::of_all(&[scenario]), self.inputs.clone()].concat(), ..self.clone() };
        let experiment = self.experiment(scenario)?;
        experiment.check()?;
        if let Some(out) = out {
            Output::open(out)?.check(&[FILE.into()], harness.rules())?;
            Output::open(&out.join(RESULT))?.check(&self.result_files(&experiment), harness.rules())?;
        }
        let limit = limit.unwrap_or(USUAL_LIMITS[usize::from(!scenario.mode.is_virtual())]);
        self.interrupt.while_writing(|| {
            let (mut shrunk, symptom) = harness.search(&experiment.scenario, out, limit)?;
            let has_time = (shrunk.is_complete || shrunk.failed.is_none()) && !self.interrupt.is_raised();
            if let Some(file) = shrunk.file.as_ref().filter(|_| has_time) {
                shrunk.result = harness.show(file, &symptom)?;
            }
            Ok(shrunk)
        })
    }

    fn search(&self, input: &Scenario, out: Option<&Path>, limit: Duration) -> Result<(Shrunk, Symptom), Error> {
        let tell = |line: String| self.progress.then(|| note(line));
        tell("running it as it is".into());
        let stop = self.interrupt.child();
        let mut search = Search::reproduce(Trials { harness: self, interrupt: &stop }, input)?;
        if let Some(out) = out {
            Output::open(&out.join(RESULT))?.clear()?;
            Output::open(out)?.replace(&[FILE.into()], self.rules())?;
        }
        let (file, from, began) = (out.map(|out| out.join(FILE)), search.best.size(), Instant::now());
        let save = |draft: &Draft| match &file {
            Some(file) => std::fs::write(file, draft.text(input, out)).map_err(Error::output(file)),
            None => Ok(()),
        };
        save(&search.best)?;
        let mut on_step = |best: &Draft, step: &str, is_taken: bool| {
            let seconds = began.elapsed().as_secs();
            if is_taken {
                save(best)?;
                tell(format!("{seconds:>4} s  fails {step}: {}", best.size()));
            } else if !best.scenario.mode.is_virtual() {
                tell(format!("{seconds:>4} s  not {step}"));
            }
            Ok(())
        };
        within(limit, &stop, || search.run(&mut on_step))?;

        let (is_complete, is_real) = (!stop.is_raised(), !search.best.scenario.mode.is_virtual());
        if is_complete && is_real {
            let (alike, ran) = search.count(&search.best, &[search.symptom.seed; SAMPLE], 0);
            search.tally = if ran > 0 { (alike.len(), ran) } else { search.tally };
        }
        let Search { best, symptom, tally, .. } = search;
        let shrunk = Shrunk {
            text: best.text(input, out),
            sizes: [from, best.size()],
            scenario: best.scenario,
            verdict: symptom.verdict,
            reason: symptom.reason.clone(),
            failed: is_real.then_some(tally),
            is_complete,
            file,
            result: None,
        };
        Ok((shrunk, symptom))
    }

    /// Runs the shrunk `file` into the folder beside it. In real time that may take a few runs, and may not fail at all.
    fn show(&self, file: &Path, symptom: &Symptom) -> Result<Option<PathBuf>, Error> {
        let (scenario, dir) = (Source::open(&file.to_string_lossy())?.resolve()?, file.with_file_name(RESULT));
        let harness = Self { force: true, progress: false, ..self.clone() };
        for _ in 0..TRIES {
            match harness.run(&scenario, Some(&dir)) {
                Ok(result) if result.summary.verdict == symptom.verdict => return Ok(Some(dir)),
                // A program that ends by itself is an error, and has a result too.
                Err(Error::Setup(_)) if dir.join("report.html").is_file() => return Ok(Some(dir)),
                Ok(_) if !self.interrupt.is_raised() => {}
                Ok(_) => break,
                Err(error) => return Err(error),
            }
        }
        Output::open(&dir)?.clear().map(|()| None)
    }
}

/// Does `work`, and raises `interrupt` if that takes longer than `limit`.
fn within<T>(limit: Duration, interrupt: &Interrupt, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_working, done) = channel::<()>();
        scope.spawn(move || (done.recv_timeout(limit) == Err(RecvTimeoutError::Timeout)).then(|| interrupt.raise()));
        work()
    })
}
