//! The files that a run reads beside its scenario.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use riftbench_scenario::{Program, Scenario, Server};
use walkdir::{DirEntry, WalkDir};

use crate::output::RECORD;

/// So many entries of a folder that a command names are looked at.
const MOST_ENTRIES: usize = 10_000;

/// The extensions of the files that an interpreter is given.
const SCRIPTS: [&str; 16] =
    ["py", "rb", "js", "mjs", "cjs", "ts", "clj", "exs", "lua", "pl", "php", "sh", "go", "java", "class", "jar"];

/// The traces, and the programs' files.
pub(crate) fn of_all(scenarios: &[&Scenario]) -> Vec<PathBuf> {
    let traces = scenarios.iter().filter_map(|scenario| scenario.workload.trace.clone());
    let code =
        programs(scenarios).into_iter().flat_map(|program| code_of(&program).into_iter().chain(named_by(&program)));
    Vec::from_iter(traces.chain(code).collect::<BTreeSet<_>>())
}

/// Each program once, since to find its files is slow.
pub(crate) fn programs(scenarios: &[&Scenario]) -> Vec<Program> {
    let mut programs = Vec::new();
    let nodes = scenarios.iter().filter_map(|scenario| scenario.node.clone());
    for program in nodes.chain(scenarios.iter().flat_map(|scenario| &scenario.server).flat_map(Server::programs)) {
        if !programs.contains(&program) {
            programs.push(program);
        }
    }
    programs
}

/// The words of the command, and of `--config=x` only the value.
fn words(program: &Program) -> Vec<String> {
    let values = program.words().into_iter().filter_map(|word| word.rsplit('=').next().map(String::from));
    values.filter(|word| !word.is_empty()).collect()
}

/// The files that the command names, and those in the folders that it names.
pub(crate) fn named_by(program: &Program) -> BTreeSet<PathBuf> {
    // A program that is found on the `PATH` is no folder of the same name here, such as that of its result.
    let is_here = |(index, word): &(usize, String)| *index > 0 || word.contains('/');
    words(program)
        .into_iter()
        .enumerate()
        .filter(is_here)
        .flat_map(|(_, word)| under(&program.folder.join(word)))
        .collect()
}

/// As much of a program's code as its command gives away: the executables, its scripts, and what those may import.
pub(crate) fn code_of(program: &Program) -> BTreeSet<PathBuf> {
    let (words, folder) = (words(program), &program.folder);
    let is_script =
        |file: &PathBuf| file.extension().is_some_and(|ending| SCRIPTS.iter().any(|known| ending == *known));
    // As in `python3 -m kv.node`.
    let modules = beside(folder, &words.join(" ")).filter(is_script);
    let mut waiting: Vec<_> = words.iter().map(|word| folder.join(word)).filter(is_script).chain(modules).collect();
    let mut homes: BTreeSet<_> = waiting.iter().filter_map(|script| script.parent().map(PathBuf::from)).collect();
    homes.insert(folder.clone());

    let mut files = BTreeSet::new();
    while let Some(script) = waiting.pop() {
        if files.insert(script.clone()) {
            let text = fs::read_to_string(&script).unwrap_or_default();
            let near = homes.iter().flat_map(|home| beside(home, &text));
            waiting.extend(near.filter(|file| file.extension() == script.extension()));
        }
    }
    files.extend(words.iter().filter_map(|word| which::which_in(word, std::env::var_os("PATH"), folder).ok()));
    files
}

/// The files in `folder` whose stem is a word of `text`, and all in its folders of such names.
fn beside(folder: &Path, text: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let names: BTreeSet<_> = text.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).collect();
    let is_named = |path: &PathBuf| path.file_stem().and_then(OsStr::to_str).is_some_and(|stem| names.contains(stem));
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    Vec::from_iter(entries.filter(is_named)).into_iter().flat_map(|path| under(&path))
}

/// `path` if it is a file, or else the files in it, but for caches and results.
fn under(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_source = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_made = name.starts_with('.') || name == "__pycache__" || name == RECORD;
        entry.depth() == 0 || !(is_made || entry.path().join(RECORD).exists())
    };
    let entries = WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_source);
    entries.take(MOST_ENTRIES).flatten().map(DirEntry::into_path).filter(|path| path.is_file())
}

#[cfg(test)]
mod tests {
    use riftbench_scenario::Source;

    use super::*;

    #[test]
    fn a_programs_code_is_what_it_may_import_and_not_what_lies_beside_it() {
        let dir = tempfile::tempdir().unwrap();
        let files = [
            ("mine.py", "import kv.core"),
            ("kv/core.py", "from wire import send"),
            ("wire.py", ""),
            ("plot.py", ""),
            ("mine.log", ""),
        ];
        fs::create_dir(dir.path().join("kv")).unwrap();
        files.iter().for_each(|(name, text)| fs::write(dir.path().join(name), text).unwrap());
        for command in ["absent mine.py --log mine.log", "absent -m mine", "absent ./mine.py"] {
            let text = format!("node = {{ command = '{command}', folder = {:?} }}", dir.path());
            let program = Source::parse("test", &text).unwrap().resolve().unwrap().node.unwrap();
            let code = BTreeSet::from_iter(files[..3].iter().map(|(name, _)| dir.path().join(name)));
            assert_eq!(code_of(&program), code, "{command}");
        }
    }
}
