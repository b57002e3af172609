//! What the orchestrator knows of one host during a run.

use std::process::ExitStatus;
use std::time::{Duration, Instant};

use riftbench_core::observe::Usage;
use riftbench_core::spell_ids;
use riftbench_report::{HostRow, HostSample};

use super::clocks::Clocks;
use super::dialing::{self, Attempt};
use super::hosts::{Host, Route};
use super::link::Link;
use crate::control::{Bound, REMARK, SILENCE};

/// For `ssh` to log in, or for `srun` to start a step.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// A host that is silent for this long as a run ends has left a hole in the figures.
const MISSED: Duration = Duration::from_secs(2);
/// The exit status by which `ssh` tells a failure of its own from one of the command.
const SSH_FAILED: i32 = 255;
/// Behind a jump host, the cause of a failure is followed by up to three lines about its effects.
const LAST_WORDS: usize = 4;

pub(super) struct Site {
    pub host: Host,
    pub link: Link,
    pub heard: Instant,
    /// How long it had been silent when its messages were last read. The time since then is ours, not the host's.
    pub quiet: Duration,
    pub met: bool,
    pub clocks: Clocks,
    pub bound: Option<Bound>,
    /// The largest packet that reached each host that it was told to probe.
    pub probed: Option<Vec<Option<u16>>>,
    pub ready: bool,
    pub usage: Option<Usage>,
    /// The latest sample, until the run takes it.
    pub fresh: Option<HostSample>,
    /// The first and the latest sample.
    samples: Option<(HostSample, HostSample)>,

    /// Why it is no longer part of the run.
    pub failure: Option<String>,
    /// Whether that failure is worth another attempt.
    pub turned_away: bool,
}

impl Site {
    pub fn new(host: Host, link: Link) -> Self {
        Self {
            host,
            link,
            heard: Instant::now(),
            quiet: Duration::ZERO,
            met: false,
            clocks: Clocks::default(),
            bound: None,
            probed: None,
            ready: false,
            usage: None,
            fresh: None,
            samples: None,

            failure: None,
            turned_away: false,
        }
    }

    pub fn on_measured(&mut self, usage: Usage, mut sample: HostSample) {
        sample.host.clone_from(&self.host.name);
        let first = self.samples.take().map_or_else(|| sample.clone(), |(first, _)| first);
        (self.usage, self.fresh, self.samples) = (Some(usage), Some(sample.clone()), Some((first, sample)));
    }

    /// Whether a connection that has just closed was one that `ssh` could not make for the moment.
    pub fn was_turned_away(&self, status: Option<ExitStatus>) -> bool {
        let by_ssh =
            matches!(self.host.route, Route::Ssh(_)) && status.is_none_or(|status| status.code() == Some(SSH_FAILED));
        by_ssh && !self.met && dialing::may_pass(&self.last_words())
    }

    fn last_words(&self) -> Vec<String> {
        let mut lines = self.link.words.last_lines();
        lines.split_off(lines.len().saturating_sub(LAST_WORDS))
    }

    pub fn attempt(&self) -> Attempt {
        match self.failure {
            Some(_) if self.turned_away => Attempt::TurnedAway,
            Some(_) => Attempt::Failed,
            None if self.met => Attempt::Answered,
            None => Attempt::UnderWay,
        }
    }

    /// Explains a failure that is known only by its effect, with whatever `ssh`, `srun` or the shell had to say.
    pub fn explain(&self, effect: &str) -> String {
        let words = self.last_words().into_iter().filter(|line| !line.starts_with(REMARK));
        words.fold(effect.into(), |text, line| format!("{text}; {line}"))
    }

    /// A failure, if the host has been silent for too long.
    pub fn silence(&self) -> Option<String> {
        let limit = if self.met { SILENCE } else { CONNECT_TIMEOUT };
        (self.quiet > limit).then(|| self.explain(&format!("no answer for {} s", limit.as_secs())))
    }

    /// Such as `host b (replicas 4-6)`.
    pub fn title(&self) -> String {
        let plural = if self.host.replicas.len() == 1 { "" } else { "s" };
        format!("host {} (replica{plural} {})", self.host.name, spell_ids(&self.host.replicas))
    }

    /// `wall_zero` is our wall clock at the zero of the run clock.
    pub fn row(&self, wall_zero: i64) -> HostRow {
        let mut row = HostRow {
            name: self.host.name.clone(),
            replicas: spell_ids(&self.host.replicas),
            lost: self.failure.is_some() || (self.ready && self.quiet > MISSED),
            ..HostRow::default()
        };
        if let Some(bound) = &self.bound {
            row.address = bound.addresses.first().map(|address| address.ip().to_string());
            row.machine = bound.machine.clone();
        }
        if let Some((first, last)) = &self.samples {
            let ms = |count: fn(&HostSample) -> Option<Duration>| {
                Some(count(last)?.saturating_sub(count(first)?).as_millis() as f64)
            };
            (row.throttled_ms, row.stolen_ms) = (ms(|sample| sample.throttled), ms(|sample| sample.stolen));
        }
        self.clocks.record(wall_zero, &mut row);
        row
    }
}
