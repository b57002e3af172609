//! Which of a host's addresses its replicas listen on.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, ToSocketAddrs, UdpSocket};

use anyhow::{Context, Result};

use crate::control::Listen;

pub(super) fn find(listen: Listen) -> Result<IpAddr> {
    let found = match listen {
        Listen::At(address) => return Ok(address),
        Listen::Towards(other) => return towards(other).with_context(|| format!("there is no route to {other}")),
        Listen::LikeSsh => word_of("SSH_CONNECTION", 2),
        Listen::LikeSlurm => {
            let routed = word_of("SLURM_LAUNCH_NODE_IPADDR", 0).and_then(|launcher| towards(launcher).ok());
            // The node that runs `srun` may reach itself over loopback, where the others cannot find it.
            routed.filter(|address| !address.is_loopback()).or_else(of_slurm_node).or(routed)
        }
    };
    found.map(|address| address.to_canonical()).context("cannot tell which address to listen on; add --network ADDRESS")
}

fn word_of(variable: &str, index: usize) -> Option<IpAddr> {
    std::env::var(variable).ok()?.split_whitespace().nth(index)?.parse().ok()
}

fn of_slurm_node() -> Option<IpAddr> {
    let addresses = (std::env::var("SLURMD_NODENAME").ok()?, 0).to_socket_addrs().ok()?;
    addresses.map(|address| address.ip()).find(|address| !address.is_loopback())
}

/// Connecting a UDP socket asks the routing table, and sends nothing.
fn towards(other: IpAddr) -> std::io::Result<IpAddr> {
    let any: IpAddr = if other.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect((other, 9))?;
    Ok(socket.local_addr()?.ip())
}
