//! `crash`, `pause` and `slow`: faults on the replicas themselves.

use riftbench_core::keys::{Refusal, ensure, within};
use riftbench_scenario::{Mode, limits};
use serde::{Deserialize, Serialize};

use super::victims::Victims;
use super::{Compiled, Effect, Entry, Given, Kind};
use crate::Hold;

inventory::submit!(Entry::of::<Stop<true>>("crash"));
inventory::submit!(Entry::of::<Stop<false>>("pause"));
inventory::submit!(Entry::of::<Slow>("slow"));

#[derive(Serialize, Deserialize)]
struct Stop<const CRASHES: bool>(Victims);

impl<const CRASHES: bool> Kind for Stop<CRASHES> {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        let (target, label) = self.0.choose(given)?;
        Ok(Compiled { effect: Effect::Hold(if CRASHES { Hold::Down } else { Hold::Paused }, target), label, aim: None })
    }
}

#[derive(Serialize, Deserialize)]
struct Slow {
    /// How many times as long everything takes.
    factor: f64,
    #[serde(rename = "*")]
    victims: Victims,
}

impl Kind for Slow {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        let (mode, factor) = (given.scenario.mode, self.factor);
        let problem = format!("`slow` needs an emulated processor, and the mode is `{mode}`; add --mode emulate");
        ensure(mode == Mode::Emulate, "kind", problem)?;
        within("factor", factor, 1.0..=limits::SLOWDOWN)?;
        let (target, whom) = self.victims.choose(given)?;
        let effect = Effect::Hold(Hold::Slowed((factor * 100.0).round() as u32), target);
        Ok(Compiled { effect, label: format!("{whom} {factor} times slower"), aim: None })
    }
}
