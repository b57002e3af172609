//! A file as a sliding window of UTF-8 with LF line ends, whatever its compression and encoding.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::decode::Decoder;
use super::notes::Notes;
use super::{Failure, MAX_RECORD_BYTES};
use crate::{CodePage, Inspection};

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
    decoder: Decoder,
    /// Read, and not yet decoded.
    raw: Vec<u8>,
    text: String,
    consumed: usize,
    line: u64,
    after_cr: bool,
    ended: bool,
    truncated: bool,
}

impl Input {
    pub fn open(path: &Path, code_page: Option<CodePage>) -> Result<Self, Failure> {
        let mut file = File::open(path).map_err(Failure::Io)?;
        // Put back rather than sought back, so that a pipe works too.
        let mut magic = Vec::new();
        file.by_ref().take(2).read_to_end(&mut magic).map_err(Failure::Io)?;
        let gzip = magic == b"\x1f\x8b";
        let whole = Cursor::new(magic).chain(file);
        let mut input = Self {
            source: if gzip { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) },
            gzip,
            decoder: Decoder::default(),
            raw: Vec::new(),
            text: String::new(),
            consumed: 0,
            line: 1,
            after_cr: false,
            ended: false,
            truncated: false,
        };
        input.read_chunk()?;
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| input.raw.starts_with(magic)) {
            return Err(Failure::Content(format!("it is {what}")));
        }
        if input.raw.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ") && input.raw[99] == 0
        {
            return Err(Failure::Content("it is a tar archive; unpack it".into()));
        }
        input.decoder = Decoder::choose(&mut input.raw, code_page);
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
        inspection.encoding = self.decoder.describe(notes);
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
        let mut decoded = String::new();
        let used = self.decoder.decode(&self.raw, self.ended, &mut decoded);
        self.raw.drain(..used);

        for piece in decoded.split_inclusive('\r') {
            let piece = piece.strip_prefix('\n').filter(|_| self.after_cr).unwrap_or(piece);
            self.after_cr = piece.ends_with('\r');
            self.text.push_str(piece.trim_end_matches('\r'));
            self.text.extend(self.after_cr.then_some('\n'));
        }
    }
}
