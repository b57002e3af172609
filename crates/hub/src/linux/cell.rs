//! Programs in a replica's namespace, as their owner holds them.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::process::Command;

use riftbench_core::ReplicaId;

use super::Site;
use super::task::{Task, path_of};
use super::warden::{Brief, FREEZE, THAW};

/// No proxy can be reached from a site, and many programs would try one for their peers too.
const PROXIES: [&str; 3] = ["http_proxy", "https_proxy", "all_proxy"];

/// Programs with a namespace of process ids to themselves, so that nothing which they start escapes it.
///
/// They all end when one of them does, or when this value or this process goes, however that happens.
pub struct Cell {
    /// The warden opens the other ends by their paths, so those stay open here.
    orders: (PipeReader, Option<PipeWriter>),
    word: (PipeReader, PipeWriter),
}

impl Cell {
    /// A cell, and the command that fills it with these `programs`, each with its arguments. They inherit the
    /// command's streams, folder and variables, and get those of `environment` too. Its process ends once they all have.
    pub fn new(
        site: &Site,
        id: ReplicaId,
        programs: Vec<Vec<String>>,
        environment: Vec<(String, String)>,
    ) -> io::Result<(Self, Command)> {
        let ((their_orders, orders), word) = (io::pipe()?, io::pipe()?);
        rustix::io::ioctl_fionbio(&word.0, true)?;
        let brief = Brief {
            user: path_of(&site.user)?,
            network: path_of(&site.networks[id.index()])?,
            orders: path_of(&their_orders)?,
            word: path_of(&word.1)?,
            hosts: std::path::absolute(&site.hosts)?,
            host_name: format!("n{id}"),
            programs,
            environment,
        };
        let mut command = Task::Ward(brief).command(&site.helper)?;
        for name in PROXIES {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        Ok((Self { orders: (their_orders, Some(orders)), word }, command))
    }

    /// Stops all its processes, or lets them go on.
    pub fn freeze(&self, frozen: bool) {
        self.orders.1.as_ref().and_then(|mut orders| orders.write_all(&[if frozen { FREEZE } else { THAW }]).ok());
    }

    /// Kills all its processes, without waiting for them.
    pub fn end(&mut self) {
        self.orders.1 = None;
    }

    /// What ended it, such as "`etcd` exited with status 1". It says so once, after its command has ended.
    pub fn last_word(&self) -> Option<String> {
        let mut word = Vec::new();
        (&self.word.0).read_to_end(&mut word).ok();
        (!word.is_empty()).then(|| String::from_utf8_lossy(&word).into_owned())
    }
}
