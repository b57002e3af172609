//! Only Linux has namespaces. Anywhere else no site can be made, and so neither can a hub or a cell.
#![expect(missing_docs, reason = "those for Linux have them")]

use std::io;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use riftbench_core::ReplicaId;
use riftbench_world::{Clock, World};

use crate::{Outcome, Traffic};

pub enum Site {}
pub enum Hub {}
pub enum Cell {}

pub fn help(_: &str) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Site {
    pub fn create(_: &Path, _: usize, _: &Path) -> io::Result<Self> {
        Err(io::Error::other("they run only on Linux; use a virtual machine"))
    }
}

impl Hub {
    pub fn start(site: &Site, _: &Arc<World>, _: Clock) -> io::Result<Self> {
        match *site {}
    }

    pub fn take_traffic(&self, _: ReplicaId) -> Traffic {
        match *self {}
    }

    pub fn stop(&mut self) -> Option<Outcome> {
        match *self {}
    }
}

impl Cell {
    pub fn new(
        site: &Site,
        _: ReplicaId,
        _: Vec<Vec<String>>,
        _: Vec<(String, String)>,
    ) -> io::Result<(Self, Command)> {
        match *site {}
    }

    pub fn freeze(&self, _: bool) {}

    pub fn end(&mut self) {}

    pub fn last_word(&self) -> Option<String> {
        match *self {}
    }
}
