//! The k-partition of the NoTree paper: groups of intervals that one pass each can merge, of which
//! the last is merged first.
//!
//! The paper then merges that output with the group before it, and so on in a chain, which reads
//! the same bytes many times. Here the intervals are partitioned anew after each merge, and the
//! last group is chosen as a k-ary Huffman tree would choose it.

use super::{Span, levels_by_size};

/// Splits intervals into groups with a depth of at most `k`, which is at least 2.
///
/// The largest levels come first. The last group has the smallest, and only as many of them as
/// lets every later merge take a full `k`.
pub fn k_partition<T: Span>(spans: &[T], k: usize) -> Vec<Vec<T>> {
    let levels = levels_by_size(spans);
    let in_last = match levels.len() {
        0 => return Vec::new(),
        1 => 1,
        depth => (depth - 2) % (k - 1) + 2,
    };
    let (last, others) = levels.split_at(in_last);
    others.rchunks(k).chain([last]).map(|levels| levels.concat()).collect()
}

#[cfg(test)]
mod tests {
    use super::super::picture::{counted_depth, names, random_bars};
    use super::*;

    #[test]
    fn every_interval_is_in_exactly_one_group_of_depth_at_most_k() {
        for (seed, k) in (0..500).zip((2..7).cycle()) {
            let spans = random_bars(seed);
            let groups = k_partition(&spans, k);
            assert_eq!(names(&groups.concat()), names(&spans));
            assert!(groups.iter().all(|group| (1..=k).contains(&counted_depth(group))));
            assert_eq!(groups.len() <= 1, counted_depth(&spans) <= k);
        }
    }
}
