//! The application as a replica runs it, and a way to break it on purpose.

use riftbench_core::{Application, Batch, Digest, Outcome, codec};
use riftbench_workload::Twitter;

/// Stands between a replica and its application, to show that the checks notice. By default it passes everything on.
pub trait Flaw: Send {
    /// Takes the place of [`Application::execute`].
    fn execute(&mut self, application: &mut dyn Application, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        application.execute(batch, outcomes);
    }

    /// Takes the place of [`Application::undo`].
    fn undo(&mut self, application: &mut dyn Application, batch: &Batch) {
        application.undo(batch);
    }
}

pub(crate) struct Served {
    pub twitter: Twitter,
    pub flaw: Option<Box<dyn Flaw>>,
}

impl Application for Served {
    fn execute(&mut self, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        match &mut self.flaw {
            Some(flaw) => flaw.execute(&mut self.twitter, batch, outcomes),
            None => self.twitter.execute(batch, outcomes),
        }
    }

    fn undo(&mut self, batch: &Batch) {
        match &mut self.flaw {
            Some(flaw) => flaw.undo(&mut self.twitter, batch),
            None => self.twitter.undo(batch),
        }
    }

    fn finalize(&mut self, batch: &Batch) {
        self.twitter.finalize(batch);
    }

    fn digest(&self) -> Digest {
        self.twitter.digest()
    }

    fn snapshot(&self) -> Vec<u8> {
        self.twitter.snapshot()
    }

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), codec::Error> {
        self.twitter.restore(snapshot)
    }

    fn fork(&mut self) -> Option<(Self, usize)> {
        self.twitter.fork().map(|(twitter, bytes)| (Self { twitter, flaw: None }, bytes))
    }

    fn check(&self) -> Result<(), String> {
        self.twitter.check()
    }
}
