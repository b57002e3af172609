//! How much memory a run in virtual time may need, and how much there is.
//!
//! A scenario is refused by a lower bound. This estimate errs the other way, as too much only costs time. The design page
//! on comparisons sets it beside the peaks from which its constants come.

use std::time::Duration;

use riftbench_core::Footprint;
use riftbench_scenario::{Cost, Mode, Scenario, limits};
use riftbench_system::machine;
use riftbench_world::World;

const MIB: f64 = (1 << 20) as f64;
/// Mostly for drawing the figures.
const BYTES_PER_RUN: f64 = 128.0 * MIB;
const BYTES_PER_REPLICA: f64 = 3.0 * MIB;
const BYTES_PER_PEER: f64 = 8192.0;
/// Beside two copies of its payload.
const BYTES_PER_TRANSACTION: f64 = 256.0;
/// What each replica keeps for a transaction, such as how to undo it.
const BYTES_PER_COPY: f64 = 32.0;
/// Twitter says only what it pads to.
const LEAST_TRANSACTION_BYTES: usize = 100;
/// With a majority, memory has stopped growing by about this time.
const HELD_FOR: Duration = Duration::from_secs(60);
/// A small trace takes up to eight times its size, and a large one is cut down to about this.
const MOST_TRACE_BYTES: u64 = 1 << 30;

/// The peak of one run of `scenario`, whose keys have been read.
pub(super) fn estimate(scenario: &Scenario) -> u64 {
    let Footprint { state_bytes, transaction_bytes, .. } = footprint(scenario).unwrap_or_default();
    let replicas = scenario.replicas as f64;
    let stuck = World::new(scenario, scenario.seed).map_or(scenario.duration, |world| world.longest_without_majority());
    let held =
        scenario.demand(scenario.seed).schedule().peak() as f64 * scenario.duration.min(HELD_FOR + stuck).as_secs_f64();
    let trace = scenario.workload.trace.as_ref().and_then(|trace| trace.metadata().ok());
    let bytes = BYTES_PER_RUN
        + replicas * (BYTES_PER_REPLICA + state_bytes as f64 + replicas * BYTES_PER_PEER)
        + held * (BYTES_PER_TRANSACTION + 2.0 * transaction_bytes as f64 + replicas * BYTES_PER_COPY)
        + trace.map_or(0, |file| file.len().saturating_mul(8).min(MOST_TRACE_BYTES)) as f64;
    bytes as u64
}

/// The same for a search, which ends at up to twice what the uplinks or the processors can do.
pub(super) fn estimate_search(scenario: &Scenario) -> u64 {
    let bytes = footprint(scenario).unwrap_or_default().transaction_bytes.max(LEAST_TRANSACTION_BYTES);
    let by_link = scenario.network.bandwidth.map_or(f64::INFINITY, |bits| bits as f64 / 8.0 / bytes as f64);
    let cost =
        scenario.hardware.time_for(Cost::Execute, 1) + scenario.hardware[Cost::Kilobyte] * 2 * bytes as u32 / 1000;
    let by_processor = if scenario.mode == Mode::Emulate { 1.0 / cost.as_secs_f64() } else { f64::INFINITY };
    let mut busiest = scenario.clone();
    busiest.workload.rate = ((2.0 * by_link.min(by_processor)) as u64).clamp(scenario.workload.rate, limits::RATE);
    estimate(&busiest)
}

fn footprint(scenario: &Scenario) -> Option<Footprint> {
    let (entry, demand) =
        (riftbench_workload::named(scenario.workload.kind.as_deref()?).ok()?, scenario.demand(scenario.seed));
    Some((entry.read)(&scenario.workload.keys, &demand).ok()?.0.footprint(&demand))
}

/// What is free now, within the limit of this process's control group. It is 0 where that is unknown.
pub(super) fn available() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    system.available_memory().min(machine::describe().memory_bytes)
}

#[cfg(test)]
mod tests {
    use riftbench_scenario::Source;

    use super::*;
    use crate::Harness;

    #[test]
    fn the_estimate_is_above_each_measured_peak_and_not_far() {
        for (replicas, rate, peak_mib) in [
            (10, 1000, 117),
            (10, 50_000, 403),
            (100, 1000, 410),
            (100, 10_000, 838),
            (300, 1000, 1167),
            (1000, 1000, 7183),
        ] {
            let mut source = Source::open("smoke").unwrap();
            source.set("replicas", &replicas.to_string()).unwrap();
            source.set("workload.rate", &rate.to_string()).unwrap();
            let mib = estimate(&Harness::default().complete(&source.resolve().unwrap()).unwrap()) >> 20;
            assert!((peak_mib..3 * peak_mib).contains(&mib), "{replicas} replicas at {rate}: {mib} MiB");
        }
    }
}
