//! The generated load.

use riftbench_core::{Demand, Outcome, ReplicaId, Time};
use riftbench_traces::Kind;
use riftbench_workload::twitter::{Mix, Twitter};

use crate::support::*;

#[test]
fn the_presets_have_their_stated_shares() {
    for (name, shares) in [("paper", [0.4, 0.2, 0.05, 0.15, 0.2]), ("engagement", [0.05, 0.15, 0.01, 0.1, 0.69])] {
        let sent =
            play(&Twitter { mix: riftbench_core::keys::read(name).unwrap(), ..calm() }, demand(10_000, 5, 3, None))
                .unwrap();
        assert_eq!(aborted(&sent), 0);
        for (kind, share) in [Kind::Tweet, Kind::Retweet, Kind::Quote, Kind::Reply, Kind::Like].into_iter().zip(shares)
        {
            let found = sent.iter().filter(|sent| sent.kind() == kind).count() as f64 / sent.len() as f64;
            assert!((found - share).abs() < 0.01, "{name}: {found} of {kind:?}");
        }
    }
}

#[test]
fn the_paper_mix_averages_at_least_150_bytes_and_stays_under_a_kibibyte() {
    let sent = play(&Twitter::default(), demand(10_000, 5, 2, None)).unwrap();
    let sizes = sent.iter().map(|sent| sent.bytes.len());
    assert!(sizes.clone().sum::<usize>() >= 150 * sent.len());
    assert!(sizes.max() < Some(1024));
}

#[test]
fn padding_brings_every_transaction_to_one_size() {
    let sent = play(&Twitter { payload_bytes: 1000, ..calm() }, demand(200, 2, 1, None)).unwrap();
    assert!(sent.iter().all(|sent| sent.bytes.len() == 1000 && sent.outcome == Outcome::Applied));
}

#[test]
fn the_schedule_is_even_over_time_and_replicas() {
    let all = play(&Twitter { conflict_rate: 0.1, ..calm() }, demand(1000, 4, 2, None)).unwrap();
    assert_eq!(all.len(), 2000);
    for (sent, id) in all.iter().zip(0..) {
        let expected = (id, Time::from_micros(id * 1000), ReplicaId(id as u16 % 4));
        assert_eq!((sent.request.id, sent.request.scheduled, sent.origin), expected);
    }
}

#[test]
fn the_seed_decides_the_load() {
    let with = |seed| play(&calm(), Demand { seed, ..demand(300, 3, 1, None) }).unwrap();
    assert_eq!(with(1), with(1));
    assert_ne!(with(1), with(2));
}

#[test]
fn a_conflict_pair_goes_to_different_sides_and_exactly_one_edit_survives() {
    for (seed, minority) in (0..12).zip([1, 3, 5].into_iter().cycle()) {
        let side = |_: Time, replica: ReplicaId| usize::from(replica.0 < minority);
        let (twitter, trace) =
            (Twitter { conflict_rate: 0.02, ..calm() }, (seed % 2 == 1).then(|| fixture("twarc.csv")));
        let sent = play_apart(&twitter, Demand { seed, ..demand(2000, 10, 2, trace.as_deref()) }, &side).unwrap();
        assert_eq!((sent.len(), aborted(&sent)), (4000, 40), "seed {seed}");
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
    let cases = [
        ("mix", Twitter { mix: Mix([0.0; 8]), ..calm() }),
        ("speedup", Twitter { speedup: f64::NAN, ..calm() }),
        ("users", Twitter { users: 0, ..calm() }),
        ("pace", recorded()),
    ];
    for (key, twitter) in cases {
        assert_eq!(play(&twitter, demand(1, 3, 1, None)).unwrap_err().key, key);
    }
}
