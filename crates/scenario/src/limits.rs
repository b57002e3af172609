//! The most that a scenario may ask for. Each limit lies well above real use: it is there to catch a slip of the
//! hand at once, and to keep arithmetic further down from overflowing.

use std::time::Duration;

/// Replicas in a cluster.
pub const REPLICAS: usize = 10_000;
/// Transactions per second, over the whole cluster.
pub const RATE: u64 = 10_000_000;
/// The load's duration, and the drain's.
pub const DURATION: Duration = Duration::from_secs(7 * 24 * 3600);
/// Repetitions of a scenario.
pub const RUNS: u32 = 10_000;
/// Any one latency, jitter or reordering delay, and the batch interval.
pub const DELAY: Duration = Duration::from_secs(60);
/// The links of one replica of the mesh.
pub const LINKS: usize = 32;
/// Replicas on the overlay `direct`. Each has a link to every other, and tells all of them of all its links.
pub const DIRECT_REPLICAS: usize = 128;
/// The pause between writes on a link. Heartbeats, and so the time to notice a fault, grow with it.
pub const WRITE_INTERVAL: Duration = Duration::from_secs(1);
/// Any one cost of a processor.
pub const COST: Duration = Duration::from_millis(100);
/// How many times slower faults make a processor, alone or together.
pub const SLOWDOWN: f64 = 1000.0;
/// How many times too fast or too slow faults make a clock, alone or together.
pub const CLOCK_RATE: f64 = 100.0;
/// How far one fault sets a clock forward or back: ten years.
pub const CLOCK_OFFSET: Duration = Duration::from_secs(3653 * 24 * 3600);
/// `[hardware]` tables in one file.
pub const CALIBRATIONS: usize = 32;
/// Steps of the load.
pub const STEPS: usize = 1000;
/// The payload that one block may name.
pub const BLOCK_BYTES: usize = (1usize << 30).saturating_mul(64);
/// Regions.
pub const REGIONS: usize = 256;
/// Faults.
pub const FAULTS: usize = 1000;
/// Partitions in force at one time. Every packet is tested against each of them.
pub const OVERLAPPING_PARTITIONS: usize = 16;
/// Spells and breaks of all faults that come and go, together.
pub const FLAPS: usize = 100_000;
/// Worker threads.
pub const THREADS: usize = 4096;
/// The size of a scenario file.
pub const FILE_BYTES: u64 = 16 << 20;
/// Levels of tables and lists in a scenario file. The format itself needs four.
pub const NESTING: usize = 16;
