//! `byzantine`: some replicas lie.

use riftbench_core::Behaviour;
use riftbench_core::keys::Refusal;
use serde::{Deserialize, Serialize};

use super::victims::Victims;
use super::{Compiled, Effect, Entry, Given, Kind};
use crate::{Hold, Target};

inventory::submit!(Entry::of::<Byzantine>("byzantine"));

#[derive(Serialize, Deserialize)]
struct Byzantine {
    behaviour: Option<Behaviour>,
    #[serde(rename = "*")]
    victims: Victims,
}

impl Kind for Byzantine {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        let problem = "is missing; say how they lie: silent, twins, forge or withhold";
        let behaviour = self.behaviour.ok_or_else(|| Refusal::new("behaviour", problem))?;
        let (target, who) = self.victims.choose(given)?;
        // The links must know who is a twin. And a new liar in each spell would soon be more than any protocol bears.
        let (target, aim) =
            if target == Target::Proposer { (Target::Aimed, Some(given.index)) } else { (target, None) };
        Ok(Compiled { effect: Effect::Hold(Hold::Lying(behaviour), target), label: format!("{who}: {behaviour}"), aim })
    }
}
