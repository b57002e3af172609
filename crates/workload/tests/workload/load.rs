//! The generated load.

use std::time::Duration;

use riftbench_core::{Outcome, ReplicaId, Time};
use riftbench_workload::{Kind, Load, Mix, Settings};

use crate::support::*;

#[test]
fn the_presets_have_their_stated_shares() {
    for (name, shares) in [("paper", [0.4, 0.2, 0.05, 0.15, 0.2]), ("engagement", [0.05, 0.15, 0.01, 0.1, 0.69])] {
        let sent = play(&plan(&Settings { mix: Mix::preset(name).unwrap(), ..calm(10_000) }, None, 5, 3), 5);
        assert_eq!(aborted(&sent), 0);
        for (kind, share) in [Kind::Tweet, Kind::Retweet, Kind::Quote, Kind::Reply, Kind::Like].into_iter().zip(shares)
        {
            let found = sent.iter().filter(|sent| sent.request.kind == kind).count() as f64 / sent.len() as f64;
            assert!((found - share).abs() < 0.01, "{name}: {found} of {kind:?}");
        }
    }
}

#[test]
fn the_paper_mix_averages_at_least_150_bytes_and_stays_under_a_kibibyte() {
    let sent = play(&plan(&Settings::default(), None, 5, 2), 5);
    let sizes = sent.iter().map(|sent| sent.bytes.len());
    assert!(sizes.clone().sum::<usize>() >= 150 * sent.len());
    assert!(sizes.max() < Some(1024));
}

#[test]
fn padding_brings_every_transaction_to_one_size() {
    let sent = play(&plan(&Settings { payload_bytes: Some(1000), ..calm(200) }, None, 2, 1), 2);
    assert!(sent.iter().all(|sent| sent.bytes.len() == 1000 && sent.outcome == Outcome::Applied));
}

#[test]
fn the_schedule_is_even_over_time_and_replicas() {
    let load = plan(&Settings { conflict_rate: 0.1, ..calm(1000) }, None, 4, 2);
    assert_eq!((load.total(), load.scheduled_before(Time::from_secs(1))), (2000, 1000));
    for (sent, id) in play(&load, 4).iter().zip(0..) {
        let expected = (id, Time::from_micros(id * 1000), ReplicaId(id as u16 % 4));
        assert_eq!((sent.request.id, sent.request.scheduled, sent.origin), expected);
    }
}

#[test]
fn the_seed_decides_the_load() {
    let with = |seed| play(&Load::new(&calm(300), None, 3, Duration::from_secs(1), seed, &|_, _| 0).unwrap(), 3);
    assert_eq!(with(1), with(1));
    assert_ne!(with(1), with(2));
}

#[test]
fn a_conflict_pair_goes_to_different_sides_and_exactly_one_edit_survives() {
    let settings = Settings { conflict_rate: 0.02, ..calm(2000) };
    for (seed, minority) in (0..12).zip([1, 3, 5].into_iter().cycle()) {
        let side = |_: Time, replica: ReplicaId| usize::from(replica.0 < minority);
        let trace = (seed % 2 == 1).then(|| read(fixture("twarc.csv")).into());
        let load = Load::new(&settings, trace, 10, Duration::from_secs(2), seed, &side).unwrap();
        let sent = play(&load, 10);
        assert_eq!((sent.len(), load.pairs(), aborted(&sent)), (4000, 40, 40), "seed {seed}");
        for pair in 0..40 {
            let edits: Vec<_> = sent.iter().filter(|sent| sent.request.pair == Some(pair)).collect();
            let [first, second] = edits[..] else { panic!("seed {seed}: pair {pair} has {} edits", edits.len()) };
            assert_ne!(side(Time::ZERO, first.origin), side(Time::ZERO, second.origin), "seed {seed}");
            assert_eq!([first.outcome, second.outcome], [Outcome::Applied, Outcome::Aborted], "seed {seed}");
        }
    }
}

#[test]
fn unusable_settings_are_refused_by_name() {
    let nothing = Mix { tweet: 0.0, retweet: 0.0, quote: 0.0, reply: 0.0, like: 0.0, edit: 0.0, delete: 0.0 };
    let cases = [
        ("`rate`", calm(0)),
        ("`mix`", Settings { mix: nothing, ..calm(1) }),
        ("`conflict_rate`", Settings { conflict_rate: 1.5, ..calm(1) }),
        ("`speedup`", Settings { speedup: f64::NAN, ..calm(1) }),
        ("`users`", Settings { users: 0, ..calm(1) }),
        ("`pace`", recorded()),
    ];
    for (key, settings) in cases {
        assert_says(&Load::new(&settings, None, 3, Duration::from_secs(1), 1, &|_, _| 0).unwrap_err().to_string(), key);
    }
}
