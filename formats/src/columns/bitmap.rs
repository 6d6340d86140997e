//! A set of rows, with a bit for each.

use std::ops::Range;

use crate::vector::{codes_within, vectorized};

/// Some of a number of rows. The bits past the last row are zero.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Bitmap {
    words: Vec<u64>,
    rows: usize,
}

impl Bitmap {
    /// None of so many rows.
    pub fn none(rows: usize) -> Self {
        Self { words: vec![0; rows.div_ceil(64)], rows }
    }

    /// All of so many rows.
    pub fn all(rows: usize) -> Self {
        Self::from_words(vec![u64::MAX; rows.div_ceil(64)], rows)
    }

    /// A range of them.
    pub fn of_range(rows: usize, range: Range<usize>) -> Self {
        let mut bitmap = Self::all(rows);
        bitmap.remove_range(0..range.start);
        bitmap.remove_range(range.end..rows);
        bitmap
    }

    /// The items that pass a test.
    #[inline(always)]
    pub fn of_passing<T>(items: &[T], mut passes: impl FnMut(&T) -> bool) -> Self {
        let mut words = Vec::with_capacity(items.len().div_ceil(64));
        for items in items.chunks(64) {
            let mut word = 0;
            for (bit, item) in items.iter().enumerate() {
                word |= u64::from(passes(item)) << bit;
            }
            words.push(word);
        }
        Self { words, rows: items.len() }
    }

    /// The codes that lie in a range, which is not empty.
    pub fn of_codes_within(codes: &[u32], range: Range<usize>) -> Self {
        let mut bitmap = Self::none(codes.len());
        codes_within(codes, range.start as u32..=range.end as u32 - 1, &mut bitmap.words);
        bitmap
    }

    /// There must be just enough words for the rows.
    pub(crate) fn from_words(mut words: Vec<u64>, rows: usize) -> Self {
        if let Some(last) = words.last_mut() {
            *last &= u64::MAX >> (rows.wrapping_neg() % 64);
        }
        Self { words, rows }
    }

    pub(super) fn from_bytes(bytes: &[u8], rows: usize) -> Self {
        let word = |bytes: &[u8]| {
            let mut padded = [0; 8];
            padded[..bytes.len()].copy_from_slice(bytes);
            u64::from_le_bytes(padded)
        };
        let (whole, rest) = bytes.as_chunks();
        let words = whole.iter().copied().map(u64::from_le_bytes);
        Self::from_words(words.chain((!rest.is_empty()).then(|| word(rest))).collect(), rows)
    }

    pub(super) fn write(&self, output: &mut Vec<u8>) {
        let bytes = self.words.iter().flat_map(|word| word.to_le_bytes());
        output.extend(bytes.take(self.rows.div_ceil(8)));
    }

    /// The bits, with row 0 as the least significant of the first word.
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// How many rows there are, in the set or not.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// How many are in the set.
    pub fn count(&self) -> usize {
        vectorized(
            #[inline(always)]
            || self.words.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// Whether none is in the set.
    pub fn is_none(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Whether all are.
    pub fn is_all(&self) -> bool {
        self.count() == self.rows
    }

    /// Whether a row is in the set.
    #[inline(always)]
    pub fn has(&self, row: usize) -> bool {
        self.words[row / 64] >> (row % 64) & 1 == 1
    }

    /// The rows in the set, in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let (mut words, mut word, mut end) = (self.words.iter(), 0_u64, 0);
        std::iter::from_fn(move || {
            while word == 0 {
                (word, end) = (*words.next()?, end + 64);
            }
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            Some(end - 64 + bit)
        })
    }

    /// The shortest range that holds the set.
    pub fn span(&self) -> Range<usize> {
        let Some(last) = self.words.iter().rposition(|&word| word != 0) else { return 0..0 };
        self.iter().next().unwrap_or(0)..64 * last + self.words[last].ilog2() as usize + 1
    }

    /// From the last row of the set that is not after `row`, up to the next row of the set.
    #[inline]
    pub(super) fn stretch_around(&self, row: usize) -> Range<usize> {
        let (at, up_to_row) = (row / 64, u64::MAX >> (63 - row % 64));
        let (mut first, mut before) = (at, self.words[at] & up_to_row);
        while before == 0 && first > 0 {
            (first, before) = (first - 1, self.words[first - 1]);
        }
        let (mut last, mut after) = (at, self.words[at] & !up_to_row);
        while after == 0 && last + 1 < self.words.len() {
            (last, after) = (last + 1, self.words[last + 1]);
        }
        let start = 64 * first + before.checked_ilog2().unwrap_or(0) as usize;
        start..self.rows.min(64 * last + after.trailing_zeros() as usize)
    }

    /// The items of the rows in the set. The first item is that of row `first`.
    #[inline]
    pub fn gather<T: Copy>(&self, items: &[T], first: usize) -> Vec<T> {
        let mut gathered = Vec::with_capacity(self.count());
        let stretches = self.words.iter().enumerate().filter(|(_, word)| **word != 0);
        for (index, &(mut word)) in stretches {
            // A nearly full word is copied a stretch at a time.
            let is_dense = (word & !(word << 1)).count_ones() <= 4;
            while word != 0 {
                let start = word.trailing_zeros();
                let at = 64 * index + start as usize - first;
                if is_dense {
                    gathered
                        .extend_from_slice(&items[at..][..(word >> start).trailing_ones() as _]);
                    word &= word.wrapping_add(1 << start);
                } else {
                    gathered.push(items[at]);
                    word &= word - 1;
                }
            }
        }
        gathered
    }

    /// Adds a row after the last.
    #[inline(always)]
    pub fn push(&mut self, is_in_set: bool) {
        if self.rows.is_multiple_of(64) {
            self.words.push(0);
        }
        self.words[self.rows / 64] |= u64::from(is_in_set) << (self.rows % 64);
        self.rows += 1;
    }

    /// Adds up to 64 rows, given a bit for each.
    #[inline]
    pub(super) fn extend(&mut self, bits: u64, count: usize) {
        let (last, used_bits) = (self.rows / 64, self.rows as u32 % 64);
        self.words.resize(last + 1, 0);
        self.words[last] |= bits << used_bits;
        self.words.push(bits.unbounded_shr(64 - used_bits));
        self.rows += count;
        self.words.truncate(self.rows.div_ceil(64));
    }

    /// Cuts rows off the end, or adds some that are not in the set.
    pub fn resize(&mut self, rows: usize) {
        self.words.resize(rows.div_ceil(64), 0);
        *self = Self::from_words(std::mem::take(&mut self.words), rows);
    }

    /// Puts a row into the set.
    #[inline(always)]
    pub fn insert(&mut self, row: usize) {
        self.words[row / 64] |= 1 << (row % 64);
    }

    /// Takes a row out of the set.
    #[inline(always)]
    pub fn remove(&mut self, row: usize) {
        self.words[row / 64] &= !(1 << (row % 64));
    }

    /// Takes some out.
    pub fn remove_range(&mut self, rows: Range<usize>) {
        let mut row = rows.start;
        while row < rows.end {
            let bits = (rows.end - row).min(64 - row % 64);
            self.words[row / 64] &= !(u64::MAX >> (64 - bits) << (row % 64));
            row += bits;
        }
    }

    /// Keeps the rows that are also in `other`.
    pub fn intersect(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= other);
    }

    /// Adds the rows of `other`, which has no more rows than this.
    pub fn unite(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word |= other);
    }

    /// Takes out the rows of `other`.
    pub fn subtract(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
    }

    /// Puts some rows into the set, or takes them out.
    pub fn put_all(&mut self, rows: Option<&Self>, are_in_set: bool) {
        match rows {
            Some(rows) if are_in_set => self.unite(rows),
            Some(rows) => self.subtract(rows),
            None => {}
        }
    }

    /// The rows that are not in the set.
    #[must_use]
    pub fn complement(&self) -> Self {
        Self::from_words(self.words.iter().map(|word| !word).collect(), self.rows)
    }

    /// Keeps the first, second and so on of the set, as far as `kept` has them.
    pub fn narrow(&mut self, kept: &Self) {
        if kept.rows == self.rows {
            return self.words.clone_from(&kept.words);
        }
        let mut index = 0;
        for word in &mut self.words {
            let mut rest = *word;
            while rest != 0 {
                let bit = rest & rest.wrapping_neg();
                *word ^= if kept.has(index) { 0 } else { bit };
                (rest, index) = (rest ^ bit, index + 1);
            }
        }
    }

    /// For each row of `rows`, whether it is in this set.
    #[must_use]
    pub fn select(&self, rows: &Self) -> Self {
        if rows.is_all() { self.clone() } else { rows.iter().map(|row| self.has(row)).collect() }
    }
}

impl FromIterator<bool> for Bitmap {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut bitmap = Self::default();
        bits.into_iter().for_each(|bit| bitmap.push(bit));
        bitmap
    }
}
