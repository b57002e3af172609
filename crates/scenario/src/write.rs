//! From a [`Scenario`] back to TOML.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_workload::{Mix, Settings};

use super::read::workload::{date_order_name, pace_name, weights};
use super::units::{spell_bandwidth, spell_bytes, spell_duration};
use super::{
    Cost, FORMAT_VERSION, Fault, FaultKind, Hardware, Mode, Network, Program, Scenario, Scope, Split, Tuning, Victims,
    paths,
};

impl Scenario {
    /// The scenario as a file, with every default filled in. Its paths are absolute, so it means the same anywhere.
    pub fn to_toml(&self) -> String {
        self.spell(None)
    }

    /// The same for a file in `folder`, which must exist. Paths that were not given as absolute start from there.
    pub fn to_toml_in(&self, folder: &Path) -> String {
        self.spell(Some(folder))
    }

    fn spell(&self, folder: Option<&Path>) -> String {
        let mut out = Writer::default();
        out.raw("version", FORMAT_VERSION);
        out.text("name", &self.name);
        out.text("mode", self.mode.name());
        out.raw("replicas", self.replicas);
        out.time("duration", self.duration);
        out.time("warmup", self.warmup);
        out.time("drain_timeout", self.drain_timeout);
        out.time("deadline", self.deadline);
        out.raw("runs", self.runs);
        // TOML's integers are signed, and other readers refuse larger ones.
        match i64::try_from(self.seed) {
            Ok(seed) => out.raw("seed", seed),
            Err(_) => out.text("seed", &self.seed.to_string()),
        }
        match &self.node {
            Some(program) => out.program(program, folder),
            None => out.text("protocol", &self.protocol),
        }
        out.workload(&self.workload, folder);
        self.trace_encoding.iter().for_each(|encoding| out.text("encoding", encoding));
        out.header("[network]");
        out.network(&self.network);
        for region in &self.regions {
            out.header("[[region]]");
            out.text("name", &region.name);
            out.raw("replicas", list(&region.replicas));
            let row = self.regions.iter().zip(&region.latency);
            out.table("latency", row.map(|(to, &latency)| (quote(&to.name), quote(&spell_duration(latency)))));
        }
        out.header("[gossip]");
        out.text("overlay", self.gossip.overlay.name());
        out.raw("links", self.gossip.links);
        out.time("write_interval", self.gossip.write_interval);
        out.tuning(&self.tuning);
        if self.mode == Mode::Emulate || self.hardware != Hardware::default() {
            out.costs(&self.hardware);
            out.raw("replicas_per_core", self.hardware.replicas_per_core);
            out.time("tx_cost", self.hardware.tx_cost);
            out.time(Cost::Sync.key(), self.hardware[Cost::Sync]);
        }
        self.faults.iter().for_each(|fault| out.fault(fault, self.duration));
        out.0
    }
}

impl Hardware {
    /// What describes a processor, as a table that can be appended to any scenario. It leaves out what an experiment
    /// chooses and no calibration measures: `replicas_per_core`, `tx_cost` and `sync_cost`.
    pub fn to_toml(&self) -> String {
        let mut out = Writer::default();
        out.costs(self);
        out.0
    }
}

#[derive(Default)]
struct Writer(String);

impl Writer {
    fn header(&mut self, header: &str) {
        self.0 += &format!("\n{header}\n");
    }

    fn raw(&mut self, key: &str, value: impl Display) {
        self.0 += &format!("{key} = {value}\n");
    }

    fn text(&mut self, key: &str, text: &str) {
        self.raw(key, quote(text));
    }

    fn time(&mut self, key: &str, time: Duration) {
        self.text(key, &spell_duration(time));
    }

    fn float(&mut self, key: &str, number: f64) {
        self.raw(key, format_args!("{number:?}"));
    }

    fn auto(&mut self, key: &str, value: Option<impl Display>) {
        self.raw(key, value.map_or_else(|| quote("auto"), |value| value.to_string()));
    }

    fn table(&mut self, key: &str, entries: impl Iterator<Item = (impl Display, impl Display)>) {
        let entries: Vec<_> = entries.map(|(key, value)| format!("{key} = {value}")).collect();
        self.raw(key, format_args!("{{ {} }}", entries.join(", ")));
    }

    fn program(&mut self, program: &Program, folder: Option<&Path>) {
        self.header("[node]");
        self.text("command", &program.command);
        self.text("folder", &paths::spell(&program.folder, folder));
        self.time("timeout", program.timeout);
        self.time("patience", program.patience);
        self.time("check_time", program.check_time);
        self.text("check_memory", &spell_bytes(program.check_memory));
    }

    fn workload(&mut self, workload: &Settings, folder: Option<&Path>) {
        self.header("[workload]");
        self.raw("rate", workload.rate);
        match Mix::PRESETS.iter().find(|preset| Mix::preset(preset) == Some(workload.mix)) {
            Some(preset) => self.text("mix", preset),
            None => self.table("mix", weights(&workload.mix)),
        }
        self.float("conflict_rate", workload.conflict_rate);
        self.raw("payload_bytes", workload.payload_bytes.unwrap_or(0));
        self.raw("users", workload.users);
        if let Some(trace) = &workload.trace {
            self.text("trace", &paths::spell(trace, folder));
        }
        self.text("pace", pace_name(workload.pace));
        self.float("speedup", workload.speedup);
        self.auto("date_order", workload.date_order.map(date_order_name).map(quote));
        if !workload.columns.is_empty() {
            self.table("columns", workload.columns.iter().map(|(field, column)| (field, quote(column))));
        }
    }

    fn network(&mut self, network: &Network) {
        self.time("latency", network.latency);
        self.time("jitter", network.jitter);
        self.float("loss", network.loss);
        self.text("bandwidth", &network.bandwidth.map_or_else(|| "unlimited".into(), spell_bandwidth));
    }

    fn tuning(&mut self, tuning: &Tuning) {
        self.header("[tuning]");
        self.time("batch_interval", tuning.batch_interval);
        self.text("block_bytes", &spell_bytes(tuning.block_bytes));
        self.text("retain_bytes", &spell_bytes(tuning.retain_bytes));
        self.auto("max_pending", tuning.max_pending);
        self.raw("packet_bytes", tuning.packet_bytes);
        self.text("socket_buffer_bytes", &spell_bytes(tuning.socket_buffer_bytes));
        self.raw("rank_period", tuning.rank_period);
        self.time("propose_timer", tuning.propose_timer);
        self.time("vote_timer", tuning.vote_timer);
        self.time("timer_cap", tuning.timer_cap);
        self.raw("interim_answers", tuning.interim_answers);
        self.auto("threads", tuning.threads);
    }

    fn costs(&mut self, hardware: &Hardware) {
        self.header("[hardware]");
        Cost::all().filter(|&cost| cost != Cost::Sync).for_each(|cost| self.time(cost.key(), hardware[cost]));
        self.float("crowding", hardware.crowding);
    }

    fn victims(&mut self, victims: &Victims) {
        match victims {
            Victims::Replicas(ids) => self.raw("replicas", list(ids)),
            Victims::Count(count) => self.raw("count", count),
            Victims::Proposer => self.text("target", "proposer"),
        }
    }

    fn fault(&mut self, fault: &Fault, duration: Duration) {
        self.header("[[fault]]");
        self.text("kind", fault.kind.name());
        self.time("start", fault.start);
        if let Some(end) = fault.end_within(duration) {
            self.time("end", end);
        }
        self.kind(&fault.kind);
        if let Some(every) = fault.kind.every() {
            self.time("every", every);
        }
    }

    fn split(&mut self, split: &Split) {
        match split {
            Split::Shape(shape) => self.text("shape", shape.name()),
            Split::Sizes(sizes) => self.raw("groups", list(sizes)),
            Split::Ids(groups) => self.raw("groups", list(groups.iter().map(list::<&Vec<ReplicaId>>))),
            Split::Aimed(split) => {
                self.split(split);
                self.victims(&Victims::Proposer);
            }
            Split::AimedAlike(split) => {
                self.split(split);
                self.text("target", "same");
            }
        }
    }

    fn kind(&mut self, kind: &FaultKind) {
        match kind {
            FaultKind::Recurring { kind, .. } => self.kind(kind),
            FaultKind::Partition { split, one_way, .. } => {
                self.split(split);
                self.raw("one_way", one_way);
            }
            FaultKind::DegradeSome { scope, network } => {
                match scope {
                    Scope::Replicas(victims) => self.victims(victims),
                    Scope::Links(pairs) => self.raw("links", list(pairs.iter().map(|(one, other)| list([one, other])))),
                }
                self.network(network);
            }
            FaultKind::Crash(victims) | FaultKind::Pause(victims) => self.victims(victims),
            FaultKind::Slow { victims, factor } => {
                self.victims(victims);
                self.float("factor", *factor);
            }
            FaultKind::Degrade(network) => self.network(network),
            FaultKind::Messages(mischief) => {
                self.raw("drop", list(mischief.drop.iter().map(|kind| quote(kind))));
                self.float("loss", mischief.loss);
                self.float("duplicate", mischief.duplicate);
                self.time("reorder", mischief.reorder);
                if let Some(receivers) = &mischief.replicas {
                    self.raw("replicas", list(receivers.iter()));
                }
            }
        }
    }
}

/// A one-line string, which serves as a key too.
fn quote(text: &str) -> String {
    toml_writer::ToTomlKey::to_toml_key(&toml_writer::TomlKeyBuilder::new(text).as_basic())
}

fn list<I: IntoIterator<Item: Display>>(items: I) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}
