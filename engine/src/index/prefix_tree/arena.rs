//! A pool of equal-sized items, addressed by 32-bit references.
//!
//! Invariant: a reference stays valid until its item is removed, and every removed cell is on the
//! free list, which is used up before the pool grows.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use notree_formats::arrays;

/// The width of a reference. A node's slot uses the other two bits to say what it refers to.
pub(super) const REFERENCE_BITS: u32 = 30;

/// Counts cells from one, so that an `Option<Reference>` also takes 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reference(pub(super) NonZeroU32);

impl Reference {
    #[inline]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Clone)]
enum Cell<T> {
    Used(T),
    Free { next: Option<Reference> },
}

#[derive(Clone)]
pub(super) struct Arena<T> {
    cells: Vec<Cell<T>>,
    first_free: Option<Reference>,
    used: usize,
}

impl<T> Arena<T> {
    pub(super) fn new() -> Self {
        Self { cells: Vec::new(), first_free: None, used: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.used
    }

    pub(super) fn free(&mut self) {
        arrays::release(&mut self.cells);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.cells.capacity() * size_of::<Cell<T>>()
    }

    pub(super) fn insert(&mut self, item: T) -> Reference {
        let reference = match self.first_free {
            Some(reference) => {
                let cell = &mut self.cells[reference.index()];
                let Cell::Free { next } = *cell else { unreachable!("a used cell is listed free") };
                *cell = Cell::Used(item);
                self.first_free = next;
                reference
            }
            None => {
                let number = NonZeroU32::MIN.saturating_add(self.cells.len() as u32);
                assert!(number.get() < 1 << REFERENCE_BITS, "too many entries for a prefix tree");
                self.cells.push(Cell::Used(item));
                Reference(number)
            }
        };
        self.used += 1;
        reference
    }

    pub(super) fn remove(&mut self, reference: Reference) -> T {
        let free = Cell::Free { next: self.first_free.replace(reference) };
        self.used -= 1;
        match std::mem::replace(&mut self.cells[reference.index()], free) {
            Cell::Used(item) => item,
            Cell::Free { .. } => unreachable!("a cell was removed twice"),
        }
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.cells.iter_mut().filter_map(|cell| match cell {
            Cell::Used(item) => Some(item),
            Cell::Free { .. } => None,
        })
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, reference: Reference) {
        notree_formats::vector::prefetch(&self.cells, reference.index());
    }
}

impl<T> Index<Reference> for Arena<T> {
    type Output = T;

    fn index(&self, reference: Reference) -> &T {
        match &self.cells[reference.index()] {
            Cell::Used(item) => item,
            Cell::Free { .. } => unreachable!("a reference outlived its item"),
        }
    }
}

impl<T> IndexMut<Reference> for Arena<T> {
    fn index_mut(&mut self, reference: Reference) -> &mut T {
        match &mut self.cells[reference.index()] {
            Cell::Used(item) => item,
            Cell::Free { .. } => unreachable!("a reference outlived its item"),
        }
    }
}
