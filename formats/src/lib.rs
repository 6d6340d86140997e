//! The bytes of notree: frames, raw and sorted runs, the manifest, typed rows, and the file trait
//! that all of them are read and written through. No threads and no policy.
//!
//! This crate is a part of `notree` and promises no stable API of its own. `docs/format.md`
//! describes every layout.

pub mod arrays;
pub mod block;
pub mod cache;
mod codec;
pub mod columns;
mod error;
mod filter;
pub mod fold;
pub mod frame;
mod frame_writer;
pub mod fs;
pub mod key;
pub mod limits;
pub mod manifest;
pub mod pieces;
pub mod raw;
mod record;
mod run_id;
pub mod salvage;
pub mod sorted;
mod tombstones;
pub mod typed;
pub mod vector;
mod wire;

pub use codec::{Codec, Compression, Dictionary, TRAINING_BYTES, TrainingMemory};
pub use error::{Error, Malformed, Result};
pub use frame::{FIRST_FORMAT_VERSION, FORMAT_VERSION};
pub use record::{Age, Label, LargeValue, Value};
pub use tombstones::RangeTombstones;
