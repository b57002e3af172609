//! The charts of one or more results.

pub(crate) mod cdf;
mod facets;
pub(crate) mod loads;
mod rates;
mod spreads;
pub(crate) mod stack;
mod timeline;
mod waits;

pub(crate) use facets::{Curve, Named};
pub(crate) use rates::{availability, side, sides, throughput};
pub(crate) use spreads::{distribution, uploads};
pub(crate) use timeline::{gauge, has_values};
pub(crate) use waits::latency;
