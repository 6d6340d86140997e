//! The light encodings that chunks are made of. Each gives any one item without decoding the others.
//!
//! Everything comes down to *codes*, which are unsigned integers, and to strings. An encoding may
//! keep its own parts as codes, so they cascade. Readers take any bytes: what a checksum has let
//! pass may decode to nonsense or fail, but never panics.

mod affixes;
mod codes;
mod codes_writer;
mod distinct;
mod nibbles;
mod packed;
mod source;
mod strings;
mod strings_writer;
mod symbols;
mod symbols_writer;

pub(super) use codes::Codes;
pub(super) use codes_writer::{Style, write_codes};
pub(super) use distinct::Distinct;
pub(super) use source::Source;
pub(super) use strings::StoredStrings;
pub(super) use strings_writer::StringsWriter;
