//! From the bytes of a file, however an editor saved them, to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Decodes UTF-8 or UTF-16. Bytes of a legacy code page become U+FFFD: harmless in a comment, and refused in a value,
/// where a guess could name the wrong file.
pub(super) fn decode(bytes: &[u8]) -> String {
    // UTF-16 without a mark shows by its zero bytes, as a scenario is mostly ASCII.
    let zeros = |offset: usize| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked: &Encoding = match (zeros(0), zeros(1)) {
        (even, odd) if even.max(odd) <= bytes.len() / 4 => UTF_8,
        (even, odd) if even > odd => UTF_16BE,
        _ => UTF_16LE,
    };
    unmarked.decode(bytes).0.into_owned()
}

/// Removes what TOML forbids but editors add unseen: byte-order marks, bare carriage returns and the DOS end mark.
pub(super) fn tidy(text: &str) -> String {
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}
