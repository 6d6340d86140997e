//! What the decoders of Parquet and of Arrow have in common.

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use crate::guard::DecodeResult;

/// What a file says of itself.
pub struct Contents {
    pub schema: Schema,
    pub rows: u64,
}

/// Rows as a decoder gives them, with the fields that it was asked for.
pub struct Decoded {
    pub batch: RecordBatch,
    /// How much of the file they stand for.
    pub file_bytes: u64,
    /// The size of the decoder's buffers that are freed only with the last of them.
    pub kept_bytes: u64,
}

pub trait Decoder {
    fn next_batch(&mut self) -> DecodeResult<Option<Decoded>>;
}
