//! What `riftbench_report` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    { use riftbench_report::Answer as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize);
      let _ = |it: It| match it { It::Applied | It::Aborted | It::Failed => {}  }; }
    { use riftbench_report::Comparison as It;
      implements!(It: Send, Sync, Clone, Debug, Display);
      let _ = |a0: &It| { let _: bool = It::regressed(a0); }; }
    { use riftbench_report::Conclusion as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned);
      fields!(It { seed: u64, verdict: riftbench_report::Verdict, reason: Option<String>, overloaded: bool, overload_reason: Option<String>, notes: Vec<String>, mean_tx_bytes: Option<f64>, first_final_after_heal_ms: Option<f64>, backlog_drained_ms: Option<f64>, cpu_seconds: Option<f64>, startup_ms: Option<f64>, peak_rss_bytes: Option<u64>, packet_bytes: Option<u64>, socket_buffer_bytes: Option<u64>, faults: Vec<riftbench_report::FaultSpan>, hosts: Vec<riftbench_report::HostRow> }); }
    { use riftbench_report::Error as It;
      implements!(It: Send, Sync, Debug, Error, Display);
      let _ = |it: It| match it { It::Write { path: _, cause: _ } | It::Read { path: _, cause: _ } | It::Empty { path: _ } | It::Damaged { path: _, problem: _ } | It::NewerFormat { path: _, found: _ } | It::NotComparable { base: _, new: _, reason: _ } | It::Draw { path: _, problem: _ } | It::Argument(_) => {} _ => {} }; }
    { use riftbench_report::FaultSpan as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned);
      fields!(It { kind: String, label: String, start_s: f64, end_s: Option<f64> }); }
    { use riftbench_report::Figure as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Serialize, DeserializeOwned);
      fields!(It { value: f64, mean: f64, min: f64, max: f64, stddev: Option<f64>, runs: usize }); }
    { use riftbench_report::HistoryRow as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { id: u64, origin: u16, kind: &'static str, submitted_us: u64, soft_us: Option<u64>, final_us: Option<u64>, position: Option<u64>, soft_outcome: Option<riftbench_report::Answer>, final_outcome: Option<riftbench_report::Answer> }); }
    { use riftbench_report::HostRow as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned);
      fields!(It { name: String, address: Option<String>, replicas: String, machine: riftbench_report::Machine, lost: bool, clock_offset_ms: Option<f64>, clock_error_ms: Option<f64>, clock_drift_ms: Option<f64> }); }
    { use riftbench_report::Latencies as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      let _ = |a0: &mut It, a1: std::time::Duration| { It::record(a0, a1); };
      let _ = |a0: &mut It, a1: &riftbench_report::Latencies| { It::merge(a0, a1); };
      let _ = |a0: &It| { let _: std::time::Duration = It::max(a0); }; }
    { use riftbench_report::Machine as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned);
      fields!(It { cpu: String, cores: usize, memory_bytes: u64, os: String }); }
    { use riftbench_report::Meta as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { name: String, mode: String, protocol: String, version: String, machine: riftbench_report::Machine }); }
    { use riftbench_report::Phase as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned, Display);
      let _ = |it: It| match it { It::Warmup | It::Steady | It::Fault | It::Recovery | It::Drain => {}  }; }
    { use riftbench_report::ReplicaRow as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { replica: u16, up: bool, final_txs: u64, log_digest: String, state_digest: String }); }
    { use riftbench_report::RunSummary as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);
      fields!(It { format: u32, simulated: bool, conclusion: riftbench_report::Conclusion, seconds: u64, sides: usize, submitted: u64, finalized: u64, aborted: u64, failed: u64, rolled_back: u64, changed: u64, net_bytes: u64, protocol_messages: u64, steady_offered_tps: Option<f64>, steady_tps: Option<f64>, steady_p50_ms: Option<f64>, steady_p99_ms: Option<f64>, peak_tps_1s: Option<f64>, peak_tps_5s: Option<f64>, peak_tps_10s: Option<f64>, max_final_ms: Option<f64>, fault_soft_share: Option<f64>, fault_final_share: Option<f64>, fault_soft_p50_ms: Option<f64>, changed_share: Option<f64>, aborted_share: Option<f64>, steady_cpu_cores: Option<f64>, steady_bytes_per_payload_byte: Option<f64>, messages_per_block: Option<f64>, max_scheduler_delay_ms: Option<f64> }); }
    { use riftbench_report::RunWriter as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: &std::path::Path, a1: bool, a2: bool| { let _: Result<It, riftbench_report::Error> = It::create(a0, a1, a2); };
      let _ = |a0: &mut It, a1: &riftbench_report::Second| { let _: Result<(), riftbench_report::Error> = It::second(a0, a1); };
      let _ = |a0: &mut It, a1: f64, a2: &str, a3: &str| { let _: Result<(), riftbench_report::Error> = It::event(a0, a1, a2, a3); };
      let _ = |a0: &mut It, a1: &riftbench_report::HistoryRow| { let _: Result<(), riftbench_report::Error> = It::history(a0, a1); };
      let _ = |a0: It, a1: &[riftbench_report::ReplicaRow], a2: riftbench_report::Conclusion| { let _: Result<riftbench_report::RunSummary, riftbench_report::Error> = It::finish(a0, a1, a2); }; }
    { use riftbench_report::Second as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { second: u64, phase: riftbench_report::Phase, submitted: u64, soft: u64, finalized: u64, aborted: u64, failed: u64, rolled_back: u64, changed: u64, net_bytes: u64, final_latency: riftbench_report::Latencies, soft_latency: riftbench_report::Latencies, cpu_cores: Option<f64>, rss_bytes: Option<u64>, scheduler_delay_ms: Option<f64>, protocol_messages: u64, payload_bytes: u64, sides: Vec<riftbench_report::SideSecond> }); }
    { use riftbench_report::SideSecond as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { side: String, replicas: usize, submitted: u64, soft: u64, finalized: u64 }); }
    { use riftbench_report::Summary as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned, Display);
      fields!(It { format: u32, version: String, name: String, mode: String, simulated: bool, protocol: String, machine: riftbench_report::Machine, host_machines: Vec<riftbench_report::Machine>, verdict: riftbench_report::Verdict, reason: Option<String>, overloaded: bool, overload_reason: Option<String>, notes: Vec<String>, runs: usize, figures: std::collections::BTreeMap<String, Option<riftbench_report::Figure>> }); }
    { use riftbench_report::Thresholds as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Default);
      fields!(It { throughput: f64, latency: f64, recovery: f64, availability: f64, resources: f64, floor_ms: f64, spread: f64 }); }
    { use riftbench_report::Verdict as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned, Display);
      let _ = |it: It| match it { It::Pass | It::Diverged | It::Lost | It::Stalled | It::Interrupted => {}  }; }
    let _ = |a0: &std::path::Path, a1: &std::path::Path, a2: &riftbench_report::Thresholds| { let _: Result<riftbench_report::Comparison, riftbench_report::Error> = riftbench_report::compare(a0, a1, a2); };
    let _ = |a0: &std::path::Path, a1: &riftbench_report::Meta| { let _: Result<riftbench_report::Summary, riftbench_report::Error> = riftbench_report::finish_result(a0, a1); };
    let _ = |a0: &[std::path::PathBuf], a1: &std::path::Path| { let _: Result<(), riftbench_report::Error> = riftbench_report::render(a0, a1); };
    let _ = |a0: &[String], a1: &[(Vec<String>, std::path::PathBuf)], a2: &std::path::Path| { let _: Result<(), riftbench_report::Error> = riftbench_report::sweep_report(a0, a1, a2); };
}
