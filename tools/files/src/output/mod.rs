//! Writes rows in bounded memory, and files that appear whole or not at all.

mod aligned;
mod column_orders;
mod columnar;
mod compression;
mod delimited;
mod file;
mod pending;
mod rows;
mod write_behind;

pub use self::columnar::{TakeBatch, all_batches, sorted_by, write_arrow, write_parquet};
pub use self::compression::{Compression, ending_of, write_compressed};
pub use self::delimited::Delimited;
pub use self::file::{CANNOT_WRITE, OutputFile};
pub use self::rows::{RowWriter, TextFormat, object_keys, write_object, write_values};
pub use self::write_behind::WriteBehind;
