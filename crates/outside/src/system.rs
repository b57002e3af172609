//! Nodes or servers as a system under test.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use riftbench_core::keys::{Refusal, ensure};
use riftbench_core::{HISTORY, Label, ReplicaId, Shows, Terms};
use riftbench_scenario::{Mode, Program, Scenario, Server};
use riftbench_system::{Error, Launched, Logs, Scratch, System, say};
use riftbench_world::{Hold, World};

use crate::cluster::{Brief, Running};
use crate::load::Load;
use crate::node::Role;
use crate::workloads::Choice;
use crate::{clocks, disks, servers};

/// A scenario's `[node]` or `[server]`, with processes for each replica.
pub struct Programs {
    program: Program,
    workload: Choice,
    scenario: Scenario,
    state_dir: Option<PathBuf>,
    riftbench: Option<PathBuf>,
}

impl Programs {
    /// Fills the workload's defaults into `scenario`. The replicas' own folders are made under `state_dir`. The
    /// executable `riftbench` makes the servers' namespaces, and tidies up if this process is killed outright.
    pub fn new(scenario: &mut Scenario, state_dir: Option<&Path>, riftbench: Option<&Path>) -> Result<Self, Refusal> {
        let (mode, what) = (scenario.mode, if scenario.server.is_some() { "a server" } else { "a node's program" });
        let problem = format!("{what} runs in real time on this machine, not in mode `{mode}`; add --mode process");
        ensure(matches!(mode, Mode::Local | Mode::Process), "mode", problem)?;
        let workload = Choice::read(&mut scenario.workload).map_err(|refusal| refusal.under("workload"))?;
        if let Some(server) = &scenario.server {
            servers::check_texts(server, scenario.replicas)?;
            if let Some((index, _)) = World::new(scenario, scenario.seed)?.dropped_kinds().next() {
                let problem = "a server's frames have no types; lose some with kind = \"degrade\" and `loss`";
                return Err(Refusal::of_fault(index, "drop", problem));
            }
        }
        Ok(Self {
            program: scenario.program().unwrap_or_default(),
            workload,
            scenario: scenario.clone(),
            state_dir: state_dir.map(Into::into),
            riftbench: riftbench.map(Into::into),
        })
    }

    /// The server, if there is one, and the executable that encloses it.
    fn server(&self) -> Result<Option<(&Server, &Path)>, Error> {
        let Some(server) = &self.scenario.server else { return Ok(None) };
        let problem = "servers need `Deployment::program`: an executable whose `main` calls `riftbench::main`";
        self.riftbench.as_deref().map(|program| Some((server, program))).ok_or(Error::Setup(problem.into()))
    }

    /// Says what will run, even in a quiet run: the commands may come from someone else's scenario.
    fn announce(&self) {
        let Program { command, folder, .. } = &self.program;
        let (folder, replicas) = (folder.canonicalize().unwrap_or_else(|_| folder.clone()), self.scenario.replicas);
        let what = match &self.scenario.server {
            Some(server) if server.is_as_preset() => {
                return say_once(format!("starting {replicas} × {}", server.label()), server.label());
            }
            Some(Server { commands, args, .. }) => {
                let first = [&commands[..1], args].concat().join(" ");
                format!("`{}` with the client `{command}`", [&[first], &commands[1..]].concat().join("` and `"))
            }
            None => format!("`{command}`"),
        };
        let what = format!("{what} in {}", folder.display());
        say_once(format!("starting {replicas} × {what}"), what);
    }
}

/// Prints a `line`, unless the last one was about the same `program`, as in the many runs of a search.
fn say_once(line: String, program: String) {
    static LAST: Mutex<String> = Mutex::new(String::new());
    if std::mem::replace(&mut *LAST.lock().unwrap_or_else(PoisonError::into_inner), program.clone()) != program {
        say(line);
    }
}

impl System for Programs {
    fn name(&self) -> String {
        self.scenario.server.as_ref().map_or_else(|| self.program.label(), Server::label)
    }

    fn shows(&self) -> Shows {
        Shows { log: false, history: true, messages: self.scenario.server.is_none() }
    }

    fn terms(&self) -> Terms {
        Terms {
            search_time: self.program.check_time,
            search_bytes: self.program.check_memory as u64,
            ..Terms::default()
        }
    }

    fn check(&self, world: &World) -> Result<(), Error> {
        if let Some((fault, _)) = world.holds().find(|(_, hold)| matches!(hold, Hold::Lying(_))) {
            let problem = "riftbench cannot make a program lie; for nodes and servers, use `pause` or `partition`";
            return Err(Refusal::of_fault(fault, "kind", problem).into());
        }
        disks::check(world)?;
        clocks::library(world)?;
        let Some((server, ourselves)) = self.server()? else { return Ok(()) };
        Ok(servers::check_programs(server, world.replicas, ourselves)?)
    }

    fn files(&self) -> Vec<String> {
        let roles = [Role::Replica].into_iter().chain(self.scenario.server.as_ref().map(|_| Role::Client));
        let logs = roles.flat_map(|role| ReplicaId::all(self.scenario.replicas).map(move |id| role.log(id)));
        logs.map(|name| Logs::file(&name)).chain([HISTORY.into()]).collect()
    }

    fn unread(&self, key: &str) -> Option<String> {
        let (table, own) = (key.split('.').next()?, if self.scenario.server.is_some() { "server" } else { "node" });
        let is_read = match key.strip_prefix("workload.") {
            Some(key) => self.workload.reads(key),
            None => {
                [own, "load", "network", "region", "fault"].contains(&table)
                    || table == key && !["tuning", "gossip", "hardware"].contains(&key)
            }
        };
        (!is_read).then(|| format!("{own}s do not read it"))
    }

    fn launch(&self, world: &Arc<World>, interrupted: &dyn Fn() -> bool) -> Result<Launched, Error> {
        self.announce();
        let demand = self.scenario.demand(world.seed);
        let mut scratch = Scratch::create(self.state_dir.as_deref())?;
        self.riftbench
            .iter()
            .try_for_each(|program| scratch.insure(program))
            .map_err(|cause| Error::cannot_start("riftbench", cause))?;
        let load = Load::new(world, demand.schedule(), self.workload);
        let brief = Brief { program: &self.program, server: self.server()?, load, scratch };
        let cluster = Running::start(brief, world, interrupted)?;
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
