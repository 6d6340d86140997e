//! Sets of rows with a bit for each. Words are bytes, so that a saved bitmap needs no alignment.

use notree_formats::vector::vectorized;

use super::spans::Span;

pub(super) type Word = [u8; 8];

pub(super) const EMPTY_WORD: Word = [0; 8];

pub(super) fn words_for(rows: u32) -> usize {
    rows.div_ceil(u64::BITS) as usize
}

#[inline(always)]
fn bits(word: &Word) -> u64 {
    u64::from_le_bytes(*word)
}

#[inline(always)]
pub(super) fn has(words: &[Word], row: u32) -> bool {
    words.as_flattened()[row as usize / 8] >> (row % 8) & 1 != 0
}

#[inline(always)]
pub(super) fn insert(words: &mut [Word], row: u32) {
    words.as_flattened_mut()[row as usize / 8] |= 1 << (row % 8);
}

/// Puts rows that are in order into an empty bitmap. No word is read back, which would have to wait
/// for its last write.
pub(super) fn fill(words: &mut [Word], rows: &[u32]) {
    let (mut word, mut index) = (0_u64, 0);
    for &row in rows {
        let earlier = std::hint::select_unpredictable(row / 64 == index, word, 0);
        (word, index) = (earlier | 1 << (row % 64), row / 64);
        words[index as usize] = word.to_le_bytes();
    }
}

/// Calls `visit` with the index of each word that a span touches, and the span's bits in it.
#[inline(always)]
fn for_each_word(span: &Span, mut visit: impl FnMut(usize, u64)) {
    if span.is_empty() {
        return;
    }
    let first = span.start as usize / 64;
    let last = (span.end as usize - 1) / 64;
    let from_start = u64::MAX << (span.start % 64);
    let until_end = u64::MAX >> (63 - (span.end - 1) % 64);
    if first == last {
        return visit(first, from_start & until_end);
    }
    visit(first, from_start);
    (first + 1..last).for_each(|index| visit(index, u64::MAX));
    visit(last, until_end);
}

pub(super) fn insert_span(words: &mut [Word], span: &Span) {
    for_each_word(span, |index, mask| words[index] = (bits(&words[index]) | mask).to_le_bytes());
}

/// The rows of a bitmap that lie in some spans.
pub(super) fn within(words: &[Word], spans: &[Span]) -> Vec<Word> {
    let mut kept = vec![EMPTY_WORD; words.len()];
    for span in spans {
        for_each_word(span, |index, mask| {
            let in_span = bits(&words[index]) & mask;
            kept[index] = (bits(&kept[index]) | in_span).to_le_bytes();
        });
    }
    kept
}

pub(super) fn count_within(words: &[Word], spans: &[Span]) -> usize {
    vectorized(
        #[inline(always)]
        || {
            let mut count = 0;
            for span in spans {
                for_each_word(span, |index, mask| {
                    count += (bits(&words[index]) & mask).count_ones()
                });
            }
            count as usize
        },
    )
}

/// Replaces each word by what `operation` makes of it and its counterpart.
#[inline]
pub(super) fn combine(words: &mut [Word], others: &[Word], operation: impl Fn(u64, u64) -> u64) {
    vectorized(
        #[inline(always)]
        || {
            for (word, other) in words.iter_mut().zip(others) {
                *word = operation(bits(word), bits(other)).to_le_bytes();
            }
        },
    );
}

pub(super) fn count_shared(words: &[Word], others: &[Word]) -> usize {
    vectorized(
        #[inline(always)]
        || count_shared_portably(words, others),
    )
}

#[inline(always)]
fn count_shared_portably(words: &[Word], others: &[Word]) -> usize {
    let mut count = 0;
    for (word, other) in words.iter().zip(others) {
        count += (bits(word) & bits(other)).count_ones() as usize;
    }
    count
}

pub(super) fn rows(words: &[Word]) -> Vec<u32> {
    let mut rows = Vec::with_capacity(count_shared(words, words));
    for (word, first) in words.iter().zip((0..=u32::MAX).step_by(64)) {
        let mut rest = bits(word);
        rows.extend((0..rest.count_ones()).map(|_| {
            let row = first + rest.trailing_zeros();
            rest &= rest - 1;
            row
        }));
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_at_any_place_agree_with_single_rows_with_and_without_vectors() {
        let mut random = fastrand::Rng::with_seed(1);
        let words = Vec::from_iter((0..9).map(|_| random.u64(..).to_le_bytes()));
        for _ in 0..2000 {
            let start = random.u32(..=576);
            let span = Vec::from_iter(Some(start..random.u32(start..=576)));
            let expected = Vec::from_iter(span[0].clone().filter(|&row| has(&words, row)));
            let mut filled = vec![EMPTY_WORD; 9];
            insert_span(&mut filled, &span[0]);

            assert_eq!(rows(&within(&words, &span)), expected);
            assert_eq!(count_within(&words, &span), expected.len());
            assert_eq!(count_shared(&words, &filled), expected.len());
            assert_eq!(count_shared_portably(&words, &filled), expected.len());
        }
    }
}
