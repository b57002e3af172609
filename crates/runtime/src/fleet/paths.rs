//! Keeps the hosts' absolute paths out of a result. They hold users' names, and results get passed on.
//!
//! Agents, replicas, `ssh` and login scripts all print such paths, so they are cut where their words arrive.

/// `text` with each absolute path cut to its last part, as in `…/known_hosts`.
pub(super) fn shorten(text: &[u8]) -> Vec<u8> {
    let is_slash = |byte: &u8| *byte == b'/';
    let mut short = Vec::with_capacity(text.len());
    for word in text.split_inclusive(|byte| byte.is_ascii_whitespace() || b"\"'`([<=,".contains(byte)) {
        match word.iter().rposition(is_slash) {
            Some(last @ 2..) if word.first().is_some_and(is_slash) => {
                short.extend("…".as_bytes().iter().chain(&word[last..]))
            }
            _ => short.extend(word),
        }
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_absolute_paths_are_cut() {
        let short = |text: &str| String::from_utf8(shorten(text.as_bytes())).unwrap();
        assert_eq!(short("cannot write to /home/ada/tmp/replica-2: full\n"), "cannot write to …/replica-2: full\n");
        assert_eq!(short("/home/ada/.profile: no key \"/home/ada/.ssh/id\""), "…/.profile: no key \"…/id\"");
        let others = "3 / 4 at 20 /s in state/a/b, see https://example.org/a/b // später";
        assert_eq!(short(others), others);
    }
}
