//! Scenario files as people write, save and override them.

mod files;
mod overrides;
mod program;
mod refusals;
mod server;
mod values;

use std::time::Duration;

use riftbench::core::keys::{Table, Value};
use riftbench::scenario::{Scenario, Source};
use riftbench::{Error, Harness};

/// With the keys of its protocol, its workload and its faults read too.
fn complete(source: &Source) -> Result<Scenario, Error> {
    Harness::default().complete(&source.resolve()?)
}

fn resolve(text: &str) -> Scenario {
    complete(&Source::parse("test.toml", text).unwrap()).unwrap()
}

/// The file that a result would store.
fn stored(text: &str) -> String {
    resolve(text).to_toml(None)
}

/// The value that a result would store at the dotted `key`, as TOML.
fn at(scenario: &Scenario, key: &str) -> String {
    let root = Value::from(scenario.to_toml(None).parse::<Table>().unwrap());
    let found =
        key.split('.').try_fold(&root, |value, part| part.parse().map_or(value.get(part), |n: usize| value.get(n - 1)));
    found.map(Value::to_string).unwrap_or_default()
}

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

#[track_caller]
fn assert_says(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

/// Whether a protocol's run of `scenario` fits in so many `gibibytes`.
fn fits(scenario: &Scenario, gibibytes: u64) -> Result<(), riftbench_system::Error> {
    let protocol = riftbench::Registration::new("mute", |_, _| Ok(riftbench::core::testing::Mute));
    let replicas = riftbench_runtime::Replicas::new(&mut scenario.clone(), &protocol, &Default::default())?;
    replicas.check_memory(&riftbench_world::World::new(scenario, 1)?, gibibytes << 30)
}
