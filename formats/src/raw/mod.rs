//! Raw runs: batches of operations in the order of their arrival. The open run is the log.
//!
//! A batch is any number of frames that end in a [`Kind::Commit`](crate::frame::Kind::Commit).
//! Without that frame, none of it counts.

mod batch;
mod beginning;
mod coverage;
mod operation;
mod survey;
mod value_file;
mod writer;

pub use batch::RawBatch;
pub use beginning::Beginning;
pub use coverage::{Coverage, Covered};
pub use operation::{Change, Operation, for_each_operation, large_value_at};
pub use survey::{Survey, read_label};
pub use value_file::{ValueFileWriter, check_value_file};
pub use writer::RawWriter;

/// Raw runs are sorted a window at a time, and each window needs an age of its own. So a raw run
/// is given an age for every so many bytes, and no window but the last is smaller.
pub const BYTES_PER_AGE: u64 = 64 << 10;

/// How many ages a raw run of this length is given.
pub fn age_span(len: u64) -> u64 {
    len / BYTES_PER_AGE + 1
}
