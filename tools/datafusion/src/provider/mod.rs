//! Tables as DataFusion sees them. A pushed filter means just what it would to DataFusion.

mod catalog;
mod filters;
mod settings;
mod snapshots;
mod source;
mod statistics;
mod table;

pub use self::catalog::Catalog;
pub(crate) use self::catalog::SCHEMA;
pub(crate) use self::settings::Settings;
pub use self::table::Provider;
