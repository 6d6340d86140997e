//! The arrays of finished sorts, kept for the next ones.
//!
//! Fresh pages are slow to touch, and so worth keeping for as long as sorts follow one another.

use std::sync::{Mutex, MutexGuard, PoisonError};

use notree_formats::arrays;

use super::entry::Entry;

/// Smaller arrays are left to the allocator.
const MIN_ENTRIES: usize = 1 << 13;

const MAX_ARRAYS: usize = 16;

/// Arrays that sorts on any thread can reuse.
#[derive(Debug, Default)]
pub struct Spares(Mutex<Vec<Vec<Entry>>>);

impl Spares {
    /// Frees the arrays that are not in use.
    pub fn clear(&self) {
        let arrays = std::mem::take(&mut *self.arrays());
        arrays.into_iter().for_each(release);
    }

    /// An empty array with room for so many entries, and not for many more.
    pub(super) fn take(&self, entries: usize) -> Vec<Entry> {
        let mut arrays = self.arrays();
        let fits = |array: &Vec<Entry>| array.capacity().abs_diff(entries) <= entries / 4;
        let found = arrays.iter().position(fits);
        let mut array = found.map_or_else(Vec::new, |index| arrays.swap_remove(index));
        drop(arrays);
        array.reserve_exact(entries);
        array
    }

    pub(super) fn put(&self, mut array: Vec<Entry>) {
        if array.capacity() < MIN_ENTRIES {
            return;
        }
        array.clear();
        let mut arrays = self.arrays();
        // Sorts of another size have come, and would never take the earlier arrays.
        let is_unlike = |other: &mut Vec<Entry>| {
            other.capacity().abs_diff(array.capacity()) > array.capacity() / 4
        };
        arrays.extract_if(.., is_unlike).for_each(release);
        if arrays.len() < MAX_ARRAYS { arrays.push(array) } else { release(array) }
    }

    fn arrays(&self) -> MutexGuard<'_, Vec<Vec<Entry>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn release(mut array: Vec<Entry>) {
    arrays::release(&mut array);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_arrays_of_about_the_latest_size_are_kept_and_reused() {
        let spares = Spares::default();
        let array = spares.take(100_000);
        let address = array.as_ptr();
        spares.put(array);
        assert!(spares.take(10_000).capacity() < 20_000);
        let again = spares.take(99_000);
        assert_eq!(again.as_ptr(), address);

        spares.put(again);
        spares.put(spares.take(10_000));
        assert_eq!(Vec::from_iter(spares.arrays().iter().map(Vec::capacity)), [10_000]);
    }
}
