//! Trees of files as Slurm, Docker and Kubernetes lay them out. `scripts/test-limits.sh` has the real kernel.

use std::fs;
use std::time::Duration;

use riftbench_core::Time;
use tempfile::TempDir;

use super::Gauge;
use super::cgroup::Cgroup;

const UNIFIED: &str = "35 24 0:30 / /cg rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n";

fn tree(groups: &str, mounts: &str, files: &[(&str, &str)]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (path, text) in [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)].iter().chain(files) {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    root
}

/// The quota, the memory, the milliseconds throttled, and the kills.
fn limits(root: &TempDir) -> (Option<f64>, Option<u64>, Option<u128>, Option<u64>) {
    let group = Cgroup::find(root.path());
    (group.quota(), group.memory_bytes(), group.throttled().map(|time| time.as_millis()), group.memory_kills())
}

#[test]
fn the_tightest_limit_of_any_group_above_counts() {
    let files = [
        ("cg/job/cpu.max", "75000 50000\n"),
        ("cg/job/cpu.stat", "usage_usec 9\nnr_throttled 3\nthrottled_usec 7000\n"),
        ("cg/job/memory.max", "4096\n"),
        ("cg/job/step/cpu.max", "400000 100000\n"),
        ("cg/job/step/cpu.stat", "throttled_usec 1000\n"),
        ("cg/job/step/memory.max", "max\n"),
        ("cg/job/step/memory.high", "2048\n"),
        ("cg/job/step/memory.events", "oom 5\noom_kill 2\n"),
        ("cg/job/step/a:b/cpu.stat", "usage_usec 9\n"),
        ("cg/other/cpu.max", "1000 100000\n"),
    ];
    assert_eq!(limits(&tree("0::/job/step/a:b\n", UNIFIED, &files)), (Some(1.5), Some(2048), Some(8), Some(2)));
}

#[test]
fn a_container_is_told_of_throttling_by_a_quota_that_it_cannot_see() {
    let files = [
        ("cg/cpu.max", "max 100000\n"),
        ("cg/cpu.stat", "throttled_usec 0\n"),
        ("cg/cpu.stat.local", "throttled_usec 5000\n"),
        ("cg/memory.max", "8192\n"),
    ];
    assert_eq!(limits(&tree("0::/\n", UNIFIED, &files)), (None, Some(8192), Some(5), None));
    assert_eq!(limits(&tree("0::/..\n", UNIFIED, &files)), (None, None, None, None));
}

#[test]
fn the_first_version_goes_ahead_of_the_second_and_may_be_mounted_in_part() {
    let groups = "5:cpuset:/\n4:cpu,cpuacct:/docker/1/in\n3:memory:/docker/1\n0::/\n";
    let mounts = format!(
        "{UNIFIED}36 24 0:31 / /set rw - cgroup cgroup rw,cpuset\n\
         37 24 0:32 /docker/1 /my\\040cpu rw master:3 - cgroup cgroup rw,cpu,cpuacct\n\
         38 24 0:33 /docker/1 /memory rw - cgroup cgroup rw,memory\n"
    );
    let files = [
        ("cg/memory.max", "1\n"),
        ("my cpu/cpu.cfs_quota_us", "25000\n"),
        ("my cpu/cpu.cfs_period_us", "100000\n"),
        ("my cpu/cpu.stat", "nr_throttled 1\nthrottled_time 3000000\n"),
        ("my cpu/in/cpu.cfs_quota_us", "-1\n"),
        ("my cpu/in/cpu.cfs_period_us", "100000\n"),
        ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ("memory/memory.stat", "cache 0\nhierarchical_memory_limit 4096\n"),
        ("memory/memory.oom_control", "oom_kill_disable 0\nunder_oom 0\noom_kill 1\n"),
    ];
    assert_eq!(limits(&tree(groups, &mounts, &files)), (Some(0.25), Some(4096), Some(3), Some(1)));
}

#[test]
fn only_allowed_cpus_that_are_online_count() {
    let line = |(name, steal)| format!("{name} 1 2 3 4 5 6 7 {steal} 9 10\n");
    let stat =
        [("cpu ", 1111), ("cpu0", 1), ("cpu2", 10), ("cpu3", 100), ("cpu5", 1000), ("intr", 8)].map(line).concat();
    let sample = |quota, threads| {
        let status = "Cpus_allowed:\tf\nCpus_allowed_list:\t1-3,5\n";
        let root =
            tree("0::/\n", UNIFIED, &[("proc/stat", &stat), ("proc/self/status", status), ("cg/cpu.max", quota)]);
        Gauge::under(root.path()).sample(Time::ZERO, Duration::ZERO, threads)
    };
    assert_eq!(sample("max 100000", 8).stolen, Some(Duration::from_millis(11_100)));
    let cores = [("max 100000", 8), ("max 100000", 2), ("250000 100000", 8), ("800000 100000", 8)];
    assert_eq!(cores.map(|(quota, threads)| sample(quota, threads).cores), [3.0, 2.0, 2.5, 3.0]);
}

#[test]
fn a_system_without_these_files_has_no_limits_and_no_counters() {
    let root = TempDir::new().unwrap();
    let sample = Gauge::under(root.path()).sample(Time::ZERO, Duration::ZERO, 1);
    assert_eq!((limits(&root), sample.cores, sample.stolen), ((None, None, None, None), 1.0, None));
}
