//! Tables as DataFusion sees them. A pushed filter means just what it would to DataFusion.

mod catalog;
mod filters;
mod snapshots;
mod source;
mod table;

pub use self::catalog::Catalog;
pub use self::table::Provider;
