//! Keys that a run does not read. A sweep over one would give the same point again and again.

use riftbench_replica::Registration;
use riftbench_scenario::{Mode, Overlay, Scenario};
use riftbench_workload::Pace;

/// Why `scenario` does not read the dotted `key`, if it does not. Nodes have no `protocol`.
pub(super) fn why(key: &str, scenario: &Scenario, protocol: Option<&Registration>) -> Option<String> {
    let is_any = |keys: &[&str]| keys.iter().any(|known| key == *known || key.starts_with(&format!("{known}.")));
    let (mode, overlay, workload) = (scenario.mode, scenario.gossip.overlay, &scenario.workload);
    if is_any(&["hardware"]) && mode != Mode::Emulate
        || is_any(&["tuning.socket_buffer_bytes"]) && mode == Mode::Sim
        || is_any(&["tuning.threads"]) && mode != Mode::Local
    {
        return Some(format!("it changes no figure in mode `{mode}`"));
    }
    let Some(protocol) = protocol else {
        let of_ours = is_any(&["tuning", "gossip", "workload"]) && !["workload", "workload.rate"].contains(&key);
        return of_ours.then(|| "nodes do not read it".into());
    };
    if is_any(protocol.ignored_keys()) || is_any(&["tuning.interim_answers"]) && !protocol.is_speculative() {
        return Some(format!("{} does not read it", protocol.name()));
    }
    if is_any(&["gossip.links"]) && overlay != Overlay::Mesh
        || is_any(&["gossip.write_interval"]) && overlay == Overlay::Tree
    {
        return Some(format!("the overlay `{}` does not read it", overlay.name()));
    }
    let (has_trace, is_recorded) = (workload.trace.is_some(), workload.pace == Pace::Recorded);
    let of_load = [
        (is_any(&["workload.mix"]) && has_trace, "a trace has its own mix"),
        (is_any(&["workload.rate"]) && is_recorded, "the pace `recorded` has its own rate"),
        (is_any(&["workload.speedup"]) && !is_recorded, "only the pace `recorded` reads it"),
        (is_any(&["workload.date_order", "workload.columns", "workload.encoding"]) && !has_trace, "there is no trace"),
    ];
    of_load.into_iter().find_map(|(is_unread, why)| is_unread.then(|| why.into()))
}
