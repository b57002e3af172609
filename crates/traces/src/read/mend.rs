//! Turns what is nearly JSON into JSON of the same length, so that offsets still hold.

/// Python writes the first two for a missing number. An empty array is as good as a null here, and short enough.
const NON_NUMBERS: [(&str, &str); 3] = [("NaN", "[] "), ("Infinity", "null    "), ("-Infinity", "null     ")];

/// Mends trailing commas, non-numbers, raw tabs in strings, and the half of an emoji that a cut text may end in.
pub(super) fn mend(json: &str) -> String {
    let (mut mended, mut rest, mut in_string) = (String::with_capacity(json.len()), json, false);
    while let Some(first) = rest.chars().next() {
        let unchanged = &rest[..first.len_utf8()];
        let piece = match (first, in_string) {
            ('"', _) => {
                in_string = !in_string;
                unchanged
            }
            ('\\', true) => escape(rest),
            ('\t', true) => " ",
            (',', false) if rest[1..].trim_start().starts_with(['}', ']']) => " ",
            (_, false) => NON_NUMBERS.iter().find(|(word, _)| rest.starts_with(word)).map_or(unchanged, |it| it.1),
            (_, true) => unchanged,
        };
        mended.push_str(piece);
        rest = &rest[piece.len()..];
    }
    mended
}

/// The escape at the start of `text`, or a replacement if it is half of a surrogate pair.
fn escape(text: &str) -> &str {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    match (unit(text), text.get(6..).and_then(unit)) {
        (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => &text[..12],
        (Some(0xd800..0xe000), _) => "\\ufffd",
        _ => &text[..text.ceil_char_boundary(2)],
    }
}
