//! From bytes to UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::notes::{Notes, Repair};
use crate::CodePage;
use crate::code_page::Family;

#[derive(Default)]
enum Method {
    /// UTF-8, and Windows-1252 for what is not. That serves both a whole file of it and one pasted letter.
    #[default]
    Lenient,
    Web(encoding_rs::Decoder),
    Dos {
        number: u16,
        name: &'static str,
    },
}

#[derive(Default)]
pub(super) struct Decoder {
    method: Method,
    /// Bytes that did not fit the encoding.
    strays: u64,
    /// Whether a mark, or anything but ASCII, has shown the file to be UTF-8.
    multibyte: bool,
    /// How the file contradicts `workload.encoding`.
    objection: Option<String>,
}

impl Decoder {
    /// The decoder for a file that begins with `start`, from which it removes any byte-order mark.
    pub fn choose(start: &mut Vec<u8>, named: Option<CodePage>) -> Self {
        let (evident, mark) = Encoding::for_bom(start).map_or_else(|| (unmarked(start), 0), |it| (Some(it.0), it.1));
        start.drain(..mark);
        let objection = named.and_then(|named| match evident {
            Some(evident) if evident.name() == named.name() => None,
            Some(evident) => {
                Some(format!("`workload.encoding` was ignored, because the file is in {}", evident.name()))
            }
            None => (named.name() != UTF_8.name() && is_beyond_ascii(start)).then(|| {
                format!("it was read as {}, but looks like UTF-8; if it is, remove `workload.encoding`", named.name())
            }),
        });
        let method = match (evident, named.map(|named| named.0)) {
            (Some(encoding), _) if encoding == UTF_8 => Method::Lenient,
            (Some(encoding), _) | (None, Some(Family::Web(encoding))) => {
                Method::Web(encoding.new_decoder_without_bom_handling())
            }
            (None, Some(Family::Dos { number, name })) => Method::Dos { number, name },
            (None, None) => Method::Lenient,
        };
        Self { method, strays: 0, multibyte: mark > 0, objection }
    }

    /// Adds `raw` to `out`, and returns how much of it was used.
    pub fn decode(&mut self, raw: &[u8], is_last: bool, out: &mut String) -> usize {
        match &mut self.method {
            Method::Lenient => self.lenient(raw, is_last, out),
            Method::Web(decoder) => {
                let mut used = 0;
                loop {
                    out.reserve(3 * (raw.len() - used) + 16);
                    let (result, read) = decoder.decode_to_string_without_replacement(&raw[used..], out, is_last);
                    used += read;
                    match result {
                        DecoderResult::InputEmpty => return used,
                        DecoderResult::OutputFull => {}
                        DecoderResult::Malformed(bytes, _) => {
                            self.strays += u64::from(bytes);
                            out.push(char::REPLACEMENT_CHARACTER);
                        }
                    }
                }
            }
            Method::Dos { number, .. } => {
                let text = DECODING_TABLE_CP_MAP[number].decode_string_lossy(raw);
                self.strays += text.matches(char::REPLACEMENT_CHARACTER).count() as u64;
                out.push_str(&text);
                raw.len()
            }
        }
    }

    /// Reports what did not fit, and returns the name of the encoding.
    pub fn describe(&self, notes: &mut Notes) -> &'static str {
        let (name, repair) = match &self.method {
            Method::Lenient if self.strays > 0 && !self.multibyte => (WINDOWS_1252.name(), Repair::NotUtf8),
            Method::Lenient => (UTF_8.name(), Repair::NotUtf8),
            Method::Web(decoder) => (decoder.encoding().name(), Repair::Undecodable),
            Method::Dos { name, .. } => (*name, Repair::Undecodable),
        };
        notes.repair_many(repair, self.strays);
        self.objection.iter().for_each(|objection| notes.warn(objection.clone()));
        name
    }

    fn lenient(&mut self, raw: &[u8], is_last: bool, out: &mut String) -> usize {
        let mut used = 0;
        for chunk in raw.utf8_chunks() {
            out.push_str(chunk.valid());
            self.multibyte |= !chunk.valid().is_ascii();
            used += chunk.valid().len();
            let invalid = chunk.invalid();
            if used + invalid.len() == raw.len() && !is_last {
                // The next chunk may complete the character.
                break;
            }
            out.push_str(&WINDOWS_1252.decode_without_bom_handling(invalid).0);
            self.strays += invalid.len() as u64;
            used += invalid.len();
        }
        used
    }
}

/// Whether `start` is UTF-8 with more than ASCII, which text in a code page hardly ever is.
fn is_beyond_ascii(start: &[u8]) -> bool {
    let valid = Encoding::utf8_valid_up_to(start);
    // The chunk may end within a character.
    start.len() - valid < 4 && !start[..valid].is_ascii()
}

/// UTF-16 with no byte-order mark. Every format starts in ASCII, which in UTF-16 is half zeros.
fn unmarked(start: &[u8]) -> Option<&'static Encoding> {
    let units = start[..start.len().min(256)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| units.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count() > units.len() / 2;
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find_map(|(zero, encoding)| mostly(zero).then_some(encoding))
}
