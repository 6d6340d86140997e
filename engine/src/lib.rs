//! An embedded store for unordered data that outgrows memory.

mod error;
pub mod index;
mod query;
mod store;
mod table;

pub use error::{Error, Result};
pub use query::*;
pub use store::*;
pub use table::*;
