//! A partition-tolerant gossip overlay without IO, and its QUIC driver.
