//! Any text, as pdflatex can set it with no package and in either of the encodings OT1 and T1.

/// Letters that LaTeX builds in OT1 too. Others that it knows, such as `ð` and `ą`, are errors there.
const LETTERS: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝœŒšŠžŽčČřŘěĚćĆłŁńŃśŚźŹżŻőŐűŰğĞşŞ";

/// A longer word may break anywhere, so that it stays in its column.
const LONGEST_WORD: usize = 14;

fn character(c: char) -> String {
    match c {
        '#' | '%' | '&' | '_' | '{' | '}' | '$' => return format!("\\{c}"),
        // After a row's end the first two would be arguments, and the others form ligatures.
        '[' | '*' | ']' | '`' | '\'' => return format!("{{{c}}}"),
        '\\' => r"\textbackslash{}",
        '~' => r"\textasciitilde{}",
        '^' => r"\textasciicircum{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '|' => r"\textbar{}",
        // OT1 has a straight quote only in its typewriter font.
        '"' => r"\texttt{\char34}",
        'µ' | 'μ' => r"\ensuremath{\mu}",
        '×' => r"\ensuremath{\times}",
        '÷' => r"\ensuremath{\div}",
        '·' => r"\ensuremath{\cdot}",
        '…' => r"\dots{}",
        '–' => r"\textendash\hspace{0pt}",
        '—' => r"\textemdash{}",
        '’' => "{'}",
        _ if c.is_ascii_graphic() || LETTERS.contains(c) => return c.into(),
        _ => return format!("{{[}}U+{:04X}{{]}}", u32::from(c)),
    }
    .into()
}

/// A character that cannot be set becomes its code point, such as `[U+65E5]`, so that names stay distinct.
pub(crate) fn escape(text: &str) -> String {
    let word = |word: &str| {
        let (mut set, mut before) = (String::new(), None);
        let is_long = word.split('–').any(|part| part.len() > LONGEST_WORD);
        for c in word.chars() {
            match before.replace(c) {
                Some(_) if is_long || c != '–' && !c.is_ascii() && !LETTERS.contains(c) => {
                    set += r"\hspace{0pt}";
                }
                Some(before) if before == c && "-,<>".contains(c) => set += r"\kern0pt{}",
                _ => {}
            }
            set += &character(c);
        }
        set
    };
    text.split(|c: char| c.is_whitespace() || c.is_control()).map(word).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_left_for_tex_to_interpret() {
        assert_eq!(escape("[a] 5% \\x{}\n\n$"), r"{[}a{]} 5\% \textbackslash{}x\{\}  \$");
        assert_eq!(escape("café 日 --"), r"café {[}U+65E5{]} -\kern0pt{}-");
    }
}
