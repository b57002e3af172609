//! What Clojure prints and the EDN reader refuses, respelt. It turns up in the errors that Jepsen records.

/// The symbol that `##NaN` becomes.
pub(super) const NAN: &str = "%NaN";

/// Different texts stay different, and every line stays where it is.
pub(super) fn respell(line: &str, in_string: &mut bool, out: &mut String) {
    let mut chars = line.chars().peekable();
    while let Some(c) = chars.next() {
        match (c, chars.peek().copied(), *in_string) {
            ('\\', Some('t' | 'r' | 'n' | '\\' | '"'), true) | ('\\', Some(_), false) => {
                out.push(c);
                out.extend(chars.next());
            }
            ('\\', Some(letter @ ('b' | 'f')), true) => {
                out.extend(chars.next().map(|_| if letter == 'b' { '\u{8}' } else { '\u{c}' }));
            }
            // Clojure prints no other escape. This mark lets it pass in an error, and has it refused in a value.
            ('\\', _, true) => out.push(char::REPLACEMENT_CHARACTER),
            ('"', ..) => {
                *in_string = !*in_string;
                out.push(c);
            }
            (';', _, false) => return,
            // A pattern becomes a string, and `##Inf` or a var a symbol.
            ('#', Some('"'), false) => {}
            ('#', Some('#' | '\''), false) => out.extend(chars.next().map(|_| '%')),
            _ => out.push(c),
        }
    }
}
