//! `disk`: syncs are slow, or a crash loses what was written.

use std::time::Duration;

use riftbench_core::keys::{Delay, Refusal, Unit, ensure, within_as};
use riftbench_core::observe::Loss;
use riftbench_scenario::{Fault, limits};
use serde::{Deserialize, Serialize};

use super::victims::Victims;
use super::{Compiled, Effect, Entry, Given, Kind, join};
use crate::Hold;

inventory::submit!(Entry::of::<Disk>("disk"));

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Disk {
    /// How much longer each sync takes.
    #[serde(with = "Delay")]
    sync_delay: Duration,
    /// What each victim loses at its next crash, even if that comes after the fault's end.
    lose: Option<Loss>,
    #[serde(rename = "*")]
    victims: Victims,
}

impl Kind for Disk {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        given.needs_one_of(&["sync_delay", "lose"])?;
        let Self { sync_delay, lose, .. } = *self;
        within_as::<Delay>("sync_delay", sync_delay, Duration::ZERO..=limits::DELAY)?;
        let (faults, start) = (&given.scenario.faults, given.scenario.faults[given.index].start);
        let follows = |it: &Fault| it.start >= start || (it.every.is_some() && it.end.is_none_or(|end| end > start));
        let has_crash = faults.iter().any(|fault| fault.kind == "crash" && follows(fault));
        let problem = "it acts at the next crash, and none follows; add a fault with kind = \"crash\"";
        ensure(lose.is_none() || has_crash, "lose", problem)?;
        let (target, whose) = self.victims.choose(given)?;
        let how = join([
            (!sync_delay.is_zero()).then(|| format!("sync +{}", Delay::spell(&sync_delay))),
            lose.map(|loss| format!("loses {}", if loss == Loss::All { "all" } else { "unsynced" })),
        ]);
        let effect = Effect::Hold(Hold::Disk { sync_delay, lose }, target);
        Ok(Compiled { effect, label: format!("{whose}: {how}"), aim: None })
    }
}
