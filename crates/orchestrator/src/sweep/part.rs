//! How a process enters a sweep's folder and leaves it. A sweep that is not split is its own only part.

use std::fs;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use riftbench_report::{Verdict, sweep_files};

use super::join::{finished, join, missing};
use super::locks::{Lock, Locks};
use super::plan::{Plan, Point};
use super::{Shard, State};
use crate::output::{Output, Rules};
use crate::{Error, Finished, Harness};

pub(super) struct Part<'a> {
    pub harness: &'a Harness,
    pub plan: &'a Plan,
    pub out: &'a Path,
    pub locks: Locks,
    /// Whether the folder holds this sweep already.
    pub resumes: bool,
    /// The folders that did not exist, innermost first.
    made: Vec<&'a Path>,
    /// The folder's lock, until the sweep has begun there.
    beginning: Mutex<Option<Lock>>,
    running: Option<Lock>,
}

impl<'a> Part<'a> {
    /// Refuses now what any of its points, or the table, would be refused for later.
    pub fn enter(harness: &'a Harness, plan: &'a Plan, out: &'a Path) -> Result<Self, Error> {
        let made = out.ancestors().take_while(|dir| !dir.exists()).collect();
        let locks = Locks::of(out, harness.shard.is_some());
        let mut part = Self { harness, plan, out, locks, made, resumes: false, beginning: None.into(), running: None };
        // To lock is to write, and a refusal should leave the folder as it is. But if another part has come meanwhile,
        // what this one saw may have been half done.
        if !part.locks.exist() {
            part.check(&Output::open(out)?).or_else(|error| if part.locks.exist() { Ok(()) } else { Err(error) })?;
        }
        let folder = part.locks.folder()?;
        let mut output = Output::open(out)?;
        part.resumes = part.resumes(&output);
        part.check_running(&output, &part.locks.running(&folder)?)?;
        part.check(&output)?;
        part.running = part.locks.part(part.shard(), &folder)?;
        if !part.resumes {
            *part.beginning() = Some(folder);
        } else if harness.force || part.points().any(|(_, point)| finished(&out.join(&point.name)).is_none()) {
            output.reopen()?;
            output.remove(sweep_files().iter())?;
            let mut again = part.points().filter(|_| harness.force);
            again.try_for_each(|(_, point)| Output::open(&out.join(&point.name))?.clear())?;
        }
        Ok(part)
    }

    fn shard(&self) -> Shard {
        self.harness.shard.unwrap_or(Shard::WHOLE)
    }

    /// Its own points, with their places in the sweep.
    pub fn points(&self) -> impl Iterator<Item = (usize, &'a Point)> + use<'a> {
        let shard = self.shard();
        self.plan.points.iter().enumerate().filter(move |(index, _)| shard.has(*index))
    }

    fn beginning(&self) -> MutexGuard<'_, Option<Lock>> {
        self.beginning.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A part cannot know whether it is the first, so it never starts its own sweep anew, and may find it finished.
    fn resumes(&self, output: &Output) -> bool {
        let Harness { shard, force, .. } = self.harness;
        output.sweep() == Some(&self.plan.fingerprint) && (shard.is_some() || !force && !output.is_finished())
    }

    fn refusal(&self, what: &str, advice: &str) -> Error {
        Error::Setup(format!("{} holds {what}; {advice}", self.out.display()))
    }

    /// Only the other parts of the same split may run beside this one.
    fn check_running(&self, output: &Output, running: &[Shard]) -> Result<(), Error> {
        let own = self.shard();
        let Some(&other) = running.iter().find(|&&it| !self.resumes || it == own || it.parts != own.parts) else {
            return Ok(());
        };
        let sweep = match output.sweep().and_then(|earlier| earlier.difference(&self.plan.fingerprint)) {
            Some(what) => format!("a sweep of another {what}"),
            None => "a sweep".into(),
        };
        let which = if other == Shard::WHOLE { "that".into() } else { format!("whose part {other}") };
        let advice = "wait for it or stop it, or choose another folder with --out";
        Err(self.refusal(&format!("{sweep} {which} is still running"), advice))
    }

    fn check(&self, output: &Output) -> Result<(), Error> {
        let (Harness { force, shard, .. }, resumes) = (self.harness, self.resumes(output));
        if let Some(earlier) = output.sweep().filter(|_| !resumes) {
            let advice = "choose another folder with --out, or add --force to replace it";
            match earlier.difference(&self.plan.fingerprint).filter(|_| !output.is_finished()) {
                // One part with a slip in its command must not wipe out what the others have done.
                Some(what) if shard.is_some() || !force => {
                    let of_part = "a part never replaces that, so choose another folder with --out, or remove this one";
                    let advice = if shard.is_some() { of_part } else { advice };
                    return Err(self.refusal(&format!("an unfinished sweep of another {what}"), advice));
                }
                None if !force => return Err(self.refusal("a finished sweep", advice)),
                _ => {}
            }
        }
        let rules = Rules { force: *force || resumes, inputs: &self.plan.inputs };
        // Other parts may be writing their points.
        if resumes { output.check_room(&sweep_files(), rules) } else { output.check(&sweep_files(), rules) }?;
        let points = self.plan.points.iter().enumerate().filter(|(index, _)| !resumes || self.shard().has(*index));
        for (_, Point { scenario, name, files }) in points {
            let dir = self.out.join(name);
            // Someone may have put another result in a point's place. An empty file is what a kill left.
            let is_fixed = |line: &&str| {
                !(self.harness.saturate && ["rate = ", "duration = "].iter().any(|key| line.starts_with(key)))
            };
            let is_other = fs::read_to_string(dir.join("scenario.toml")).is_ok_and(|text| {
                let planned = scenario.to_toml(Some(&dir));
                !text.is_empty() && text.lines().filter(is_fixed).ne(planned.lines().filter(is_fixed))
            });
            if !dir.is_dir() || dir.is_symlink() {
                output.check_room(std::slice::from_ref(name), rules)?;
            }
            Output::open(&dir)?.check(files, Rules { force: *force || resumes && !is_other, ..rules })?;
        }
        Ok(())
    }

    /// Unless that is done, removes an earlier sweep and whatever riftbench wrote where the points go, records this
    /// sweep, and lets the other parts in.
    pub fn begin(&self) -> Result<(), Error> {
        let mut beginning = self.beginning();
        if beginning.is_some() {
            let (Plan { points, layout, fingerprint, .. }, mut output) = (self.plan, Output::open(self.out)?);
            output.clear()?;
            points.iter().try_for_each(|point| Output::open(&self.out.join(&point.name))?.clear())?;
            output.begin_sweep(layout.clone(), fingerprint.clone())?;
            *beginning = None;
        }
        Ok(())
    }

    /// Removes the new folder of a sweep that could not begin, unless other parts may be waiting in it.
    pub fn leave_no_trace(&self) {
        if self.harness.shard.is_none() && !self.made.is_empty() && self.beginning().is_some() {
            self.locks.remove();
            self.made.iter().try_for_each(fs::remove_dir).ok();
        }
    }

    /// Joins the sweep if these `results` were the last that it lacked.
    pub fn leave(self, results: &[Finished]) -> Result<State, Error> {
        if results.iter().filter(|result| result.summary.verdict != Verdict::Interrupted).count()
            < self.points().count()
        {
            return Ok(State::Interrupted);
        }
        let _folder = self.locks.folder()?;
        drop(self.running);
        let mut output = Output::open(self.out)?;
        if !output.is_finished() {
            let left = missing(&output, self.out).len();
            if left > 0 && self.harness.shard.is_some() {
                return Ok(State::Waiting(left));
            }
            join(&mut output, &self.plan.layout, self.out, Rules { force: true, inputs: &self.plan.inputs })?;
        }
        Ok(State::Joined)
    }
}
