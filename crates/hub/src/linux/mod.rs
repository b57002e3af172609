//! All that needs Linux.

mod builder;
mod cell;
mod hub;
mod merge;
mod offload;
mod port;
mod site;
mod strain;
mod task;
mod warden;

pub use self::cell::Cell;
pub use self::hub::Hub;
pub use self::site::Site;
pub use self::task::help;
