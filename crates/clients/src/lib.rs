//! The built-in clients: nodes that only translate, as a user's own would. Maelstrom's requests come in on standard
//! input, and a server's own protocol goes out.
//!
//! No request is ever sent twice, and one has *failed* only if the server surely did not carry it out.
//!
//! ```no_run
//! riftbench_clients::serve(riftbench_clients::Etcd::new(2379, false))?;
//! # Ok::<(), std::io::Error>(())
//! ```

mod etcd;
mod node;
mod redis;
mod resp;
mod store;

pub use etcd::Etcd;
pub use node::serve;
pub use redis::Sentinel;
pub use store::{Cluster, Doubt, Store, Swap};
