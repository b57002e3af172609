//! The files that a run reads beside its scenario.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use riftbench_scenario::{Program, Scenario};
use walkdir::{DirEntry, WalkDir};

use crate::output::RECORD;

/// So many entries of a folder that a command names are looked at.
const MOST_ENTRIES: usize = 10_000;

/// The trace, or the program's files.
pub(crate) fn of(scenario: &Scenario) -> Vec<PathBuf> {
    scenario.workload.trace.iter().cloned().chain(scenario.node.iter().flat_map(of_program)).collect()
}

/// As much of a program as its command gives away: the executable, each file or folder that a word names, also without
/// its extension as in `python3 -m mine`, and the files beside a script that it may import.
pub(crate) fn of_program(program: &Program) -> BTreeSet<PathBuf> {
    let words = program.words();
    let words: Vec<_> =
        words.iter().filter_map(|word| word.rsplit('=').next()).filter(|word| !word.is_empty()).collect();
    let named = || words.iter().map(|word| program.folder.join(word));
    let script = named().find(|path| path.is_file() && path.extension().is_some());

    let mut files: BTreeSet<_> = named().flat_map(|path| under(&path, usize::MAX)).collect();
    let is_module = |file: &PathBuf| file.file_stem().is_some_and(|stem| words.iter().any(|word| stem == *word));
    files.extend(under(&program.folder, 1).filter(is_module));
    if let Some((folder, script)) = script.as_ref().and_then(|script| Some((script.parent()?, script))) {
        files.extend(under(folder, 1).filter(|file| file.extension() == script.extension()));
    }
    files.extend(words.first().and_then(|name| which::which_global(name).ok()));
    files
}

/// `path` if it is a file, or else the files in it. Running the program must change none of them.
fn under(path: &Path, depth: usize) -> impl Iterator<Item = PathBuf> + use<> {
    let is_source = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_made = name.starts_with('.') || name == "__pycache__" || name == RECORD;
        entry.depth() == 0 || !(is_made || entry.path().join(RECORD).exists())
    };
    let entries = WalkDir::new(path).max_depth(depth).sort_by_file_name().into_iter().filter_entry(is_source);
    entries.take(MOST_ENTRIES).flatten().map(DirEntry::into_path).filter(|path| path.is_file())
}
