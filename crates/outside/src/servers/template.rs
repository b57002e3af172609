//! The placeholders in a server's commands and files.

use std::net::Ipv4Addr;

use riftbench_core::keys::{excerpt, hint};
use riftbench_core::{ReplicaId, quorum};
use riftbench_scenario::split;

/// Stands for `{dir}` until a command has been split, since only that may have spaces and quotes in it.
const DIR: char = '\u{2}';
const DEEPEST: usize = 4;
const NAMES: [&str; 13] = [
    "index",
    "number",
    "name",
    "address",
    "dir",
    "addresses",
    "first_address",
    "replicas",
    "majority",
    "each",
    "lines",
    "if_first",
    "unless_first",
];

/// What the placeholders stand for on one replica. The errors say what is wrong with a text.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub id: ReplicaId,
    pub addresses: &'a [Ipv4Addr],
    pub dir: &'a str,
}

impl Place<'_> {
    /// A file's text, or one argument.
    pub fn text(&self, text: &str) -> Result<String, String> {
        Ok(self.expand(text, 0)?.replace(DIR, self.dir))
    }

    /// A command's words. There may be none, if it is not for this replica.
    pub fn words(&self, command: &str) -> Result<Vec<String>, String> {
        let words = split(&self.expand(command, 0)?).ok_or("a quote is not closed within its placeholder")?;
        Ok(words.iter().map(|word| word.replace(DIR, self.dir)).collect())
    }

    /// Braces are text unless a name follows at once. So JSON stays as it is, and so does a shell's `${name}`.
    fn expand(&self, mut text: &str, depth: usize) -> Result<String, String> {
        let mut done = String::new();
        while let Some((before, after)) = text.split_once('{') {
            done += before;
            let (name, rest) = after.split_at(after.find(|c: char| !c.is_ascii_alphabetic() && c != '_').unwrap_or(0));
            text = match rest.split_at_checked(1).filter(|_| !name.is_empty() && !before.ends_with('$')) {
                Some(("}", rest)) => {
                    done += &self.value(name)?;
                    rest
                }
                Some((":", rest)) if NAMES.contains(&name) => {
                    let (inner, rest) = enclosed(rest).ok_or(format!("`{{{name}:` is not closed; add a `}}`"))?;
                    done += &self.form(name, inner, depth + 1)?;
                    rest
                }
                _ => {
                    done.push('{');
                    after
                }
            };
        }
        Ok(done + text)
    }

    fn value(&self, name: &str) -> Result<String, String> {
        let (index, replicas) = (self.id.index(), self.addresses.len());
        Ok(match name {
            "index" => index.to_string(),
            "number" => (index + 1).to_string(),
            "name" => format!("n{index}"),
            "address" => self.addresses[index].to_string(),
            "dir" => DIR.into(),
            "addresses" => self.form("each", "{address}", 0)?,
            "first_address" => self.addresses[0].to_string(),
            "replicas" => replicas.to_string(),
            "majority" => quorum(replicas).to_string(),
            _ if NAMES.contains(&name) => {
                return Err(format!("`{{{name}}}` needs a text, as in `{{{name}:{{address}}}}`"));
            }
            _ => {
                let (shown, hint) = (excerpt(name), hint(name, &NAMES));
                return Err(format!("`{{{shown}}}` is no placeholder, and `{{ {shown}}}` would be text; {hint}"));
            }
        })
    }

    fn form(&self, name: &str, inner: &str, depth: usize) -> Result<String, String> {
        if depth > DEEPEST
            || (["each", "lines"].contains(&name) && ["{each:", "{lines:"].iter().any(|it| inner.contains(it)))
        {
            return Err(format!(
                "placeholders nest at most {DEEPEST} deep, and no `each` or `lines` goes within another"
            ));
        }
        let all = |between: &str| {
            let texts = ReplicaId::all(self.addresses.len()).map(|id| Self { id, ..*self }.expand(inner, depth));
            let mut texts = texts.collect::<Result<Vec<_>, _>>()?;
            texts.retain(|text| !text.is_empty());
            Ok(texts.join(between))
        };
        // Its text is expanded either way, so that a slip in it shows on every replica.
        let only_if = |holds: bool| self.expand(inner, depth).map(|text| if holds { text } else { String::new() });
        match name {
            "each" => all(","),
            "lines" => all("\n"),
            "if_first" => only_if(self.id.index() == 0),
            "unless_first" => only_if(self.id.index() > 0),
            _ => Err(format!("`{{{name}}}` takes no text; write what follows it after the brace")),
        }
    }
}

/// What stands before the brace that closes an open one, and what follows that.
fn enclosed(text: &str) -> Option<(&str, &str)> {
    let mut open = 1;
    let end = text.find(|c| {
        open += i32::from(c == '{') - i32::from(c == '}');
        open == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESSES: [Ipv4Addr; 3] = [Ipv4Addr::new(1, 0, 0, 1), Ipv4Addr::new(1, 0, 0, 2), Ipv4Addr::new(1, 0, 0, 3)];

    fn at(id: u16) -> Place<'static> {
        Place { id: ReplicaId(id), addresses: &ADDRESSES, dir: "/it's {name} here" }
    }

    #[test]
    fn placeholders_fill_in_and_a_folder_stays_one_word() {
        let command =
            "db {index}/{number} {addresses} {dir}/x '{dir}' {unless_first:--join {first_address}} {majority}";
        let common = ["1.0.0.1,1.0.0.2,1.0.0.3", "/it's {name} here/x", "/it's {name} here"];
        assert_eq!(at(0).words(command).unwrap(), [&["db", "0/1"][..], &common, &["2"]].concat());
        assert_eq!(at(2).words(command).unwrap(), [&["db", "2/3"][..], &common, &["--join", "1.0.0.1", "2"]].concat());
        assert!(at(1).words("{if_first:db {name}}").unwrap().is_empty());
        assert_eq!(at(0).text("{lines:{unless_first:{name}={address}:1}}").unwrap(), "n1=1.0.0.2:1\nn2=1.0.0.3:1");
    }

    #[test]
    fn other_braces_are_text() {
        for text in [r#"{"a": {"b": 1}}"#, "${HOME} {} {1,2} {", "cluster { port: 1 } {port: 1} {é}"] {
            assert_eq!(at(0).text(text).unwrap(), text);
        }
    }

    #[test]
    fn a_slip_is_named() {
        let problem = |text: &str| at(0).text(text).unwrap_err();
        assert!(problem("{unless_first:{adress}}").ends_with("did you mean `address`?"));
        assert!(problem("{each:{name}").contains("is not closed") && problem("{each}").contains("needs a text"));
        assert!(problem("{address:2379}").contains("takes no text"));
        assert!(problem("{each:{each:x}}").contains("within another"));
        assert!(problem(&("{if_first:".repeat(10_000) + &"}".repeat(10_000))).contains("nest at most"));
    }
}
