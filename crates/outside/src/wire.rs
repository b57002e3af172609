//! Maelstrom's messages: JSON objects, as a rule one on each line, with `src`, `dest` and `body`.

use std::borrow::Cow;
use std::io::Write;

use riftbench_core::ReplicaId;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};

use riftbench_system::excerpt;

/// The errors of Maelstrom's that have a meaning here.
pub(crate) mod code {
    pub const NODE_NOT_FOUND: i64 = 1;
    pub const NOT_SUPPORTED: i64 = 10;
    pub const KEY_DOES_NOT_EXIST: i64 = 20;
    pub const PRECONDITION_FAILED: i64 = 22;
    /// Those that promise that the request never takes effect.
    pub const DEFINITE: [i64; 9] = [1, 10, 11, 12, 14, 20, 21, 22, 30];
}

/// A message as a node printed it. The body is passed on untouched.
#[derive(Deserialize)]
pub(crate) struct Message<'a> {
    /// Not always the node that printed it: one that forwards a request may keep the client's name.
    #[serde(borrow)]
    pub src: Cow<'a, str>,
    #[serde(borrow)]
    pub dest: Cow<'a, str>,
    #[serde(borrow)]
    pub body: &'a RawValue,
}

pub(crate) enum Address {
    Node(ReplicaId),
    Client(u64),
    Other,
}

impl Address {
    pub fn of(name: &str, replicas: usize) -> Self {
        let number = |prefix| {
            let digits = name.strip_prefix(prefix)?;
            digits.parse::<u64>().ok().filter(|_| digits == "0" || !digits.starts_with(['0', '+']))
        };
        match (number('n'), number('c')) {
            (Some(node), _) if node < replicas as u64 => Self::Node(ReplicaId::at(node as usize)),
            (_, Some(client)) => Self::Client(client),
            _ => Self::Other,
        }
    }
}

impl<'a> Message<'a> {
    /// The messages on a `line`, each with its length. Threads that print at once put several there. The error
    /// completes a sentence about the node.
    pub fn all_on(line: &'a [u8]) -> impl Iterator<Item = Result<(Self, usize), String>> {
        let mut rest = line;
        std::iter::from_fn(move || {
            let text = std::mem::take(&mut rest).trim_ascii_start();
            let mut stream = serde_json::Deserializer::from_slice(text).into_iter::<Self>();
            let cause = match stream.next()? {
                Ok(message) if message.body.get().starts_with('{') && text.starts_with(b"{") => {
                    rest = &text[stream.byte_offset()..];
                    return Some(Ok((message, stream.byte_offset())));
                }
                Err(error) if serde_json::from_slice::<serde::de::IgnoredAny>(text).is_err() => {
                    format!(
                        "is not JSON ({error}); only messages go to standard output, and all else to standard error"
                    )
                }
                _ => "is not a message: an object with the strings `src` and `dest` and the object `body`".into(),
            };
            Some(Err(format!("printed `{}`, which {cause}", excerpt(text))))
        })
    }

    /// The body's `type`, without reading the rest into memory.
    pub fn kind(&self) -> Option<Cow<'a, str>> {
        #[derive(Deserialize)]
        struct Typed<'a> {
            #[serde(borrow, rename = "type")]
            kind: Cow<'a, str>,
        }
        serde_json::from_str::<Typed<'a>>(self.body.get()).ok().map(|typed| typed.kind)
    }

    /// `Null` if it is nested too deeply.
    pub fn fields(&self) -> Json {
        serde_json::from_str(self.body.get()).unwrap_or_default()
    }
}

/// Makes the lines that nodes read. Like Maelstrom's, each has an `id`, which some programs require.
#[derive(Default)]
pub(crate) struct Pen {
    written: u64,
}

impl Pen {
    pub fn line(&mut self, src: &str, dest: &str, body: &str) -> Vec<u8> {
        let mut line = Vec::with_capacity(body.len() + 64);
        // Writing to a vector cannot fail.
        write!(line, r#"{{"id":{},"src":"#, self.written).ok();
        serde_json::to_writer(&mut line, src).ok();
        writeln!(line, r#","dest":"{dest}","body":{body}}}"#).ok();
        self.written += 1;
        line
    }
}

pub(crate) fn error(code: i64, text: &str) -> Json {
    json!({ "type": "error", "code": code, "text": text })
}
