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
    if levels.is_empty() {
        return Vec::new();
    }
    let (last, others) = levels.split_at(levels_to_merge_first(levels.len(), k));
    others.rchunks(k).chain([last]).map(|levels| levels.concat()).collect()
}

/// The groups that can be merged side by side, each once, to bring the depth down towards `k`.
/// They are no more than that takes.
pub fn first_pass<T: Span>(spans: &[T], k: usize) -> Vec<Vec<T>> {
    let levels = levels_by_size(spans);
    let merges = levels.len().saturating_sub(k).div_ceil(k - 1);
    let (first, others) = levels.split_at(levels_to_merge_first(levels.len(), k));
    [first].into_iter().chain(others.chunks(k)).take(merges).map(<[_]>::concat).collect()
}

fn levels_to_merge_first(depth: usize, k: usize) -> usize {
    if depth < 2 { depth } else { (depth - 2) % (k - 1) + 2 }
}

#[cfg(test)]
mod tests {
    use super::super::picture::{Bar, counted_depth, names, random_bars};
    use super::*;

    #[test]
    fn a_first_pass_leaves_just_k_levels_if_one_pass_can() {
        let sizes = |runs| {
            let spans = vec![Bar { name: 'r', range: 0..1, bytes: 1 }; runs];
            Vec::from_iter(first_pass(&spans, 4).iter().map(Vec::len))
        };
        assert_eq!(sizes(4), []);
        assert_eq!(sizes(5), [2]);
        assert_eq!(sizes(12), [3, 4, 4]);
        assert_eq!(sizes(20), [2, 4, 4, 4, 4, 2]);
    }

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
