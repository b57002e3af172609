//! `byzantine`: some replicas lie.

use riftbench_core::Behaviour;
use riftbench_core::keys::Refusal;
use riftbench_scenario::Fault;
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

/// Twins that a partition is going to part begin with it. Copies that had differed before could leave one side locked on
/// batches that only the other holds, and too many twins would then stall that side where they should fork the log.
pub(super) fn part_twins_with_the_sides(faults: &mut [Fault], compiled: &[Compiled]) {
    let cuts = faults.iter().zip(compiled).filter(|(_, it)| matches!(it.effect, Effect::Cut(_)));
    let cuts: Vec<_> = cuts.map(|(cut, _)| cut.start..cut.end.unwrap_or_default()).collect();
    for (fault, compiled) in faults.iter_mut().zip(compiled).filter(|(fault, _)| fault.every.is_none()) {
        if matches!(compiled.effect, Effect::Hold(Hold::Lying(Behaviour::Twins), _)) {
            let met = cuts.iter().filter(|cut| cut.end > fault.start && fault.end.is_none_or(|end| cut.start < end));
            fault.start = met.map(|cut| cut.start).min().unwrap_or_default().max(fault.start);
        }
    }
}
