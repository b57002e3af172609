//! The hosts of a run, and which replicas each one gets.

use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use riftbench_core::{ReplicaId, text};
use riftbench_scenario::{Mode, Scenario};

use super::ssh::Ssh;
use crate::control::Listen;
use crate::{Deployment, Hosts};

#[derive(Clone, Debug)]
pub(super) struct Host {
    pub name: String,
    pub route: Route,
    pub listen: Listen,
    /// An executable that is already there, to be used in place of a copy.
    pub installed: Option<String>,
    /// How many replicas it was asked to run.
    share: Option<usize>,
    pub replicas: Vec<ReplicaId>,
}

/// How an agent gets there.
#[derive(Clone, Debug)]
pub(super) enum Route {
    Here,
    Ssh(Arc<Ssh>),
    Slurm,
}

impl Host {
    fn new(name: &str, route: Route, listen: Listen) -> Self {
        Self { name: name.into(), route, listen, installed: None, share: None, replicas: Vec::new() }
    }
}

/// The hosts that get at least one replica.
pub(super) fn find(deployment: &Deployment, scenario: &Scenario) -> Result<Vec<Host>> {
    let listen = |usual| deployment.network.map_or(usual, Listen::Towards);
    let hosts = match deployment.hosts.as_ref().filter(|_| scenario.mode == Mode::Cluster) {
        None => vec![Host::new("localhost", Route::Here, Listen::At(Ipv4Addr::LOCALHOST.into()))],
        Some(Hosts::Ssh { file, config }) => {
            let text = text::read(file, 16 << 20);
            let text = text.with_context(|| format!("cannot read the hosts file {}", file.display()))?;
            let route = Route::Ssh(Ssh::configure(config.as_deref())?.into());
            parse(file, &text, &Host::new("", route, listen(Listen::LikeSsh)))?
        }
        Some(Hosts::Slurm) => {
            slurm_nodes()?.lines().map(|name| Host::new(name, Route::Slurm, listen(Listen::LikeSlurm))).collect()
        }
    };
    spread(hosts, scenario.replicas)
}

fn parse(file: &Path, text: &str, usual: &Host) -> Result<Vec<Host>> {
    let mut hosts: Vec<Host> = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let place = || format!("{}:{number}", file.display());
        let words = shlex::split(line).context("a quote is not closed").with_context(place)?;
        let Some((name, settings)) = words.split_first() else { continue };
        let host = read_host(name, settings, usual).with_context(place)?;
        ensure!(hosts.iter().all(|other| other.name != *name), "{}: {name} is listed twice; use replicas=N", place());
        hosts.push(host);
    }
    ensure!(!hosts.is_empty(), "{} lists no host; write one on each line", file.display());
    Ok(hosts)
}

fn read_host(name: &str, settings: &[String], usual: &Host) -> Result<Host> {
    // ssh may hand the name to a shell, as in a ProxyCommand, so quoting it here would not be enough.
    let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-@:/%".contains(c));
    ensure!(plain && !name.is_empty() && !name.starts_with('-'), "{name:?} is not a host; write [USER@]HOST");
    let mut host = Host { name: name.into(), ..usual.clone() };
    for setting in settings {
        match setting.split_once('=') {
            Some(("replicas", count)) => {
                host.share =
                    Some(count.parse::<u32>().ok().with_context(|| format!("{count:?} is not a count"))? as usize);
            }
            Some(("address", address)) => {
                let ip = address.parse().ok().filter(|ip: &IpAddr| !ip.is_unspecified());
                host.listen = Listen::At(ip.with_context(|| format!("{address:?} is not one host's IP address"))?);
            }
            Some(("program", path)) if !path.is_empty() => host.installed = Some(path.into()),
            _ => bail!("{setting:?} is not a setting; a host takes replicas=N, address=IP and program=PATH"),
        }
    }
    Ok(host)
}

fn slurm_nodes() -> Result<String> {
    let list = std::env::var("SLURM_JOB_NODELIST").ok();
    let list = list.context("--slurm needs an allocation; run the command under `salloc` or `sbatch`")?;
    let output = Command::new("scontrol").args(["show", "hostnames", &list]).stdin(Stdio::null()).output();
    let output = output.context("cannot run `scontrol`")?;
    let nodes = String::from_utf8_lossy(&output.stdout).trim().to_owned();
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success() && !nodes.is_empty(), "`scontrol` cannot list {list}: {}", complaint.trim());
    Ok(nodes)
}

/// Gives out consecutive ids. The hosts with no share of their own divide the rest evenly.
fn spread(mut hosts: Vec<Host>, replicas: usize) -> Result<Vec<Host>> {
    let fixed: usize = hosts.iter().filter_map(|host| host.share).sum();
    let mut open = hosts.iter().filter(|host| host.share.is_none()).count();
    let fits = fixed == replicas || (fixed < replicas && open > 0);
    ensure!(fits, "the hosts file places {fixed} replicas, and the scenario has {replicas}");
    let (mut rest, mut ids) = (replicas - fixed, ReplicaId::all(replicas));
    for host in &mut hosts {
        let share = host.share.unwrap_or_else(|| {
            let share = rest.div_ceil(open);
            (rest, open) = (rest - share, open - 1);
            share
        });
        host.replicas = ids.by_ref().take(share).collect();
    }
    hosts.retain(|host| !host.replicas.is_empty());
    Ok(hosts)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, replicas: usize) -> Result<Vec<Host>> {
        spread(parse("hosts".as_ref(), text, &Host::new("", Route::Here, Listen::LikeSsh))?, replicas)
    }

    #[test]
    fn replicas_go_in_order_and_spare_hosts_stay_idle() {
        let text = "# rack 1\r\na\r\n\r\nme@b replicas=1 address=10.0.0.2 # it's small\nc program='/my bin/r'\n";
        let hosts = read(text, 6).unwrap();
        let ids = |host: &Host| host.replicas.iter().map(|id| id.0).collect::<Vec<_>>();
        assert_eq!(hosts.iter().map(ids).collect::<Vec<_>>(), [vec![0, 1, 2], vec![3], vec![4, 5]]);
        assert_eq!((hosts[1].name.as_str(), hosts[1].listen), ("me@b", Listen::At([10, 0, 0, 2].into())));
        assert_eq!(hosts[2].installed.as_deref(), Some("/my bin/r"));
        assert_eq!(read(text, 2).unwrap().len(), 2);
    }

    #[test]
    fn a_bad_hosts_file_is_refused_with_its_line() {
        for (text, expected) in [
            ("# none", "lists no host"),
            ("a\n-v", "hosts:2: \"-v\" is not a host"),
            ("a;b", "is not a host"),
            ("a\na", "hosts:2: a is listed twice"),
            ("a b", "\"b\" is not a setting"),
            ("a replicas=-1", "is not a count"),
            ("a address=0.0.0.0", "IP address"),
            ("a program='x", "a quote is not closed"),
            ("a replicas=2", "places 2 replicas, and the scenario has 3"),
            ("a replicas=4\nb", "places 4 replicas"),
        ] {
            let refusal = format!("{:#}", read(text, 3).unwrap_err());
            assert!(refusal.contains(expected), "{refusal}");
        }
    }
}
