//! How far apart two results' figures may lie by chance alone.

use crate::Figure;

/// Student's t that is exceeded once in a hundred, for 1 to 10 degrees of freedom and then for 15, 20, 30 and 60. About
/// five figures vary by chance, so a comparison raises a false alarm less often than once in twenty.
const T_99: [(usize, f64); 14] = [
    (1, 31.821),
    (2, 6.965),
    (3, 4.541),
    (4, 3.747),
    (5, 3.365),
    (6, 3.143),
    (7, 2.998),
    (8, 2.896),
    (9, 2.821),
    (10, 2.764),
    (15, 2.602),
    (20, 2.528),
    (30, 2.457),
    (60, 2.390),
];

/// Half the confidence interval of the difference of the means, from the spread of both results' runs together. `None`
/// if each has only one run.
pub(super) fn allowance(base: Figure, new: Figure) -> Option<f64> {
    let freedom = (base.runs + new.runs).checked_sub(2)?;
    let (_, t) = T_99.into_iter().rfind(|&(degrees, _)| degrees <= freedom)?;
    let squares = |figure: Figure| figure.stddev.unwrap_or(0.0).powi(2) * (figure.runs as f64 - 1.0);
    let variance = (squares(base) + squares(new)) / freedom as f64;
    Some(t * (variance * (1.0 / base.runs as f64 + 1.0 / new.runs as f64)).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students() {
        let over = |values: &[f64]| Figure::over(values.iter().copied()).unwrap();
        // A pooled deviation of 10, so a standard error of 8.165.
        let three_each = allowance(over(&[90.0, 100.0, 110.0]), over(&[190.0, 200.0, 210.0])).unwrap();
        assert!((three_each - 30.59).abs() < 0.01, "{three_each}");
        assert_eq!(allowance(over(&[100.0]), over(&[200.0])), None);
    }
}
