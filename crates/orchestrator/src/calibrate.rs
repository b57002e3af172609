//! Measuring this machine for mode `emulate`.

use riftbench_report::Verdict;
use riftbench_runtime::Replicas;
use riftbench_runtime::calibration::{Timings, time_crypto};
use riftbench_scenario::{Hardware, Source};
use riftbench_system::machine::{self, Neighbours};
use riftbench_system::say;

use crate::run::run;
use crate::systems::Experiment;
use crate::{Error, Harness, Protocols};

/// Each has a partition, for its undoing, its bulk transfers and its handshakes. Packets of two sizes tell the cost
/// of a packet from that of its bytes. The fields are replicas per core, protocol, packet size and load.
const RUNS: [(usize, &str, u16, u64); 4] = [
    (Hardware::CROWD, "cassandra", 6000, 8000),
    (Hardware::CROWD, "cassandra", 1350, 6000),
    (Hardware::CROWD, "raft", 6000, 12_000),
    (1, "cassandra", 1350, 8000),
];
const SCENARIO: &str = "
    duration = '26s'
    drain_timeout = '12s'
    fault = [{ kind = 'partition', start = '8s', end = '16s' }]
";
/// Beyond this share of the CPU for other processes, or of waiting for it, the times are not this machine's own.
const DISTURBED: f64 = 0.15;

/// A machine's costs, as measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// The table.
    pub hardware: Hardware,
    /// Why it should not be trusted, if so.
    pub warnings: Vec<String>,
}

impl Harness {
    /// Fits the emulator's costs to four short runs in mode `local`. It takes about two minutes.
    pub fn calibrate(&self) -> Result<Calibration, Error> {
        let (crowded, alone, neighbours) = (Timings::default(), Timings::default(), Neighbours::watch());
        let (threads, mut warnings) = (machine::cores().min(2), Vec::new());
        let [mut used, mut throttled, mut stolen] = [0.0; 3];
        for (number, (per_core, protocol, packet_bytes, rate)) in (1..).zip(RUNS) {
            let replicas = (per_core * threads).max(2);
            if self.progress {
                say(format_args!("run {number} of {}: {replicas} replicas, {protocol}, {rate} tx/s", RUNS.len()));
            }
            let text = format!(
                "replicas = {replicas}\nworkload.rate = {rate}\n\
                 tuning = {{ packet_bytes = {packet_bytes}, threads = {threads} }}\n{SCENARIO}"
            );
            let mut scenario = Source::parse("calibration", &text)?.resolve()?;
            let system = Replicas::new(&mut scenario, Protocols::default().named(protocol)?, &self.deployment);
            let mut system = system.map_err(|refusal| Error::Setup(refusal.to_string()))?;
            system.timings = Some(if per_core == 1 { &alone } else { &crowded }.clone());
            let experiment = Experiment { scenario, system: Box::new(system) };
            let end =
                run(&experiment, experiment.start(number, &|| false)?, None, &|it| it, &self.interrupt)?.conclusion;
            if end.verdict != Verdict::Pass {
                let reason = end.reason.unwrap_or_default();
                let cause = if end.verdict == Verdict::Stalled {
                    "the machine is too busy or too slow to measure: "
                } else {
                    ""
                };
                return Err(Error::Setup(format!(
                    "{cause}calibration run {number} ended as {}: {reason}",
                    end.verdict
                )));
            }
            throttled += end.throttled_ms.unwrap_or(0.0) / 1e3;
            stolen += end.stolen_ms.unwrap_or(0.0) / 1e3;
            used += end.cpu_seconds.unwrap_or(0.0);
        }
        if throttled + stolen > DISTURBED * used {
            warnings.push(format!(
                "a CPU quota throttled the replicas for {throttled:.0} s and the hypervisor stole {stolen:.0} s, beside \
                 the {used:.0} s that they ran; the costs may be too high, so calibrate on cores of their own"
            ));
        }
        let (taken, waiting) = (neighbours.share(), crowded.waiting_share());
        if taken > DISTURBED || waiting > DISTURBED {
            warnings.push(format!(
                "the machine is too busy to measure: other processes used {:.0}% of it, and the replicas waited for a \
                 core {:.0}% of their time; the costs are too high, so stop other work and calibrate again",
                taken.max(0.0) * 100.0,
                waiting * 100.0
            ));
        }
        let mut hardware = crowded.fit(&alone);
        time_crypto(&mut hardware);
        Ok(Calibration { hardware, warnings })
    }
}
