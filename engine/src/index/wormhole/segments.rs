//! An array that grows without moving its items, so that it can be read meanwhile.

use std::sync::OnceLock;

/// Segment `n` holds 2ⁿ items, and is filled with default ones when the first of them is wanted.
pub(super) struct Segments<T>([OnceLock<Box<[T]>>; 33]);

impl<T: Default> Segments<T> {
    #[inline]
    pub(super) fn get(&self, index: u32) -> &T {
        let number = index as usize + 1;
        let len = 1 << number.ilog2();
        let segment = &self.0[number.ilog2() as usize];
        &segment.get_or_init(|| (0..len).map(|_| T::default()).collect())[number - len]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.0.iter().filter_map(OnceLock::get).map(|segment| size_of_val(&**segment)).sum()
    }
}

impl<T> Default for Segments<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| OnceLock::new()))
    }
}
