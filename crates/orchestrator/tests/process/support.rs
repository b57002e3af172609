//! A run of the executable in a folder of its own.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_riftbench");

/// These runs are in real time, so they take turns.
static TURN: Mutex<()> = Mutex::new(());

pub struct Run {
    child: Child,
    dir: TempDir,
    _turn: MutexGuard<'static, ()>,
}

impl Run {
    /// Three replicas at a light load, with the further keys in `scenario`.
    pub fn start(scenario: &str, flags: &[&str]) -> Self {
        Self::start_after(":", scenario, flags)
    }

    /// The same, in a shell that first runs `prelude`.
    pub fn start_after(prelude: &str, scenario: &str, flags: &[&str]) -> Self {
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let dir = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let scenario = format!("mode = 'process'\nreplicas = 3\nworkload.rate = 200\n{scenario}");
        fs::write(dir.path().join("test.toml"), scenario).unwrap();
        let child = Command::new("sh")
            .args(["-c", &format!("{prelude}; exec \"$@\" >said 2>&1"), "sh"])
            .args([PROGRAM, "run", "test.toml", "--quiet", "--out", "result"])
            .args(flags)
            .env("TMPDIR", dir.path().join("state"))
            .env_remove("SLURM_JOB_NODELIST")
            .current_dir(dir.path())
            .stdin(Stdio::null())
            .spawn()
            .unwrap();
        Self { child, dir, _turn: turn }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn log(&self, name: &str) -> String {
        fs::read_to_string(self.path(&format!("result/run-1/logs/{name}.log"))).unwrap_or_default()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_slice(&fs::read(self.path("result/run-1/summary.json")).unwrap()).unwrap()
    }

    /// The folders that agents have made for stores.
    pub fn state_dirs(&self) -> Vec<PathBuf> {
        fs::read_dir(self.path("state")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    pub fn orchestrator(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// The process that the log `name` names first.
    pub fn process(&self, name: &str) -> Pid {
        self.wait_for(name, "process ");
        let id = self.log(name).split("process ").nth(1).unwrap().split_whitespace().next().unwrap().parse();
        Pid::from_raw(id.unwrap()).unwrap()
    }

    pub fn wait_for(&self, log: &str, text: &str) {
        assert!(within(60, || self.log(log).contains(text)), "no {text:?} in {log}; it said: {}", self.said());
    }

    /// Waits for the end, which must have this status and these words.
    pub fn ends(&mut self, status: i32, words: &str) {
        assert!(within(60, || self.child.try_wait().unwrap().is_some()), "it does not end");
        let said = self.said();
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{said}");
        assert!(said.contains(words), "no {words:?} in: {said}");
    }

    fn said(&self) -> String {
        fs::read_to_string(self.path("said")).unwrap_or_default()
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

pub fn within(seconds: u64, mut condition: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + Duration::from_secs(seconds);
    while !condition() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    true
}

/// The kernel's letter for a process, such as `T` for stopped. `None` once it has ended.
pub fn state(process: Pid) -> Option<char> {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.as_raw_nonzero())).ok()?;
    stat.rsplit_once(") ")?.1.chars().next().filter(|&state| state != 'Z')
}

pub fn signal(process: Pid, signal: Signal) {
    kill_process(process, signal).unwrap();
}
