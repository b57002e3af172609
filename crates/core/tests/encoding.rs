//! Seeded properties of the codec and of batches.

use rand::RngExt;
use riftbench_core::codec::{self, MESSAGE_LIMIT};
use riftbench_core::{
    Batch, BatchBuilder, BatchHeader, Cut, Digest, Entry, Random, ReplicaId, ReplicaSet, Time, random,
};

type Record = (Entry, BatchHeader, ReplicaSet, Digest, Time);

fn seeds(count: u64) -> impl Iterator<Item = (u64, Random)> {
    (0..count).map(|seed| (seed, random(seed, "encoding", 0)))
}

/// Of any magnitude, so that every width of the integer encoding is met.
fn number(random: &mut Random) -> u64 {
    random.random::<u64>() >> random.random_range(0..64)
}

fn bytes(random: &mut Random) -> Vec<u8> {
    (0..random.random_range(0..300)).map(|_| random.random()).collect()
}

fn header(random: &mut Random) -> BatchHeader {
    let [origin, sequence, clock, settled] = [(); 4].map(|()| number(random));
    BatchHeader { origin: ReplicaId(origin as u16), sequence: sequence as u32, clock, settled }
}

fn record(random: &mut Random) -> Record {
    let cut: Vec<_> = (0..random.random_range(0..20)).map(|_| number(random) as u32).collect();
    let entry = Entry { height: number(random), cut: cut.into(), tag: bytes(random) };
    let set = ReplicaId::all(random.random_range(0..200)).filter(|_| random.random()).collect();
    (entry, header(random), set, Digest(random.random()), Time::from_micros(number(random)))
}

fn transactions(random: &mut Random) -> Vec<Vec<u8>> {
    (0..random.random_range(0..5)).map(|_| bytes(random)).collect()
}

fn seal(builder: &mut BatchBuilder, header: BatchHeader, transactions: &[Vec<u8>]) -> Batch {
    transactions.iter().for_each(|transaction| builder.push(transaction));
    builder.seal(header)
}

fn with_checksum(body: &[u8]) -> Vec<u8> {
    [body, &(xxhash_rust::xxh3::xxh3_128(body) as u64).to_be_bytes()].concat()
}

#[test]
fn the_inlined_readers_agree_with_serde() {
    for value in [0, 250, 251, 255, 65_535, 65_536, u32::MAX] {
        let encoded = codec::encode(&(value, 7u8));
        let mut rest = &encoded[..];
        assert_eq!((codec::next_u32(&mut rest), rest), (Some(value), &[7][..]));
        assert!((0..encoded.len() - 1).all(|cut| codec::next_u32(&mut &encoded[..cut]).is_none()));
    }
    assert_eq!(codec::next_u32(&mut &codec::encode(&(1u64 << 32))[..]), None);
    for length in [0, 250, 251, 65_536] {
        let text = "x".repeat(length);
        let encoded = codec::encode(&text);
        assert_eq!(codec::next_bytes(&mut &encoded[..]), Some(text.as_bytes()));
        assert_eq!(codec::next_bytes(&mut &encoded[..encoded.len() - 1]), None);
    }
}

#[test]
fn records_round_trip_alone_and_in_a_run() {
    for (seed, mut random) in seeds(300) {
        let records = [(); 3].map(|()| record(&mut random));
        let run: Vec<u8> = records.iter().flat_map(codec::encode).collect();
        let mut rest = &run[..];
        for record in records {
            assert_eq!(codec::decode(&codec::encode(&record)), Ok(record.clone()), "seed {seed}");
            assert_eq!(codec::decode_next(&mut rest), Ok(record), "seed {seed}");
        }
        assert!(rest.is_empty(), "seed {seed}");
    }
}

#[test]
fn a_record_cut_short_or_followed_by_more_is_refused() {
    for (seed, mut random) in seeds(50) {
        let mut encoded = codec::encode(&record(&mut random));
        for length in 0..encoded.len() {
            assert!(codec::decode::<Record>(&encoded[..length]).is_err(), "seed {seed}, {length} bytes");
        }
        encoded.push(0);
        assert!(codec::decode::<Record>(&encoded).is_err(), "seed {seed}");
    }
}

#[test]
fn a_length_field_costs_at_most_the_message_limit() {
    for length in (8..64).map(|bits| 1u64 << bits).chain([u64::MAX]) {
        let lie = codec::encode(&length);
        let allocated = allocation_counter::measure(|| {
            assert!(codec::decode::<ReplicaSet>(&lie).is_err());
            assert!(codec::decode::<Cut>(&lie).is_err());
            assert!(codec::decode::<Vec<Entry>>(&lie).is_err());
            assert!(codec::decode::<String>(&lie).is_err());
            assert!(codec::decode::<&[u8]>(&lie).is_err());
        });
        assert!(allocated.bytes_max <= MESSAGE_LIMIT as u64, "a length of {length} took {allocated:?}");
    }
}

#[test]
fn only_state_may_exceed_the_message_limit() {
    let entry = Entry { tag: vec![7; MESSAGE_LIMIT + 1], ..Entry::genesis(3) };
    let encoded = codec::encode(&entry);
    assert!(codec::decode::<Entry>(&encoded).is_err());
    assert!(codec::decode_state(&encoded) == Ok(entry));
}

#[test]
fn batches_round_trip_from_a_reused_builder() {
    let mut builder = BatchBuilder::default();
    for (seed, mut random) in seeds(300) {
        let (header, transactions) = (header(&mut random), transactions(&mut random));
        let sealed = seal(&mut builder, header, &transactions);
        let received = Batch::decode(sealed.encoded()).unwrap();
        assert_eq!(received, sealed, "seed {seed}");
        assert_eq!((*received.header(), received.count() as usize), (header, transactions.len()), "seed {seed}");
        assert_eq!(received.transactions().collect::<Vec<_>>(), transactions, "seed {seed}");
    }
}

#[test]
fn a_batch_cut_short_or_with_a_bit_flipped_is_refused() {
    for (seed, mut random) in seeds(20) {
        let batch = seal(&mut BatchBuilder::default(), header(&mut random), &transactions(&mut random));
        for at in 0..batch.encoded().len() {
            let mut flipped = batch.encoded().to_vec();
            flipped[at] ^= 1 << random.random_range(0..8);
            assert!(Batch::decode(&flipped).is_err(), "seed {seed}, byte {at}");
            assert!(Batch::decode(&batch.encoded()[..at]).is_err(), "seed {seed}, {at} bytes");
        }
    }
}

#[test]
fn a_right_checksum_does_not_excuse_broken_framing() {
    for (seed, mut random) in seeds(50) {
        let transactions = transactions(&mut random);
        let header = header(&mut random);
        let body = |count: usize| {
            let batch = seal(&mut BatchBuilder::default(), header, &transactions[..count]);
            batch.encoded()[..batch.encoded().len() - 8].to_vec()
        };
        let boundaries: Vec<_> = (0..=transactions.len()).map(|count| body(count).len()).collect();
        let whole = body(transactions.len());
        for length in 0..=whole.len() {
            let count = Batch::decode(&with_checksum(&whole[..length])).ok().map(|batch| batch.transactions().count());
            assert_eq!(count, boundaries.iter().position(|&end| end == length), "seed {seed}, {length} bytes");
        }
    }
}
