//! One module per subcommand. Those that only read a store open it read-only, and so work beside a
//! writer.

pub mod adopt;
pub mod alter;
pub mod backup;
pub mod compact;
pub mod delete;
pub mod drop;
pub mod export;
pub mod forget;
pub mod get;
pub mod inspect;
pub mod load;
pub mod manuals;
pub mod query;
pub mod rename;
pub mod repair;
pub mod scan;
pub mod sort;
pub mod verify;
