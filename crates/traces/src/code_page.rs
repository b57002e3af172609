//! The names of character encodings.

use encoding_rs::Encoding;

/// The code pages of a Windows console and of Excel's "CSV (MS-DOS)", which the web's standard leaves out.
#[rustfmt::skip]
const DOS: &[(u16, &str)] = &[
    (437, "IBM437"), (720, "DOS-720"), (737, "IBM737"), (775, "IBM775"), (850, "IBM850"), (852, "IBM852"),
    (855, "IBM855"), (857, "IBM857"), (858, "IBM858"), (860, "IBM860"), (861, "IBM861"), (862, "IBM862"),
    (863, "IBM863"), (864, "IBM864"), (865, "IBM865"), (869, "IBM869"),
];

/// Python's and Java's names, without punctuation, for what the standard calls otherwise.
const SYNONYMS: &[(&str, &str)] = &[("macroman", "macintosh"), ("maccyrillic", "x-mac-cyrillic"), ("utf8sig", "utf-8")];

/// A character encoding that `workload.encoding` can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(pub(super) Family);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Web(&'static Encoding),
    Dos { number: u16, name: &'static str },
}

impl CodePage {
    /// What to say of a name that [`named`](Self::named) does not know.
    pub const UNKNOWN: &str = "is not a known code page; use a name or a number such as \"windows-1251\", \"shift_jis\", \"gbk\" or \"cp850\"";

    /// The encoding with a label of the WHATWG Encoding Standard, or a Windows number such as `1251` or `cp932`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let bare = name.replace(['-', '_', ' '], "");
        let synonym = SYNONYMS.iter().find(|(other, _)| *other == bare).map_or("", |(_, label)| label);
        let labels = [&name, &name.replace(['_', ' '], "-"), &bare, synonym];
        if let Some(encoding) = labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())) {
            return Some(Self(Family::Web(encoding)));
        }
        let digits = ["cp", "windows", "win", "ibm", "dos", "ms"].iter().find_map(|prefix| bare.strip_prefix(prefix));
        let number = digits.unwrap_or(&bare).parse().ok()?;
        let dos = DOS.iter().find(|dos| dos.0 == number).map(|&(number, name)| Family::Dos { number, name });
        dos.or_else(|| codepage::to_encoding_no_replacement(number).map(Family::Web)).map(Self)
    }

    /// Its usual name, such as `windows-1251`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Family::Web(encoding) => encoding.name(),
            Family::Dos { name, .. } => name,
        }
    }
}
