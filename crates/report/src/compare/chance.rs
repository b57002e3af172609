//! How far apart two results' figures may lie by chance alone.

use distrs::StudentsT;

use crate::Figure;

/// About five figures vary by chance, so a comparison raises a false alarm less often than once in twenty.
const CONFIDENCE: f64 = 0.99;

/// What the runs of two results say of one figure.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    /// How large a rise chance could have made, in the figure's unit.
    pub noise: f64,
    /// 1 if the figure has surely risen, -1 if it has surely fallen, and else 0.
    pub direction: f64,
}

/// Weighs the `runs` of both results, with the interval multiplied by `spread`. `None` if each has only one.
///
/// `times` are weighed by their logarithms. Their spread grows with them, and would otherwise excuse any rise.
pub(super) fn weigh(runs: &[Vec<f64>; 2], times: bool, spread: f64) -> Option<Evidence> {
    let over = |values: &[f64]| Figure::over(values.iter().map(|&value| if times { value.ln_1p() } else { value }));
    let (base, new) = (over(&runs[0])?, over(&runs[1])?);
    let freedom = Some((base.runs + new.runs - 2) as f64).filter(|&freedom| freedom > 0.0)?;
    let t = StudentsT::ppf(CONFIDENCE, freedom);
    let squares = |figure: Figure| figure.stddev.unwrap_or(0.0).powi(2) * (figure.runs as f64 - 1.0);
    let variance = (squares(base) + squares(new)) / freedom;
    let (allowance, rise) =
        (spread * t * (variance * (1.0 / base.runs as f64 + 1.0 / new.runs as f64)).sqrt(), new.mean - base.mean);
    Some(Evidence {
        noise: if times { allowance.exp_m1() * base.mean.exp() } else { allowance },
        direction: if rise.abs() > allowance { rise.signum() } else { 0.0 },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_are_the_published_ones() {
        for (freedom, t) in [(1, 31.821), (2, 6.965), (4, 3.747), (10, 2.764), (60, 2.390)] {
            assert!((StudentsT::ppf(CONFIDENCE, freedom) - t).abs() < 0.0005, "{freedom}");
        }
    }

    #[test]
    fn the_interval_is_students() {
        // A pooled deviation of 10, so a standard error of 8.165.
        let three_each = weigh(&[vec![190.0, 200.0, 210.0], vec![90.0, 100.0, 110.0]], false, 1.0).unwrap();
        assert!((three_each.noise - 30.59).abs() < 0.01 && three_each.direction == -1.0, "{three_each:?}");
        assert!(weigh(&[vec![100.0], vec![200.0]], false, 1.0).is_none());
    }

    #[test]
    fn a_time_that_rose_tenfold_is_not_excused_by_its_new_spread() {
        let runs = [vec![1.0; 3], vec![10.0, 30.0, 60.0]];
        assert_eq!([true, false].map(|times| weigh(&runs, times, 1.0).unwrap().direction), [1.0, 0.0]);
    }
}
