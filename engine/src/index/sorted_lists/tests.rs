//! When lists come and go. What they answer is tested with the queries.

use super::list::SortedList;
use super::*;
use crate::index::inverted_trie::{Condition, IdSet, InvertedTrie, SortColumn, of_rows};

fn trie() -> InvertedTrie {
    let mut random = fastrand::Rng::with_seed(1);
    let rows = (0..40_000).map(|_| [(); 5].map(|()| Some([random.u8(..50)])));
    of_rows(5, rows, &[], usize::MAX).unwrap()
}

/// Equalities on some columns, and a range on one more.
fn condition(equal: &[usize], range: Option<usize>) -> Condition<'static> {
    let equal = equal.iter().map(|&column| IdSet::of(column, 7..8));
    Condition::All(
        equal.chain(range.map(|column| IdSet::of(column, 10..30))).map(Condition::Among).collect(),
    )
}

fn uses_list(
    trie: &InvertedTrie,
    cache: &ListCache,
    condition: &Condition,
    room_bytes: usize,
) -> bool {
    let mut finder = Finder::new(trie, cache, room_bytes);
    let expected = (0..trie.rows()).filter(|&row| condition.holds(trie, row)).count();
    assert_eq!(finder.count(condition), expected);
    finder.used_list()
}

#[test]
fn a_list_is_built_once_its_savings_pay_for_it_and_serves_its_prefixes() {
    let (trie, cache) = (trie(), ListCache::new(SortedLists::Auto));
    let repeated = condition(&[4, 2], Some(3));
    let mut runs = 0;
    while cache.len() == 0 {
        Finder::new(&trie, &cache, usize::MAX).count(&repeated);
        runs += 1;
        assert!(runs < 5000);
    }
    assert!(runs > 100, "{runs}");
    assert!(uses_list(&trie, &cache, &repeated, usize::MAX));
    assert!(uses_list(&trie, &cache, &condition(&[2, 4], None), usize::MAX));
    assert!(uses_list(&trie, &cache, &condition(&[2], Some(4)), usize::MAX));
    assert!(!uses_list(&trie, &cache, &condition(&[4], Some(3)), usize::MAX));
    assert!(uses_list(&trie, &cache.carried_to(&trie, usize::MAX), &repeated, usize::MAX));
}

#[test]
fn a_one_off_search_builds_none_however_costly() {
    let (trie, cache) = (trie(), ListCache::new(SortedLists::Auto));
    for column in 0..5 {
        let order = [SortColumn::ascending(column)];
        Finder::new(&trie, &cache, usize::MAX).rows(
            &condition(&[], None),
            Some(&order),
            1,
            &|_| true,
        );
    }
    assert_eq!(cache.len(), 0);
}

#[test]
fn an_order_that_repeats_a_column_makes_no_list_for_two() {
    let (trie, cache) = (trie(), ListCache::new(SortedLists::Always));
    let order = [SortColumn::ascending(1); 2];
    Finder::new(&trie, &cache, usize::MAX).rows(&condition(&[], None), Some(&order), 1, &|_| true);
    assert!(uses_list(&trie, &cache, &condition(&[1, 2], None), usize::MAX));
    assert_eq!(cache.len(), 2);
}

#[test]
fn the_list_that_has_been_unused_longest_makes_room() {
    let (trie, cache) = (trie(), ListCache::new(SortedLists::Always));
    let [first, second, third] = [0, 1, 2].map(|column| condition(&[column], None));
    assert!(!uses_list(&trie, &cache, &first, 1000));
    assert!(uses_list(&trie, &cache, &first, usize::MAX));
    let room_bytes =
        SortedList::building_bytes(&trie, &[SortColumn::ascending(0)]) + cache.memory_bytes();
    for condition in [&second, &first, &third] {
        assert!(uses_list(&trie, &cache, condition, room_bytes));
    }
    let mut kept = Vec::from_iter(cache.built.read().iter().map(|list| list.columns[0].column));
    kept.sort_unstable();
    assert_eq!(kept, [0, 2]);
    cache.evict_to(0);
    assert_eq!(cache.len(), 0);
}
