//! Writes the generator's load in riftbench's own trace format.

use std::io::{BufWriter, Write};

use riftbench_core::keys::{Checked, ensure};
use riftbench_core::{BatchBuilder, BatchHeader, Demand, Planned, ReplicaId, Time, Workload};
use riftbench_traces::{FORMAT, VERSION};
use serde_json::json;

use super::Twitter;
use super::mix::READ;
use super::transaction::{Action, Transaction, TweetId, mentioned};

impl Twitter {
    /// Refuses a load that a trace cannot hold.
    pub fn check_export(&self) -> Checked {
        ensure(self.mix.0[READ] == 0.0, "workload.mix.read", "a trace holds no reads; set it to 0")
    }

    /// Writes what the generator sends to a cluster in which every replica sees each transaction at once.
    ///
    /// Conflict pairs and padding are left out, because a replay adds its own.
    pub fn export(&self, demand: &Demand, out: impl Write) -> std::io::Result<()> {
        self.check_export().map_err(std::io::Error::other)?;
        let plain = Self { conflict_rate: 0.0, payload_bytes: 0, ..self.clone() };
        let Planned { load, application, .. } = plain.plan(demand, &|_, _| 0).map_err(std::io::Error::other)?;
        let (mut state, replicas) = (application(), demand.replicas);
        let mut clients: Vec<_> = ReplicaId::all(replicas).map(|origin| load.clone().client(origin)).collect();
        let (mut builder, mut bytes, mut outcomes) = (BatchBuilder::default(), Vec::new(), Vec::new());

        let mut out = BufWriter::new(out);
        writeln!(out, "{}", json!({ "format": FORMAT, "version": VERSION }))?;
        for (origin, _) in ReplicaId::all(replicas).cycle().zip(0..load.scheduled_before(Time::MAX)) {
            bytes.clear();
            let request = clients[origin.index()].next(Some(&*state), &mut bytes);
            let transaction = Transaction::decode(&bytes).expect("the generator's transactions decode");
            writeln!(out, "{}", line(origin, request.scheduled.as_micros(), &transaction))?;

            builder.push(&bytes);
            let batch = builder.seal(BatchHeader { origin, sequence: 1, clock: request.id, settled: 0 });
            outcomes.clear();
            state.execute(&batch, &mut outcomes);
            state.finalize(&batch);
        }
        out.flush()
    }
}

fn line(origin: ReplicaId, micros: u64, transaction: &Transaction) -> serde_json::Value {
    let name = |tweet: TweetId| format!("{}-{}", tweet.lane, tweet.serial);
    let mut line = json!({ "micros": micros, "user": transaction.user, "kind": transaction.kind() });
    let (parent, text) = match transaction.action {
        Action::Post(post) => {
            line["id"] = name(TweetId { lane: TweetId::lane_of(origin), serial: post.serial }).into();
            if !post.mentions.is_empty() {
                line["mentions"] = mentioned(post.mentions).collect();
            }
            (post.link.parts().1, Some(post.text))
        }
        Action::Edit { target, text, .. } => (Some(target), Some(text)),
        Action::Like(target) | Action::Delete(target) | Action::Read(target) => (Some(target), None),
    };
    if let Some(parent) = parent {
        line["parent"] = name(parent).into();
    }
    if let Some(text) = text {
        line["text"] = String::from_utf8_lossy(text).into();
    }
    line
}
