//! Matching names as people type them.

/// One spelling for names that differ only in letter case, padding, or the mark between their words.
pub fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The candidate that `word` is most likely a slip for, if any is near.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = fold(word);
    let length = word.chars().count();
    let score = |candidate: &'a str| {
        let folded = fold(candidate);
        let distance = strsim::osa_distance(&word, &folded);
        let slip = distance <= (length / 3).max(1);
        let abridged = length.min(folded.len()) >= 3 && (folded.starts_with(&word) || word.starts_with(&folded));
        // A name that is cut short or drawn out is likelier meant than one that takes several slips.
        (slip || abridged).then_some(((distance > 1 && !abridged, distance), candidate))
    };
    // No name is this long, and the distance is quadratic.
    if length > 100 {
        return None;
    }
    candidates.into_iter().filter_map(score).min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// What to tell someone who typed `word` where one of `candidates` belongs.
pub fn hint(word: &str, candidates: &[&str]) -> String {
    match closest(word, candidates.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("choose from {}", candidates.join(", ")),
    }
}

/// The start of `text`, short enough to quote in a message and with nothing in it that a terminal would act on.
pub fn excerpt(text: &str) -> String {
    let mut shown: String = text.chars().take(80).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(80).is_some() {
        shown.push('…');
    }
    shown
}
