//! A program's nodes as a system under test.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use riftbench_core::keys::{Refusal, ensure, fold};
use riftbench_core::{HISTORY, Label, Shows, Terms};
use riftbench_scenario::{Mode, Program, Scenario};
use riftbench_system::{Error, Launched, Logs, Scratch, System, say};
use riftbench_world::World;

use crate::cluster::Running;

const WORKLOAD: &str = "lin-kv";

/// A scenario's `[node]`, with a process for each replica.
pub struct Nodes {
    program: Program,
    scenario: Scenario,
    state_dir: Option<PathBuf>,
    riftbench: Option<PathBuf>,
}

impl Nodes {
    /// Fills the defaults of nodes into `scenario`. Their own folders are made under `state_dir`, which the
    /// executable `riftbench` tidies if this process is killed outright.
    pub fn new(scenario: &mut Scenario, state_dir: Option<&Path>, riftbench: Option<&Path>) -> Result<Self, Refusal> {
        let (program, mode) = (scenario.node.clone().unwrap_or_default(), scenario.mode);
        let problem =
            format!("a node's program runs in real time on this machine, not in mode `{mode}`; add --mode process");
        ensure(matches!(mode, Mode::Local | Mode::Process), "mode", problem)?;
        let problem =
            "nodes get reads, writes and `cas` on registers, and cannot replay a trace; remove one of the two";
        ensure(scenario.workload.trace.is_none(), "workload.trace", problem)?;
        let is_ours = scenario.workload.kind.replace(WORKLOAD.into()).is_none_or(|kind| fold(&kind) == fold(WORKLOAD));
        ensure(is_ours, "workload.kind", format!("nodes have only `{WORKLOAD}`; name that, or remove the key"))?;
        Ok(Self {
            program,
            scenario: scenario.clone(),
            state_dir: state_dir.map(Into::into),
            riftbench: riftbench.map(Into::into),
        })
    }
}

impl System for Nodes {
    fn name(&self) -> String {
        self.program.label()
    }

    fn shows(&self) -> Shows {
        Shows { log: false, history: true }
    }

    fn terms(&self) -> Terms {
        Terms {
            search_time: self.program.check_time,
            search_bytes: self.program.check_memory as u64,
            ..Terms::default()
        }
    }

    fn files(&self) -> Vec<String> {
        (0..self.scenario.replicas).map(|id| Logs::file(&format!("n{id}"))).chain([HISTORY.into()]).collect()
    }

    fn unread(&self, key: &str) -> Option<String> {
        let table = key.split('.').next()?;
        let is_read = match table {
            "workload" => ["workload", "workload.rate"].contains(&key),
            _ => {
                ["node", "load", "network", "region", "fault"].contains(&table)
                    || table == key && !["tuning", "gossip", "hardware"].contains(&key)
            }
        };
        (!is_read).then(|| "nodes do not read it".into())
    }

    fn launch(&self, world: &Arc<World>, interrupted: &dyn Fn() -> bool) -> Result<Launched, Error> {
        // Even in a quiet run: the command may come from someone else's scenario.
        let Program { command, folder, .. } = &self.program;
        let folder = folder.canonicalize().unwrap_or_else(|_| folder.clone());
        say(format_args!("starting {} × `{command}` in {}", world.replicas, folder.display()));
        let demand = self.scenario.demand(world.seed);
        let mut scratch = Scratch::create(self.state_dir.as_deref())?;
        self.riftbench
            .iter()
            .try_for_each(|program| scratch.insure(program))
            .map_err(|cause| Error::cannot_start("riftbench", cause))?;
        let cluster = Running::start(&self.program, world, demand.schedule(), scratch, interrupted)?;
        // What a request asks is drawn as it is sent, so the load is only their times.
        Ok(Launched {
            load: demand.even(&[], |_, _, _| Label::default()),
            cluster: Box::new(cluster),
            warnings: Vec::new(),
        })
    }
}

/// The hidden subcommand `tidy`. Its input ends when the run in `folder` has gone without clearing up after its nodes.
pub fn tidy(folder: &Path) -> std::io::Result<()> {
    std::io::copy(&mut std::io::stdin(), &mut std::io::sink())?;
    // The run's lock goes a moment after its pipes.
    std::thread::sleep(std::time::Duration::from_millis(500));
    crate::meter::kill_descendants(folder, &[]);
    Scratch::sweep(folder)
}
