//! The network namespace of a trial: making it, reading its counters and partitioning it.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};

const TABLE: &str = "ip riftbench";

/// Runs this program in a new namespace and gives its output. The user namespace makes that possible without root.
pub fn run_self(arguments: &[String]) -> anyhow::Result<Vec<u8>> {
    run(Command::new("unshare").args(["--map-root-user", "--net"]).arg(std::env::current_exe()?).args(arguments))
}

/// Proof that this process can reach nothing but a loopback interface of its own.
pub struct Namespace(());

impl Namespace {
    /// Checks the namespace that the process is in, and brings its loopback up.
    pub fn claim() -> anyhow::Result<Self> {
        check_isolated(&interfaces()?).context("a trial needs a new network namespace: run it under `unshare -rn`")?;
        run(Command::new("ip").args(["link", "set", "lo", "up"]))?;
        Ok(Self(()))
    }

    /// Everything sent so far, with IP and UDP headers.
    pub fn sent_bytes(&self) -> anyhow::Result<u64> {
        Ok(interfaces()?.iter().map(|(_, sent)| sent).sum())
    }

    /// Datagrams lost so far to full socket buffers.
    pub fn overflows(&self) -> anyhow::Result<u64> {
        let text = fs::read_to_string("/proc/self/net/snmp")?;
        let mut rows = text.lines().filter(|line| line.starts_with("Udp:")).map(str::split_whitespace);
        let mut columns = rows.next().into_iter().flatten().zip(rows.next().into_iter().flatten());
        Ok(columns.find(|(name, _)| *name == "RcvbufErrors").context("the kernel has no UDP counters")?.1.parse()?)
    }

    /// Drops what passes between these ports and all others. It is dropped on arrival, so the sender sees no error.
    pub fn cut(&self, ports: &[u16]) -> anyhow::Result<()> {
        let side = format!("{{ {} }}", ports.iter().map(u16::to_string).collect::<Vec<_>>().join(", "));
        nft(&format!(
            "add table {TABLE}; add chain {TABLE} cut {{ type filter hook input priority 0; }}; \
             add rule {TABLE} cut udp sport {side} udp dport != {side} drop; \
             add rule {TABLE} cut udp sport != {side} udp dport {side} drop"
        ))
    }

    pub fn heal(&self) -> anyhow::Result<()> {
        nft(&format!("delete table {TABLE}"))
    }
}

/// A loopback that has carried traffic is someone else's, as on a host with no network.
fn check_isolated(interfaces: &[(String, u64)]) -> anyhow::Result<()> {
    for (name, sent) in interfaces {
        ensure!(name == "lo", "this namespace has the interface `{name}`");
        ensure!(*sent == 0, "this namespace's loopback is already in use");
    }
    Ok(())
}

/// Each interface with the bytes that it has sent. `/sys/class/net` would show the namespace that mounted it instead.
fn interfaces() -> anyhow::Result<Vec<(String, u64)>> {
    let text = fs::read_to_string("/proc/self/net/dev").context("cannot list the network interfaces")?;
    let parse = |line: &str| {
        let (name, counters) = line.rsplit_once(':')?;
        Some((name.trim().to_owned(), counters.split_whitespace().nth(8)?.parse().ok()?))
    };
    text.lines()
        .skip(2)
        .map(|line| parse(line).with_context(|| format!("cannot read the interface `{line}`")))
        .collect()
}

fn nft(script: &str) -> anyhow::Result<()> {
    run(Command::new("nft").arg(script)).map(drop)
}

fn run(command: &mut Command) -> anyhow::Result<Vec<u8>> {
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(output.status.success(), "{command:?} ended with {}", output.status);
    Ok(output.stdout)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_unused_loopback_is_isolated() {
        assert!(check_isolated(&[("lo".into(), 0)]).is_ok());
        assert!(check_isolated(&[("lo".into(), 60)]).is_err());
        assert!(check_isolated(&[("lo".into(), 0), ("eth0".into(), 0)]).is_err());
    }
}
