//! From a file's table to a [`Scenario`] and back: the defaults that depend on other keys, and the paths.

use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::keys::{self, Checked, Refusal, Table, closest, ensure, fold, within};
use riftbench_core::{Overlay, Payload};

use crate::overrides::{PARTITION_LENGTH, SYSTEMS};
use crate::{FORMAT_VERSION, Hardware, Mode, Network, Places, Scenario, limits, network, paths, server};

/// Reads `root`, with `name` as the default name and relative paths starting from `folder`.
pub(crate) fn read(root: &Table, places: &Places, name: String, folder: &Path) -> Result<Scenario, Refusal> {
    // Before the keys, because a newer format will have some that are unknown here.
    if let Some(version) = root.get("version") {
        let version: u64 = keys::read(version.clone()).map_err(|refusal| refusal.under("version"))?;
        let problem =
            format!("the file has format {version} and this build reads up to {FORMAT_VERSION}; upgrade riftbench");
        ensure(version > 0, "version", "versions start at 1")?;
        ensure(version <= FORMAT_VERSION, "version", problem)?;
    }
    // The others are left for their owners, but a slip in one of our own would be refused by its effects first.
    let top = [keys::names::<Scenario>(), vec![PARTITION_LENGTH]].concat();
    let is_slip = |name: &&String| !top.contains(&name.as_str()) && closest(name, top.clone()).is_some();
    if let Some(name) = root.keys().filter(|name| !root[*name].is_table()).find(is_slip) {
        return Err(Refusal::unknown(name, top));
    }
    if let [first, second, ..] = Vec::from_iter(SYSTEMS.into_iter().filter(|name| root.contains_key(*name)))[..] {
        return Err(Refusal::new(second, format!("cannot go with `{first}`; remove one")));
    }
    let mut scenario = Scenario { places: places.clone(), ..keys::read(root.clone())? };
    scenario.name = if root.contains_key("name") { scenario.name.trim().into() } else { name };
    scenario.protocol = scenario.protocol.trim().to_lowercase();
    scenario.faults.iter_mut().for_each(|fault| fault.kind = fold(&fault.kind).replace('_', "-"));
    scenario.regions.iter_mut().for_each(|region| region.name = region.name.trim().into());
    scenario.hardware.read_costs().map_err(|refusal| refusal.under("hardware"))?;
    // Regions are laid out over the cluster, so its size has to be sound first.
    within("replicas", scenario.replicas, 1..=limits::REPLICAS)?;
    ensure(scenario.regions.len() <= limits::REGIONS, "region", format!("the limit is {}", limits::REGIONS))?;
    network::mirror(&mut scenario.regions)?;
    network::place(&mut scenario.regions, scenario.replicas)?;
    let problem = format!("that is a server; write server.preset = \"{}\"", scenario.protocol);
    ensure(server::preset(&scenario.protocol).is_none(), "protocol", problem)?;
    if let Some(server) = &mut scenario.server {
        let is_set = |key: &str| root["server"].get(key).is_some();
        server.fill_in(is_set).map_err(|refusal| refusal.under("server"))?;
    }
    scenario.find_paths(folder)?;
    scenario.fill_in();
    scenario.validate().map(|()| scenario)
}

impl Scenario {
    /// A path in the file starts from the file's `folder`, and an override from the working directory.
    fn find_paths(&mut self, folder: &Path) -> Checked {
        let places = self.places.clone();
        let find = |key: &str, path: &mut PathBuf| {
            ensure(!path.to_string_lossy().trim().is_empty(), key, "is no path; name one, or remove the key")?;
            let found = paths::read(path, if places.is_overridden(key) { Path::new("") } else { folder });
            found.map(|found| *path = found).map_err(|error| Refusal::new(key, format!("is no path: {error}")))
        };
        self.workload.trace.iter_mut().try_for_each(|trace| find("workload.trace", trace))?;
        let [command, key] =
            if self.server.is_some() { ["server.commands", "server.folder"] } else { ["node.command", "node.folder"] };
        match self.folder_mut() {
            Some(folder) if places.is_overridden(command) && !places.is_overridden(key) => *folder = ".".into(),
            Some(folder) => find(key, folder)?,
            None => {}
        }
        Ok(())
    }

    fn fill_in(&mut self) {
        let places = self.places.clone();
        self.node.iter_mut().for_each(|program| program.command = program.command.trim().into());
        let of_node = self.node.as_mut().map(|node| ("node.timeout", &mut node.timeout));
        if let Some((key, timeout)) = of_node.or(self.server.as_mut().map(|it| ("server.timeout", &mut it.timeout))) {
            self.protocol.clear();
            self.mode = if self.mode == Mode::Local { Mode::Process } else { self.mode };
            if !places.has(key) {
                *timeout = self.deadline.max(*timeout);
            }
        }
        if !places.has("warmup") {
            // Two thirds of the time before the first fault, or the first change of the load, count as steady.
            let steps = self.load.iter().map(|step| step.start).filter(|start| !start.is_zero());
            let calm = self.faults.iter().map(|fault| fault.start).chain(steps).fold(self.duration, Duration::min);
            self.warmup = self.warmup.min(Duration::from_secs(calm.as_secs() / 3));
        }
        if !places.has("gossip.overlay") && self.gossip.payload == Payload::Leader {
            self.gossip.overlay = Overlay::Direct;
        }
        if !places.has("gossip.write_interval") {
            // Where one machine makes all the writes, there may not be more of them in a larger cluster.
            let emulates_sharing = self.mode == Mode::Emulate && self.hardware.replicas_per_core > 1;
            let shares = matches!(self.mode, Mode::Local | Mode::Process) || emulates_sharing;
            let sharing = if shares { self.replicas.min(1000) as u32 } else { 0 };
            self.gossip.write_interval = (self.gossip.write_interval * sharing / 100).max(Duration::from_millis(25));
        }
        if !places.has("tuning.packet_bytes") && (self.mode == Mode::Cluster || self.models_a_network()) {
            // What fits Ethernet's 1,500 bytes under IPv6, with room to spare for a tunnel.
            self.tuning.packet_bytes = 1350;
        }
        if !places.has("tuning.batch_interval") {
            // The cost of the batches grows with the square of the replicas.
            let interval = self.tuning.batch_interval * self.crowding().pow(2) / 10_000;
            self.tuning.batch_interval = interval.min(Duration::from_secs(2));
        }
    }

    /// Whether any link ever has delay, loss or a limit. Loss and congestion windows count packets, so on such links
    /// larger ones would flatter the result.
    fn models_a_network(&self) -> bool {
        self.network != Network::default()
            || self.regions.iter().any(|from| self.regions.iter().any(|to| !from.latency(to).is_zero()))
            || self.faults.iter().any(|fault| fault.kind == "degrade")
    }

    /// The scenario as a file in `folder`, which must exist. Paths that were not given as absolute start from there.
    /// Without a folder all are absolute, and the file means the same anywhere.
    ///
    /// # Panics
    /// If a number is too large for TOML, as none is that has passed [`validate`](Self::validate).
    pub fn to_toml(&self, folder: Option<&Path>) -> String {
        let mut scenario = self.clone();
        let spell = |path: &mut PathBuf| *path = paths::spell(path, folder).into();
        scenario.workload.trace.iter_mut().for_each(spell);
        scenario.folder_mut().into_iter().for_each(spell);
        let mut table = keys::write(&scenario).expect("a valid scenario fits TOML");
        if self.mode != Mode::Emulate && self.hardware == Hardware::default() {
            table.remove("hardware");
        }
        table.to_string()
    }
}
