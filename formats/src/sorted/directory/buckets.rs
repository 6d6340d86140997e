//! The filters of a directory end to end, placed so that no bucket lies in two lines of the cache.
//!
//! An aligned type would see to that, but an array of those cannot be [released](crate::arrays).

use crate::arrays;
use crate::filter::BUCKET_BYTES;

pub(super) type Bucket = [u8; BUCKET_BYTES];

#[derive(Debug, Default)]
pub(super) struct Buckets {
    bytes: Vec<u8>,
    start: usize,
}

impl Buckets {
    /// Takes the bytes of whole buckets.
    pub fn new(mut bytes: Vec<u8>) -> Self {
        let len = bytes.len();
        bytes.reserve_exact(BUCKET_BYTES);
        bytes.resize(len + BUCKET_BYTES, 0);
        bytes.shrink_to_fit();
        let start = bytes.as_ptr().addr().wrapping_neg() % BUCKET_BYTES;
        bytes.copy_within(..len, start);
        bytes.truncate(start + len);
        Self { bytes, start }
    }

    #[inline(always)]
    pub fn all(&self) -> &[Bucket] {
        self.bytes[self.start..].as_chunks().0
    }
}

impl Drop for Buckets {
    fn drop(&mut self) {
        arrays::release(&mut self.bytes);
    }
}
