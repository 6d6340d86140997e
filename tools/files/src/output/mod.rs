//! Writes rows in bounded memory, and files that appear whole or not at all.

mod aligned;
mod column_orders;
mod columnar;
mod delimited;
mod file;
mod pending;
mod rows;

pub use self::columnar::{write_arrow, write_parquet};
pub use self::file::{CANNOT_WRITE, OutputFile};
pub use self::rows::{RowWriter, TextFormat, object_keys, write_object};
