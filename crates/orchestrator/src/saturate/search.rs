//! Which rate to try next.

use riftbench_report::Trial;
use riftbench_scenario::limits;

/// The search ends when a rate that does not keep up is this close above one that does.
const PRECISION: f64 = 1.05;
/// What a trial's `limit` is if its evidence points nowhere.
pub(super) const UNKNOWN: &str = "unknown";

/// Adds a trial. If it kept up, any lower rate that did not was held back by chance, and no longer bounds the search.
pub(super) fn record(trials: &mut Vec<Trial>, trial: Trial) {
    trials.retain(|earlier| earlier.kept_up || !trial.kept_up || earlier.offered_tps > trial.offered_tps);
    trials.push(trial);
}

/// The rate that should follow these `trials`, of which there is at least one.
pub(super) fn next_rate(trials: &[Trial]) -> Option<u64> {
    let behind = || trials.iter().filter(|trial| !trial.kept_up);
    let low = trials.iter().filter(|trial| trial.kept_up).map(|trial| trial.offered_tps).max().unwrap_or(0);
    let Some(high) = behind().map(|trial| trial.offered_tps).min() else {
        return (low < limits::RATE).then(|| limits::RATE.min(2 * low));
    };
    if high <= low + 1 || high as f64 <= low as f64 * PRECISION {
        // Just past its capacity, a system may not show what holds it back.
        let clearer = limits::RATE.min(high * 3 / 2);
        let is_unclear = behind().all(|trial| trial.limit == UNKNOWN && trial.offered_tps < clearer);
        return (is_unclear && low > 0).then_some(clearer);
    }
    // An overloaded system usually works at its capacity. Two trials around that can end the search.
    let achieved = behind().next().and_then(|first| first.steady_tps);
    let guesses = achieved.into_iter().flat_map(|capacity| [0.99 * capacity, 1.035 * capacity]);
    let mut open = guesses.filter(|&guess| guess > 1.01 * low as f64 + 1.0 && guess < 0.99 * high as f64);
    let middle = if low == 0 { high as f64 / 2.0 } else { (low as f64 * high as f64).sqrt() };
    Some((open.next().unwrap_or(middle) as u64).clamp(low + 1, high - 1))
}

/// Sorts `trials` by their rate. One whose limit is unknown gets that of the next above it.
pub(super) fn conclude(trials: &mut [Trial]) {
    trials.sort_by_key(|trial| trial.offered_tps);
    for at in (1..trials.len()).rev() {
        if trials[at - 1].limit == UNKNOWN && !trials[at].kept_up {
            trials[at - 1].limit = trials[at].limit.clone();
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use riftbench_core::random;

    use super::*;

    /// A system that achieves `under_overload` of its `capacity`, and shows its limit only well beyond that.
    fn search(first: u64, capacity: u64, under_overload: f64) -> Vec<Trial> {
        let (mut trials, mut next) = (Vec::new(), Some(first));
        while let Some(rate) = next {
            let kept_up = rate <= capacity;
            let steady_tps = Some(if kept_up { rate as f64 } else { capacity as f64 * under_overload });
            let limit = if kept_up {
                ""
            } else if rate * 4 > capacity * 5 {
                "link"
            } else {
                UNKNOWN
            };
            trials.push(Trial {
                offered_tps: rate,
                steady_tps,
                p50_ms: None,
                p99_ms: None,
                kept_up,
                limit: limit.into(),
            });
            assert!(trials.len() < 40, "{first} {capacity} {under_overload}");
            next = next_rate(&trials);
        }
        conclude(&mut trials);
        trials
    }

    #[test]
    fn it_ends_within_five_per_cent_from_any_start_and_names_the_limit() {
        for (first, capacity) in
            [1, 1000, limits::RATE].into_iter().flat_map(|it| [7, 990, 1003, 243_800].map(|to| (it, to)))
        {
            for under_overload in [0.0, 0.5, 1.0, 1.2] {
                let trials = search(first, capacity, under_overload);
                let above = trials.iter().position(|trial| !trial.kept_up).unwrap();
                let found = trials[above - 1].offered_tps;
                assert!(found <= capacity && found as f64 * PRECISION >= capacity as f64, "{capacity}: {found}");
                assert_eq!(trials[above].limit, "link", "{first} {capacity} {under_overload}");
            }
        }
        assert_eq!(search(1000, 1500, 1.0).len(), 4);
    }

    #[test]
    fn it_ends_even_if_the_outcomes_contradict_each_other() {
        for seed in 0..500 {
            let (mut random, mut trials, mut next, mut count) = (random(seed, "search", 0), Vec::new(), Some(100), 0);
            while let Some(offered_tps) = next {
                let (kept_up, steady_tps) = (random.random_bool(0.6), Some(random.random_range(0.0..500.0)));
                record(
                    &mut trials,
                    Trial { offered_tps, steady_tps, kept_up, limit: UNKNOWN.into(), ..Trial::default() },
                );
                (next, count) = (next_rate(&trials), count + 1);
                assert!(count < 200, "seed {seed}");
            }
        }
    }

    #[test]
    fn it_ends_if_every_rate_keeps_up_or_none() {
        assert_eq!(search(1000, u64::MAX / 8, 1.0).pop().unwrap().offered_tps, limits::RATE);
        assert_eq!(search(1000, 0, 1.0)[0].offered_tps, 1);
    }
}
