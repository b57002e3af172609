//! The one place that knows the binary encoding: bincode's standard configuration, through serde.
//!
//! Decoding never allocates more than [`MESSAGE_LIMIT`] on the word of a length field. Borrow byte strings
//! (`&[u8]`) on hot paths: they cost no allocation at all.

use bincode::config;
use serde::{Deserialize, Serialize};

/// The most that one message may decode to.
pub const MESSAGE_LIMIT: usize = 4 << 20;

/// The most that a snapshot, or another record that a replica assembled itself, may decode to.
pub const STATE_LIMIT: usize = (1 << 31) - 1;

/// Why bytes are not what they should be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed data: {0}")]
pub struct Error(String);

impl Error {
    /// An error for bytes that decode, but to something impossible.
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl From<bincode::error::DecodeError> for Error {
    #[cold]
    fn from(error: bincode::error::DecodeError) -> Self {
        Self(error.to_string())
    }
}

/// Refuses what a peer sent unless `condition` holds.
#[inline]
pub fn require(condition: bool, otherwise: &str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::new(otherwise)) }
}

/// Appends the encoding of `value` to `out`.
///
/// # Panics
/// If the type has no binary form, such as a sequence of unknown length.
#[inline]
pub fn encode_into<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, out, config::standard()).expect("the type has a binary form");
}

/// The encoding of `value`.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut out = Vec::new();
    encode_into(value, &mut out);
    out
}

/// Decodes the message at the front of `bytes`, and moves `bytes` past it.
#[inline]
pub fn decode_next<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, Error> {
    next_within::<T, MESSAGE_LIMIT>(bytes)
}

/// Like [`decode_next`] for a `u32`, which is also how an enum's variant is encoded, but small enough to be inlined.
///
/// Every replica walks every transaction, and serde's way to these few bytes took a fifth of the time to execute one.
#[inline(always)]
pub fn next_u32(bytes: &mut &[u8]) -> Option<u32> {
    let (value, rest) = match **bytes {
        [small @ ..=250, ref rest @ ..] => (small.into(), rest),
        [251, a, b, ref rest @ ..] => (u16::from_le_bytes([a, b]).into(), rest),
        [252, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    *bytes = rest;
    Some(value)
}

/// Like [`next_u32`], for a byte string.
#[inline(always)]
pub fn next_bytes<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = next_u32(bytes)?;
    bytes.split_off(..length as usize)
}

/// Decodes a message that fills `bytes`.
#[inline]
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, Error> {
    whole_within::<T, MESSAGE_LIMIT>(bytes)
}

/// Like [`decode`], up to [`STATE_LIMIT`].
pub fn decode_state<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, Error> {
    whole_within::<T, STATE_LIMIT>(bytes)
}

#[inline]
fn next_within<'a, T: Deserialize<'a>, const LIMIT: usize>(bytes: &mut &'a [u8]) -> Result<T, Error> {
    let (value, used) = bincode::serde::borrow_decode_from_slice(bytes, config::standard().with_limit::<LIMIT>())?;
    *bytes = &bytes[used..];
    Ok(value)
}

#[inline]
fn whole_within<'a, T: Deserialize<'a>, const LIMIT: usize>(mut bytes: &'a [u8]) -> Result<T, Error> {
    let value = next_within::<T, LIMIT>(&mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err(Error(format!("{} bytes follow the message", bytes.len()))) }
}
