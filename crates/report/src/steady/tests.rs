use super::*;
use crate::table::Row;
use crate::{Second, keeping_up};

/// Rows of 100 requests a second, from phases by their initials and each second's wait. The backlog follows the wait,
/// and a wait of 0 is a second without answers.
fn series(parts: &[(char, &[u32])]) -> Vec<SeriesRow> {
    let (mut rows, mut backlog) = (Vec::new(), 0);
    for (initial, wait) in parts.iter().flat_map(|(initial, waits)| waits.iter().map(move |wait| (initial, *wait))) {
        let phases = [Phase::Warmup, Phase::Steady, Phase::Fault, Phase::Recovery];
        let phase = phases.into_iter().find(|phase| phase.to_string().starts_with(*initial)).unwrap();
        let left = if wait == 0 { backlog + 100 } else { u64::from(wait / 10).min(backlog + 99) };
        let second = Second { phase, submitted: 100, finalized: backlog + 100 - left, ..Second::default() };
        let wait = (wait > 0).then_some(f64::from(wait));
        rows.push(SeriesRow { final_p50_ms: wait, final_p99_ms: wait, ..SeriesRow::new(&second, Default::default()) });
        backlog = left;
    }
    rows
}

fn initials(mut rows: Vec<SeriesRow>, faults: &[FaultSpan]) -> String {
    settle(&mut rows, faults);
    rows.iter().filter_map(|row| row.phase.to_string().chars().next()).collect()
}

fn after_fault(recovery: &[u32], calm: &[u32]) -> String {
    let rows = series(&[('w', &[250]), ('s', &[250; 4]), ('f', &[0; 2]), ('r', recovery), ('s', calm)]);
    initials(rows, &[]).strip_prefix("wssssff").unwrap().into()
}

#[test]
fn a_tail_is_recovery_however_much_of_the_stretch_it_takes() {
    assert_eq!(after_fault(&[3000], &[900, 600, 350, 250, 260, 245, 255, 250]), "rrrrsssss");
    assert_eq!(after_fault(&[3000], &[950, 850, 750, 650, 550, 450, 350, 250, 255, 250]), "rrrrrrrrsss");
    assert_eq!(after_fault(&[3000], &[950, 930, 910, 890, 870, 850]), "rrrrrrr");
    assert_eq!(after_fault(&[3000], &[460, 450, 470]), "rrrr");
}

#[test]
fn a_relapse_is_recovery_only_soon_after_a_long_one() {
    let calm = [&[250; 4][..], &[900], &[250; 9]].concat();
    assert_eq!(after_fault(&[3000; 12], &calm), "r".repeat(17) + &"s".repeat(9));
    assert_eq!(after_fault(&[3000], &calm), "r".to_owned() + &"s".repeat(14));
}

#[test]
fn a_new_level_and_scattered_waits_are_steady() {
    assert_eq!(after_fault(&[3000], &[460, 450, 470, 455, 465, 460]), "rssssss");
    let scattered = [500, 250, 420, 300, 520, 260, 480, 310, 250, 510, 290, 400];
    assert_eq!(initials(series(&[('w', &[300]), ('s', &scattered)]), &[]), "w".to_owned() + &"s".repeat(12));
}

#[test]
fn the_backlog_of_a_late_start_is_warmup() {
    let rows = series(&[('w', &[0]), ('s', &[0, 2100, 700, 300, 310, 295, 300, 305])]);
    assert_eq!(initials(rows, &[]), "wwwwsssss");
    let rows = series(&[('w', &[0, 1900]), ('s', &[2400, 2500, 2450, 2500, 2480, 2500, 2450, 2500])]);
    assert_eq!(initials(rows, &[]), "wwwsssssss");
}

#[test]
fn a_crash_for_good_is_followed_by_a_recovery() {
    let rows = series(&[('w', &[100]), ('s', &[100, 100, 100, 100, 0, 2300, 100, 100, 100, 100])]);
    assert_eq!(initials(rows, &[FaultSpan { start_s: 4.5, ..FaultSpan::default() }]), "wsssrrrssss");
}

#[test]
fn an_overload_stays_steady_and_did_not_keep_up() {
    let slight: Vec<u32> = (0..30).map(|second| 200 + 50 * second).collect();
    let slighter: Vec<u32> = (0..200).map(|second| 200 + 15 * second).collect();
    for waits in [&[0; 8][..], &slight, &slighter] {
        let mut rows = series(&[('w', &waits[..1]), ('s', waits)]);
        settle(&mut rows, &[]);
        assert_eq!(stretches(&rows), std::slice::from_ref(&(1..rows.len())));
        assert!(keeping_up::shortfall(&rows, None).is_some(), "{waits:?}");
    }
}

#[test]
fn a_mean_that_lumps_decide_is_no_throughput() {
    let mut rows = series(&[('w', &[600]), ('s', &[600; 6])]);
    assert_eq!((too_few(&rows), too_coarse(&rows)), (None, None));
    rows[6].finalized -= 30;
    assert!(too_coarse(&rows).unwrap().contains("only 6 steady seconds"));
    assert_eq!(keeping_up::shortfall(&rows, None), None);
    assert!(too_few(&rows[..3]).unwrap().starts_with("only 2 seconds were steady"));
}
