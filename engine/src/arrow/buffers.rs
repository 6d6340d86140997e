//! Gathers the values of vectors for one array, and copies each only once.
//!
//! Batches are of much the same size, so each array starts with the room that the last one took.

use std::mem::replace;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::NullBufferBuilder;
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use notree_formats::columns::{Data, Strings, Vector};

/// Text of up to this length is copied by this length, which takes neither a call nor a branch.
const SHORT_BYTES: usize = 32;

pub(super) struct Numbers<T: ArrowPrimitiveType> {
    values: Vec<T::Native>,
    nulls: NullBufferBuilder,
    data_type: DataType,
}

impl<T: ArrowPrimitiveType> Numbers<T> {
    pub fn new(data_type: DataType) -> Self {
        Self { values: Vec::new(), nulls: NullBufferBuilder::new(0), data_type }
    }

    /// Appends some rows of a vector, which has these numbers.
    #[inline(always)]
    pub fn extend(
        &mut self,
        vector: &Vector,
        numbers: &[i64],
        rows: Range<usize>,
        convert: impl Fn(i64) -> T::Native,
    ) {
        self.values.extend(numbers[rows.clone()].iter().map(|&number| convert(number)));
        extend_nulls(&mut self.nulls, vector, rows);
    }

    pub fn push(&mut self, value: T::Native) {
        self.values.push(value);
        self.nulls.append_non_null();
    }

    pub fn push_null(&mut self) {
        self.values.push(T::Native::default());
        self.nulls.append_null();
    }

    pub fn finish(&mut self) -> ArrayRef {
        let array = PrimitiveArray::<T>::new(take(&mut self.values).into(), self.nulls.finish());
        Arc::new(array.with_data_type(self.data_type.clone()))
    }
}

pub(super) struct Texts {
    bytes: Vec<u8>,
    /// Where each starts, and then where the last ends. A batch is far below 2 GiB.
    offsets: Vec<i32>,
    nulls: NullBufferBuilder,
}

impl Texts {
    pub fn new() -> Self {
        Self { bytes: Vec::new(), offsets: vec![0], nulls: NullBufferBuilder::new(0) }
    }

    /// Appends some rows of a vector of text, and counts their bytes.
    pub fn extend(&mut self, vector: &Vector, rows: Range<usize>) -> usize {
        let bytes_before = self.bytes.len();
        match vector.data() {
            Data::Strings(strings) if vector.nulls().is_none() => {
                self.extend_plain(strings, rows.clone());
            }
            Data::Coded { codes, dictionary }
                if dictionary.count() <= rows.len()
                    && vector.nulls().is_none()
                    && let Some(entries) = padded(dictionary) =>
            {
                self.extend_short(&codes[rows.clone()], &entries);
            }
            _ => vector.for_each_text(rows.clone(), |text| {
                self.push_bytes(text.unwrap_or_default().as_bytes());
            }),
        }
        extend_nulls(&mut self.nulls, vector, rows);
        self.bytes.len() - bytes_before
    }

    pub fn push(&mut self, text: &str) {
        self.push_bytes(text.as_bytes());
        self.nulls.append_non_null();
    }

    pub fn push_null(&mut self) {
        self.push_bytes(&[]);
        self.nulls.append_null();
    }

    pub fn finish(&mut self) -> ArrayRef {
        let offsets = OffsetBuffer::new(take(&mut self.offsets).into());
        self.offsets.push(0);
        Arc::new(StringArray::new(offsets, take(&mut self.bytes).into(), self.nulls.finish()))
    }

    #[inline]
    fn push_bytes(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.offsets.push(self.bytes.len() as i32);
    }

    fn extend_plain(&mut self, strings: &Strings, rows: Range<usize>) {
        let offsets = &strings.offsets()[rows.start..=rows.end];
        let (first, last) = (offsets[0], offsets[rows.len()]);
        let shift = self.bytes.len() as i32 - first as i32;
        self.offsets.extend(offsets[1..].iter().map(|&offset| offset as i32 + shift));
        self.bytes.extend_from_slice(&strings.bytes()[first as usize..last as usize]);
    }

    fn extend_short(&mut self, codes: &[u32], entries: &[([u8; SHORT_BYTES], usize)]) {
        let longest = entries.iter().map(|&(_, len)| len).max().unwrap_or(0);
        let mut end = self.bytes.len();
        self.bytes.resize(end + codes.len() * longest + SHORT_BYTES, 0);
        let output = &mut self.bytes[..];
        self.offsets.extend(codes.iter().map(|&code| {
            let (text, len) = &entries[code as usize];
            output[end..end + SHORT_BYTES].copy_from_slice(text);
            end += len;
            end as i32
        }));
        self.bytes.truncate(end);
    }
}

/// Each entry with its length, if all are short.
fn padded(dictionary: &Strings) -> Option<Vec<([u8; SHORT_BYTES], usize)>> {
    let pad = |text: &[u8]| {
        let mut padded = [0; SHORT_BYTES];
        padded.get_mut(..text.len())?.copy_from_slice(text);
        Some((padded, text.len()))
    };
    dictionary.iter().map(pad).collect()
}

pub(super) fn extend_nulls(builder: &mut NullBufferBuilder, vector: &Vector, rows: Range<usize>) {
    let Some(nulls) = vector.nulls() else { return builder.append_n_non_nulls(rows.len()) };
    let words = Buffer::from_iter(nulls.words().iter().map(|word| (!word).to_le()));
    builder.append_buffer(&NullBuffer::new(BooleanBuffer::new(words, rows.start, rows.len())));
}

/// Leaves room for as many items, and a few more.
pub(super) fn take<T>(items: &mut Vec<T>) -> Vec<T> {
    replace(items, Vec::with_capacity(items.len() + items.len() / 8))
}
