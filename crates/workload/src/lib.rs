//! Twitter-style transactions, their state machine, a load generator and trace replay.
