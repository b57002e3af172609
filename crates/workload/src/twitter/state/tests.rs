//! The rules and the laws of the state machine, on a window so small that tweets go cold all the time.

use rand::RngExt;
use riftbench_core::Outcome::{Aborted, Applied};
use riftbench_core::{BatchBuilder, BatchHeader, Random, ReplicaId, random};

use super::*;
use crate::twitter::transaction::{Action, Link, Post};

const SHAPE: Shape = Shape { replicas: 2, users_per_origin: 2, window: 2, pairs: 1 };
const SEEDS: std::ops::Range<u64> = 0..20;

/// The first tweet of replica 0, by user 0.
const FIRST: TweetId = TweetId { lane: 1, serial: 0 };

fn batch(origin: u16, transactions: &[(u32, Action)]) -> Batch {
    let mut builder = BatchBuilder::default();
    for &(user, action) in transactions {
        builder.push(&codec::encode(&Transaction { user, action }));
    }
    builder.seal(BatchHeader { origin: ReplicaId(origin), sequence: 1, clock: 1, settled: 0 })
}

fn execute(state: &mut dyn Application, batch: &Batch) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    state.execute(batch, &mut outcomes);
    outcomes
}

fn commit(state: &mut dyn Application, batch: &Batch) -> Vec<Outcome> {
    let outcomes = execute(state, batch);
    state.finalize(batch);
    outcomes
}

fn post(serial: u32, link: Link) -> Action<'static> {
    Action::Post(Post { serial, link, mentions: &[1, 0, 0, 0], text: b"hello" })
}

fn edit(version: u8) -> Action<'static> {
    Action::Edit { target: FIRST, version, text: b"changed" }
}

fn with_one_tweet() -> Tweets {
    let mut state = Tweets::new(&SHAPE);
    assert_eq!(commit(&mut state, &batch(0, &[(0, post(0, Link::None))])), [Applied]);
    state
}

#[track_caller]
fn assert_no_effect(state: &mut Tweets, user: u32, action: Action, outcome: Outcome) {
    let before = state.digest();
    assert_eq!(commit(state, &batch(1, &[(user, action)])), [outcome]);
    assert_eq!(state.digest(), before);
}

/// Batches of careless clients: serials have gaps, and targets may be missing, cold, deleted or someone else's.
fn history(random: &mut Random) -> Vec<Batch> {
    let mut next = [0_u32; 2];
    let mut transaction = |origin: usize, random: &mut Random| {
        let lane = random.random_range(0..2);
        let reach = [4, 40, 400][random.random_range(0..3)];
        let serial = next[lane].saturating_sub(random.random_range(0..reach));
        let target = match random.random_range(0..10) {
            0 => genesis::stand_in(random.random_range(250..260)),
            _ => TweetId { lane: lane as u16 + 1, serial },
        };
        let action = match Kind::ALL[random.random_range(0..7)] {
            Kind::Like => Action::Like(target),
            Kind::Edit => Action::Edit { target, version: random.random_range(0..2), text: b"changed" },
            Kind::Delete => Action::Delete(target),
            kind => {
                next[origin] += if random.random_bool(0.005) { 150 } else { 1 };
                post(next[origin] - 1, Link::new(kind, target))
            }
        };
        (random.random_range(0..4), action)
    };
    let batches = (0..80).map(|_| {
        let origin = random.random_range(0..2);
        let transactions: Vec<_> = (0..random.random_range(1..60)).map(|_| transaction(origin, random)).collect();
        batch(origin as u16, &transactions)
    });
    batches.collect()
}

#[test]
fn nothing_can_be_done_to_a_deleted_tweet() {
    let mut state = with_one_tweet();
    assert_eq!(
        commit(&mut state, &batch(1, &[(2, post(0, Link::Reply(FIRST))), (0, Action::Delete(FIRST))])),
        [Applied; 2]
    );
    let posts = [Link::Reply(FIRST), Link::Retweet(FIRST), Link::Quote(FIRST)].map(|link| post(1, link));
    for action in posts.into_iter().chain([Action::Like(FIRST), edit(0), Action::Delete(FIRST)]) {
        assert_no_effect(&mut state, 0, action, Aborted);
    }
}

#[test]
fn a_stale_edit_aborts() {
    let mut state = with_one_tweet();
    assert_no_effect(&mut state, 0, edit(1), Aborted);
    assert_eq!(commit(&mut state, &batch(0, &[(0, edit(0))])), [Applied]);
    assert_no_effect(&mut state, 0, edit(0), Aborted);
    assert_eq!(commit(&mut state, &batch(0, &[(0, edit(1))])), [Applied]);
}

#[test]
fn only_the_author_edits_or_deletes() {
    let mut state = with_one_tweet();
    assert_no_effect(&mut state, 1, edit(0), Aborted);
    assert_no_effect(&mut state, 1, Action::Delete(FIRST), Aborted);
}

#[test]
fn a_repeated_like_changes_nothing() {
    let mut state = with_one_tweet();
    commit(&mut state, &batch(0, &[(1, Action::Like(FIRST)), (2, Action::Like(FIRST))]));
    assert_no_effect(&mut state, 1, Action::Like(FIRST), Applied);
    assert_eq!(state.editable(FIRST).map(|record| record.likes), Some(2));
}

#[test]
fn a_post_with_any_bad_part_aborts_whole() {
    let mut state = with_one_tweet();
    let stranger = Post { serial: 0, link: Link::Reply(FIRST), mentions: &[1, 0, 0, 0, 9, 0, 0, 0], text: b"" };
    assert_no_effect(&mut state, 0, Action::Post(stranger), Aborted);
    assert_no_effect(&mut state, 0, post(0, Link::Reply(TweetId { lane: 1, serial: 1 })), Aborted);
    assert_no_effect(&mut state, 9, post(0, Link::None), Aborted);
    assert_eq!(commit(&mut state, &batch(0, &[(0, post(0, Link::None))])), [Aborted], "its serial is taken");
}

#[test]
fn an_old_tweet_takes_replies_but_no_edits_and_no_room() {
    let mut state = with_one_tweet();
    let mut grow = |serials: std::ops::Range<u32>| {
        commit(&mut state, &batch(0, &serials.map(|serial| (0, post(serial, Link::None))).collect::<Vec<_>>()));
        state.snapshot().len()
    };
    let (early, late) = (grow(1..640), grow(640..64_000));
    assert!(late < early + 64, "the state grew from {early} to {late} bytes");
    assert_no_effect(&mut state, 0, edit(0), Aborted);
    assert_eq!(commit(&mut state, &batch(1, &[(2, post(0, Link::Reply(FIRST)))])), [Applied]);
}

#[test]
fn undo_restores_the_digest() {
    for seed in SEEDS {
        let random = &mut random(seed, "undo", 0);
        let (batches, mut state) = (history(random), Tweets::new(&SHAPE));
        let (mut digests, mut done, mut settled) = (vec![state.digest()], 0, 0);
        while done < batches.len() {
            match random.random_range(0..10) {
                0 => {
                    for _ in 0..random.random_range(0..=done - settled) {
                        done -= 1;
                        state.undo(&batches[done]);
                        assert_eq!(state.digest(), digests[done], "seed {seed}");
                    }
                }
                1..4 if settled < done => {
                    state.finalize(&batches[settled]);
                    settled += 1;
                }
                _ => {
                    execute(&mut state, &batches[done]);
                    done += 1;
                    digests.extend((done == digests.len()).then(|| state.digest()));
                }
            }
            assert_eq!((state.digest(), state.check()), (digests[done], Ok(())), "seed {seed}");
        }
    }
}

#[test]
fn outcomes_do_not_depend_on_when_batches_are_finalised() {
    for seed in SEEDS {
        let batches = history(&mut random(seed, "finalise", 0));
        let with_lag = |lag: usize| {
            let (mut state, mut outcomes) = (Tweets::new(&SHAPE), Vec::new());
            for (at, batch) in batches.iter().enumerate() {
                state.execute(batch, &mut outcomes);
                if let Some(oldest) = at.checked_sub(lag) {
                    state.finalize(&batches[oldest]);
                }
            }
            (outcomes, state.digest())
        };
        let prompt = with_lag(0);
        assert!(prompt.0.contains(&Applied) && prompt.0.contains(&Aborted));
        for lag in [1, 9, batches.len()] {
            assert!(with_lag(lag) == prompt, "seed {seed}, lag {lag}");
        }
    }
}

#[test]
fn a_fork_goes_on_like_the_original_while_that_is_undone() {
    for seed in SEEDS {
        let batches = history(&mut random(seed, "fork", 0));
        let (before, after) = batches.split_at(50);
        let (mut state, mut plain) = (Tweets::new(&SHAPE), Tweets::new(&SHAPE));
        for batch in before {
            assert_eq!(execute(&mut state, batch), commit(&mut plain, batch));
        }
        let (mut fork, _) = state.fork().unwrap();
        let mut undone = before.iter().rev();
        for batch in after {
            state.undo(undone.next().unwrap());
            assert_eq!(commit(&mut *fork, batch), commit(&mut plain, batch), "seed {seed}");
        }
        undone.for_each(|batch| state.undo(batch));
        assert_eq!((fork.digest(), fork.check()), (plain.digest(), Ok(())), "seed {seed}");
        assert_eq!(state.digest(), Tweets::new(&SHAPE).digest(), "seed {seed}");
    }
}

#[test]
fn a_restored_snapshot_goes_on_like_the_original() {
    for seed in SEEDS {
        let batches = history(&mut random(seed, "snapshot", 0));
        let (past, future) = batches.split_at(3 * seed as usize);
        let (mut original, mut copy) = (Tweets::new(&SHAPE), Tweets::new(&SHAPE));
        for batch in past {
            commit(&mut original, batch);
        }
        execute(&mut copy, &future[0]);
        copy.restore(&original.snapshot()).unwrap();
        assert_eq!(copy.digest(), original.digest(), "seed {seed}");
        for batch in future {
            assert_eq!(commit(&mut copy, batch), commit(&mut original, batch), "seed {seed}");
        }
        assert_eq!(copy.snapshot(), original.snapshot(), "seed {seed}");
    }
}

#[test]
fn a_bad_snapshot_is_refused_and_changes_nothing() {
    let mut state = with_one_tweet();
    let (before, good) = (state.digest(), state.snapshot());
    let foreign = Tweets::new(&Shape { replicas: 3, ..SHAPE }).snapshot();
    let newer = codec::encode(&(SNAPSHOT_VERSION + 1, &state.state));
    for snapshot in [&good[..good.len() - 1], &[], &foreign, &newer] {
        assert!(state.restore(snapshot).is_err());
        assert_eq!(state.digest(), before);
    }
}

#[test]
fn check_names_what_is_broken() {
    fn record(state: &mut State, serial: usize) -> &mut Record {
        &mut state.lanes[1].chunks[0].records[serial]
    }
    type Damage = fn(&mut State);
    let damages: [(Damage, &str); 7] = [
        (|state| record(state, 0).likes += 1, "other likes than it holds"),
        (|state| record(state, 0).replies += 1, "0 replies were applied, but their parents count 1"),
        (|state| record(state, 0).shares += 1, "retweets and quotes"),
        (|state| record(state, 0).version += 1, "edit transactions"),
        (|state| record(state, 1).replies += 1, "a deleted tweet"),
        (|state| state.users[3].posts += 1, "their authors"),
        (|state| state.users[3].mentions += 1, "the mentioned users"),
    ];
    let mut sound = with_one_tweet();
    commit(&mut sound, &batch(0, &[(0, post(1, Link::None)), (0, Action::Delete(TweetId { lane: 1, serial: 1 }))]));
    assert_eq!(sound.check(), Ok(()));
    for (damage, expected) in damages {
        let mut broken = sound.clone();
        damage(&mut broken.state);
        let message = broken.check().unwrap_err();
        assert!(message.contains(expected), "{message}");
        assert_ne!(broken.digest(), sound.digest());
        assert!(sound.restore(&broken.snapshot()).is_err());
    }
}
