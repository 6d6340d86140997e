//! Decides how much to merge after a load, so that on average it costs what was loaded.
//!
//! A byte is rewritten only into a level that is several times as large as its own, and the largest
//! level only to take in a fair share of its size. Small runs that lie side by side are left to the
//! store, which joins them before it lets a load add to their crowd.

use notree::{IntervalStats, Keyspace, Store, Table};

/// A table is settled once what is not yet settled is one part in so many of what is.
const WORTHWHILE_SHARE: u64 = 16;

/// Settling this much takes about as long as committing a load does.
const TINY_BYTES: u64 = 1 << 20;

/// A merge of small levels reads at least so many times the largest of them.
const GROWTH: u64 = 3;

#[derive(Debug, PartialEq)]
enum Merge {
    Nothing,
    /// The smallest levels become one, which leaves this depth.
    SmallLevels {
        depth: usize,
    },
    Everything,
}

/// Merges as much as the loads so far have paid for. Call it after each load, in place of
/// [`Table::settle`], and a small load stays cheap however large its table is.
///
/// It settles a table of which about a sixteenth is new, or that takes at most 1 MiB. In any other
/// it only merges small levels of like size, which keeps the depth low.
///
/// # Errors
///
/// Those of [`Table::settle`].
pub fn settle_if_worthwhile(store: &Store, table: &Table) -> notree::Result<()> {
    merge(store, table.name(), || table.settle())
}

/// The same for a keyspace.
pub fn settle_keyspace_if_worthwhile(store: &Store, keyspace: &Keyspace) -> notree::Result<()> {
    merge(store, keyspace.name(), || keyspace.settle())
}

fn merge(
    store: &Store,
    name: &str,
    settle: impl FnOnce() -> notree::Result<()>,
) -> notree::Result<()> {
    let levels = store.levels(name)?;
    let bytes = |level: &Vec<IntervalStats>| level.iter().map(|one| one.disk_bytes).sum();
    let settled = levels.iter().take(1).flatten().filter(|interval| interval.is_settled);
    let settled_bytes = settled.map(|interval| interval.disk_bytes).sum();
    match choose(&Vec::from_iter(levels.iter().map(bytes)), settled_bytes) {
        Merge::Nothing => Ok(()),
        Merge::SmallLevels { depth } => {
            store.compaction().only(name).max_depth(depth).run().map(drop)
        }
        Merge::Everything => settle(),
    }
}

/// Takes the size of each level, the largest first, and how much of the largest is settled.
fn choose(level_bytes: &[u64], settled_bytes: u64) -> Merge {
    let total_bytes: u64 = level_bytes.iter().sum();
    let new_bytes = total_bytes - settled_bytes;
    if total_bytes <= TINY_BYTES || new_bytes * WORTHWHILE_SHARE >= settled_bytes {
        return Merge::Everything;
    }
    let grows_enough =
        |&first: &usize| level_bytes[first..].iter().sum::<u64>() >= GROWTH * level_bytes[first];
    match (1..level_bytes.len() - 1).find(grows_enough) {
        Some(first) => Merge::SmallLevels { depth: first + 1 },
        None => Merge::Nothing,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LARGE: u64 = 1600 << 20;

    #[test]
    fn a_table_is_settled_if_it_is_tiny_or_a_sixteenth_of_it_is_new() {
        assert_eq!(choose(&[], 0), Merge::Everything);
        assert_eq!(choose(&[500_000, 1], 500_000), Merge::Everything);
        assert_eq!(choose(&[LARGE], 0), Merge::Everything);
        assert_eq!(choose(&[LARGE, 60 << 20, 40 << 20], LARGE), Merge::Everything);
        assert_eq!(choose(&[LARGE, 60 << 20, 39 << 20], LARGE), Merge::Nothing);
        assert_eq!(choose(&[LARGE], LARGE), Merge::Nothing);
    }

    #[test]
    fn only_small_levels_of_like_size_are_merged() {
        assert_eq!(choose(&[LARGE, 90, 10, 10], LARGE), Merge::Nothing);
        assert_eq!(choose(&[LARGE, 90, 10, 10, 10], LARGE), Merge::SmallLevels { depth: 3 });
        assert_eq!(choose(&[LARGE, 30, 30, 10, 10, 10], LARGE), Merge::SmallLevels { depth: 2 });
    }

    #[test]
    fn thousands_of_loads_leave_few_levels_and_are_rewritten_few_times() {
        const LOADS: u64 = 20_000;
        let (mut levels, mut merged_bytes) = (vec![LARGE], 0);
        for _ in 0..LOADS {
            levels.push(1000);
            if let Merge::SmallLevels { depth } = choose(&levels, LARGE) {
                let bytes = levels.drain(depth - 1..).sum();
                merged_bytes += bytes;
                levels.push(bytes);
                levels.sort_by_key(|&bytes| std::cmp::Reverse(bytes));
            }
            assert!(levels.len() <= 20 && levels[0] == LARGE, "{levels:?}");
        }
        assert!(merged_bytes <= 10 * LOADS * 1000, "{merged_bytes}");
    }
}
