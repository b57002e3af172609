//! Whom `broadcast` suggests to each node as its neighbours. The shapes have Maelstrom's names.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Topology {
    /// Rows as long as the side of the smallest square that holds all.
    Grid,
    Line,
    #[serde(alias = "tree")]
    Tree2,
    Tree3,
    Tree4,
    Total,
}

impl Topology {
    pub fn neighbours(self, node: usize, nodes: usize) -> impl Iterator<Item = usize> {
        let side = (nodes - 1).isqrt() + 1;
        let are_linked = move |low: usize, high: usize| match self {
            Self::Grid => high - low == side || (high - low == 1 && !high.is_multiple_of(side)),
            Self::Line => high - low == 1,
            Self::Tree2 => (high - 1) / 2 == low,
            Self::Tree3 => (high - 1) / 3 == low,
            Self::Tree4 => (high - 1) / 4 == low,
            Self::Total => true,
        };
        (0..nodes).filter(move |&other| other != node && are_linked(node.min(other), node.max(other)))
    }
}

#[cfg(test)]
mod tests {
    use super::Topology::*;

    #[test]
    fn each_shape_has_its_links() {
        let of = |shape: super::Topology, node, nodes| Vec::from_iter(shape.neighbours(node, nodes));
        assert_eq!([of(Grid, 1, 5), of(Grid, 2, 5), of(Grid, 3, 5)], [vec![0, 2, 4], vec![1], vec![0, 4]]);
        assert_eq!([of(Tree4, 1, 25), of(Tree4, 24, 25)], [vec![0, 5, 6, 7, 8], vec![5]]);
        let links = |shape| (0..25).map(|node| of(shape, node, 25).len()).sum::<usize>() / 2;
        assert_eq!([Grid, Line, Tree2, Tree3, Tree4, Total].map(links), [40, 24, 24, 24, 24, 300]);
        assert!(of(Grid, 0, 1).is_empty());
    }
}
