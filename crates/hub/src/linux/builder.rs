//! The helper process that makes a site's namespaces and links.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IoSlice, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;
use std::process::{Command, Stdio};

use nix::sched::{CloneFlags, unshare};
use riftbench_core::ReplicaId;
use rustix::io::FdFlags;
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use rustix::process::{getegid, geteuid};
use rustix::thread::{CapabilitySet, capabilities, configure_capability_in_ambient_set, set_capabilities};

use super::{offload, port};
use crate::addresses::{BROADCAST, GATEWAY, HARDWARE_ADDRESS, NETWORK, PREFIX_BITS, address, link};

const REMEDY: &str = "this system forbids user namespaces, which servers run in. To allow them:
  on Ubuntu 23.10 or later  sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
  on other systems          sudo sysctl user.max_user_namespaces=10000 user.max_net_namespaces=10000
  on Debian 10 or earlier   sudo sysctl kernel.unprivileged_userns_clone=1
  in Docker                 docker run --security-opt seccomp=unconfined --security-opt apparmor=unconfined";

/// The interface index of every replica's card. Linux takes that of a peer only if this one is given.
const CARD: u32 = 100;

/// Makes the namespaces, and sends each replica's, the user's and the hub's socket to standard input.
pub(crate) fn build(replicas: usize, ip: &Path) -> io::Result<()> {
    let explain = |cause: io::Error| match cause.kind() {
        ErrorKind::PermissionDenied | ErrorKind::StorageFull => io::Error::other(format!("{REMEDY}\n  ({cause})")),
        _ => cause,
    };
    let user = become_owner().map_err(explain)?;
    let (hub, socket) = (new_network().map_err(explain)?, port::open().map_err(explain)?);
    // `ip` inherits it.
    rustix::io::fcntl_setfd(&hub, FdFlags::empty())?;
    let mut links = String::new();
    let networks = ReplicaId::all(replicas).map(|id| {
        let network = new_network().map_err(explain)?;
        // So that `ping` works, and ports below 1024.
        fs::write("/proc/sys/net/ipv4/ping_group_range", format!("{0} {0}", getegid().as_raw())).ok();
        fs::write("/proc/sys/net/ipv4/ip_unprivileged_port_start", "0").ok();
        let script = format!(
            "link add name eth0 index {CARD} address {HARDWARE_ADDRESS} type veth \
             peer name n{id} index {link} netns /proc/self/fd/{hub}
             link set dev eth0 arp off up
             link set dev lo up
             address add {address}/{PREFIX_BITS} broadcast {BROADCAST} dev eth0 noprefixroute
             neighbor add {GATEWAY} lladdr {HARDWARE_ADDRESS} dev eth0 nud permanent
             route add {NETWORK}/{PREFIX_BITS} via {GATEWAY} dev eth0 onlink
             route add 255.255.255.255 dev eth0
             route add 224.0.0.0/4 dev eth0\n",
            link = link(id),
            hub = hub.as_raw_fd(),
            address = address(id),
        );
        links += &format!("link set dev n{id} up\n");
        configure(ip, &script).and_then(|()| offload::switch_off("eth0")).map(|()| network)
    });
    let networks = networks.collect::<io::Result<Vec<_>>>()?;
    nix::sched::setns(&hub, CloneFlags::CLONE_NEWNET)?;
    configure(ip, &links)?;
    networks.iter().map(AsFd::as_fd).chain([user.as_fd(), socket.as_fd()]).try_for_each(send)
}

/// Enters a new user namespace as the same user, so that a server which refuses root runs, and its files are ours.
fn become_owner() -> io::Result<File> {
    let (user, group) = (geteuid().as_raw(), getegid().as_raw());
    unshare(CloneFlags::CLONE_NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
    // `ip` needs it, and would otherwise lose it as it starts.
    let mut sets = capabilities(None)?;
    sets.inheritable |= CapabilitySet::NET_ADMIN;
    set_capabilities(None, sets)?;
    configure_capability_in_ambient_set(CapabilitySet::NET_ADMIN, true)?;
    File::open("/proc/self/ns/user")
}

/// Enters a new network namespace, whose links will carry only IPv4.
fn new_network() -> io::Result<File> {
    unshare(CloneFlags::CLONE_NEWNET)?;
    // A kernel without IPv6 has no such file.
    fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1").ok();
    File::open("/proc/self/ns/net")
}

fn configure(ip: &Path, script: &str) -> io::Result<()> {
    let mut child = Command::new(ip).args(["-batch", "-"]).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    child.stdin.take().map_or(Ok(()), |mut input| input.write_all(script.as_bytes()))?;
    let output = child.wait_with_output()?;
    let said = String::from_utf8_lossy(&output.stderr).replace('\n', " ");
    let problem = format!("`ip` could not make a link: {}; it needs the kernel's module `veth`", said.trim());
    if output.status.success() { Ok(()) } else { Err(io::Error::other(problem)) }
}

fn send(descriptor: BorrowedFd<'_>) -> io::Result<()> {
    let (mut space, descriptors) = ([MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))], [descriptor]);
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    Ok(rustix::net::sendmsg(io::stdin(), &[IoSlice::new(&[0])], &mut control, SendFlags::empty()).map(drop)?)
}
