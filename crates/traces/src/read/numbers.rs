//! Numbers and ids as spreadsheets leave them.

/// An id without what spreadsheets and data frames put around it: `'12`, `="12"`, `12.0`.
pub(super) fn bare_id(id: &str) -> &str {
    let id = id.trim().trim_start_matches(['\'', '=', '"']).trim_end_matches(['\'', '"']);
    id.strip_suffix(".0").filter(|whole| is_digits(whole)).unwrap_or(id)
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a number is in scientific notation, such as `5.70E+17` or `5,7e17`.
pub(super) fn is_rounded(number: &str) -> bool {
    let Some((mantissa, exponent)) = number.split_once(['e', 'E']) else { return false };
    match mantissa.split_once(['.', ',']) {
        Some((whole, fraction)) => {
            is_digits(whole) && is_digits(fraction) && is_digits(exponent.trim_start_matches('+'))
        }
        // Without the sign, this would be a fair hexadecimal id.
        None => is_digits(mantissa) && exponent.strip_prefix('+').is_some_and(is_digits),
    }
}

/// Whether an id has only zeros past the 15 digits that a spreadsheet keeps. Some true ids do too.
pub(super) fn may_be_rounded(id: &str) -> bool {
    id.len() > 15 && is_digits(id) && id.bytes().skip(15).all(|digit| digit == b'0')
}
