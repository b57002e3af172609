//! The threads that all nodes run on, and the CPU time that they use.

use std::fs;
use std::num::NonZeroUsize;
use std::thread;
use std::time::Duration;

use anyhow::Context;
use rustix::time::{ClockId, clock_gettime};
use tokio::runtime::{Builder, Handle};

/// Only turns a hang into an error.
const PATIENCE: Duration = Duration::from_secs(20);

/// One current-thread runtime per core, each running until the process ends. All the tasks of a node stay on one of
/// them, which spares every system the cost of work stealing.
pub struct Cores(Vec<Handle>);

impl Cores {
    pub fn start() -> anyhow::Result<Self> {
        let start = |_| {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let handle = runtime.handle().clone();
            thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
            Ok(handle)
        };
        (0..Self::count()).map(start).collect::<anyhow::Result<_>>().map(Self)
    }

    /// Follows the affinity mask, so `taskset` chooses it.
    pub fn count() -> usize {
        thread::available_parallelism().map_or(1, NonZeroUsize::get)
    }

    /// The runtime of a node.
    pub fn of(&self, node: usize) -> &Handle {
        &self.0[node % self.0.len()]
    }

    /// Waits for one step of a node's set-up. The tasks and sockets that it makes belong to the node's runtime.
    pub fn set_up<T>(&self, node: usize, step: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
        let bounded = async { tokio::time::timeout(PATIENCE, step).await? };
        self.of(node).block_on(bounded).with_context(|| format!("cannot set up node {node}"))
    }
}

/// User and system time of the whole process. On loopback that includes the kernel's work to deliver a packet.
pub fn cpu_time() -> Duration {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// How long the threads have been ready to run but without a core. More than a trace of it means a busy machine.
pub fn waiting_time() -> anyhow::Result<Duration> {
    let mut nanos = 0;
    for thread in fs::read_dir("/proc/self/task")? {
        // The thread may have ended since it was listed.
        let Ok(text) = fs::read_to_string(thread?.path().join("schedstat")) else { continue };
        nanos += text.split(' ').nth(1).context("a thread has no scheduler statistics")?.parse::<u64>()?;
    }
    Ok(Duration::from_nanos(nanos))
}
