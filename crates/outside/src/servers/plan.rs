//! What one replica of a `[server]` runs, with its placeholders filled in and its programs found.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use riftbench_core::ReplicaId;
use riftbench_core::keys::{Refusal, ensure, excerpt};
use riftbench_scenario::Server;

use super::template::Place;

/// Debian keeps some servers here, which is not on a user's `PATH`.
const SYSTEM_PATH: &str = "/usr/sbin:/sbin";

pub(super) struct Plan {
    pub dir: PathBuf,
    pub programs: Vec<Vec<String>>,
    pub client: Vec<String>,
    files: Vec<(PathBuf, String)>,
}

impl Plan {
    /// `dir` is the replica's own folder. A refusal names a key of `[server]`.
    pub fn new(server: &Server, id: ReplicaId, replicas: usize, dir: &Path) -> Result<Self, Refusal> {
        let addresses: Vec<_> = ReplicaId::all(replicas).map(riftbench_hub::address).collect();
        let place = Place { id, addresses: &addresses, dir: &dir.to_string_lossy() };
        let at = |key: String| move |problem| Refusal::new(key, problem);
        let mut programs = Vec::new();
        for (number, command) in (1..).zip(&server.commands) {
            let mut words = place.words(command).map_err(at(format!("commands.{number}")))?;
            for argument in server.args.iter().filter(|_| number == 1) {
                let argument = place.text(argument).map_err(at("args".into()))?;
                words.extend((!words.is_empty()).then_some(argument));
            }
            programs.extend((!words.is_empty()).then_some(words));
        }
        let client = place.words(&server.client).map_err(at("client".into()))?;
        ensure(!programs.is_empty(), "commands", format!("they leave n{id} nothing to run"))?;
        ensure(!client.is_empty(), "client", format!("it leaves n{id} nothing to run"))?;
        let files = (1..).zip(&server.files).map(|(number, file)| {
            Ok((dir.join(&file.name), place.text(&file.text).map_err(at(format!("files.{number}.text")))?))
        });
        Ok(Self { dir: dir.into(), programs, client, files: files.collect::<Result<_, Refusal>>()? })
    }

    /// Puts each program's path in place of its name.
    pub fn find_programs(mut self, server: &Server, ourselves: &Path) -> Result<Self, Refusal> {
        let folder = &server.folder;
        ensure(folder.is_dir(), "folder", format!("{} is no folder", folder.display()))?;
        let programs = self.programs.iter_mut().map(|words| ("commands", words));
        for (key, words) in programs.chain([("client", &mut self.client)]) {
            let name = words[0].as_str();
            let found = match name {
                Server::OURSELVES => Some(ourselves.into()),
                _ if name.contains('/') => std::path::absolute(folder.join(name)).ok(),
                _ => which::which(name).or_else(|_| which::which_in(name, Some(SYSTEM_PATH), folder)).ok(),
            };
            let fix = match &server.install {
                _ if folder.join(name).is_file() => format!("; for the file here, write ./{name}"),
                _ if name.contains(['=', '~', '$']) => "; no shell sees the command".into(),
                Some(install) => format!("; to install it, run `{install}`"),
                None => "; install it, or give its path".into(),
            };
            let missing = || Refusal::new(key, format!("`{}` is not on the PATH{fix}", excerpt(name)));
            words[0] = found.ok_or_else(missing)?.to_string_lossy().into_owned();
        }
        Ok(self)
    }

    /// Makes the replica's folder, with its files.
    pub fn furnish(&self) -> io::Result<()> {
        fs::create_dir_all(&self.dir)?;
        self.files.iter().try_for_each(|(path, text)| {
            path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text))
        })
    }
}
