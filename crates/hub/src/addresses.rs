//! Who has which address, and which link of the hub.

use std::net::Ipv4Addr;

use riftbench_core::ReplicaId;

pub(crate) const NETWORK: Ipv4Addr = Ipv4Addr::new(10, 77, 0, 0);
pub(crate) const PREFIX_BITS: u32 = 16;
pub(crate) const BROADCAST: Ipv4Addr = Ipv4Addr::new(10, 77, 255, 255);
/// Nobody has it, but all routes go through it. Linux keeps about a thousand neighbours for all namespaces together,
/// and 33 replicas would have more.
pub(crate) const GATEWAY: Ipv4Addr = Ipv4Addr::new(10, 77, 255, 254);
/// The gateway's, and every replica's. So no frame needs rewriting, and no fault can touch ARP.
pub(crate) const HARDWARE_ADDRESS: &str = "02:00:0a:4d:00:01";
/// No address ends in 0 or 255, which some programs refuse.
const HOSTS: usize = 250;
/// The interface index of the hub's link to replica 0.
const FIRST_LINK: usize = 1000;

/// A replica's address in its site.
pub fn address(id: ReplicaId) -> Ipv4Addr {
    Ipv4Addr::new(10, 77, (id.index() / HOSTS) as u8, (id.index() % HOSTS + 1) as u8)
}

pub(crate) fn owner(of: Ipv4Addr, replicas: usize) -> Option<ReplicaId> {
    let [.., high, low] = of.octets().map(usize::from);
    let index = (high * HOSTS + low).checked_sub(1).filter(|&index| index < replicas)?;
    Some(ReplicaId::at(index)).filter(|&id| address(id) == of)
}

pub(crate) fn link(id: ReplicaId) -> i32 {
    (FIRST_LINK + id.index()) as i32
}

pub(crate) fn behind(link: i32, replicas: usize) -> Option<ReplicaId> {
    usize::try_from(link).ok()?.checked_sub(FIRST_LINK).filter(|&index| index < replicas).map(ReplicaId::at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_leads_back_to_its_replica_and_no_other_leads_anywhere() {
        assert!(ReplicaId::all(1000).all(|id| owner(address(id), 1000) == Some(id)));
        for stranger in [[10, 77, 0, 0], [10, 77, 0, 251], [10, 77, 1, 0], [10, 77, 4, 1], [10, 78, 0, 1]] {
            assert_eq!(owner(stranger.into(), 1000), None, "{stranger:?}");
        }
    }
}
