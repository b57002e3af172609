//! Recognising a broadcast that has been here before.

/// The sequence numbers seen from one origin: the highest, and a bitmap of those just below it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seen {
    highest: u64,
    below: u64,
}

impl Seen {
    /// Notes `sequence`, and says whether it is new. One too old for the bitmap counts as seen.
    pub fn insert(&mut self, sequence: u64) -> bool {
        let bit = |distance: u64| if distance < 64 { 1 << distance } else { 0 };
        if sequence > self.highest {
            self.below = self.below.wrapping_mul(bit(sequence - self.highest)) | 1;
            self.highest = sequence;
            return true;
        }
        let unseen = bit(self.highest - sequence) & !self.below;
        self.below |= unseen;
        unseen != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_is_new_once_in_any_order() {
        let mut seen = Seen::default();
        let new = [5, 3, 5, 4, 3, 68, 5, 6, 1000, 999, 68].map(|sequence| seen.insert(sequence));
        assert_eq!(new, [true, true, false, true, false, true, false, true, true, true, false]);
    }
}
