//! The scenarios that ship inside the binary. They are the files in `workloads/`.

/// A scenario that runs by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Builtin {
    /// Its name on the command line.
    pub name: &'static str,
    /// One line on what it shows.
    pub about: &'static str,
    /// The file, with its comments.
    pub text: &'static str,
}

// The path goes through the crate's own link to the folder, so that a packaged crate holds the files.
macro_rules! embed {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../workloads/", $name, ".toml")))),*] };
}

const FILES: &[(&str, &str)] = embed! {
    "paper" "paper-testbed" "paper-minority" "smoke" "steady" "five-nodes"
    "ycsb" "steps" "saturation" "evaluation"
    "minority" "bridge" "ring" "one-way" "flapping" "repartition" "overlapping"
    "crash" "crash-restart" "crash-all" "crash-proposer" "snapshot" "pause" "slow"
    "crash-loop" "stutter" "cut-proposer"
    "quorum-loss" "constrained-election" "chained"
    "byzantine" "byzantine-saturation"
    "degrade" "far-replica" "bad-link" "bad-spells" "wan" "satellite" "regions" "planet" "messages"
};

/// Every built-in scenario, with related ones together.
pub fn builtins() -> impl Iterator<Item = Builtin> {
    FILES.iter().map(|&(name, text)| {
        let about = text.lines().next().unwrap_or_default().trim_start_matches('#').trim();
        Builtin { name, about, text }
    })
}
