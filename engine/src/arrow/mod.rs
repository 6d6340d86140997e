//! Tables from and to Arrow record batches, with the `arrow` feature. No value changes on the way:
//! one that the other side cannot hold is an error. The exception is text in a JSON column that is
//! not JSON, which leaves as a JSON string. Arrays need not have been validated.
//!
//! A float of 16 or 32 bits is taken by its shortest spelling, so 16.2 stays 16.2.
//!
//! ```
//! use notree::col;
//! use std::sync::Arc;
//! use notree::arrow::arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchIterator};
//!
//! # let folder = tempfile::tempdir()?;
//! let store = notree::Store::open(folder.path())?;
//! let ids: ArrayRef = Arc::new(Int64Array::from(vec![3, 1, 2, 1]));
//! let batch = RecordBatch::try_from_iter([("id", ids)])?;
//! let stream = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
//! let table = store.load_batches("ids", &["id"], stream)?;
//!
//! let mut batches = table.query().filter(col("id").lt(3)).batches()?;
//! assert_eq!(**batches.next().unwrap()?.column(0), Int64Array::from(vec![1, 2]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod buffers;
mod builder;
mod checked;
pub(crate) mod fit;
mod floats;
mod json;
mod lists;
mod load;
mod lookup;
pub(crate) mod loose;
mod nested;
mod pandas;
mod read;
mod rows;
pub(crate) mod scan;
mod time;
pub(crate) mod vectors;
mod views;

pub use arrow_array;
pub use arrow_schema;

pub use self::load::table_schema;
pub(crate) use self::load::{insert_batch, load_batches, upsert_batch};
pub use self::read::column_type;
pub use self::rows::BatchRows;
pub use self::scan::Batches;
pub(crate) use self::scan::schema_of;
