//! The one way to write files: a folder records what riftbench wrote into it, and only that is ever replaced.

mod record;
mod unrecorded;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use riftbench_report::{rendered_files, sweep_files};

use self::record::Record;
pub(crate) use self::record::{NAME as RECORD, digest, is_within};
use crate::Error;
use crate::sweep::{Fingerprint, Layout};

/// What a command may replace.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    /// Whether it may replace what riftbench wrote earlier.
    pub force: bool,
    /// The files that it reads, which it never may.
    pub inputs: &'a [PathBuf],
}

impl Rules<'_> {
    /// Refuses to replace `files`, which exist.
    fn allow(&self, files: &[PathBuf]) -> Result<(), Error> {
        let is_input =
            |file: &&PathBuf| self.inputs.iter().any(|input| same_file::is_same_file(input, file).unwrap_or(false));
        match (files.iter().find(is_input), files.first()) {
            (Some(input), _) => Err(refusal(input, "is this command's own input; choose another place with --out")),
            (None, Some(file)) if !self.force => {
                Err(refusal(file, "already exists; choose another place with --out, or add --force to replace it"))
            }
            _ => Ok(()),
        }
    }

    /// Creates the one file that the user named.
    pub fn create(&self, path: &Path) -> Result<File, Error> {
        self.allow(exists(path).then(|| path.to_owned()).as_slice())?;
        File::create(path).map_err(Error::output(path))
    }
}

fn refusal(path: &Path, why: &str) -> Error {
    Error::Setup(format!("{} {why}", path.display()))
}

/// The names of all that `report` may write, each once.
fn drawn_files() -> impl Iterator<Item = String> {
    rendered_files().into_iter().chain(sweep_files()).collect::<BTreeSet<_>>().into_iter()
}

/// A link that leads nowhere is in the way too.
fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// A folder to write into. It need not exist.
pub(crate) struct Output {
    dir: PathBuf,
    record: Record,
}

impl Output {
    pub fn open(dir: &Path) -> Result<Self, Error> {
        Ok(Self { dir: dir.into(), record: Record::read(dir)?.unwrap_or_else(|| unrecorded::infer(dir)) })
    }

    /// Whether the command that last wrote here came to its end.
    pub fn is_finished(&self) -> bool {
        self.record.finished
    }

    /// What the sweep that was begun here is made from.
    pub fn sweep(&self) -> Option<&Fingerprint> {
        self.record.sweep.as_ref()
    }

    /// The rows and keys of that sweep's table. An older release did not record them.
    pub fn layout(&self) -> Option<&Layout> {
        self.record.layout.as_ref()
    }

    /// The folders of a sweep's results.
    pub fn point_names(&self) -> impl Iterator<Item = &String> {
        self.record.points.iter()
    }

    /// The folders on the way to `name`, innermost first.
    fn parents(&self, name: &str) -> Vec<PathBuf> {
        Path::new(name).ancestors().skip(1).filter(|up| up.file_name().is_some()).map(|up| self.dir.join(up)).collect()
    }

    /// What a link leads to is somewhere else, and so not this folder's.
    fn is_behind_link(&self, name: &str) -> bool {
        self.parents(name).iter().any(|parent| parent.is_symlink())
    }

    fn owns(&self, name: &str) -> bool {
        self.record.files.contains_key(name)
            && !self.is_behind_link(name)
            && self.dir.join(name).symlink_metadata().is_ok_and(|file| file.is_file())
    }

    /// The results of a sweep.
    fn points(&self) -> Result<Vec<Self>, Error> {
        let dirs = self.record.points.iter().map(|name| self.dir.join(name));
        dirs.filter(|dir| dir.is_dir() && !dir.is_symlink()).map(|dir| Self::open(&dir)).collect()
    }

    /// All that riftbench wrote and that is still there.
    fn written(&self) -> Result<Vec<PathBuf>, Error> {
        let own = self.record.files.keys().filter(|name| self.owns(name)).map(|name| self.dir.join(name));
        let inner = self.points()?.iter().map(Self::written).collect::<Result<Vec<_>, _>>()?;
        Ok(own.chain(inner.concat()).collect())
    }

    /// Refuses to write `names` if a file of the user's has one of them.
    pub fn check_room(&self, names: &[String], rules: Rules) -> Result<(), Error> {
        for name in names.iter().filter(|name| !self.owns(name)) {
            let is_no_folder = |parent: &PathBuf| parent.symlink_metadata().is_ok_and(|found| !found.is_dir());
            let taken = Some(self.dir.join(name)).filter(|path| exists(path));
            if let Some(path) = self.parents(name).into_iter().find(is_no_folder).or(taken) {
                Rules { force: true, ..rules }.allow(std::slice::from_ref(&path))?;
                let why = "is in the way, and riftbench did not write it, so even --force leaves it alone; move it, or \
                           choose another folder with --out";
                return Err(refusal(&path, why));
            }
        }
        Ok(())
    }

    /// Refuses what [`replace`](Self::replace) would, and changes nothing.
    pub fn check(&self, names: &[String], rules: Rules) -> Result<(), Error> {
        self.check_room(names, rules)?;
        rules.allow(&self.written()?)
    }

    /// Removes all that riftbench wrote here, and records that it is about to write `names`.
    pub fn replace(&mut self, names: &[String], rules: Rules) -> Result<(), Error> {
        self.check(names, rules)?;
        self.clear()?;
        self.reserve(names)
    }

    /// The same, but the other files that it wrote stay. Those of `names` that are `redrawn` need no force, unless
    /// someone has edited them. A drawing need not write all its names, so the earlier ones go now.
    pub fn replace_only(&mut self, names: &[String], rules: Rules, redrawn: bool) -> Result<(), Error> {
        self.check_room(names, rules)?;
        let (mut needs_force, mut free) = (Vec::new(), Vec::new());
        // A folder of figures may have been drawn from a sweep, and now be drawn from results, or the reverse.
        let others = drawn_files().filter(|name| !redrawn && !names.contains(name));
        let earlier: Vec<_> = names.iter().cloned().chain(others).filter(|name| self.owns(name)).collect();
        for name in &earlier {
            let path = self.dir.join(name);
            let is_edited = self.record.files[name].is_some() && self.record.files[name] != digest(&path).ok();
            if redrawn && !is_edited { &mut free } else { &mut needs_force }.push(path);
        }
        Rules { force: true, ..rules }.allow(&free)?;
        rules.allow(&needs_force)?;
        self.remove(earlier.iter())?;
        self.reserve(names)
    }

    /// Removes all that riftbench wrote here, and the folders that this leaves empty.
    pub fn clear(&mut self) -> Result<(), Error> {
        self.reopen()?;
        for mut point in self.points()? {
            point.clear()?;
            fs::remove_dir(&point.dir).ok();
        }
        self.remove(self.record.files.keys())?;
        self.record = Record::default();
        let path = self.dir.join(RECORD);
        if exists(&path) { fs::remove_file(&path).map_err(Error::output(&path)) } else { Ok(()) }
    }

    /// Removes those of `names` that riftbench wrote.
    pub fn remove<'a>(&self, names: impl Iterator<Item = &'a String>) -> Result<(), Error> {
        for name in names.filter(|name| self.owns(name)) {
            let path = self.dir.join(name);
            fs::remove_file(&path).map_err(Error::output(&path))?;
            self.parents(name).iter().try_for_each(fs::remove_dir).ok();
        }
        Ok(())
    }

    /// Takes back [`finish`](Self::finish), so that what a kill leaves of the folder does not pass for whole.
    pub fn reopen(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.record.finished) { self.record.write(&self.dir) } else { Ok(()) }
    }

    /// Files are recorded before they are written, so that those of a command that is killed can be replaced too.
    fn reserve(&mut self, names: &[String]) -> Result<(), Error> {
        self.record.files.extend(names.iter().map(|name| (name.clone(), None)));
        fs::create_dir_all(&self.dir).map_err(Error::output(&self.dir))?;
        self.record.write(&self.dir)
    }

    /// Records that a sweep with this `layout` begins.
    pub fn begin_sweep(&mut self, layout: Layout, from: Fingerprint) -> Result<(), Error> {
        self.record.points = layout.points.iter().map(|entry| entry.name.clone()).collect();
        (self.record.layout, self.record.sweep) = (Some(layout), Some(from));
        self.reserve(&[])
    }

    /// Records what was written in the end, with a digest of each drawing or table among `names`.
    pub fn close(&mut self, names: &[String]) -> Result<(), Error> {
        self.record.files.retain(|name, _| exists(&self.dir.join(name)));
        for name in drawn_files().filter(|name| names.contains(name)) {
            self.record.files.get_mut(&name).into_iter().for_each(|known| *known = digest(&self.dir.join(&name)).ok());
        }
        self.record.write(&self.dir)
    }

    /// The same for a command that has come to its end.
    pub fn finish(&mut self, names: &[String]) -> Result<(), Error> {
        self.record.finished = true;
        self.close(names)
    }
}
