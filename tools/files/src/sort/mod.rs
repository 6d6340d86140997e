//! An external merge sort from files to a file, on all threads and in bounded memory.
//!
//! Each row is [encoded](encode) once, as a [`record`] of a key that sorts as bytes and of the row
//! as it will be written. Records are gathered into [sorted runs](runs), which go to scratch space
//! once memory is full. The runs are [`cut`] into small ranges of keys, which threads [`merge`]
//! while earlier ranges are [written](destination). Records of one key keep their order throughout.

mod cut;
mod destination;
mod encode;
mod frames;
mod job;
mod lines;
mod merge;
mod order;
mod plan;
mod radix;
mod record;
mod request;
mod runs;
#[cfg(test)]
mod tests;

pub use self::plan::Keep;
pub use self::request::{Sort, Sorted};
