//! A benchmark harness for consensus under network partitions.
