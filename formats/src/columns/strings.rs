//! Byte strings end to end.

use super::copier::Copier;
use crate::key::head;

/// A list of byte strings, with less than 4 GiB in all.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Strings {
    pub(super) bytes: Vec<u8>,
    /// Where each starts, and then where the last ends. The first is 0.
    pub(super) offsets: Vec<u32>,
}

impl Default for Strings {
    fn default() -> Self {
        Self { bytes: Vec::new(), offsets: vec![0] }
    }
}

impl Strings {
    /// The offsets must ascend from 0 to the length of the bytes.
    pub fn from_parts(bytes: Vec<u8>, offsets: Vec<u32>) -> Self {
        debug_assert!(
            offsets.is_sorted() && (offsets[0], offsets.last()) == (0, Some(&(bytes.len() as u32)))
        );
        Self { bytes, offsets }
    }

    /// How many there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// One of them.
    #[inline(always)]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    /// All of them, in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.offsets.array_windows().map(|&[start, end]| &self.bytes[start as usize..end as usize])
    }

    /// The [`head`] of one of them, mostly without a branch on its length.
    #[inline(always)]
    pub(super) fn head(&self, index: usize) -> u64 {
        let (start, end) = (self.offsets[index] as usize, self.offsets[index + 1] as usize);
        let Some(word) = self.bytes[start..].first_chunk() else { return head(self.get(index)) };
        u64::from_be_bytes(*word) & !u64::MAX.unbounded_shr(8 * (end - start).min(8) as u32)
    }

    /// Gives each as text, if it is UTF-8. They are checked all at once, which is quicker.
    #[inline]
    pub fn texts<'a>(&'a self) -> impl Fn(usize) -> Option<&'a str> {
        let whole = str::from_utf8(&self.bytes).unwrap_or_default();
        move |index| {
            let place = self.offsets[index] as usize..self.offsets[index + 1] as usize;
            whole.get(place).or_else(|| str::from_utf8(self.get(index)).ok())
        }
    }

    /// All their bytes.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Where each starts in those, and then where the last ends.
    #[inline]
    pub fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    /// Appends one.
    #[inline(always)]
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.end_string();
    }

    /// Appends one that `write` appends to a buffer.
    #[inline(always)]
    pub fn push_with<T>(&mut self, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        let written = write(&mut self.bytes);
        self.end_string();
        written
    }

    /// Appends some that lie among other bytes. One that is empty may start anywhere.
    #[inline(always)]
    pub(super) fn extend_short(&mut self, bytes: &[u8], starts: &[u32], lens: &[u8]) {
        let (count_before, mut end) = (self.count(), self.bytes.len() as u32);
        self.offsets.extend(lens.iter().map(|&len| {
            end += u32::from(len);
            end
        }));
        self.bytes.resize(end as usize + Copier::SPARE_BYTES, 0);
        let (output, places) = (&mut self.bytes[..], &self.offsets[count_before..]);
        let longest = lens.iter().copied().max().unwrap_or(0);
        Copier::with(
            longest.into(),
            #[inline(always)]
            |copier| {
                for ((&start, &len), &place) in starts.iter().zip(lens).zip(places) {
                    copier.copy(bytes, start as usize, len.into(), output, place as usize);
                }
            },
        );
        self.bytes.truncate(end as usize);
    }

    /// Keeps the first `count`.
    pub fn truncate(&mut self, count: usize) {
        self.offsets.truncate(count + 1);
        self.bytes.truncate(self.offsets[self.count()] as usize);
    }

    /// The memory that they hold.
    pub fn memory_bytes(&self) -> usize {
        self.bytes.capacity() + self.offsets.capacity() * size_of::<u32>()
    }

    #[inline(always)]
    fn end_string(&mut self) {
        self.offsets
            .push(self.bytes.len().try_into().expect("strings are gathered a few at a time"));
    }
}

impl<'a> FromIterator<&'a [u8]> for Strings {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(all: I) -> Self {
        let mut strings = Self::default();
        all.into_iter().for_each(|string| strings.push(string));
        strings
    }
}
