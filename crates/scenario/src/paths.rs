//! The paths of a trace and of a program's folder.
//!
//! A path is absolute only if the user wrote it so. Any other is held relative to the working directory, and stored
//! relative to the result, so that the two can move together.

use std::io;
use std::path::{Component, Path, PathBuf};

/// The path that `written` means in a file in `folder`.
pub(super) fn read(written: &Path, folder: &Path) -> io::Result<PathBuf> {
    if written.is_absolute() {
        return Ok(written.into());
    }
    // No shell has seen a path that stands in a file.
    let at_home = written.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    relative(&at_home.unwrap_or_else(|| folder.join(written)), Path::new("."))
}

/// How a file in `folder` spells `path`. Without a folder, the file may be anywhere.
pub(super) fn spell(path: &Path, folder: Option<&Path>) -> String {
    let spelt = match folder {
        Some(folder) if path.is_relative() => relative(path, folder),
        _ => std::path::absolute(path),
    };
    spelt.as_deref().unwrap_or(path).to_string_lossy().into_owned()
}

fn relative(path: &Path, folder: &Path) -> io::Result<PathBuf> {
    // The system takes `..` from where a link leads. Other links stay, since they move with the project.
    let mut direct = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        direct.push(part);
        if part == Component::ParentDir {
            direct = direct.canonicalize().unwrap_or(direct);
        }
    }
    let between = pathdiff::diff_paths(&direct, folder.canonicalize()?).unwrap_or(direct);
    Ok(if between.as_os_str().is_empty() { ".".into() } else { between })
}
