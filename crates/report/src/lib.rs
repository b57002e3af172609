//! Result files, figures and comparisons for riftbench.
