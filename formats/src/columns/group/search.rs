//! Finds where a key lies among the rows of a group, without making a key of any row.

use std::cmp::Ordering;
use std::ops::Range;

use super::reader::Group;
use crate::columns::chunk::Repeats;
use crate::columns::{Bitmap, Vector, number};
use crate::error::Result;
use crate::key::{Cut, KeyRange};
use crate::typed::ordered;

/// A few searches fetch single values. Where more come, many do, and the keys are decoded.
const SEARCHES_BEFORE_DECODING: usize = 4;

/// Searches the keys of one group.
#[derive(Debug)]
pub struct KeySearch<'a> {
    group: &'a Group,
    /// The parts of the key, once there have been enough searches to pay for decoding them.
    decoded: Vec<Vector>,
    searches: usize,
    string: Vec<u8>,
    escaped: Vec<u8>,
}

impl<'a> KeySearch<'a> {
    /// It reads nothing yet.
    pub fn new(group: &'a Group) -> Self {
        Self { group, decoded: Vec::new(), searches: 0, string: Vec::new(), escaped: Vec::new() }
    }

    /// The row that has a key, or else how many rows have a lesser one. Any bytes may be looked for.
    pub fn find(&mut self, key: &[u8]) -> Result<Result<usize, usize>> {
        let (group, parts) = (self.group, self.group.head.key_parts);
        self.searches += 1;
        if self.searches == SEARCHES_BEFORE_DECODING + 1 {
            let all = Bitmap::all(group.rows());
            self.decoded =
                (0..parts).map(|part| group.select(part, &all)).collect::<Result<_>>()?;
        }
        // These are the rows whose keys start with all of `key` but the rest.
        let (mut rows, mut rest) = (0..group.rows(), key);
        for part in 0..parts {
            let len;
            (rows, len) = match number::key_width(group.summary(part).value_type) {
                Some(width) => (self.narrow_by_number(part, rows, rest, width)?, width),
                None => self.narrow_by_string(part, rows, rest)?,
            };
            // A key that ends within a part is less than all that go on.
            if rows.is_empty() || len > rest.len() {
                return Ok(Err(rows.start));
            }
            rest = &rest[len..];
        }
        Ok(if rest.is_empty() { Ok(rows.start) } else { Err(rows.end) })
    }

    /// The rows whose keys lie in a range.
    pub fn clip(&mut self, range: &KeyRange) -> Result<Range<usize>> {
        let start = self.count_before(&range.start)?;
        Ok(start..self.count_before(&range.end)?.max(start))
    }

    fn count_before(&mut self, cut: &Cut) -> Result<usize> {
        Ok(match cut.key() {
            None => self.group.rows(),
            Some([]) => 0,
            Some(key) => self.find(key)?.unwrap_or_else(|lesser| lesser),
        })
    }

    fn narrow_by_number(
        &self,
        part: usize,
        rows: Range<usize>,
        rest: &[u8],
        width: usize,
    ) -> Result<Range<usize>> {
        let (value_type, wanted) =
            (self.group.summary(part).value_type, number::padded_bits(rest, width));
        let compare = |number| Ok(number::key_bits(value_type, number).cmp(&wanted));
        let (chunk, is_last) = (self.group.chunk(part)?, part + 1 == self.group.head.key_parts);
        let repeats = chunk.repeats();
        match self.decoded.get(part) {
            Some(vector) => equal_rows(rows, repeats, is_last, |row| compare(vector.number(row))),
            None => equal_rows(rows, repeats, is_last, |row| compare(chunk.number(row))),
        }
    }

    /// Also gives how many bytes the part takes in the keys of those rows.
    fn narrow_by_string(
        &mut self,
        part: usize,
        rows: Range<usize>,
        rest: &[u8],
    ) -> Result<(Range<usize>, usize)> {
        let Self { group, decoded, string, escaped, .. } = self;
        let (chunk, is_last) = (group.chunk(part)?, part + 1 == group.head.key_parts);
        let mut len = rest.len();
        let rows = equal_rows(rows, chunk.repeats(), is_last, |row| {
            let bytes = match decoded.get(part) {
                Some(vector) => vector.string(row),
                None => {
                    string.clear();
                    chunk.append_string(row, string).map_err(|cause| group.damaged(part, cause))?;
                    &string[..]
                }
            };
            if is_last {
                return Ok(bytes.cmp(rest));
            }
            escaped.clear();
            ordered::terminate(bytes, escaped);
            let order = escaped[..].cmp(&rest[..rest.len().min(escaped.len())]);
            len = if order.is_eq() { escaped.len() } else { len };
            Ok(order)
        })?;
        Ok((rows, len))
    }
}

/// The rows that compare as equal, among sorted ones. If they `are_distinct`, that is at most one.
#[inline(always)]
fn equal_rows(
    rows: Range<usize>,
    repeats: Repeats<'_>,
    are_distinct: bool,
    compare: impl FnMut(usize) -> Result<Ordering>,
) -> Result<Range<usize>> {
    match repeats {
        Repeats::All => bisect_runs(rows.clone(), |_| rows.clone(), compare),
        Repeats::Runs(starts) => bisect_runs(rows, |row| starts.stretch_around(row), compare),
        Repeats::Unknown => bisect_rows(rows, are_distinct, compare),
    }
}

/// One comparison settles a whole run.
#[inline(always)]
fn bisect_runs(
    mut rows: Range<usize>,
    run_around: impl Fn(usize) -> Range<usize>,
    mut compare: impl FnMut(usize) -> Result<Ordering>,
) -> Result<Range<usize>> {
    while !rows.is_empty() {
        let middle = rows.start + rows.len() / 2;
        let run = run_around(middle);
        let run = run.start.max(rows.start)..run.end.min(rows.end);
        match compare(middle)? {
            Ordering::Less => rows.start = run.end,
            Ordering::Equal => return Ok(run),
            Ordering::Greater => rows.end = run.start,
        }
    }
    Ok(rows)
}

#[inline(always)]
fn bisect_rows(
    rows: Range<usize>,
    are_distinct: bool,
    mut compare: impl FnMut(usize) -> Result<Ordering>,
) -> Result<Range<usize>> {
    let start = first_where(rows.clone(), |row| Ok(compare(row)?.is_ge()))?;
    if start == rows.end || compare(start)?.is_ne() {
        return Ok(start..start);
    }
    // Equal rows are mostly few, so their end is looked for near their start.
    let mut reach = 1;
    while !are_distinct && start + reach < rows.end && compare(start + reach)?.is_eq() {
        reach *= 2;
    }
    let unknown = start + reach / 2 + 1..rows.end.min(start + reach);
    Ok(start..first_where(unknown, |row| Ok(compare(row)?.is_gt()))?)
}

#[inline(always)]
fn first_where(rows: Range<usize>, mut holds: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let (mut start, mut len) = (rows.start, rows.len());
    while len > 0 {
        let (middle, rest) = (start + len / 2, len - len / 2 - 1);
        (start, len) =
            std::hint::select_unpredictable(holds(middle)?, (start, len / 2), (middle + 1, rest));
    }
    Ok(start)
}
