//! The adapter among its peers, on memory hosts.

mod stories;
mod storms;

use riftbench_core::testing::{self, ms};
use riftbench_omnipaxos::{Config, MESSAGE_KINDS, OmniPaxos};

type Net = testing::Net<OmniPaxos>;

/// A cluster that has chosen a leader and decided something.
fn running(size: usize, seed: u64) -> Net {
    let mut net = Net::new(size, seed, MESSAGE_KINDS, |setup, host| OmniPaxos::new(setup, Config::default(), host));
    net.step = ms(20);
    net.work(ms(1000));
    expect_level(&mut net, 500);
    net
}

/// Passes time, and then demands that every running replica has committed all batches.
#[track_caller]
fn expect_level(net: &mut Net, millis: u64) {
    net.run(ms(millis));
    net.settle(ms(0));
}

/// Loses all messages but those between replicas for which `linked` holds, in either order.
fn link_only(net: &mut Net, linked: impl Fn(usize, usize) -> bool + 'static) {
    net.heal();
    net.lose_if(move |packet| !linked(packet.from, packet.to) && !linked(packet.to, packet.from));
}
