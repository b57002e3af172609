//! `clock`: some replicas read the wrong time.

use std::time::Duration;

use riftbench_core::Skew;
use riftbench_core::keys::{Offset, Refusal, Unit, ensure, within, within_as};
use riftbench_scenario::limits::{CLOCK_OFFSET, CLOCK_RATE};
use serde::{Deserialize, Serialize};

use super::victims::Victims;
use super::{Compiled, Effect, Entry, Given, Kind, join};
use crate::{Hold, World};

inventory::submit!(Entry::of::<Clock>("clock"));

#[derive(Serialize, Deserialize)]
#[serde(default)]
struct Clock {
    /// The step that it takes as the fault begins.
    #[serde(with = "Offset")]
    offset: i64,
    /// How many times as fast as it should it runs.
    rate: f64,
    #[serde(rename = "*")]
    victims: Victims,
}

impl Default for Clock {
    fn default() -> Self {
        Self { offset: 0, rate: 1.0, victims: Victims::default() }
    }
}

impl Kind for Clock {
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal> {
        given.needs_one_of(&["offset", "rate"])?;
        let Self { offset, rate, .. } = *self;
        let most = CLOCK_OFFSET.as_micros() as i64;
        within_as::<Offset>("offset", offset, -most..=most)?;
        ensure(rate > 0.0, "rate", "a clock cannot stand still; give a factor such as 0.5 or 1.5")?;
        within("rate", rate, 1.0 / CLOCK_RATE..=CLOCK_RATE)?;
        let (target, whose) = self.victims.choose(given)?;
        let how = join([
            (offset != 0)
                .then(|| format!("{} {}", Offset::spell(&offset.abs()), if offset < 0 { "behind" } else { "ahead" })),
            (rate != 1.0).then(|| format!("rate {rate}")),
        ]);
        let effect = Effect::Hold(Hold::Clock { offset, rate: Skew::rate_of(rate) }, target);
        Ok(Compiled { effect, label: format!("{whose}: {how}"), aim: None })
    }
}

impl World {
    /// The farthest that steps can ever set a clock back. A clock that starts so far on never reads less than zero.
    pub fn farthest_step_back(&self) -> Duration {
        let back = |(_, hold)| if let Hold::Clock { offset: back @ ..0, .. } = hold { back.unsigned_abs() } else { 0 };
        Duration::from_micros(self.holds().map(back).sum())
    }
}
