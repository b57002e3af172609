//! What a system under test lets riftbench see.

/// What a system under test lets riftbench see, beside its final answers. Its columns, checks and figures follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shows {
    /// Its log: each transaction's batch, its answers ahead of the commit, its place, and the digests at the end.
    pub log: bool,
    /// A history of its clients' operations. Those clients give up by themselves, and may never learn an outcome.
    pub history: bool,
}
