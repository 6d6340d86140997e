//! A group: the chunks of some neighbouring records of a table, after a head that describes them.

mod builder;
mod head;
mod reader;
mod records;
mod search;
mod table_column;

pub use builder::{GroupBuilder, GroupLimits};
pub use reader::Group;
pub(crate) use reader::GroupPlace;
pub use records::RecordWriter;
pub use search::KeySearch;
pub use table_column::TableColumn;
