//! The Cassandra partial-progress consensus protocol as a state machine without IO.
