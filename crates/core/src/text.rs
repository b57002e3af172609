//! The one opener of files that people hand to riftbench. It undoes gzip, byte-order marks and UTF-16.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

/// A stream of text, and how it was stored.
pub struct Text<'a> {
    /// The text without its mark. UTF-16 has become UTF-8; other bytes are as they were, and need not be UTF-8.
    pub bytes: Box<dyn Read + 'a>,
    /// Whether it was compressed.
    pub gzip: bool,
    /// The encoding that its byte-order mark names, such as `UTF-16LE`.
    pub marked: Option<&'static str>,
}

/// Opens a stream of text. UTF-16 without a byte-order mark is refused, and so is UTF-32.
pub fn open<'a>(source: impl Read + 'a) -> io::Result<Text<'a>> {
    let (head, source) = peek(source, 2)?;
    let gzip = head == b"\x1f\x8b";
    let source: Box<dyn Read> = if gzip { Box::new(MultiGzDecoder::new(source)) } else { Box::new(source) };

    let (head, source) = peek(source, 3)?;
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding.name());
    let decoded = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source);

    let (head, decoded) = peek(decoded, 2)?;
    if head.contains(&0) {
        let problem = "it is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as UTF-8";
        return Err(io::Error::new(ErrorKind::InvalidData, problem));
    }
    Ok(Text { bytes: Box::new(decoded), gzip, marked })
}

/// Reads a whole file, as [`open`] does. What is not UTF-8 becomes U+FFFD, and line ends stay as they are.
///
/// It is an error if the text, once unpacked, is longer than `most_bytes`.
pub fn read(path: &Path, most_bytes: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    open(File::open(path)?)?.bytes.take(most_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > most_bytes {
        let problem = format!("it is longer than the limit of {most_bytes} bytes");
        return Err(io::Error::new(ErrorKind::FileTooLarge, problem));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The first bytes, and a reader that still begins with them. Nothing is sought back, so a pipe works too.
pub fn peek<R: Read>(mut source: R, most_bytes: u64) -> io::Result<(Vec<u8>, impl Read)> {
    let mut head = Vec::new();
    source.by_ref().take(most_bytes).read_to_end(&mut head)?;
    Ok((head.clone(), Cursor::new(head).chain(source)))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::Compression;
    use flate2::write::GzEncoder;

    use super::*;

    fn saved(bytes: &[u8], most_bytes: u64) -> io::Result<String> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        read(file.path(), most_bytes)
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn marks_and_gzip_change_nothing() {
        for text in ["", "a", "aé🙂\r\n", "🙂"] {
            let marked = format!("\u{feff}{text}");
            let wide = [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(&marked, order));
            for bytes in [text.as_bytes(), marked.as_bytes(), &wide[0], &wide[1]] {
                assert_eq!(saved(bytes, 99).unwrap(), text);
                assert_eq!(saved(&gzip(bytes), 99).unwrap(), text);
            }
        }
        assert_eq!(saved(b"caf\xe9", 99).unwrap(), "caf\u{fffd}");
    }

    #[test]
    fn what_is_too_long_or_has_no_known_encoding_is_refused() {
        assert!(saved(&gzip(&[b'a'; 99]), 99).is_ok());
        assert!(saved(&gzip(&[b'a'; 100]), 99).unwrap_err().to_string().contains("limit of 99 bytes"));
        for bytes in [&utf16("ab", u16::to_le_bytes)[..], &utf16("ab", u16::to_be_bytes), b"\xff\xfe\0\0a\0\0\0"] {
            assert!(saved(bytes, 99).unwrap_err().to_string().contains("save it as UTF-8"));
        }
    }
}
