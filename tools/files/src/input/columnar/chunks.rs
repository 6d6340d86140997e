//! Cuts decoded batches into the chunks that threads work on, by what their rows grow to.

use arrow_array::RecordBatch;

use super::decoded::Decoded;
use super::limits::Limits;
use super::sizes;
use crate::error::Result;

pub struct Chunk {
    pub batch: RecordBatch,
    pub rows_before: u64,
}

pub struct Cutter {
    chunk_bytes: usize,
    limits: Limits,
    /// The batch that is being cut, and its first row that is left.
    rest: Option<(Decoded, usize)>,
    /// How many rows would have filled the last chunk.
    fitting_rows: usize,
    /// Those of all chunks so far.
    pub rows: u64,
}

impl Cutter {
    pub fn new(chunk_bytes: usize, limits: Limits) -> Self {
        Self { chunk_bytes, limits, rest: None, fitting_rows: chunk_bytes, rows: 0 }
    }

    /// The batch before must have been used up.
    pub fn begin(&mut self, decoded: Decoded) {
        self.rest = Some((decoded, 0)).filter(|(decoded, _)| decoded.batch.num_rows() > 0);
    }

    /// The next chunk of the batch, and the memory that it stands for.
    pub fn cut(&mut self) -> Result<Option<(Chunk, usize)>> {
        let Some((decoded, first)) = self.rest.take() else { return Ok(None) };
        let (rows, mut bytes) = self.measure(&decoded.batch, first)?;
        // A little less, so that the next try need not fail for rows that are a little longer.
        self.fitting_rows = (rows * self.chunk_bytes / bytes * 7 / 8).max(1);
        let chunk = Chunk { batch: decoded.batch.slice(first, rows), rows_before: self.rows };
        self.rows += rows as u64;
        if first + rows < decoded.batch.num_rows() {
            self.rest = Some((decoded, first + rows));
        } else {
            // So the next batch waits until large buffers of this one are free.
            bytes = bytes.max(decoded.kept_bytes as usize);
        }
        Ok(Some((chunk, bytes)))
    }

    /// How many rows from `first` on make a chunk, and their size.
    fn measure(&self, batch: &RecordBatch, first: usize) -> Result<(usize, usize)> {
        let left = batch.num_rows() - first;
        let mut rows = left.div_ceil(left.div_ceil(self.fitting_rows));
        while rows > 1 {
            match sizes::of_rows(batch, first..first + rows, self.chunk_bytes) {
                Some(bytes) => return Ok((rows, bytes)),
                None => rows = rows.div_ceil(2),
            }
        }
        let bytes = sizes::of_rows(batch, first..first + 1, self.limits.row_bytes() as usize);
        Ok((1, bytes.ok_or_else(|| self.limits.row_is_too_long())?))
    }
}
