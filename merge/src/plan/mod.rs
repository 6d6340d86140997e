//! Decides what to merge. Intervals go in and a group comes out; nothing else is consulted.
//!
//! Every group that is returned has a depth of at most k, so one pass merges it.

mod bounds;
#[cfg(test)]
mod exact;
mod garbage;
mod intervals;
mod join;
mod ledger;
mod partition;
#[cfg(test)]
mod picture;
mod piece;
mod room;
mod schedule;
mod span;
mod value_files;

pub use bounds::{least_bytes, least_sum};
pub use garbage::{Thrift, Weighed, gain, kept_bytes, most_gainful};
pub use intervals::{clusters, depth, levels, levels_by_size};
pub use join::{MAX_JOINED, join};
pub use ledger::{Ledger, ramp};
pub use partition::{k_partition, largest_group, sum};
pub use piece::Piece;
pub use room::{Fitted, Room, least_room_bytes, merge_room_bytes};
pub use schedule::{Forecast, chain_bytes, first_pass, next_groups};
pub use span::{Span, bytes};
pub use value_files::emptiest;

/// While the store is idle, settled data is rewritten only to take in at least this share of
/// its own size.
pub const WORTHWHILE_SHARE: u64 = 16;

/// The group to merge next on the way to settling a cluster, unless it is settled.
pub fn settle<T: Span>(cluster: &[T], k: usize) -> Option<Vec<T>> {
    next_groups(cluster, k, 1).into_iter().next()
}

/// Like [`settle`], but leaves a large level alone if little lies on top of it, and merges only
/// that little. A cluster of at most `small_bytes` is always settled.
pub fn tidy<T: Span>(cluster: &[T], k: usize, small_bytes: u64) -> Option<Vec<T>> {
    let total = bytes(cluster);
    let mut levels = levels_by_size(cluster);
    let largest = levels.pop()?;
    let settled: u64 = largest.iter().filter(|span| span.is_settled()).map(Span::bytes).sum();
    if total <= small_bytes || (total - settled) * WORTHWHILE_SHARE >= settled {
        return settle(cluster, k);
    }
    deepest_cluster(&levels.concat())
        .filter(|rest| rest.len() > 1)
        .and_then(|rest| settle(&rest, k))
}

/// The group to merge under load, if any key lies under `max_depth` intervals or more.
///
/// It takes as many levels of like size as it can: those whose sizes have the greatest entropy.
/// That is the logarithm of how much larger a byte's level gets for being rewritten once, so a
/// stream of new runs is not merged into the same large level again and again.
pub fn bound_depth<T: Span>(spans: &[T], k: usize, max_depth: usize) -> Option<Vec<T>> {
    if spans.len() < max_depth {
        return None;
    }
    let levels = levels_by_size(&deepest_cluster(spans)?);
    if levels.len() < max_depth {
        return None;
    }
    let sizes: Vec<f64> = levels.iter().map(|level| bytes(level).max(1) as f64).collect();
    let mut best_entropy = 0.0;
    let mut best_levels = 0..2;
    for first in 0..sizes.len() {
        let (mut total, mut weighted) = (0.0, 0.0);
        for (last, size) in sizes.iter().enumerate().skip(first).take(k) {
            total += size;
            weighted += size * size.ln();
            let entropy = total.ln() - weighted / total;
            if last > first && entropy > best_entropy {
                best_entropy = entropy;
                best_levels = first..last + 1;
            }
        }
    }
    deepest_cluster(&levels[best_levels].concat())
}

/// Levels may hold intervals that overlap nothing else in them. This leaves those out.
fn deepest_cluster<T: Span>(spans: &[T]) -> Option<Vec<T>> {
    clusters(spans).into_iter().max_by_key(|cluster| depth(cluster))
}

#[cfg(test)]
mod tests {
    use super::picture::{Bar, draw, names};
    use super::*;

    #[test]
    fn an_interval_alone_is_rewritten_only_if_it_is_not_settled() {
        assert_eq!(settle(&draw("AAAA"), 4), None);
        assert_eq!(names(&settle(&draw("aaaa"), 4).unwrap()), "a");
    }

    #[test]
    fn a_cluster_within_k_is_merged_in_one_pass() {
        let cluster = draw(
            "AAAABBBBCCCC
             ..ddddd.....
             .....eeeeee.",
        );
        assert_eq!(names(&settle(&cluster, 3).unwrap()), "ABCde");
    }

    #[test]
    fn a_deeper_cluster_merges_just_enough_of_its_smallest_levels_first() {
        let cluster = draw(
            "AAAAAAAAAAAA
             .bbbbbbbbbb.
             ...cccccc...
             .....dd.....",
        );
        assert_eq!(names(&settle(&cluster, 3).unwrap()), "cd");
    }

    #[test]
    fn tidying_does_not_rewrite_a_large_level_for_little() {
        let mut cluster = draw(
            "AAAAAAAAAAAA
             .bbbbb......
             ...cccccc...",
        );
        assert_eq!(names(&tidy(&cluster, 8, 0).unwrap()), "Abc");
        cluster[0].bytes = 1000;
        assert_eq!(names(&tidy(&cluster, 8, 0).unwrap()), "bc");
        assert_eq!(tidy(&cluster[..2], 8, 0), None);
        assert_eq!(names(&tidy(&cluster[..2], 8, 2000).unwrap()), "Ab");
    }

    #[test]
    fn under_load_only_like_levels_of_a_deep_cluster_are_merged() {
        let mut spans = draw(
            "AAAAAAAA..ee
             bbbbbbbb..ff
             cccccccc....
             dddddddd....",
        );
        spans[0].bytes = 1000;
        assert_eq!(bound_depth(&spans, 8, 5), None);
        assert_eq!(names(&bound_depth(&spans, 8, 4).unwrap()), "bcd");
    }

    /// Replaces a group by its output, and returns the bytes that were moved.
    fn merge(spans: &mut Vec<Bar>, group: &[Bar]) -> u64 {
        for merged in group {
            spans.swap_remove(spans.iter().position(|span| span == merged).unwrap());
        }
        spans.push(Bar { name: 'M', range: 0..1, bytes: bytes(group) });
        bytes(group)
    }

    const RUN: Bar = Bar { name: 'r', range: 0..1, bytes: 1 };

    #[test]
    fn settling_equal_runs_costs_what_a_huffman_tree_does() {
        let mut spans = vec![RUN; 1000];
        let mut moved = 0;
        while let Some(group) = settle(&spans, 17) {
            moved += merge(&mut spans, &group);
        }
        assert_eq!(moved, 2756);
    }

    #[test]
    fn a_steady_stream_stays_bounded_and_is_rewritten_few_times() {
        let mut spans = Vec::new();
        let mut moved = 0;
        for _ in 0..10_000 {
            spans.push(RUN);
            while let Some(group) = bound_depth(&spans, 64, 32) {
                moved += merge(&mut spans, &group);
            }
            assert!(depth(&spans) < 32);
        }
        assert!(moved < 4 * 10_000, "{moved}");
    }
}
