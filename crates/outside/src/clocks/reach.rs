//! Whether libfaketime has a say in what a program's clock reads.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use elf::ElfStream;
use elf::endian::AnyEndian;
use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

use super::Environment;
use crate::meter;

pub(super) struct Processes {
    system: System,
    /// Whether each executable is written in Go.
    go: HashMap<PathBuf, bool>,
}

fn is_go(executable: &Path) -> bool {
    let elf = File::open(executable).ok().and_then(|file| ElfStream::<AnyEndian, _>::open_stream(file).ok());
    elf.is_some_and(|mut elf| matches!(elf.section_header_by_name(".go.buildinfo"), Ok(Some(_))))
}

impl Processes {
    pub fn now() -> Self {
        let (mut system, wanted) = (System::new(), ProcessRefreshKind::nothing().without_tasks());
        system.refresh_processes_specifics(
            ProcessesToUpdate::All,
            true,
            wanted.with_exe(UpdateKind::Always).with_environ(UpdateKind::Always),
        );
        Self { system, go: HashMap::new() }
    }

    /// Why the `first` process of a replica, or one that descends from it, reads the true time, if one does. It was
    /// started with `ours`.
    pub fn out_of_reach(&mut self, first: u32, ours: &Environment) -> Option<String> {
        // A server's first processes only enclose it.
        let ourselves = self.system.process(Pid::from_u32(std::process::id())).and_then(Process::exe);
        let family = self.system.processes().values().filter(|it| meter::descends(&self.system, it, &[first]));
        family.filter(|process| process.exe() != ourselves).find_map(|process| {
            let (executable, name) = (process.exe()?, process.name().display());
            // One that has just ended has no maps.
            let maps = fs::read(format!("/proc/{}/maps", process.pid())).ok().filter(|maps| !maps.is_empty())?;
            if *self.go.entry(executable.into()).or_insert_with(|| is_go(executable)) {
                return Some(format!("`{name}` is a Go program, which reads the time without the C library"));
            }
            let mut variables = process.environ().iter().filter_map(|entry| entry.to_str()?.split_once('='));
            let is_ours = |name: &str, value: &str| ours.iter().any(|ours| (&*ours.0, &*ours.1) == (name, value));
            if let Some((variable, _)) =
                variables.find(|(name, value)| name.starts_with("FAKETIME") && !is_ours(name, value))
            {
                return Some(format!(
                    "`{name}` has {variable} in its environment, which libfaketime would obey instead"
                ));
            }
            let why = "it is linked statically, or was started without LD_PRELOAD";
            (!String::from_utf8_lossy(&maps).contains("faketime"))
                .then(|| format!("`{name}` has not loaded libfaketime, as {why}"))
        })
    }
}
