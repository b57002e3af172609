//! Results are written, read back, drawn and compared through the public API.

mod comparing;
mod drawing;
mod experiment;
mod papers;
mod reading;
mod writing;
