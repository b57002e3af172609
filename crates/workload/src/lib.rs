//! The Twitter workload.

mod settings;

pub use settings::{COLUMN_FIELDS, DateOrder, MAX_PAYLOAD_BYTES, Mix, Pace, Settings};
