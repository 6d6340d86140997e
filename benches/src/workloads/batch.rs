//! The records of one batch, in buffers that are used again for the next.
//!
//! Invariant: the lengths add up to the length of the bytes.

use anyhow::Result;

#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    lengths: Vec<(u32, u32)>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.lengths.clear();
    }

    /// Adds a record whose key and value are what the two functions append.
    #[inline]
    pub fn push(&mut self, key: impl FnOnce(&mut Vec<u8>), value: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        key(&mut self.bytes);
        let middle = self.bytes.len();
        value(&mut self.bytes);
        self.lengths.push(((middle - start) as u32, (self.bytes.len() - middle) as u32));
    }

    #[inline]
    pub fn push_record(&mut self, key: &[u8], value: &[u8]) {
        self.push(|output| output.extend_from_slice(key), |output| output.extend_from_slice(value));
    }

    #[inline]
    pub fn records(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        let mut rest = self.bytes.as_slice();
        self.lengths.iter().map(move |&(key_bytes, value_bytes)| {
            let record;
            (record, rest) = rest.split_at(key_bytes as usize + value_bytes as usize);
            record.split_at(key_bytes as usize)
        })
    }
}

/// One writer's batches.
pub trait BatchSource {
    /// Calls `write` with every batch.
    fn drain(&mut self, write: impl FnMut(&Batch) -> Result<()>) -> Result<()>;
}
