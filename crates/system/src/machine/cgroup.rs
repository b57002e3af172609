//! The limits and counters of this process's control group, in either version of Linux's interface.
//!
//! The limits of every group above it apply too. Slurm puts them on the job, two or three levels above a task.

use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use procfs_core::process::{MountInfo, MountInfos};
use procfs_core::{FromRead, ProcessCGroup, ProcessCGroups};

/// Each list holds the folder of the process's own group, and then those above it as far as they are mounted.
#[derive(Debug, Default)]
pub(super) struct Cgroup {
    cpu: Vec<PathBuf>,
    memory: Vec<PathBuf>,
}

impl Cgroup {
    /// `root` is where `proc` and the mount points are found. Where there are no groups, nothing is limited.
    pub fn find(root: &Path) -> Self {
        let groups =
            ProcessCGroups::from_file(root.join("proc/self/cgroup")).map(|groups| groups.0).unwrap_or_default();
        let mounts = MountInfos::from_file(root.join("proc/self/mountinfo")).map(|mounts| mounts.0).unwrap_or_default();
        let folders = |controller| folders(root, &groups, &mounts, controller).unwrap_or_default();
        Self { cpu: folders("cpu"), memory: folders("memory") }
    }

    /// The tightest quota, in cores.
    pub fn quota(&self) -> Option<f64> {
        let quota = |dir: &PathBuf| {
            let (quota, period) = match read(dir, "cpu.max") {
                Some(text) => text.split_once(' ').and_then(|(quota, period)| whole(quota).zip(whole(period)))?,
                None => (number(dir, "cpu.cfs_quota_us")?, number(dir, "cpu.cfs_period_us")?),
            };
            (quota > 0 && period > 0).then(|| quota as f64 / period as f64)
        };
        self.cpu.iter().filter_map(quota).reduce(f64::min)
    }

    /// The tightest limit. Above `memory.high` a process lives on, but is slowed down too much to be measured.
    pub fn memory_bytes(&self) -> Option<u64> {
        // The first version works it out itself, and includes the groups that a container does not see.
        let inherited = self.memory.first().and_then(|dir| keyed(dir, "memory.stat", "hierarchical_memory_limit"));
        let limits = |dir| ["memory.max", "memory.high", "memory.limit_in_bytes"].map(|file| number(dir, file));
        inherited.or_else(|| self.memory.iter().map(PathBuf::as_path).flat_map(limits).flatten().min())
    }

    /// How long quotas have kept the group from running, summed over the CPUs.
    pub fn throttled(&self) -> Option<Duration> {
        let time = |dir, file| {
            let micros = keyed(dir, file, "throttled_usec").map(Duration::from_micros);
            micros.or_else(|| keyed(dir, file, "throttled_time").map(Duration::from_nanos))
        };
        // `cpu.stat` counts only a group's own quota. The newer file counts all, even those that a container cannot see.
        let by_any = self.cpu.iter().find_map(|dir| time(dir, "cpu.stat.local"));
        by_any.or_else(|| self.cpu.iter().filter_map(|dir| time(dir, "cpu.stat")).reduce(Duration::saturating_add))
    }

    /// How many of the group's processes the kernel has killed for lack of memory.
    pub fn memory_kills(&self) -> Option<u64> {
        let kills = |dir| ["memory.events", "memory.oom_control"].iter().find_map(|file| keyed(dir, file, "oom_kill"));
        self.memory.iter().map(PathBuf::as_path).find_map(kills)
    }
}

fn folders(root: &Path, groups: &[ProcessCGroup], mounts: &[MountInfo], controller: &str) -> Option<Vec<PathBuf>> {
    // A machine may mount both versions. Then a controller belongs to the second only if the first does not have it.
    let first = groups.iter().find(|group| group.controllers.iter().any(|name| name == controller));
    let group = first.or_else(|| groups.iter().find(|group| group.controllers.is_empty()))?;
    let has_it = |mount: &&MountInfo| match first {
        Some(_) => mount.fs_type == "cgroup" && mount.super_options.contains_key(controller),
        None => mount.fs_type == "cgroup2",
    };
    let through = |mount: &MountInfo| {
        // A container may have only its own part of the tree mounted.
        let point = root.join(unescape(mount.mount_point.to_str()?).trim_start_matches('/'));
        let below = Path::new(&group.pathname).strip_prefix(unescape(&mount.root)).ok()?;
        let is_visible = below.components().all(|part| part != Component::ParentDir) && point.join(below).is_dir();
        is_visible.then(|| below.ancestors().map(|path| point.join(path)).collect::<Vec<_>>())
    };
    mounts.iter().filter(has_it).filter_map(through).max_by_key(Vec::len)
}

fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}

pub(super) fn read(dir: &Path, file: &str) -> Option<String> {
    std::fs::read(dir.join(file)).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

/// `None` for `max` and `-1`, which stand for no limit.
fn whole(text: &str) -> Option<u64> {
    text.trim().parse().ok()
}

fn number(dir: &Path, file: &str) -> Option<u64> {
    whole(&read(dir, file)?)
}

fn keyed(dir: &Path, file: &str, key: &str) -> Option<u64> {
    read(dir, file)?.lines().find_map(|line| whole(line.strip_prefix(key)?.strip_prefix(' ')?))
}
