//! Reads text and bytes from arrays that nobody has validated, as those of the C interface are.
//!
//! Each value is checked as it is read. So a fault has a row, what lies under a null does not
//! matter, and a batch costs no more when it is read in slices that share their buffers.

use std::ops::Range;

use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{GenericByteArray, GenericByteViewArray};
use arrow_buffer::ArrowNativeType;

use crate::{Error, Row, Type, Value};

/// Why a value cannot be read.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fault {
    OutOfRange,
    NotUtf8,
    NotJson,
    /// An offset, a view, a dictionary's key or a run's end leads nowhere.
    Malformed,
}

pub(super) type Checked<T = ()> = Result<T, Fault>;

/// Appends the value at an index to a row. The index must be less than the length of the array.
pub(super) type Push<'a> = Box<dyn Fn(usize, &mut Row) -> Checked + 'a>;

/// Puts the value at an index into a place, without a copy of its text or bytes.
pub(super) type Lend<'a> = Box<dyn Fn(usize, &mut Value<'a>) -> Checked + 'a>;

impl Fault {
    pub(super) fn in_column(self, name: &str, value_type: Type) -> Error {
        let cause = match self {
            Self::OutOfRange => &format!("is beyond the range of {value_type}"),
            Self::NotUtf8 => "is not UTF-8",
            Self::NotJson => "is not JSON",
            Self::Malformed => "lies outside its array's buffers",
        };
        Error::invalid(format!("a value in {name:?} {cause}"))
    }
}

/// An array of text or bytes. An index must be less than its length.
pub(super) trait Strings {
    fn bytes(&self, index: usize) -> Checked<&[u8]>;

    #[inline]
    fn text(&self, index: usize) -> Checked<&str> {
        str::from_utf8(self.bytes(index)?).map_err(|_| Fault::NotUtf8)
    }
}

impl<T: ByteArrayType> Strings for GenericByteArray<T> {
    #[inline]
    fn bytes(&self, index: usize) -> Checked<&[u8]> {
        let data = self.value_data();
        Ok(&data[between(self.value_offsets(), index, data.len())?])
    }
}

/// A view is a length and then either the bytes, or their first four, a buffer and an offset.
impl<T: ByteViewType> Strings for GenericByteViewArray<T> {
    #[inline]
    fn bytes(&self, index: usize) -> Checked<&[u8]> {
        const VIEW_BYTES: usize = 16;
        const LENGTH_BYTES: usize = 4;
        let view = self.views()[index];
        let [length, buffer, offset] = [0, 64, 96].map(|shift| (view >> shift) as u32 as usize);
        if length <= VIEW_BYTES - LENGTH_BYTES {
            return Ok(&self.views().inner()[index * VIEW_BYTES + LENGTH_BYTES..][..length]);
        }
        let buffer = self.data_buffers().get(buffer).ok_or(Fault::Malformed)?;
        Ok(&buffer[within(offset, length, buffer.len())?])
    }
}

/// The range from an offset to the next, which must not pass `limit`.
#[inline]
pub(super) fn between(
    offsets: &[impl ArrowNativeType],
    index: usize,
    limit: usize,
) -> Checked<Range<usize>> {
    // Negative offsets become too large.
    let (start, end) = (offsets[index].as_usize(), offsets[index + 1].as_usize());
    if start <= end && end <= limit { Ok(start..end) } else { Err(Fault::Malformed) }
}

#[inline]
pub(super) fn within(start: usize, length: usize, limit: usize) -> Checked<Range<usize>> {
    let end = start.checked_add(length).filter(|&end| end <= limit);
    Ok(start..end.ok_or(Fault::Malformed)?)
}
