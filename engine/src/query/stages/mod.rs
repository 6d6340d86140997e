//! The links of a query's chain, on any route. Rows pass by column for as long as they can, and one by
//! one where they come from a view or are sorted.

mod compute;
mod convert;
mod project;
mod records;
mod sort;
mod stage;

pub(super) use self::compute::{Computation, just};
pub(super) use self::convert::{into_rows, into_vectors};
pub(super) use self::project::project;
pub(super) use self::sort::sort;
pub(super) use self::stage::Stage;
pub(crate) use self::stage::VectorStage;
