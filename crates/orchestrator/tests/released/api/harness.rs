//! What `riftbench` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    { use riftbench::Axis as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, FromStr); }
    { use riftbench::Deployment as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { program: Option<std::path::PathBuf>, hosts: Option<riftbench::Hosts>, state_dir: Option<std::path::PathBuf>, network: Option<std::net::IpAddr>, first_port: Option<u16>, external_partitions: bool }); }
    { use riftbench::Error as It;
      implements!(It: Send, Sync, Debug, Error, Display);
      let _ = |it: It| match it { It::Scenario(_) | It::Trace(_) | It::Load(_) | It::Report(_) | It::Output { path: _, cause: _ } | It::Setup(_) => {} _ => {} }; }
    { use riftbench::Failure as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      fields!(It { seed: u64, verdict: riftbench_report::Verdict, reason: String }); }
    { use riftbench::Finished as It;
      implements!(It: Send, Sync, Clone, Debug);
      fields!(It { dir: std::path::PathBuf, summary: riftbench_report::Summary }); }
    { use riftbench::Harness as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      fields!(It { protocols: riftbench::Protocols, history: bool, force: bool, progress: bool, deployment: riftbench::Deployment, interrupt: riftbench::Interrupt });
      let _ = |a0: &It, a1: &str, a2: u64| { let _: Result<riftbench::scenario::Scenario, riftbench::Error> = It::explored_scenario(a0, a1, a2); };
      let _ = |a0: &It, a1: &str, a2: std::ops::Range<u64>, a3: usize| { let _: Result<Vec<riftbench::Failure>, riftbench::Error> = It::explore(a0, a1, a2, a3); };
      let _ = |a0: &It, a1: &riftbench::scenario::Scenario| { let _: Result<(), riftbench::Error> = It::check(a0, a1); };
      let _ = |a0: &It, a1: &riftbench::scenario::Scenario, a2: Option<&std::path::Path>| { let _: Result<riftbench::Finished, riftbench::Error> = It::run(a0, a1, a2); };
      let _ = |a0: &It, a1: &riftbench::scenario::Source, a2: &[riftbench::Axis], a3: &std::path::Path| { let _: Result<Vec<riftbench::Finished>, riftbench::Error> = It::sweep(a0, a1, a2, a3); }; }
    { use riftbench::Hosts as It;
      implements!(It: Send, Sync, Clone, Debug);
      let _ = |it: It| match it { It::Ssh { file: _, config: _ } | It::Slurm => {} _ => {} }; }
    { use riftbench::Interrupt as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      let _ = |a0: &It| { It::raise(a0); };
      let _ = |a0: &It| { let _: bool = It::is_raised(a0); }; }
    { use riftbench::Launch as It;
      implements!(It: Send, Sync, Clone, Copy, Debug);
      fields!(It { setup: riftbench_core::Setup, tuning: &riftbench::scenario::Tuning, max_latency: std::time::Duration }); }
    { use riftbench::Protocols as It;
      implements!(It: Send, Sync, Clone, Debug, Default);
      let _ = |a0: It, a1: riftbench::Registration| { let _: It = It::with(a0, a1); };
      let _ = |a0: &It| { drop(It::names(a0)); }; }
    { use riftbench::Registration as It;
      implements!(It: Send, Sync, Clone, Debug);
      let _ = |a0: It| { let _: It = It::speculative(a0); };
      let _ = |a0: It| { let _: It = It::simulator_only(a0); };
      let _ = |a0: It, a1: &'static [&'static str]| { let _: It = It::message_kinds(a0, a1); }; }
    { use riftbench::core as _; }
    let _ = |a0: riftbench::Protocols| { let _: std::process::ExitCode = riftbench::main(a0); };
    { use riftbench::plan::Action as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Crash { fault: _, target: _ } | It::Restart { fault: _ } | It::Pause { fault: _, target: _ } | It::Resume { fault: _ } => {} _ => {} }; }
    { use riftbench::plan::Epoch as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      fields!(It { start: riftbench_core::Time, links: std::sync::Arc<riftbench::plan::Links>, messages: Vec<riftbench::plan::Mischief>, actions: Vec<riftbench::plan::Action>, events: Vec<(&'static str, String)>, faulty: bool }); }
    { use riftbench::plan::Links as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      let _ = |a0: &It, a1: riftbench_core::ReplicaId, a2: riftbench_core::ReplicaId| { let _: bool = It::open(a0, a1, a2); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId, a2: riftbench_core::ReplicaId| { let _: riftbench::scenario::Network = It::quality(a0, a1, a2); };
      let _ = |a0: &It| { let _: bool = It::is_perfect(a0); };
      let _ = |a0: &It| { let _: bool = It::is_clean(a0); };
      let _ = |a0: &It| { let _: bool = It::is_lossy(a0); };
      let _ = |a0: &It| { let _: std::time::Duration = It::max_latency(a0); };
      let _ = |a0: &It| { let _: &[Vec<riftbench_core::ReplicaId>] = It::sides(a0); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: usize = It::side_of(a0, a1); }; }
    { use riftbench::plan::Mischief as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Default);
      fields!(It { drop: Vec<String>, loss: f64, duplicate: f64, reorder: std::time::Duration, replicas: Option<riftbench_core::ReplicaSet> });
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: bool = It::hits(a0, a1); }; }
    { use riftbench::plan::Plan as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      let _ = |a0: &riftbench::scenario::Scenario, a1: u64| { let _: It = It::new(a0, a1); };
      let _ = |a0: &It| { let _: &[riftbench::plan::Epoch] = It::epochs(a0); };
      let _ = |a0: &It, a1: riftbench_core::Time| { let _: &riftbench::plan::Epoch = It::at(a0, a1); };
      let _ = |a0: &It| { let _: std::time::Duration = It::max_latency(a0); };
      let _ = |a0: &It| { let _: bool = It::has_restart(a0); };
      let _ = |a0: &It| { let _: Vec<riftbench::plan::Span> = It::spans(a0); };
      let _ = |a0: &It| { let _: Vec<Vec<riftbench_core::ReplicaId>> = It::reported_sides(a0); }; }
    { use riftbench::plan::Span as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Eq);
      fields!(It { kind: &'static str, label: String, start: std::time::Duration, end: Option<std::time::Duration> }); }
    { use riftbench::plan::Target as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Replicas(_) | It::Proposer => {} _ => {} }; }
    { use riftbench::report as _; }
    { use riftbench::scenario::Builtin as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
      fields!(It { name: &'static str, about: &'static str, text: &'static str }); }
    { use riftbench::scenario::Error as It;
      implements!(It: Send, Sync, Debug, Error, Display);
      let _ = |it: It| match it { It::NotFound { name: _, hint: _ } | It::Unreadable { path: _, cause: _ } | It::Malformed { place: _, problem: _ } | It::Invalid { place: _, key: _, problem: _ } | It::Memory { needed: _, available: _, cause: _, fix: _ } => {} _ => {} }; }
    let _: u64 = riftbench::scenario::FORMAT_VERSION;
    { use riftbench::scenario::Fault as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      let _ = |it: It| It { start: it.start, end: it.end, kind: it.kind };
      fields!(It { start: std::time::Duration, end: Option<std::time::Duration>, kind: riftbench::scenario::FaultKind });
      let _ = |a0: std::ops::Range<std::time::Duration>, a1: riftbench::scenario::FaultKind| { let _: It = It::during(a0, a1); };
      let _ = |a0: &It, a1: std::time::Duration| { let _: Option<std::time::Duration> = It::end_within(a0, a1); }; }
    { use riftbench::scenario::FaultKind as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      let _ = |it: It| match it { It::Partition { split: _, one_way: _, every: _ } | It::Crash(_) | It::Pause(_) | It::Degrade(_) | It::Messages(_) => {} _ => {} };
      let _ = |a0: &It| { let _: &'static str = It::name(a0); }; }
    { use riftbench::scenario::Mischief as _; }
    { use riftbench::scenario::Mode as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display);
      let _ = |it: It| match it { It::Local | It::Sim | It::Process | It::Cluster => {} _ => {} };
      let _ = It::ALL;
      let _ = |a0: It| { let _: &'static str = It::name(a0); }; }
    { use riftbench::scenario::Network as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq);
      fields!(It { latency: std::time::Duration, jitter: std::time::Duration, loss: f64, bandwidth: Option<u64> });
      let _ = |a0: It, a1: It| { let _: It = It::and(a0, a1); }; }
    { use riftbench::scenario::Region as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Eq);
      fields!(It { name: String, replicas: Vec<riftbench_core::ReplicaId>, latency: Vec<std::time::Duration> }); }
    { use riftbench::scenario::Scenario as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Default);
      fields!(It { name: String, mode: riftbench::scenario::Mode, replicas: usize, duration: std::time::Duration, warmup: std::time::Duration, drain_timeout: std::time::Duration, runs: u32, seed: u64, protocol: String, workload: riftbench_workload::Settings, network: riftbench::scenario::Network, regions: Vec<riftbench::scenario::Region>, tuning: riftbench::scenario::Tuning, faults: Vec<riftbench::scenario::Fault> });
      let _ = |a0: &It, a1: u64| { let _: Result<(), riftbench::scenario::Error> = It::check_memory(a0, a1); };
      let _ = |a0: &It| { let _: u64 = It::max_pending(a0); };
      let _ = |a0: &It| { let _: Result<(), riftbench::scenario::Error> = It::validate(a0); };
      let _ = |a0: &It, a1: &[&str]| { let _: Result<(), riftbench::scenario::Error> = It::check_message_kinds(a0, a1); };
      let _ = |a0: &It| { let _: String = It::to_toml(a0); }; }
    { use riftbench::scenario::Shape as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash);
      let _ = |it: It| match it { It::NoMajority | It::Minority | It::Bridge | It::Ring => {} _ => {} };
      let _ = It::ALL;
      let _ = |a0: It| { let _: &'static str = It::name(a0); };
      let _ = |a0: It| { let _: usize = It::min_replicas(a0); }; }
    { use riftbench::scenario::Source as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq);
      let _ = |a0: &str| { let _: Result<It, riftbench::scenario::Error> = It::open(a0); };
      let _ = |a0: &str, a1: &str| { let _: Result<It, riftbench::scenario::Error> = It::parse(a0, a1); };
      let _ = |a0: &mut It, a1: &str, a2: &str| { let _: Result<(), riftbench::scenario::Error> = It::set(a0, a1, a2); };
      let _ = |a0: &It| { let _: Result<riftbench::scenario::Scenario, riftbench::scenario::Error> = It::resolve(a0); };
      let _ = |a0: &It, a1: riftbench::scenario::Error| { let _: riftbench::scenario::Error = It::locate(a0, a1); }; }
    { use riftbench::scenario::Split as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Shape(_) | It::Sizes(_) | It::Ids(_) => {} _ => {} }; }
    { use riftbench::scenario::Tuning as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Default);
      fields!(It { batch_interval: std::time::Duration, block_bytes: usize, retain_bytes: usize, max_pending: Option<u64>, packet_bytes: u16, socket_buffer_bytes: usize, rank_period: u64, propose_timer: std::time::Duration, vote_timer: std::time::Duration, timer_cap: std::time::Duration, threads: Option<usize> }); }
    { use riftbench::scenario::Victims as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::Replicas(_) | It::Count(_) | It::Proposer => {} _ => {} }; }
    let _ = || { drop(riftbench::scenario::builtins()); };
    let _: std::time::Duration = riftbench::scenario::limits::DELAY;
    let _: std::time::Duration = riftbench::scenario::limits::DURATION;
    let _: usize = riftbench::scenario::limits::FAULTS;
    let _: usize = riftbench::scenario::limits::FILE_BYTES;
    let _: usize = riftbench::scenario::limits::FLAPS;
    let _: usize = riftbench::scenario::limits::NESTING;
    let _: usize = riftbench::scenario::limits::OVERLAPPING_PARTITIONS;
    let _: u64 = riftbench::scenario::limits::RATE;
    let _: usize = riftbench::scenario::limits::REGIONS;
    let _: usize = riftbench::scenario::limits::REPLICAS;
    let _: u32 = riftbench::scenario::limits::RUNS;
    let _: usize = riftbench::scenario::limits::THREADS;
    let _: std::time::Duration = riftbench::scenario::limits::TIMER;
    let _: u32 = riftbench::scenario::limits::USERS;
    { use riftbench::workload as _; }
}
