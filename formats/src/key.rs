//! Keys, the places between them, and ranges of them.
//!
//! Every range is half-open, so ranges that are cut apart neither overlap nor leave a gap.

use std::cmp::Ordering;
use std::ops::{Bound, Range};
use std::sync::Arc;

use crate::limits::MAX_KEY_BYTES;

/// A place between keys.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cut {
    /// Just before this key.
    Before(Arc<[u8]>),
    /// After every key.
    End,
}

/// The keys between two cuts.
pub type KeyRange = Range<Cut>;

impl Cut {
    /// The cut just before `key`.
    pub fn before(key: &[u8]) -> Self {
        // Bytes past the longest key's length cannot change how any key compares with the cut.
        Self::Before(key[..key.len().min(MAX_KEY_BYTES + 1)].into())
    }

    /// The cut just after `key`.
    pub fn after(key: &[u8]) -> Self {
        Self::Before(key.iter().take(MAX_KEY_BYTES).copied().chain([0]).collect())
    }

    /// The least key after the cut, if there is any.
    pub fn key(&self) -> Option<&[u8]> {
        match self {
            Self::Before(key) => Some(key),
            Self::End => None,
        }
    }

    /// Whether `key` lies before the cut.
    #[inline]
    pub fn follows(&self, key: &[u8]) -> bool {
        self.key().is_none_or(|cut| compare(key, cut).is_lt())
    }
}

/// The order in which keys are visited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Ascending.
    Forward,
    /// Descending.
    Backward,
}

/// The range of all keys.
pub fn everything() -> KeyRange {
    Cut::before(&[])..Cut::End
}

/// The range between two bounds. It is empty if they are the wrong way round.
pub fn between(start: Bound<&[u8]>, end: Bound<&[u8]>) -> KeyRange {
    let start = match start {
        Bound::Included(key) => Cut::before(key),
        Bound::Excluded(key) => Cut::after(key),
        Bound::Unbounded => Cut::before(&[]),
    };
    let end = match end {
        Bound::Included(key) => Cut::after(key),
        Bound::Excluded(key) => Cut::before(key),
        Bound::Unbounded => Cut::End,
    };
    start..end
}

/// The range of the keys that start with `prefix`.
pub fn starting_with(prefix: &[u8]) -> KeyRange {
    let end = prefix.iter().rposition(|&byte| byte < 0xff).map_or(Cut::End, |last| {
        let mut next = prefix[..=last].to_vec();
        next[last] += 1;
        Cut::before(&next)
    });
    Cut::before(prefix)..end
}

/// A range that holds two keys and those between. It is the least such range, unless the keys go
/// on for long after they differ: a store holds many ranges in memory.
pub fn around(least: &[u8], greatest: &[u8]) -> KeyRange {
    const MAX_DIFFERING_BYTES: usize = 64;
    let shared = if least == greatest { 0 } else { shared_len(least, greatest) };
    let kept = shared + MAX_DIFFERING_BYTES;
    let end = if greatest.len() > kept {
        starting_with(&greatest[..kept]).end
    } else {
        Cut::after(greatest)
    };
    Cut::before(&least[..least.len().min(kept)])..end
}

/// Whether `key` lies in the range.
#[inline]
pub fn holds(range: &KeyRange, key: &[u8]) -> bool {
    !range.start.follows(key) && range.end.follows(key)
}

/// Whether two ranges that are not empty have a point in common.
pub fn overlap<K: Ord>(a: &Range<K>, b: &Range<K>) -> bool {
    a.start < b.end && b.start < a.end
}

/// What two ranges have in common, which may be empty.
pub fn intersection<K: Ord + Clone>(a: &Range<K>, b: &Range<K>) -> Range<K> {
    (&a.start).max(&b.start).clone()..(&a.end).min(&b.end).clone()
}

/// The least range that covers all of `ranges`, if there are any.
pub fn hull<'a, K: Ord + Clone + 'a>(
    ranges: impl IntoIterator<Item = &'a Range<K>>,
) -> Option<Range<K>> {
    let ends = ranges.into_iter().map(|range| (&range.start, &range.end));
    let (start, end) =
        ends.reduce(|(least, greatest), (start, end)| (least.min(start), greatest.max(end)))?;
    Some(start.clone()..end.clone())
}

/// How many leading bytes two keys share.
pub fn shared_len(a: &[u8], b: &[u8]) -> usize {
    let (words_a, words_b) = (a.as_chunks::<8>().0, b.as_chunks::<8>().0);
    let whole = 8 * words_a.iter().zip(words_b).take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

/// How many leading bytes all keys in a range share, at least.
pub fn shared_by(range: &KeyRange) -> usize {
    range.start.key().zip(range.end.key()).map_or(0, |(start, end)| shared_len(start, end))
}

/// Compares two keys, and where their first eight bytes differ does so without a call.
#[inline]
pub fn compare(a: &[u8], b: &[u8]) -> Ordering {
    match a.first_chunk::<8>().zip(b.first_chunk()) {
        Some((&a, &b)) if a != b => u64::from_be_bytes(a).cmp(&u64::from_be_bytes(b)),
        _ => a.cmp(b),
    }
}

/// The [`head`] of what follows the first `shared` bytes.
#[inline]
pub fn head_after(key: &[u8], shared: usize) -> u64 {
    match key.last_chunk() {
        // Reading the last eight bytes and shifting is quicker than gathering a short rest.
        Some(last) if key.len() < shared + 8 => {
            let missing_bytes = (shared + 8 - key.len()) as u32;
            u64::from_be_bytes(*last).unbounded_shl(8 * missing_bytes)
        }
        _ => head(key.get(shared..).unwrap_or_default()),
    }
}

/// The first eight bytes as a number, padded with zeros. Keys with different heads compare as
/// their heads do.
#[inline]
pub fn head(key: &[u8]) -> u64 {
    match key.first_chunk() {
        Some(bytes) => u64::from_be_bytes(*bytes),
        None => key.iter().zip((0..8).rev()).map(|(&byte, at)| u64::from(byte) << (8 * at)).sum(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn short_keys() -> Vec<Vec<u8>> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut key =
            |_| (0..random.usize(..11)).map(|_| [0, 1, 0xff][random.usize(..3)]).collect();
        (0..300).map(&mut key).collect()
    }

    #[test]
    fn cuts_heads_and_prefixes_agree_with_slices() {
        let keys = short_keys();
        for (a, b) in keys.iter().flat_map(|a| keys.iter().map(move |b| (a, b))) {
            assert_eq!(Cut::before(a).follows(b), b < a);
            assert_eq!(Cut::after(a).follows(b), b <= a);
            assert_eq!(holds(&starting_with(a), b), b.starts_with(a));
            assert!(head(a) == head(b) || head(a).cmp(&head(b)) == a.cmp(b));
            assert_eq!(head_after(a, b.len()), head(a.get(b.len()..).unwrap_or_default()));
            assert_eq!(shared_len(a, b), a.iter().zip(b).take_while(|(a, b)| a == b).count());
        }
    }

    #[test]
    fn a_bound_longer_than_any_key_still_orders_the_longest_key() {
        let (longest, bound) = (vec![7; MAX_KEY_BYTES], vec![7; MAX_KEY_BYTES + 9]);
        assert!(Cut::before(&bound).follows(&longest));
        assert!(Cut::after(&bound).follows(&longest));
        assert!(!holds(&starting_with(&bound), &longest));
    }
}
