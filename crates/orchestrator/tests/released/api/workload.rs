//! What `riftbench_workload` released.

use super::*;

#[rustfmt::skip]
fn pinned() {
    let _: &[&str] = riftbench_workload::COLUMN_FIELDS;
    { use riftbench_workload::Client as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: &It| { let _: Option<u64> = It::next_id(a0); };
      let _ = |a0: &It| { let _: Option<riftbench_core::Time> = It::due(a0); };
      let _ = |a0: &mut It| { It::skip(a0); };
      let _ = |a0: &mut It, a1: riftbench_core::Time| { let _: u64 = It::skip_before(a0, a1); };
      let _ = |a0: &mut It, a1: Option<&riftbench_workload::Twitter>, a2: &mut Vec<u8>| { let _: riftbench_workload::Request = It::next(a0, a1, a2); }; }
    { use riftbench_workload::DateOrder as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
      let _ = |it: It| match it { It::DayFirst | It::MonthFirst => {}  }; }
    { use riftbench_workload::Error as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Eq, Error, Display);
      let _ = |it: It| match it { It::Setting { key: _, value: _, fix: _ } | It::TooLong(_) => {} _ => {} }; }
    { use riftbench_workload::Kind as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, Ord, Hash, Serialize, DeserializeOwned);
      let _ = |it: It| match it { It::Tweet | It::Retweet | It::Quote | It::Reply | It::Like | It::Edit | It::Delete => {} _ => {} };
      let _ = |a0: It| { let _: &'static str = It::name(a0); }; }
    { use riftbench_workload::Load as It;
      implements!(It: Send, Sync, Clone, Debug);
      let _ = It::new;
      let _ = |a0: &It| { let _: riftbench_workload::Twitter = It::application(a0); };
      let _ = |a0: &It, a1: riftbench_core::ReplicaId| { let _: riftbench_workload::Client = It::client(a0, a1); };
      let _ = |a0: &It, a1: riftbench_core::Time| { let _: u64 = It::scheduled_before(a0, a1); };
      let _ = |a0: &It| { let _: u64 = It::total(a0); };
      let _ = |a0: &It| { let _: u64 = It::pairs(a0); }; }
    let _: usize = riftbench_workload::MAX_PAYLOAD_BYTES;
    { use riftbench_workload::Mix as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Default);
      let _ = |it: It| It { tweet: it.tweet, retweet: it.retweet, quote: it.quote, reply: it.reply, like: it.like, edit: it.edit, delete: it.delete };
      fields!(It { tweet: f64, retweet: f64, quote: f64, reply: f64, like: f64, edit: f64, delete: f64 });
      let _ = It::PRESETS;
      let _ = |a0: &str| { let _: Option<It> = It::preset(a0); }; }
    { use riftbench_workload::Pace as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq);
      let _ = |it: It| match it { It::Rate | It::Recorded => {}  }; }
    { use riftbench_workload::Request as It;
      implements!(It: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned);
      fields!(It { id: u64, kind: riftbench_workload::Kind, scheduled: riftbench_core::Time, pair: Option<u32> }); }
    { use riftbench_workload::Settings as It;
      implements!(It: Send, Sync, Clone, Debug, PartialEq, Default);
      let _ = |it: It| It { rate: it.rate, mix: it.mix, conflict_rate: it.conflict_rate, payload_bytes: it.payload_bytes, users: it.users, trace: it.trace, pace: it.pace, speedup: it.speedup, date_order: it.date_order, columns: it.columns };
      fields!(It { rate: u64, mix: riftbench_workload::Mix, conflict_rate: f64, payload_bytes: Option<usize>, users: u32, trace: Option<std::path::PathBuf>, pace: riftbench_workload::Pace, speedup: f64, date_order: Option<riftbench_workload::DateOrder>, columns: std::collections::BTreeMap<String, String> }); }
    { use riftbench_workload::Twitter as It;
      implements!(It: Send, Sync, Clone, Debug, riftbench_core::Application); }
    let _ = |a0: &riftbench_workload::Settings, a1: usize, a2: std::time::Duration| { let _: u64 = riftbench_workload::state_bytes(a0, a1, a2); };
    { use riftbench_workload::trace::Error as It;
      implements!(It: Send, Sync, Debug, Error, Display);
      let _ = |it: It| match it { It::Read { path: _, cause: _ } | It::Content { path: _, reason: _ } | It::Write(_) | It::Load(_) => {} _ => {} }; }
    { use riftbench_workload::trace::Inspection as It;
      implements!(It: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, Display);
      fields!(It { format: &'static str, encoding: &'static str, gzip: bool, columns: std::collections::BTreeMap<&'static str, String>, records: u64, skipped: u64, duplicates: u64, users: u64, kinds: std::collections::BTreeMap<riftbench_workload::Kind, u64>, first_time: Option<String>, last_time: Option<String>, span_seconds: Option<f64>, created_parents: u64, repaired: std::collections::BTreeMap<&'static str, u64>, warnings: Vec<String> }); }
    { use riftbench_workload::trace::Trace as It;
      implements!(It: Send, Sync, Debug);
      let _ = |a0: &std::path::Path, a1: &riftbench_workload::Settings| { let _: Result<It, riftbench_workload::trace::Error> = It::read(a0, a1); };
      let _ = |a0: &It| { let _: &[String] = It::warnings(a0); };
      let _ = |a0: &It| { let _: &riftbench_workload::trace::Inspection = It::inspection(a0); }; }
    { use riftbench_workload::trace::export as _; }
}
