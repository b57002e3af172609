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
use riftbench_core::keys::{Seconds, Unit};
use riftbench_scenario::{Scenario, Source};
use riftbench_system::machine;

use self::draft::Draft;
use self::search::{Search, TRIES};
use self::symptom::Symptom;
use self::trial::Trials;
use crate::output::{Output, Rules};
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
    from: String,
}

/// Such as `3 replicas, 2 faults, 4s at 100 tx/s`.
fn size(scenario: &Scenario) -> String {
    let count = |count: usize, what: &str| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
    let [replicas, faults] = [count(scenario.replicas, "replica"), count(scenario.faults.len(), "fault")];
    format!("{replicas}, {faults}, {} at {} tx/s", Seconds::spell(&scenario.duration), scenario.workload.rate)
}

impl fmt::Display for Shrunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let early = if self.is_complete { "" } else { "; the search was cut short, and could go on from there" };
        write!(f, "  from       {}\n  shrunk to  {}{early}", self.from, size(&self.scenario))?;
        write!(f, "\n  verdict    {}: {}", self.verdict, self.reason.replace(char::is_control, " "))?;
        self.failed.iter().try_for_each(|(failed, runs)| write!(f, "\n  fails in   {failed} of {runs} runs"))?;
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
        let (experiment, rules, names) =
            (self.experiment(scenario)?, Rules { force: self.force, inputs: &harness.inputs }, [FILE.into()]);
        experiment.check()?;
        if let Some(out) = out {
            Output::open(out)?.check(&names, rules)?;
            Output::open(&out.join(RESULT))?.check(&self.result_files(&experiment), rules)?;
        }
        let stop = self.interrupt.child();
        self.interrupt.while_writing(|| {
            let mut search = harness.reproduce(&experiment.scenario, &stop)?;
            let mut output = out.map(Output::open).transpose()?;
            if let Some((out, output)) = out.zip(output.as_mut()) {
                Output::open(&out.join(RESULT))?.clear()?;
                output.replace(&names, rules)?;
            }
            let save = |search: &Search| {
                let text = search.best.text(&experiment.scenario, out);
                let mut files = out.iter().map(|out| out.join(FILE));
                files.try_for_each(|file| std::fs::write(&file, &text).map_err(Error::output(&file))).map(|()| text)
            };
            save(&search)?;
            let (began, usual) = (Instant::now(), USUAL_LIMITS[usize::from(!scenario.mode.is_virtual())]);
            within(limit.unwrap_or(usual), &stop, || {
                search.run(&mut |search, step, is_taken| {
                    let (seconds, now) = (began.elapsed().as_secs(), size(&search.best.scenario));
                    match (self.progress, is_taken) {
                        (true, true) => note(format_args!("{seconds:>4} s  fails {step}: {now}")),
                        (true, false) if !search.best.scenario.mode.is_virtual() => {
                            note(format_args!("{seconds:>4} s  not {step}"))
                        }
                        _ => {}
                    }
                    if is_taken { save(search).map(drop) } else { Ok(()) }
                })
            })?;
            let (is_complete, is_virtual) = (!stop.is_raised(), search.best.scenario.mode.is_virtual());
            let last = self.interrupt.child();
            search.interrupt = &last;
            if is_complete && !is_virtual {
                let (alike, ran) = search.count(&search.best, &[search.symptom.seed; SAMPLE], 0);
                search.tally = if ran > 0 { (alike.len(), ran) } else { search.tally };
            }
            let text = save(&search)?;
            output.iter_mut().try_for_each(|output| output.finish(&names))?;
            let (file, has_time) = (out.map(|out| out.join(FILE)), (is_complete || is_virtual) && !last.is_raised());
            let result = file.as_deref().filter(|_| has_time).map(|file| harness.show(file, &search.symptom));
            let Search { best: Draft { scenario, .. }, symptom: Symptom { verdict, reason, .. }, tally, .. } = search;
            let (failed, result) = ((!is_virtual).then_some(tally), result.transpose()?.flatten());
            Ok(Shrunk {
                text,
                scenario,
                verdict,
                reason,
                failed,
                is_complete,
                file,
                result,
                from: size(&experiment.scenario),
            })
        })
    }

    /// Runs `scenario` until it fails: each of its runs in virtual time, and each a few times in real time.
    fn reproduce<'a>(&'a self, scenario: &Scenario, interrupt: &'a Interrupt) -> Result<Search<'a>, Error> {
        let (is_virtual, seeds) =
            (scenario.mode.is_virtual(), (0..scenario.runs).map(|run| scenario.seed + u64::from(run)));
        // Runs in real time that shared a busy machine would fail in ways of their own.
        let load = scenario.replicas as u64 * scenario.demand(scenario.seed).schedule().peak().max(100);
        let room = (machine::cores() as u64 * 1000 / load).clamp(1, TRIES as u64) as usize;
        let trials = Trials { harness: self, interrupt, jobs: if is_virtual { machine::cores() } else { room } };
        let batches =
            if is_virtual { vec![seeds.collect()] } else { Vec::from_iter(seeds.map(|seed| vec![seed; TRIES])) };
        if self.progress {
            note(format_args!("running it as it is: {}", size(scenario)));
        }
        let mut runs = 0;
        for seeds in batches {
            let endings = trials.run(scenario, &seeds, &|endings| is_virtual && endings.iter().any(Option::is_some))?;
            runs += endings.len();
            let Some(symptom) = endings.iter().flatten().next() else { continue };
            let alike = Vec::from_iter(endings.iter().flatten().filter(|other| other.is_like(symptom)));
            let (best, mut symptom) =
                (Draft::of(self, &Scenario { seed: symptom.seed, runs: 1, ..scenario.clone() })?, symptom.clone());
            symptom.time = if is_virtual { symptom.time } else { alike.iter().map(|it| it.time).max().flatten() };
            let (reliability, tally) = (alike.len(), (alike.len(), endings.len()));
            return Ok(Search {
                harness: self,
                interrupt,
                best,
                symptom,
                first_duration: scenario.duration,
                reliability,
                room,
                tally,
            });
        }
        Err(Error::Setup(match runs {
            _ if interrupt.is_raised() => "it was stopped before the scenario had failed".into(),
            1 => "the scenario passes, so there is nothing to shrink".into(),
            _ => format!("the scenario passed all of {runs} runs, so there is nothing to shrink"),
        }))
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
