//! Column groups: a few thousand rows of a table, stored column by column.
//!
//! A *group* is a head, which gives each column's type, bounds and nulls, and then a *chunk* for
//! each column, in a frame of its own. So a scan reads and checks only the columns that it needs,
//! and a lookup takes one value from each chunk without decoding the others. A group depends on
//! nothing outside itself, and gives back the records that it was made from.

mod assembly;
mod bitmap;
mod chunk;
mod copier;
mod disassembly;
mod encoding;
mod group;
pub mod number;
mod strings;
mod vector;

pub use assembly::Assembly;
pub use bitmap::Bitmap;
pub use chunk::{Bounds, Summary, is_in_microseconds};
pub(crate) use group::GroupPlace;
pub use group::{Group, GroupBuilder, GroupLimits, KeySearch, RecordWriter, TableColumn};
pub use strings::Strings;
pub use vector::{Data, Vector};

#[cfg(test)]
mod tests;
