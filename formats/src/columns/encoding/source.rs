//! Reads the fields of a chunk, and shares its bytes with the decoders that keep some.

use std::ops::{Deref, DerefMut};

use bytes::Bytes;

use crate::error::{Malformed, require};
use crate::wire::Reader;

#[derive(Debug)]
pub(crate) struct Source<'a> {
    whole: &'a Bytes,
    reader: Reader<'a>,
}

impl<'a> Source<'a> {
    pub fn new(whole: &'a Bytes) -> Self {
        Self { whole, reader: Reader::new(whole) }
    }

    /// The next bytes, to be kept.
    pub fn share(&mut self, len: usize) -> Result<Bytes, Malformed> {
        Ok(self.whole.slice_ref(self.reader.take(len as u64)?))
    }

    /// A length and that many bytes, to be kept.
    pub fn share_bytes(&mut self) -> Result<Bytes, Malformed> {
        Ok(self.whole.slice_ref(self.reader.bytes()?))
    }

    pub fn byte(&mut self) -> Result<u8, Malformed> {
        self.reader.array().map(|[byte]| byte)
    }

    /// A count that is no greater than `most`.
    pub fn count(&mut self, most: usize) -> Result<usize, Malformed> {
        let count = self.reader.varint()?;
        require(count <= most as u64, "a chunk has an impossible count")?;
        Ok(count as usize)
    }

    pub fn finish(self) -> Result<(), Malformed> {
        self.reader.finish()
    }
}

impl<'a> Deref for Source<'a> {
    type Target = Reader<'a>;

    fn deref(&self) -> &Reader<'a> {
        &self.reader
    }
}

impl DerefMut for Source<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.reader
    }
}
