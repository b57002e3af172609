//! Scenario keys, their values and protocols as a paper would name them.

use riftbench_core::keys::fold;

use crate::text::{number, one_line};

/// A key, its name within a sentence, and the unit of a bare number.
const KEYS: [(&str, &str, &str); 46] = [
    ("partition_length", "partition length", "s"),
    ("duration", "duration", "s"),
    ("warmup", "warm-up", "s"),
    ("deadline", "deadline", "s"),
    ("workload.rate", "offered load", "tx/s"),
    ("workload.skew", "Zipfian skew", ""),
    ("workload.preset", "YCSB workload", ""),
    ("workload.kind", "workload", ""),
    ("workload.records", "records", ""),
    ("workload.users", "users", ""),
    ("workload.mix", "transaction mix", ""),
    ("workload.conflict_rate", "share of injected conflicts", ""),
    ("workload.payload_bytes", "padded transaction size", "B"),
    ("workload.trace", "trace", ""),
    ("workload.speedup", "speed-up of the trace", ""),
    ("network.latency", "one-way delay", "s"),
    ("network.jitter", "jitter", "s"),
    ("network.loss", "share of packets lost", ""),
    ("network.bandwidth", "uplink", ""),
    ("hardware.tx_cost", "CPU time per transaction", "s"),
    ("hardware.replicas_per_core", "replicas per core", ""),
    ("gossip.payload", "payload's path", ""),
    ("gossip.overlay", "overlay", ""),
    ("gossip.links", "links per replica", ""),
    ("gossip.write_interval", "pause between writes", "s"),
    ("tuning.batch_interval", "batch interval", "s"),
    ("tuning.block_bytes", "block size", "B"),
    ("tuning.retain_bytes", "retained log", "B"),
    ("tuning.max_pending", "largest backlog", "tx"),
    ("tuning.packet_bytes", "packet size", "B"),
    ("tuning.socket_buffer_bytes", "socket buffer", "B"),
    ("tuning.interim_answers", "interim answers", ""),
    ("tuning.threads", "threads", ""),
    ("tuning.rank_period", "rank period", "rounds"),
    ("tuning.propose_timer", "propose timer", "s"),
    ("tuning.vote_timer", "vote timer", "s"),
    ("tuning.timer_cap", "longest timer", "s"),
    ("raft.lease", "Raft's lease", "s"),
    ("raft.heartbeat", "Raft's heartbeat", "s"),
    ("omnipaxos.round", "Omni-Paxos's election round", "s"),
    ("node.command", "program", ""),
    ("server.preset", "server", ""),
    ("server.args", "server's arguments", ""),
    ("server.client", "client", ""),
    ("workload.topology", "topology", ""),
    ("protocol", "system", ""),
];

const PROTOCOLS: [(&str, &str); 10] = [
    ("cassandra", "Cassandra"),
    ("cassandra-nospec", "Cassandra, no speculation"),
    ("cassandra-paper-rules", "Cassandra, paper's rules"),
    ("raft", "Raft"),
    ("raft-optimistic", "Optimistic Raft"),
    ("raft-lazy-sync", "Raft, lazy sync"),
    ("omnipaxos", "Omni-Paxos"),
    ("cassandra-bft", "Byzantine Cassandra"),
    ("tendermint", "Tendermint"),
    ("redis-sentinel", "Redis with Sentinel"),
];

pub(crate) const PAYLOAD: &str = "gossip.payload";

/// What a key is called within a sentence, and the unit of a bare number. One that is not listed is spelled out.
pub(crate) fn key(key: &str) -> (String, &'static str) {
    let key = fold(key);
    match KEYS.iter().find(|known| known.0 == key) {
        Some(&(_, name, unit)) => (name.into(), unit),
        None => (one_line(key.strip_prefix("tuning.").unwrap_or(&key)).replace(['.', '_'], " "), ""),
    }
}

pub(crate) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A protocol of the user's own keeps its name.
pub(crate) fn protocol(name: &str) -> String {
    PROTOCOLS.iter().find(|known| known.0.eq_ignore_ascii_case(name)).map_or(name, |known| known.1).into()
}

/// A protocol, told apart from itself by the way that its `payload` takes.
pub(crate) fn system(name: &str, payload: Option<&str>) -> String {
    let is_led = payload.is_some_and(|payload| payload.eq_ignore_ascii_case("leader"));
    protocol(name) + if is_led { " via leader" } else { "" }
}

/// A number and the unit after it, such as those of `10Mbit`.
pub(crate) fn quantity(text: &str) -> Option<(f64, &str)> {
    let (digits, unit) = text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let amount: f64 = digits.trim().replace('_', "").parse().ok()?;
    unit.chars().all(|c| c.is_alphabetic() || c == '/').then_some((amount, unit))
}

/// Every digit stays, so that two values never read the same.
pub(crate) fn exact(amount: f64) -> String {
    let short = number(amount);
    if short.replace(',', "").parse() == Ok(amount) { short } else { amount.to_string() }
}

/// One value of a key, with its unit.
pub(crate) fn value(of: &str, text: &str) -> String {
    match (fold(of).as_str(), quantity(text)) {
        ("protocol" | "server.preset", _) => protocol(text),
        ("workload.preset", _) => text.to_uppercase(),
        ("seed", _) | (_, None) => one_line(text),
        (_, Some((amount, unit))) => {
            let unit = match unit {
                "" => key(of).1.into(),
                "us" => "µs".into(),
                "m" => "min".into(),
                rate if rate.ends_with("bit") => format!("{rate}/s"),
                other => other.to_owned(),
            };
            format!("{} {unit}", exact(amount)).trim_end().into()
        }
    }
}

/// Such as `Raft via leader, 5 replicas`, for these keys and their values.
pub(crate) fn setting<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let pairs: Vec<_> = pairs.into_iter().map(|(key, text)| (fold(key), text)).collect();
    let find = |wanted: &str| pairs.iter().find(|pair| pair.0 == wanted).map(|pair| pair.1);
    let part = |(of, text): &(String, &str)| match of.as_str() {
        "protocol" => None,
        PAYLOAD => find("protocol").is_none().then(|| format!("payload via {}", one_line(text))),
        "replicas" if *text == "1" => Some("1 replica".into()),
        "replicas" => Some(format!("{} replicas", value(of, text))),
        "workload.rate" => Some(format!("{} offered", value(of, text))),
        _ => Some(format!("{} {}", key(of).0, value(of, text))),
    };
    let first = find("protocol").map(|name| system(name, find(PAYLOAD)));
    joined(first.into_iter().chain(pairs.iter().filter_map(part)), ", ")
}

/// Those `parts` that are not empty.
pub(crate) fn joined(parts: impl IntoIterator<Item = impl AsRef<str>>, between: &str) -> String {
    let parts: Vec<_> = parts.into_iter().collect();
    parts.iter().map(AsRef::as_ref).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(between)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_reads_as_words() {
        let raft = |payload| setting([("replicas", "5"), ("Protocol", "raft"), (PAYLOAD, payload)]);
        assert_eq!([raft("gossip"), raft("leader")], ["Raft, 5 replicas", "Raft via leader, 5 replicas"]);
        assert_eq!(setting([("hardware.tx-cost", "20us")]), "CPU time per transaction 20 µs");
        assert_eq!(setting([("network.bandwidth", "10Mbit")]), "uplink 10 Mbit/s");
        assert_eq!(setting([("workload.skew", "0.9999")]), "Zipfian skew 0.9999");
        assert_eq!(setting([("fault.1.one_way", "true")]), "fault 1 one way true");
    }
}
