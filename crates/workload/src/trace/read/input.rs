//! A file as a sliding window of UTF-8 with LF line ends, whatever its compression and encoding.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::notes::{Notes, Repair};
use super::{Failure, MAX_RECORD_BYTES};
use crate::trace::Inspection;

const CHUNK_BYTES: u64 = 256 << 10;

/// What people hand over by mistake, by its first bytes.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard; unpack it, or use gzip"),
    (b"\x1f\x8b", "compressed twice; unpack it once"),
    (b"PAR1", "a Parquet file; export it as CSV"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// The text that has not been consumed.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    /// All that is left of the file, or else more than [`MAX_RECORD_BYTES`] of it.
    pub text: &'a str,
    /// The line on which it starts, from 1.
    pub line: u64,
    /// Whether the file is known to end too early.
    pub truncated: bool,
}

pub(super) struct Input {
    source: Box<dyn Read>,
    gzip: bool,
    encoding: &'static Encoding,
    utf16: Option<Decoder>,
    /// Read, and not yet decoded.
    raw: Vec<u8>,
    text: String,
    consumed: usize,
    line: u64,
    after_cr: bool,
    ended: bool,
    truncated: bool,
    /// Bytes that were not UTF-8, and whether anything but ASCII was.
    strays: u64,
    multibyte: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let mut file = File::open(path).map_err(Failure::Io)?;
        // Put back rather than sought back, so that a pipe works too.
        let mut magic = Vec::new();
        file.by_ref().take(2).read_to_end(&mut magic).map_err(Failure::Io)?;
        let gzip = magic == b"\x1f\x8b";
        let whole = Cursor::new(magic).chain(file);
        let mut input = Self {
            source: if gzip { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) },
            gzip,
            encoding: UTF_8,
            utf16: None,
            raw: Vec::new(),
            text: String::new(),
            consumed: 0,
            line: 1,
            after_cr: false,
            ended: false,
            truncated: false,
            strays: 0,
            multibyte: false,
        };
        input.read_chunk()?;
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| input.raw.starts_with(magic)) {
            return Err(Failure::Content(format!("it is {what}")));
        }
        if input.raw.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ") && input.raw[99] == 0
        {
            return Err(Failure::Content("it is a tar archive; unpack it".into()));
        }
        let (encoding, mark) = Encoding::for_bom(&input.raw).unwrap_or_else(|| (unmarked(&input.raw), 0));
        input.raw.drain(..mark);
        input.encoding = encoding;
        input.multibyte = mark > 0;
        input.utf16 = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        input.decode();
        Ok(input)
    }

    pub fn window(&mut self) -> Result<Window<'_>, Failure> {
        if !self.ended && self.text.len() - self.consumed <= MAX_RECORD_BYTES {
            self.text.drain(..self.consumed);
            self.consumed = 0;
            // Twice what is promised, so that each byte is moved at most once.
            while !self.ended && self.text.len() <= 2 * MAX_RECORD_BYTES {
                self.read_chunk()?;
                self.decode();
            }
        }
        Ok(Window { text: &self.text[self.consumed..], line: self.line, truncated: self.truncated })
    }

    /// Moves past the first `bytes` of the window.
    pub fn consume(&mut self, bytes: usize) {
        let passed = &self.text.as_bytes()[self.consumed..][..bytes];
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.consumed += bytes;
    }

    /// Reports how the file was stored, which is known only once all of it is read.
    pub fn describe(&self, inspection: &mut Inspection, notes: &mut Notes) {
        inspection.gzip = self.gzip;
        inspection.encoding = if self.strays > 0 && !self.multibyte { WINDOWS_1252 } else { self.encoding }.name();
        notes.repair_many(Repair::NotUtf8, self.strays);
        if self.truncated {
            notes.warn("the gzip stream is cut off; what comes before the cut was read".into());
        }
    }

    fn read_chunk(&mut self) -> Result<(), Failure> {
        match self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.raw) {
            Ok(bytes) => self.ended = (bytes as u64) < CHUNK_BYTES,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => (self.ended, self.truncated) = (true, true),
            Err(error) => return Err(self.blame(error)),
        }
        Ok(())
    }

    fn blame(&self, error: io::Error) -> Failure {
        if self.gzip && error.raw_os_error().is_none() {
            Failure::Content(format!("its gzip stream is damaged: {error}"))
        } else {
            Failure::Io(error)
        }
    }

    fn decode(&mut self) {
        let mut decoded = String::with_capacity(2 * self.raw.len() + 16);
        let used = match &mut self.utf16 {
            Some(decoder) => decoder.decode_to_string(&self.raw, &mut decoded, self.ended).1,
            None => self.decode_utf8(&mut decoded),
        };
        self.raw.drain(..used);

        for piece in decoded.split_inclusive('\r') {
            let piece = piece.strip_prefix('\n').filter(|_| self.after_cr).unwrap_or(piece);
            self.after_cr = piece.ends_with('\r');
            self.text.push_str(piece.trim_end_matches('\r'));
            self.text.extend(self.after_cr.then_some('\n'));
        }
    }

    /// Reads what is not UTF-8 as Windows-1252, which serves both a whole file of it and one pasted letter.
    fn decode_utf8(&mut self, out: &mut String) -> usize {
        let mut used = 0;
        for chunk in self.raw.utf8_chunks() {
            out.push_str(chunk.valid());
            self.multibyte |= !chunk.valid().is_ascii();
            used += chunk.valid().len();
            let invalid = chunk.invalid();
            if used + invalid.len() == self.raw.len() && !self.ended {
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

/// The encoding of a file with no byte-order mark. Every format starts in ASCII, which in UTF-16 is half zeros.
fn unmarked(start: &[u8]) -> &'static Encoding {
    let units = start[..start.len().min(256)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| units.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count() > units.len() / 2;
    match (mostly(0), mostly(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ => UTF_8,
    }
}
