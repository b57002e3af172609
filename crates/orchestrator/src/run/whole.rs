//! A run with all that follows it: the check of its history, and the files that show its messages and its failure.

use std::ops::Range;
use std::path::Path;

use riftbench_core::{HISTORY, Time, Verdict};
use riftbench_monitor::{Clue, Listener};
use riftbench_report::{Conclusion, Nature, RunWriter};

use super::{Ending, Recorder, history, run};
use crate::progress::Progress;
use crate::systems::{Experiment, Started};
use crate::{Error, Harness, Interrupt};

/// A run in real time cannot be repeated, so one of up to this many replicas is always listened to. Listening to more
/// would show in the figures.
const ALWAYS_HEARD: usize = 25;

impl Experiment {
    /// How the run with this `seed` ends. Nothing is kept of it.
    pub fn try_seed(&self, seed: u64, interrupt: &Interrupt) -> Result<Conclusion, Error> {
        let started = self.start(seed, &|| interrupt.is_raised())?;
        #[cfg(unix)]
        if self.system.shows().history {
            let scratch = riftbench_system::Scratch::create(None).map_err(|error| Error::Setup(error.to_string()))?;
            return Ok(self.judge(started, Some(scratch.path()), None, &|it| it, interrupt)?.conclusion);
        }
        Ok(self.judge(started, None, None, &|it| it, interrupt)?.conclusion)
    }

    /// Makes one run, and checks its history. The system keeps that in `dir`.
    fn judge(
        &self,
        mut started: Started,
        dir: Option<&Path>,
        recorder: Option<Recorder>,
        listen: &dyn Fn(Listener) -> Listener,
        interrupt: &Interrupt,
    ) -> Result<Ending, Error> {
        dir.iter().try_for_each(|dir| started.1.cluster.record_in(dir)).map_err(|it| Error::Setup(it.to_string()))?;
        let mut ending = run(self, started, recorder, listen, interrupt)?;
        if let Some(dir) = dir.filter(|_| self.system.shows().history) {
            let judged =
                riftbench_checks::history::judge(dir.join(HISTORY), &self.system.terms(), &|| interrupt.is_raised());
            let (table, before) =
                (if self.scenario.server.is_some() { "server" } else { "node" }, ending.conclusion.verdict);
            history::conclude(judged, table, &mut ending.conclusion);
            if ending.conclusion.verdict != before {
                ending.clue = history::clue(&ending.conclusion);
            }
        }
        ending.conclusion.failed_at_ms = ending.clue.as_ref().map(|clue| clue.time.as_millis_f64());
        Ok(ending)
    }
}

impl Harness {
    /// Makes one run into its folder `dir`. With its verdict comes why the system could not go on, if it says.
    pub(crate) fn record(
        &self,
        experiment: &Experiment,
        started: Started,
        (dir, nature): (&Path, &Nature),
        label: String,
    ) -> Result<(Verdict, Option<riftbench_system::Error>), Error> {
        let (scenario, shows) = (&experiment.scenario, experiment.system.shows());
        let (history, repeats) = (self.history && shows.log, scenario.mode.is_virtual());
        let mut writer = RunWriter::create(dir, nature.clone(), shows, history)?;
        let progress = self.progress.then(|| Progress::new(label, scenario.duration.as_secs_f64().ceil() as u64));
        let listen = |listener: Listener| {
            let listener =
                listener.with_window(self.messages.clone().map(|Range { start, end }| start.into()..end.into()));
            match shows.messages && !repeats && scenario.replicas <= ALWAYS_HEARD {
                false => listener,
                true if shows.history => listener.with_first(),
                true => listener.with_latest(None),
            }
        };
        let recorder = Recorder { writer: &mut writer, history, progress };
        let Ending { replicas, mut conclusion, failure, clue, listener } =
            experiment.judge(started, Some(dir), Some(recorder), &listen, &self.interrupt)?;
        if let Some((diagram, note)) = listener.window() {
            diagram.save(dir, nature)?;
            conclusion.notes.extend(note);
        }
        let summary = writer.finish(&replicas, conclusion)?;
        if let Some(clue) = clue.filter(|_| shows.messages) {
            let again = if repeats { self.listen_again(experiment, &summary, &clue)? } else { None };
            again.unwrap_or(listener).explain(&clue).save(dir)?;
        }
        Ok((summary.verdict, failure))
    }

    /// Repeats a run in virtual time that has failed, so that the others need not be listened to. `None` if it does not
    /// fail alike, as when it is interrupted or its protocol is not deterministic.
    fn listen_again(
        &self,
        experiment: &Experiment,
        first: &Conclusion,
        clue: &Clue,
    ) -> Result<Option<Listener>, Error> {
        let earlier: Option<Time> = clue.contradicts.map(|(.., time)| time);
        let started = experiment.start(first.seed, &|| self.interrupt.is_raised())?;
        let again = experiment.judge(started, None, None, &|it| it.with_latest(earlier), &self.interrupt)?;
        let is_alike = (&again.conclusion.reason, again.conclusion.failed_at_ms) == (&first.reason, first.failed_at_ms);
        Ok(is_alike.then_some(again.listener))
    }
}
