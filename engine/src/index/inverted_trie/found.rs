//! Sets of rows in walk order, in the same three forms as lists, and their binary reduction.

use std::borrow::Cow;

use notree_formats::vector::vectorized;

use super::Span;
use super::bitmap::{self, Word};
use super::level::{self, List};
use crate::index::packed::{Slice, gallop};

#[derive(Debug, Clone)]
pub(super) enum Found<'a> {
    /// Neither empty nor overlapping.
    Spans(Vec<Span>),
    Rows(Vec<u32>),
    Bitmap(Cow<'a, [Word]>),
}

impl<'a> From<List<'a>> for Found<'a> {
    fn from(list: List<'a>) -> Self {
        match list {
            List::Visits(visits) => Self::Spans(level::spans(visits).collect()),
            List::Rows(rows) => {
                let mut unpacked = Vec::new();
                unpack_into(&mut unpacked, rows);
                Self::Rows(unpacked)
            }
            List::Bitmap(words) => Self::Bitmap(words.into()),
        }
    }
}

impl Found<'_> {
    pub(super) fn count(&self) -> usize {
        match self {
            Self::Spans(spans) => spans.iter().map(ExactSizeIterator::len).sum(),
            Self::Rows(rows) => rows.len(),
            Self::Bitmap(words) => bitmap::count_shared(words, words),
        }
    }

    /// About how many nanoseconds one pass over it takes.
    pub(super) fn effort(&self) -> usize {
        match self {
            Self::Spans(spans) => 4 * spans.len(),
            Self::Rows(rows) => rows.len(),
            Self::Bitmap(words) => words.len() / 2,
        }
    }

    pub(super) fn into_rows(self) -> Vec<u32> {
        match self {
            Self::Spans(spans) => {
                let mut rows = Vec::with_capacity(spans.iter().map(ExactSizeIterator::len).sum());
                spans.into_iter().for_each(|span| rows.extend(span));
                rows
            }
            Self::Rows(rows) => rows,
            Self::Bitmap(words) => bitmap::rows(&words),
        }
    }

    pub(super) fn add_to(&self, words: &mut [Word]) {
        match self {
            Self::Spans(spans) => spans.iter().for_each(|span| bitmap::insert_span(words, span)),
            Self::Rows(rows) => rows.iter().for_each(|&row| bitmap::insert(words, row)),
            Self::Bitmap(others) => bitmap::combine(words, others, |word, other| word | other),
        }
    }

    /// The rows that are in both.
    pub(super) fn reduce(self, other: Self) -> Self {
        use Found::{Bitmap, Rows, Spans};
        match (self, other) {
            (Spans(spans), Spans(others)) => Spans(overlaps(&spans, &others)),
            (Spans(spans), Rows(rows)) | (Rows(rows), Spans(spans)) => {
                let parts = parts_within(&spans, rows.len(), |index| rows[index]);
                Rows(parts.flat_map(|part| &rows[part]).copied().collect())
            }
            (Spans(spans), Bitmap(words)) | (Bitmap(words), Spans(spans)) => {
                Bitmap(bitmap::within(&words, &spans).into())
            }
            (Rows(rows), Bitmap(words)) | (Bitmap(words), Rows(rows)) => {
                let words = &words[..];
                Rows(kept_if(rows, move |row| bitmap::has(words, row)))
            }
            (Rows(rows), Rows(others)) => {
                Rows(kept_if(rows, |row| others.binary_search(&row).is_ok()))
            }
            (Bitmap(mut words), Bitmap(others)) => {
                bitmap::combine(words.to_mut(), &others, |word, other| word & other);
                Bitmap(words)
            }
        }
    }

    /// How many rows are in both.
    pub(super) fn count_shared(self, other: Self) -> usize {
        use Found::{Bitmap, Spans};
        match (self, other) {
            (Bitmap(words), Bitmap(others)) => bitmap::count_shared(&words, &others),
            (Spans(spans), Bitmap(words)) | (Bitmap(words), Spans(spans)) => {
                bitmap::count_within(&words, &spans)
            }
            (found, other) => found.reduce(other).count(),
        }
    }
}

/// For each span, the indexes of the rows in it, among `len` rows in walk order.
#[inline(always)]
pub(super) fn parts_within(
    spans: &[Span],
    len: usize,
    row: impl Fn(usize) -> u32,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let mut end = 0;
    spans.iter().map(move |span| {
        let start = gallop(end..len, |index| row(index) < span.start);
        end = gallop(start..len, |index| row(index) < span.end);
        start..end
    })
}

/// Whichever side is behind gallops to catch up, so the work follows the shorter side.
fn overlaps<'a>(mut spans: &'a [Span], mut others: &'a [Span]) -> Vec<Span> {
    let mut shared = Vec::new();
    while let ([span, ..], [other, ..]) = (spans, others) {
        let overlap = span.start.max(other.start)..span.end.min(other.end);
        if span.end > other.end {
            (spans, others) = (others, spans);
        }
        let passed = overlap.start.max(overlap.end);
        spans = &spans[gallop(1..spans.len(), |index| spans[index].end <= passed)..];
        shared.extend((!overlap.is_empty()).then_some(overlap));
    }
    shared
}

/// The rows that pass a test. Which do is hard to predict, so no branch depends on it.
#[inline(always)]
pub(super) fn kept_if(mut rows: Vec<u32>, passes: impl Fn(u32) -> bool) -> Vec<u32> {
    let kept = vectorized(
        #[inline(always)]
        || {
            let (rows, passes, mut kept) = (&mut rows[..], passes, 0);
            for index in 0..rows.len() {
                let row = rows[index];
                rows[kept] = row;
                kept += usize::from(passes(row));
            }
            kept
        },
    );
    rows.truncate(kept);
    rows
}

pub(super) fn unpack_into(unpacked: &mut Vec<u32>, rows: Slice<'_>) {
    vectorized(
        #[inline(always)]
        move || unpacked.extend(rows.iter()),
    );
}
