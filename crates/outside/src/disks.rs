//! The folders in which programs keep their state. One can be emptied, but what was synced is only the system's to know.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use riftbench_core::ReplicaId;
use riftbench_core::keys::{Checked, Refusal};
use riftbench_core::observe::Loss;
use riftbench_world::{Hold, World};

/// Refuses the faults that a real disk cannot have.
pub(crate) fn check(world: &World) -> Checked {
    world.holds().try_for_each(|(fault, hold)| {
        let key = match hold {
            Hold::Disk { sync_delay, .. } if !sync_delay.is_zero() => "sync_delay",
            Hold::Disk { lose: Some(Loss::Unsynced), .. } => "lose",
            _ => return Ok(()),
        };
        let problem =
            "riftbench does not see a program's syncs; for nodes and servers, `disk` takes only lose = \"all\"";
        Err(Refusal::of_fault(fault, key, problem))
    })
}

pub(crate) fn wipe(dir: &Path) -> io::Result<()> {
    if dir.exists() { std::fs::remove_dir_all(dir) } else { Ok(()) }
}

/// The replicas that have lost their disks.
#[derive(Default)]
pub(crate) struct Losses {
    /// Those that have not started again since.
    down: BTreeSet<ReplicaId>,
    /// The most that there have been of those at once.
    pub most_at_once: usize,
}

impl Losses {
    pub fn on_lost(&mut self, id: ReplicaId) {
        self.down.insert(id);
        self.most_at_once = self.most_at_once.max(self.down.len());
    }

    /// Whether a replica that starts must find its folder empty. Only by then have its last processes surely gone.
    pub fn take(&mut self, id: ReplicaId) -> bool {
        self.down.remove(&id)
    }
}
