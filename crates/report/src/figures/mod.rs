//! The charts of one or more results.

mod rates;
mod spreads;
mod timeline;
mod waits;

pub(crate) use rates::{availability, side, sides, throughput};
pub(crate) use spreads::{distribution, uploads};
pub(crate) use timeline::{gauge, has_values};
pub(crate) use waits::latency;
