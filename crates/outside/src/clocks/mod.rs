//! Wrong clocks for other people's programs, through libfaketime.
//!
//! Each replica that a `clock` fault may hit has a file that says how wrong its clock is. The library reads that
//! whenever the program asks for the time.

mod reach;

use std::fs;
use std::io::{self, PipeWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use riftbench_core::keys::Refusal;
use riftbench_core::{ReplicaId, Skew, Time};
use riftbench_system::Error;
use riftbench_system::supervisor::{Process, Tether};
use riftbench_world::{Hold, World};

const WAITS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/waits.so"));
/// Names the library where it is not in a usual place.
const LIBRARY_PATH: &str = "RIFTBENCH_FAKETIME";
/// The build that is safe among threads.
const LIBRARY: &str = "faketime/libfaketimeMT.so.1";

pub(crate) type Environment = Vec<(String, String)>;

/// A replica that a fault may hit.
#[derive(Clone, Copy)]
struct Victim {
    /// The first such fault.
    fault: usize,
    /// How wrong its monotonic clock is, if one changes its rate. As on a real machine, that clock drifts but never steps.
    monotonic: Option<Skew>,
}

pub(crate) struct Clocks {
    victims: Vec<Option<Victim>>,
    folder: PathBuf,
    preload: String,
    keeper: Keeper,
    /// The moment from which libfaketime counts a rate.
    start: SystemTime,
}

/// The process that owns libfaketime's shared memory, through which all others count from one start. It removes that as
/// its input ends, which a node that is killed could not.
struct Keeper {
    input: Option<PipeWriter>,
    process: Process,
}

fn victims(world: &World) -> Vec<Option<Victim>> {
    let mut victims = vec![None; world.replicas];
    for (fault, hold) in world.holds() {
        let Hold::Clock { rate, .. } = hold else { continue };
        for id in world.victims(fault).unwrap_or_else(|| ReplicaId::all(world.replicas).collect()) {
            let victim = victims[id.index()].get_or_insert(Victim { fault, monotonic: None });
            victim.monotonic = victim.monotonic.or((rate != Skew::NONE.rate).then_some(Skew::NONE));
        }
    }
    victims
}

/// libfaketime, if the `world` has a use for it.
pub(crate) fn library(world: &World) -> Result<Option<PathBuf>, Refusal> {
    let Some(fault) = victims(world).iter().flatten().map(|victim| victim.fault).min() else { return Ok(None) };
    let debian = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let usual = [&debian, "/usr/lib64", "/usr/lib", "/usr/local/lib"].map(|folder| Path::new(folder).join(LIBRARY));
    let named = std::env::var_os(LIBRARY_PATH).map(PathBuf::from);
    let problem = match named.clone().map_or(usual.into(), |path| vec![path]).into_iter().find(|path| path.is_file()) {
        _ if WAITS.is_empty() => "works only on Linux with glibc".into(),
        Some(path) => return Ok(std::path::absolute(path).ok()),
        None if named.is_some() => format!("needs libfaketime, and {LIBRARY_PATH} names no file"),
        None => format!("needs libfaketime; run `apt install libfaketime`, or set {LIBRARY_PATH} to its {LIBRARY}"),
    };
    Err(Refusal::of_fault(fault, "kind", format!("a program's `clock` {problem}")))
}

impl Clocks {
    /// `None` if no fault needs them. Their files go under `scratch`.
    pub fn start(world: &World, scratch: &Path) -> Result<Option<Self>, Error> {
        let Some(library) = library(world)? else { return Ok(None) };
        let started = Self::with(&library, world, scratch);
        started.map(Some).map_err(|cause| Error::cannot_start("libfaketime", cause))
    }

    fn with(library: &Path, world: &World, scratch: &Path) -> io::Result<Self> {
        let folder = std::path::absolute(scratch.join("clocks"))?;
        fs::create_dir(&folder)?;
        fs::write(folder.join("waits.so"), WAITS)?;
        let preload = format!("{} {}", folder.join("waits.so").display(), library.display());
        let keeper = Keeper::start(library)?;
        // A clock that stands still shows where it started.
        let mut date = Command::new("date");
        date.arg("+%s.%N").env("LD_PRELOAD", &preload).env("FAKETIME", "+0 x0").env("FAKETIME_SHARED", keeper.shared());
        let output = date.output()?;
        let seconds = String::from_utf8_lossy(&output.stdout).trim().parse().ok().filter(|_| output.stderr.is_empty());
        let start = SystemTime::UNIX_EPOCH
            + seconds.map(Duration::from_secs_f64).ok_or_else(|| {
                let fix = "it must be 0.9.10 or later, and --state-dir must have no space and allow programs";
                io::Error::other(format!("{}; {fix}", riftbench_system::excerpt(output.stderr.trim_ascii())))
            })?;
        let mut clocks = Self { victims: victims(world), folder, preload, keeper, start };
        ReplicaId::all(world.replicas).try_for_each(|id| clocks.set(id, Skew::NONE, Time::ZERO))?;
        Ok(clocks)
    }

    /// That of its wall clock, and that of its monotonic one.
    fn files(&self, id: ReplicaId) -> [String; 2] {
        ["wall", "monotonic"].map(|clock| self.folder.join(format!("n{id}-{clock}")).to_string_lossy().into_owned())
    }

    /// What a replica's programs are to be started with.
    pub fn environment(&self, id: ReplicaId) -> Environment {
        let Some(victim) = self.victims[id.index()] else { return Vec::new() };
        let ([wall, monotonic], theirs) = (self.files(id), std::env::var("LD_PRELOAD").unwrap_or_default());
        let variables = [
            ("LD_PRELOAD", format!("{} {theirs}", self.preload)),
            ("FAKETIME_SHARED", self.keeper.shared()),
            ("FAKETIME_TIMESTAMP_FILE", wall),
            ("RIFTBENCH_MONOTONIC_FILE", monotonic),
            ("FAKETIME_NO_CACHE", "1".into()),
            ("FAKETIME_DONT_FAKE_MONOTONIC", u8::from(victim.monotonic.is_none()).to_string()),
            ("NO_FAKE_STAT", "1".into()),
        ];
        variables.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }

    /// Makes a replica's clock this wrong. `now` is the load time.
    pub fn set(&mut self, id: ReplicaId, skew: Skew, now: Time) -> io::Result<()> {
        let (files, draft) = (self.files(id), self.folder.join("draft"));
        let Some(Victim { monotonic, .. }) = &mut self.victims[id.index()] else { return Ok(()) };
        *monotonic = monotonic.map(|before| Skew { since: now, ahead: before.ahead_at(now), rate: skew.rate });
        let elapsed = self.start.elapsed().unwrap_or_default().as_secs_f64();
        let rate = if monotonic.is_some() { format!(" x{}", skew.factor()) } else { String::new() };
        files.into_iter().zip([skew].into_iter().chain(*monotonic)).try_for_each(|(file, skew)| {
            let offset = skew.ahead_at(now) as f64 / 1e6 - elapsed * (skew.factor() - 1.0);
            // No program may find the file half written.
            fs::write(&draft, format!("{offset:+.6}{rate}\n")).and_then(|()| fs::rename(&draft, file))
        })
    }

    /// Refuses a run whose faults would miss a program. `firsts` has the first process of each replica.
    pub fn check_reach(&self, firsts: &[u32]) -> Result<(), Refusal> {
        let mut processes = reach::Processes::now();
        for (id, (victim, &first)) in self.victims.iter().zip(firsts).enumerate() {
            if let Some((victim, why)) = victim
                .and_then(|victim| Some((victim, processes.out_of_reach(first, &self.environment(ReplicaId::at(id)))?)))
            {
                let problem = format!("`clock` cannot reach n{id}: {why}; remove the fault, as it would do nothing");
                return Err(Refusal::of_fault(victim.fault, "kind", problem));
            }
        }
        Ok(())
    }
}

impl Keeper {
    fn start(library: &Path) -> io::Result<Self> {
        let ((their_input, mut input), (mut output, their_output)) = (io::pipe()?, io::pipe()?);
        let mut cat = Command::new("cat");
        cat.env("LD_PRELOAD", library).env_remove("FAKETIME_SHARED").stdin(their_input).stdout(their_output);
        let process = Process::start(cat, Tether::Loose, |_| {})?;
        // Once it echoes, the library has started.
        input.write_all(b"\n")?;
        output.read_exact(&mut [0])?;
        Ok(Self { input: Some(input), process })
    }

    fn shared(&self) -> String {
        format!("/faketime_sem_{0} /faketime_shm_{0}", self.process.id())
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.input = None;
        self.process.ending(Duration::from_secs(2));
    }
}
