//! Traces in every format and condition.

// Clippy exempts tests, but not the helpers beside them.
#![allow(clippy::unwrap_used)]

mod code_pages;
mod damage;
mod dates;
mod formats;
mod headerless;
mod json;
mod replies;
mod support;
mod zones;
