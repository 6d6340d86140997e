//! A chunk: the values of one column of a group.

mod floats;
mod numbers;
mod reader;
mod summary;
mod writer;

pub(super) use reader::{Chunk, Repeats};
pub use summary::{Bounds, Summary, is_in_microseconds};
pub(super) use writer::ChunkWriter;

/// The kinds of chunk.
const STEPS: u8 = 0;
const HALVES: u8 = 1;
const DIGITS: u8 = 2;
const STRINGS: u8 = 3;
const DICTIONARY: u8 = 4;
