//! Whether the hub, and not the scenario, decided when frames arrived.

use std::time::Duration;

/// A frame that leaves this long after its time is late. A busy machine holds any thread up for a few milliseconds.
const LATE: Duration = Duration::from_millis(5);
/// A second is strained if the hub was awake for this share of it, or if this share of its frames were late.
const BUSY: f64 = 0.9;
const LATE_SHARE: f64 = 0.1;
/// Fewer strained seconds are a hiccup, and so are under a tenth of all.
const OFTEN: u64 = 3;

#[derive(Default)]
struct Second {
    frames: u64,
    late: u64,
    asleep: Duration,
}

/// Times are on the run clock.
#[derive(Default)]
pub(crate) struct Strain {
    /// Frames for which the hub had no room.
    pub lost: u64,
    since: Duration,
    open: Second,
    seconds: u64,
    busy: u64,
    late: u64,
}

impl Strain {
    pub fn starting(now: Duration) -> Self {
        Self { since: now, ..Self::default() }
    }

    pub fn on_frame(&mut self, lateness: Duration) {
        self.open.frames += 1;
        self.open.late += u64::from(lateness > LATE);
    }

    pub fn on_sleep(&mut self, time: Duration) {
        self.open.asleep += time;
    }

    pub fn advance(&mut self, now: Duration) {
        let span = now - self.since;
        if span >= Duration::from_secs(1) {
            let Second { frames, late, asleep } = std::mem::take(&mut self.open);
            (self.since, self.seconds) = (now, self.seconds + 1);
            self.busy += u64::from(1.0 - asleep.div_duration_f64(span) >= BUSY);
            self.late += u64::from(late as f64 > LATE_SHARE * frames as f64);
        }
    }

    /// The evidence, if the hub was the limit.
    pub fn reason(&self) -> Option<String> {
        let Self { lost, seconds, busy, late, .. } = *self;
        let often = |strained: u64| strained >= OFTEN && strained * 10 >= seconds;
        let signs = [
            (lost > 0).then(|| format!("had no room for {lost} frames")),
            often(busy).then(|| format!("was at least 90% busy in {busy} of {seconds} seconds")),
            often(late)
                .then(|| format!("sent a tenth of its frames over {LATE:?} late in {late} of {seconds} seconds")),
        ];
        let signs: Vec<_> = signs.into_iter().flatten().collect();
        (!signs.is_empty()).then(|| format!("the hub was the limit: it {}", signs.join(", and ")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten seconds of 100 frames. In the first `strained` ones, so many are late and the hub sleeps so long.
    fn reason(strained: u64, late: u64, asleep_ms: u64) -> Option<String> {
        let mut strain = Strain::default();
        for second in 1..=10 {
            let (late, asleep_ms) = if second <= strained { (late, asleep_ms) } else { (0, 900) };
            (0..100).for_each(|frame| strain.on_frame(if frame < late { LATE * 2 } else { LATE / 2 }));
            strain.on_sleep(Duration::from_millis(asleep_ms));
            strain.advance(Duration::from_secs(second));
        }
        strain.reason()
    }

    #[test]
    fn lasting_strain_or_one_lost_frame_makes_the_hub_the_limit() {
        assert_eq!([reason(2, 100, 0), reason(10, 10, 200)], [None, None]);
        assert!(reason(3, 0, 50).unwrap().ends_with("90% busy in 3 of 10 seconds"));
        assert!(reason(4, 11, 900).unwrap().ends_with("late in 4 of 10 seconds"));
        assert_eq!(Strain { busy: 3, late: 3, seconds: 31, ..Strain::default() }.reason(), None);
        assert!(Strain { lost: 1, ..Strain::default() }.reason().is_some());
    }
}
