//! What a sweep varies.

use riftbench_scenario::Source;

use crate::Error;

const MAX_POINTS: usize = 10_000;

/// A scenario key and the values that it takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Axis {
    pub(crate) key: String,
    pub(super) values: Vec<String>,
}

impl std::str::FromStr for Axis {
    type Err = String;

    /// Reads `KEY=A,B,C`. A comma inside brackets, braces or quotes belongs to its value.
    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text.split_once('=').ok_or("write it as KEY=A,B,C")?;
        let (mut depth, mut quoted) = (0, false);
        let separates = |c: char| {
            quoted ^= c == '"';
            depth += if quoted { 0 } else { i32::from("[{".contains(c)) - i32::from("]}".contains(c)) };
            c == ',' && depth == 0 && !quoted
        };
        let values: Vec<String> = list.split(separates).map(|value| value.trim().into()).collect();
        if values.iter().any(String::is_empty) {
            return Err("a value is empty; write it as KEY=A,B,C".into());
        }
        Ok(Self { key: key.trim().into(), values })
    }
}

/// Each combination of the axes' values. The last axis changes fastest.
pub(super) fn combinations(axes: &[Axis]) -> Result<Vec<Vec<String>>, Error> {
    let mut combinations = vec![Vec::new()];
    for (index, axis) in axes.iter().enumerate() {
        if axes[..index].iter().any(|earlier| Source::key(&earlier.key) == Source::key(&axis.key)) {
            return Err(Error::Setup(format!("`{}` is varied twice; list all its values in one --vary", axis.key)));
        }
        if combinations.len() * axis.values.len() > MAX_POINTS {
            return Err(Error::Setup(format!("a sweep has at most {MAX_POINTS} combinations")));
        }
        let extend = |before: Vec<String>| {
            axis.values.iter().map(move |value| [&before[..], std::slice::from_ref(value)].concat())
        };
        combinations = combinations.into_iter().flat_map(extend).collect();
    }
    Ok(combinations)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_inside_a_value_stay_there() {
        let axis: Axis = r#"fault.1.groups=[5, 5], [[0,1],[2]],"a,b",{x=1,y=2}"#.parse().unwrap();
        assert_eq!(axis.values, ["[5, 5]", "[[0,1],[2]]", r#""a,b""#, "{x=1,y=2}"]);
        assert!("replicas".parse::<Axis>().is_err());
        assert!("replicas=3,,4".parse::<Axis>().is_err());
    }
}
