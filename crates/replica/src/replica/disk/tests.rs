use rand::RngExt;
use riftbench_core::{BatchBuilder, BatchHeader, Cut, Entry, random};

use super::*;
use crate::replica::MemoryStore;

fn contents(mut stored: Stored) -> String {
    stored.batches.sort_by_key(|batch| batch.header().origin);
    format!("{stored:?}")
}

#[test]
fn it_keeps_what_the_memory_store_keeps_across_restarts() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("store");
    let (mut disk, mut memory) = (DiskStore::create(&path).unwrap(), MemoryStore::default());
    let (mut random, mut held, mut tip) = (random(1, "store", 0), Cut::empty(3), 0);
    for _life in 0..4 {
        for step in 0..300_u64 {
            let (choice, origin, back) =
                (random.random_range(0..20), ReplicaId(random.random_range(0..3)), random.random_range(0..3));
            match choice {
                0..6 => held.set(origin, held.get(origin) + 1),
                6..12 => tip += 1,
                12..14 => tip = Height::saturating_sub(tip, back),
                _ => {}
            }
            let header = BatchHeader { origin, sequence: held.get(origin), clock: step, settled: 0 };
            let write = || match choice {
                0..6 => Write::Batch(BatchBuilder::default().seal(header).into()),
                6..12 => Write::Append(Entry { height: tip, cut: held.clone(), tag: step.to_be_bytes().into() }),
                12..14 => Write::Truncate(tip),
                14..16 => Write::Commit(tip),
                16..19 => Write::Protocol(back, (choice > 16).then(|| step.to_be_bytes().into())),
                _ => Write::Checkpoint { height: tip / 2, cut: held.clone(), snapshot: step.to_string().into() },
            };
            for store in [&mut disk as &mut dyn Store, &mut memory] {
                store.write(write());
                if step % 10 == 9 {
                    store.sync().unwrap();
                }
            }
        }
        disk.write(Write::Protocol(9, Some(b"never synced".into())));
        drop(disk);
        disk = DiskStore::open(&path).unwrap();
        assert_eq!(contents(disk.load().unwrap()), contents(memory.load().unwrap()));
    }
}

/// Why a store with two votes is refused after `harm`, which gets its folder.
fn refusal(harm: impl FnOnce(&Path)) -> String {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("store");
    let mut store = DiskStore::create(&path).unwrap();
    for (number, vote) in [(1, "first vote"), (2, "last vote")] {
        store.write(Write::Protocol(number, Some(vote.into())));
        store.sync().unwrap();
    }
    drop(store);
    harm(&path);
    format!("{:#}", DiskStore::open(&path).err().expect("the store was accepted"))
}

/// Changes the journal, given where the last vote stands in it.
fn in_journal(change: impl FnOnce(&mut Vec<u8>, usize)) -> impl FnOnce(&Path) {
    |path| {
        let journal = path.join("fjall/0.jnl");
        let mut bytes = Vec::new();
        io::Read::read_to_end(&mut io::Read::take(File::open(&journal).unwrap(), 1 << 16), &mut bytes).unwrap();
        let vote = bytes.windows(9).position(|window| window == b"last vote").unwrap();
        change(&mut bytes, vote);
        fs::write(journal, bytes).unwrap();
    }
}

#[test]
fn a_store_that_would_forget_a_vote_is_refused() {
    let lose_a_record = |path: &Path| DiskStore::open(path).unwrap().records.remove(spell((PROTOCOL, 1))).unwrap();
    for (refusal, expected) in [
        (refusal(in_journal(|bytes, vote| bytes.truncate(vote))), "it holds 2 of 3 syncs"),
        (refusal(in_journal(|bytes, vote| bytes[vote] ^= 1)), "it is damaged"),
        (refusal(lose_a_record), "do not match their checksum"),
        (refusal(|path| fs::remove_dir_all(path.join("fjall")).unwrap()), "it holds 0 of 3 syncs"),
        (refusal(|path| fs::remove_dir_all(path).unwrap()), "witness file cannot be read"),
        (refusal(|path| fs::write(path.join(WITNESS), "").unwrap()), "witness file is malformed"),
    ] {
        assert!(refusal.contains(expected), "{refusal}");
    }
}
