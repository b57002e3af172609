//! A file as a sliding window of UTF-8 with LF line ends, whatever its compression and code page.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use riftbench_core::text::{self, Text};

use super::collector::Collector;
use super::notes::Repair;
use super::{MAX_RECORD_BYTES, excerpt, too_large};
use crate::code_page::{CodePage, Family};

const CHUNK_BYTES: u64 = 256 << 10;

/// As many as there are tweets to stand in for absent parents.
const MAX_RECORDS: usize = 1 << 26;

/// What people hand over by mistake, by its first bytes.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard; unpack it, or use gzip"),
    (b"\x1f\x8b", "compressed twice; unpack it once"),
    (b"PAR1", "a Parquet file; export it as CSV"),
];

enum Decoder {
    /// UTF-8, and Windows-1252 for what is not. That serves both a whole file of it and one pasted letter.
    Lenient,
    Web(encoding_rs::Decoder),
    Dos(u16),
}

pub(super) struct Input {
    source: Text<'static>,
    named: Option<CodePage>,
    decoder: Decoder,
    /// Read, and not yet decoded.
    raw: Vec<u8>,
    text: String,
    consumed: usize,
    after_cr: bool,
    ended: bool,
    truncated: bool,

    /// How much did not fit the encoding.
    strays: u64,
    /// Whether any character but ASCII was valid UTF-8, which text in a code page hardly ever is.
    has_utf8: bool,
}

impl Input {
    pub fn open(path: &Path, encoding: Option<&str>) -> io::Result<Self> {
        let unknown = |name| io::Error::other(format!("`workload.encoding`: {} {}", excerpt(name), CodePage::UNKNOWN));
        let named = encoding.map(|name| CodePage::named(name).ok_or_else(|| unknown(name))).transpose()?;
        let source = text::open(File::open(path)?)?;
        let decoder = match named.filter(|_| source.marked.is_none()) {
            Some(CodePage(Family::Web(encoding))) => Decoder::Web(encoding.new_decoder_without_bom_handling()),
            Some(CodePage(Family::Dos { number, .. })) => Decoder::Dos(number),
            None => Decoder::Lenient,
        };
        let mut input = Self {
            source,
            named,
            decoder,
            raw: Vec::new(),
            text: String::new(),
            consumed: 0,
            after_cr: false,
            ended: false,
            truncated: false,
            strays: 0,
            has_utf8: false,
        };
        input.read_chunk()?;
        let start = &input.raw;
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(io::Error::other(format!("it is {what}")));
        }
        if start.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ") && start[99] == 0 {
            return Err(io::Error::other("it is a tar archive; unpack it"));
        }
        let valid = Encoding::utf8_valid_up_to(start);
        // The chunk may end within a character.
        input.has_utf8 = start.len() - valid < 4 && !start[..valid].is_ascii();
        input.decode();
        Ok(input)
    }

    /// Moves past a record of so many `bytes`, and tells the `collector` on which line the next starts.
    ///
    /// Returns all that is left of the file, or else more than [`MAX_RECORD_BYTES`] of it.
    pub fn advance(&mut self, bytes: usize, collector: &mut Collector) -> io::Result<Option<&str>> {
        if bytes > MAX_RECORD_BYTES {
            return Err(too_large(collector.notes.line));
        }
        if collector.records() > MAX_RECORDS {
            return Err(io::Error::other(format!("it holds more than the limit of {MAX_RECORDS} records; split it")));
        }
        let passed = &self.text.as_bytes()[self.consumed..][..bytes];
        collector.notes.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.consumed += bytes;
        if !self.ended && self.text.len() - self.consumed <= MAX_RECORD_BYTES {
            self.text.drain(..self.consumed);
            self.consumed = 0;
            // Twice what is promised, so that each byte is moved at most once.
            while !self.ended && self.text.len() <= 2 * MAX_RECORD_BYTES {
                self.read_chunk()?;
                self.decode();
            }
        }
        collector.notes.is_truncated = self.truncated;
        Ok(Some(&self.text[self.consumed..]).filter(|rest| !rest.is_empty()))
    }

    /// Reports how the file was stored, which is known only once all of it is read.
    pub fn finish(self, Collector { inspection, notes, .. }: &mut Collector) {
        let (marked, named) = (self.source.marked, self.named.map(CodePage::name));
        let evident = if self.strays > 0 && !self.has_utf8 { WINDOWS_1252 } else { UTF_8 };
        inspection.gzip = self.source.gzip;
        inspection.encoding = marked.or(named).unwrap_or(evident.name());
        let repair = if matches!(self.decoder, Decoder::Lenient) { Repair::NotUtf8 } else { Repair::Undecodable };
        notes.repair_many(repair, self.strays);
        match (marked, named) {
            (Some(marked), Some(named)) if marked != named => {
                notes.warn(format!("`workload.encoding` was ignored, because the file is in {marked}"));
            }
            (None, Some(named)) if named != UTF_8.name() && self.has_utf8 => {
                notes.warn(format!(
                    "it was read as {named}, but looks like UTF-8; if it is, remove `workload.encoding`"
                ));
            }
            _ => {}
        }
        if self.truncated {
            notes.warn("the gzip stream is cut off; what comes before the cut was read".into());
        }
    }

    fn read_chunk(&mut self) -> io::Result<()> {
        match self.source.bytes.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.raw) {
            Ok(bytes) => self.ended = (bytes as u64) < CHUNK_BYTES,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => (self.ended, self.truncated) = (true, true),
            Err(error) if error.raw_os_error().is_some() => return Err(error),
            Err(error) => return Err(io::Error::other(format!("its gzip stream is damaged: {error}"))),
        }
        Ok(())
    }

    fn decode(&mut self) {
        let raw = std::mem::take(&mut self.raw);
        let (decoded, has_replacements) = match &mut self.decoder {
            Decoder::Lenient => (self.lenient(&raw), false),
            Decoder::Dos(number) => (DECODING_TABLE_CP_MAP[number].decode_string_lossy(&raw), true),
            Decoder::Web(decoder) => {
                let mut decoded = String::with_capacity(decoder.max_utf8_buffer_length(raw.len()).unwrap_or_default());
                let (.., has_replacements) = decoder.decode_to_string(&raw, &mut decoded, self.ended);
                (decoded, has_replacements)
            }
        };
        if has_replacements {
            self.strays += decoded.matches(char::REPLACEMENT_CHARACTER).count() as u64;
        }
        for piece in decoded.split_inclusive('\r') {
            let piece = piece.strip_prefix('\n').filter(|_| self.after_cr).unwrap_or(piece);
            self.after_cr = piece.ends_with('\r');
            self.text.push_str(piece.trim_end_matches('\r'));
            self.text.extend(self.after_cr.then_some('\n'));
        }
    }

    fn lenient(&mut self, raw: &[u8]) -> String {
        let (mut decoded, mut chunks) = (String::new(), raw.utf8_chunks().peekable());
        while let Some(chunk) = chunks.next() {
            decoded.push_str(chunk.valid());
            self.has_utf8 |= !chunk.valid().is_ascii();
            if chunks.peek().is_none() && !self.ended {
                // What is read next may complete the character.
                self.raw = chunk.invalid().into();
            } else {
                decoded.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
                self.strays += chunk.invalid().len() as u64;
            }
        }
        decoded
    }
}
