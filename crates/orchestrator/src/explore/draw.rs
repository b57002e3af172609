//! A random small scenario.

use std::ops::Range;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use riftbench_core::keys::{self, Delay, Table, Unit, Value};
use riftbench_core::{Overlay, Random, Registration, ReplicaId, most_liars, random};
use riftbench_scenario::{Fault, Mode, Network, Scenario};

pub(super) struct Dice<'a> {
    pub random: Random,
    pub replicas: usize,
    message_kinds: &'a [&'a str],
}

pub(super) fn scenario(seed: u64, protocol: &Registration, emulated: bool) -> Scenario {
    let mut dice = Dice { random: random(seed, "explore", 0), replicas: 0, message_kinds: protocol.message_kinds };
    let stormy = dice.random.random_bool(if protocol.lie_tolerant { 0.25 } else { 0.4 });
    dice.replicas = dice.pick(if stormy { &[3, 3, 3, 3, 4, 5] } else { &[1, 2, 3, 3, 4, 4, 4, 5, 5, 6, 7] });
    let mut scenario = Scenario::default();
    dice.overlay(&mut scenario, stormy);
    if protocol.lie_tolerant {
        dice.fit_signatures(&mut scenario, stormy);
    }
    (scenario.name, scenario.protocol) = (format!("explore-{seed}"), protocol.name.clone());
    (scenario.mode, scenario.replicas, scenario.seed) = (Mode::Sim, dice.replicas, seed);
    // A storm has hundreds of rounds in a few seconds, and each takes signatures.
    let is_brief = stormy && protocol.lie_tolerant;
    scenario.duration = dice.millis(if is_brief { &[6000] } else { &[6000, 10_000, 10_000, 16_000] });
    (scenario.warmup, scenario.drain_timeout) = (Duration::ZERO, Duration::from_secs(60));
    if dice.random.random_bool(0.5) {
        scenario.network = dice.network();
    }
    scenario.workload.rate = dice.pick(&[5, 30, 100]);
    let mix = table([("preset", "paper".into()), ("edit", 0.2.into()), ("delete", 0.1.into())]);
    scenario.workload.keys =
        table([("users", 20.into()), ("conflict_rate", dice.pick(&[0.0, 0.05]).into()), ("mix", mix.into())]);

    let tuning = &mut scenario.tuning;
    tuning.batch_interval = dice.millis(&[10, 50, 100, 300]);
    tuning.keys = table([
        ("propose_timer", dice.timer(&[10, 30, 100, 200])),
        ("vote_timer", dice.timer(&[10, 50, 200, 400])),
        ("timer_cap", dice.timer(&[2000, 5000, 60_000, 60_000])),
        ("rank_period", dice.pick(&[1, 1, 1, 3, 50]).into()),
    ]);
    tuning.block_bytes = dice.pick(&[16 << 10, 4 << 20]);
    tuning.retain_bytes = dice.pick(&[1 << 10, 16 << 10, 256 << 20]);

    for _ in 0..dice.random.random_range(1..=if stormy { 2 } else { 7 }) {
        scenario.faults.push(during(dice.span(scenario.duration), dice.fault()));
    }
    let spare = match protocol.lie_tolerant {
        true => most_liars(dice.replicas) - dice.corrupt(&mut scenario, stormy),
        false => (dice.replicas - 1) / 2,
    };
    if stormy {
        dice.storm(&mut scenario, protocol.lie_tolerant);
    } else if spare > 0 && dice.random.random_bool(0.25) {
        dice.lose_replicas(&mut scenario, spare, protocol.crash_tolerant || protocol.lie_tolerant);
    }
    if !stormy && dice.random.random_bool(0.15) {
        dice.distance(&mut scenario);
    }
    if emulated {
        dice.emulate(&mut scenario, stormy);
    }
    if scenario.gossip.overlay == Overlay::Mesh && dice.random.random_bool(0.15) {
        dice.link_directly(&mut scenario);
    }
    if dice.random.random_bool(0.5) {
        dice.spoil_machines(&mut scenario, protocol.clock_tolerant);
    }
    // Some load follows the faults.
    scenario.duration += Duration::from_secs(2);
    scenario
}

pub(super) fn table<const N: usize>(keys: [(&str, Value); N]) -> Table {
    keys.into_iter().map(|(key, value)| (key.into(), value)).collect()
}

pub(super) fn fault(kind: &str, keys: Table) -> Fault {
    Fault { kind: kind.into(), keys, ..Fault::default() }
}

pub(super) fn during(span: Range<Duration>, fault: Fault) -> Fault {
    Fault { start: span.start, end: Some(span.end), ..fault }
}

pub(super) fn ids(ids: impl IntoIterator<Item = ReplicaId>) -> Value {
    ids.into_iter().map(|id| i64::from(id.0)).collect::<Vec<_>>().into()
}

fn degrade(network: Network, scope: Table) -> Fault {
    fault("degrade", keys::write(&network).unwrap_or_default().into_iter().chain(scope).collect())
}

impl Dice<'_> {
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    pub fn millis(&mut self, choices: &[u64]) -> Duration {
        Duration::from_millis(self.pick(choices))
    }

    pub fn timer(&mut self, choices: &[u64]) -> Value {
        Delay::spell(&self.millis(choices)).into()
    }

    /// The first second stays calm, so that something is final even if every replica then crashes.
    pub fn span(&mut self, duration: Duration) -> Range<Duration> {
        let last = duration.as_millis() as u64;
        let start = self.random.random_range(1000..last - 500);
        let longest = self.pick(&[400, 3000, 8000]);
        let end = (start + self.random.random_range(50..longest)).min(last);
        Duration::from_millis(start)..Duration::from_millis(end)
    }

    fn some_replicas(&mut self) -> Vec<ReplicaId> {
        let (all, count): (Vec<_>, _) =
            (ReplicaId::all(self.replicas).collect(), self.random.random_range(1..=self.replicas));
        let mut ids: Vec<_> = all.sample(&mut self.random, count).copied().collect();
        ids.sort_unstable();
        ids
    }

    /// Small clusters link every pair, so a third of all are made larger, and some get fewer links.
    fn overlay(&mut self, scenario: &mut Scenario, stormy: bool) {
        if !stormy && self.random.random_bool(0.55) {
            let sizes: &[usize] = if self.random.random_bool(0.1) { &[20, 25] } else { &[8, 9, 10, 12, 16] };
            self.replicas = self.pick(sizes);
        }
        let gossip = &mut scenario.gossip;
        gossip.overlay = if self.random.random_bool(0.1) { Overlay::Tree } else { Overlay::Mesh };
        gossip.links = self.pick(&[2, 4, 6, 6]);
        // A storm's rounds are over before a longer interval is.
        gossip.write_interval = self.millis(if stormy { &[1, 5] } else { &[5, 25, 25, 100] });
    }

    fn network(&mut self) -> Network {
        Network {
            latency: self.millis(&[0, 2, 20, 60]),
            jitter: self.millis(&[0, 5, 30]),
            loss: self.pick(&[0.0, 0.0, 0.01, 0.05]),
            bandwidth: self.pick(&[None, None, None, Some(5_000_000), Some(1_000_000)]),
        }
    }

    /// Links so long that a round takes seconds. The faults are drawn out to last for some rounds still, under a load
    /// that is thinned out to match.
    fn distance(&mut self, scenario: &mut Scenario) {
        let latency = self.millis(&[150, 150, 300, 300, 600, 1500]);
        let stretch = |time: Duration| time * (1 + latency.as_millis() as u32 / 300);
        (scenario.network.latency, scenario.network.loss) = (latency, self.pick(&[0.0, 0.0, 0.01, 0.03]));
        for fault in &mut scenario.faults {
            (fault.start, fault.end) = (stretch(fault.start), fault.end.map(stretch));
        }
        scenario.duration = stretch(scenario.duration);
        scenario.drain_timeout += latency * 40 * self.replicas.max(5) as u32;
        scenario.workload.rate = self.pick(&[5, 10]);
        scenario.tuning.keys.remove("timer_cap");
    }

    /// Many quick rounds, in which one kind of message never arrives, the others often do not, and replicas keep
    /// dropping out for a moment. That is the way to logs which differ in what they prepared and committed.
    /// `commit` is the kind of message that announces one.
    fn storm(&mut self, scenario: &mut Scenario, is_signed: bool) {
        let tuning = &mut scenario.tuning;
        tuning.keys.extend(table([("propose_timer", self.timer(&[10, 15])), ("vote_timer", self.timer(&[10, 15]))]));
        // The timers may not grow to sit the pauses out, which only a fast network allows.
        tuning.keys.insert("timer_cap".into(), self.timer(&[15, 25]));
        scenario.network = Network::default();
        (tuning.batch_interval, scenario.workload.rate) = (Duration::from_millis(10), 100);
        let span = Duration::from_secs(1)..scenario.duration;
        let kinds: Vec<String> = self.message_kinds.iter().map(|&kind| kind.into()).collect();
        // Where two rounds in a row commit, the replica that knows of a commit must be away for longer.
        let (commit, chance, losses, pauses) = match is_signed {
            true => ("certificate", 0.85, [0.2, 0.25, 0.3], [200, 300]),
            false => ("commit", 0.6, [0.15, 0.2, 0.3], [60, 100]),
        };
        // A commit that only one replica knows of is the one most easily undone.
        let commit = kinds.iter().find(|kind| *kind == commit).filter(|_| self.random.random_bool(chance));
        let doomed = commit.or(kinds.choose(&mut self.random)).cloned().into_iter().collect();
        for (drop, loss) in [(doomed, 1.0), (kinds, self.pick(&losses))] {
            let lost = fault("messages", table([("drop", Vec::clone(&drop).into()), ("loss", loss.into())]));
            scenario.faults.extend((!drop.is_empty()).then(|| during(span.clone(), lost)));
        }
        let mut start = span.start;
        while let end = start + self.millis(&pauses)
            && end < span.end
        {
            scenario.faults.push(during(start..end, fault("pause", Table::new())));
            start = end + self.millis(&[20, 60]);
        }
    }

    /// Up to `most` replicas crash, on a network where the others' dials to them compete with their traffic.
    fn lose_replicas(&mut self, scenario: &mut Scenario, most: usize, for_good: bool) {
        scenario.network.latency = self.millis(&[1, 20, 60]);
        scenario.network.bandwidth = Some(self.pick(&[2_000_000, 5_000_000, 100_000_000]));
        let count = self.random.random_range(1..=most) as i64;
        let (start, end) = (self.millis(&[1000, 2500, 5000]), (!for_good).then_some(scenario.duration));
        scenario.faults.push(Fault { start, end, ..fault("crash", table([("count", count.into())])) });
    }

    /// No relays, and a partition that relays would hide.
    fn link_directly(&mut self, scenario: &mut Scenario) {
        scenario.gossip.overlay = Overlay::Direct;
        let (shape, least) = self.pick(&[("star", 3), ("one-link", 2), ("bridge", 3)]);
        if self.replicas >= least {
            let start = self.millis(&[1000, 2000, 4000]);
            let end = (start + self.millis(&[1000, 4000, 8000])).min(scenario.duration);
            let aimed = fault("partition", table([("shape", shape.into()), ("target", "proposer".into())]));
            scenario.faults.push(during(start..end, aimed));
        }
    }

    /// Processors that are shared, slow or slowed. A storm's timers are too short for any but quick ones.
    fn emulate(&mut self, scenario: &mut Scenario, stormy: bool) {
        scenario.mode = Mode::Emulate;
        scenario.hardware.replicas_per_core = self.pick(&[1, 1, 2, 8]);
        scenario.tuning.packet_bytes = self.pick(&[1200, 1350, 6000]);
        if !stormy {
            scenario.hardware.tx_cost = Duration::from_micros(self.pick(&[0, 0, 50, 500]));
            let start = self.millis(&[1000, 2000, 4000]);
            let mut slow = fault("slow", self.victims());
            slow.keys.insert("factor".into(), self.pick(&[1.5, 20.0, 200.0]).into());
            scenario.faults.push(during(start..start + self.millis(&[300, 2000]), slow));
        }
    }

    fn fault(&mut self) -> Fault {
        let once = match self.random.random_range(0..14) {
            0..4 if self.replicas > 1 => return self.partition(),
            4..6 => fault("crash", self.victims()),
            6 => fault("pause", self.victims()),
            7 => degrade(Network { loss: self.pick(&[0.02, 0.1, 0.3]), ..self.network() }, Table::new()),
            8..10 if self.replicas > 1 => self.gray(),
            _ => return self.mischief(),
        };
        Fault { every: self.random.random_bool(0.2).then(|| self.millis(&[100, 700, 2000])), ..once }
    }

    /// Some links turn slow, lossy or narrow, up to the point of being useless.
    fn gray(&mut self) -> Fault {
        let network = Network {
            latency: self.millis(&[0, 30, 300, 1500]),
            jitter: Duration::ZERO,
            loss: self.pick(&[0.0, 0.03, 0.5, 1.0]),
            bandwidth: self.pick(&[None, None, Some(50_000)]),
        };
        if self.random.random_bool(0.6) {
            return degrade(network, self.victims());
        }
        let ends = self.some_replicas();
        let pair = |one: ReplicaId| {
            ids([one, ReplicaId::at((one.index() + self.random.random_range(1..self.replicas)) % self.replicas)])
        };
        degrade(network, table([("links", ends.into_iter().map(pair).collect::<Vec<_>>().into())]))
    }

    pub fn victims(&mut self) -> Table {
        table([if self.random.random_bool(0.3) {
            ("target", "proposer".into())
        } else {
            ("replicas", ids(self.some_replicas()))
        }])
    }

    fn partition(&mut self) -> Fault {
        let (shape, least) = self.pick(&[("no-majority", 2), ("minority", 3), ("bridge", 3), ("ring", 4)]);
        let is_shaped = self.replicas >= least && self.random.random_bool(0.5);
        let split = if is_shaped {
            ("shape", shape.into())
        } else {
            let mut first = self.some_replicas();
            first.truncate(self.replicas - 1);
            let rest = ids(ReplicaId::all(self.replicas).filter(|id| !first.contains(id)));
            ("groups", vec![ids(first), rest].into())
        };
        let one_way = !(is_shaped && shape == "ring") && self.random.random_bool(0.25);
        let mut keys = table([split, ("one_way", one_way.into())]);
        keys.extend(self.random.random_bool(0.15).then(|| ("target".into(), "proposer".into())));
        Fault { every: self.random.random_bool(0.2).then(|| self.millis(&[40, 300, 2000])), ..fault("partition", keys) }
    }

    fn mischief(&mut self) -> Fault {
        let share = self.pick(&[0.2, 0.5, 1.0]);
        let dropped: Vec<_> = self.message_kinds.iter().copied().filter(|_| self.random.random_bool(share)).collect();
        let mut keys = table([
            ("drop", dropped.into()),
            ("loss", self.pick(&[0.1, 0.3, 0.5, 1.0]).into()),
            ("duplicate", self.pick(&[0.05, 0.3]).into()),
            ("reorder", self.timer(&[0, 0, 30, 500])),
        ]);
        keys.extend(self.random.random_bool(0.5).then(|| ("replicas".into(), ids(self.some_replicas()))));
        fault("messages", keys)
    }
}
