//! What the full scan, the lookups and the short scans of a trial must add up to.
//!
//! Invariant: it is worked out in one pass over the records, in memory that has a fixed bound, and
//! in the parent process, so that it adds nothing to a trial's time or memory.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::vec;

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::workloads::data::Data;
use crate::workloads::keys::{Keys, mix};
use crate::workloads::{SCAN_RECORDS, Workload};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// Every record, also those that a later one replaces.
    pub written: Tally,
    /// The last record of each key.
    pub live: Tally,
    pub lookups: Tally,
    pub batched_lookups: Tally,
    pub scans: Tally,
}

impl Expectation {
    pub fn of(workload: &Workload, data: &Data) -> Self {
        let mut expected = Self::default();
        let mut scans = Scans::new(workload, data);
        if let Data::Ticks(Keys::Skewed(skew)) = data {
            let mut last = vec![Tally::default(); skew.ranks()];
            data.for_each(workload, |index, key, value| {
                let record = Tally::of(key, value);
                expected.written.merge(record);
                last[skew.rank(index) as usize] = record;
            });
            for (rank, &record) in (0..).zip(&last).filter(|(_, record)| record.count > 0) {
                expected.live.merge(record);
                scans.offer(&mix(rank).to_be_bytes(), record);
            }
            for index in workload.lookups() {
                expected.lookups.merge(last[skew.rank(index) as usize]);
            }
            for index in workload.batched_lookups() {
                expected.batched_lookups.merge(last[skew.rank(index) as usize]);
            }
        } else {
            let mut lookups = in_order(workload.lookups());
            let mut batched_lookups = in_order(workload.batched_lookups());
            data.for_each(workload, |index, key, value| {
                let record = Tally::of(key, value);
                expected.written.merge(record);
                scans.offer(key, record);
                while lookups.next_if_eq(&index).is_some() {
                    expected.lookups.merge(record);
                }
                while batched_lookups.next_if_eq(&index).is_some() {
                    expected.batched_lookups.merge(record);
                }
            });
            expected.live = expected.written;
        }
        Self { scans: scans.total(), ..expected }
    }
}

fn in_order(indexes: impl Iterator<Item = u64>) -> Peekable<vec::IntoIter<u64>> {
    let mut indexes = Vec::from_iter(indexes);
    indexes.sort_unstable();
    indexes.into_iter().peekable()
}

/// The starts of the short scans cut the keys into stretches. No scan gets further into a stretch
/// than its first [`SCAN_RECORDS`] records, so only those are kept.
struct Scans {
    starts: Vec<Vec<u8>>,
    /// The starts' first bytes, which settle most comparisons without a call.
    prefixes: Vec<u64>,
    stretches: Vec<BTreeMap<Vec<u8>, Tally>>,
    /// The first bytes of the last key pushed out of each stretch, which turn most records away.
    limits: Vec<u64>,
}

impl Scans {
    fn new(workload: &Workload, data: &Data) -> Self {
        let start = |index| {
            let mut key = Vec::new();
            data.key(index, &mut key);
            key
        };
        let mut starts: Vec<_> = workload.scans().map(start).collect();
        starts.sort_unstable();
        let prefixes = starts.iter().map(|start| prefix(start)).collect();
        let (stretches, limits) =
            (vec![BTreeMap::new(); starts.len()], vec![u64::MAX; starts.len()]);
        Self { starts, prefixes, stretches, limits }
    }

    fn offer(&mut self, key: &[u8], record: Tally) {
        let wanted = prefix(key);
        let mut passed = self.prefixes.partition_point(|&start| start < wanted);
        if self.prefixes.get(passed) == Some(&wanted) {
            passed += self.starts[passed..].partition_point(|start| start.as_slice() <= key);
        }
        let Some(index) = passed.checked_sub(1).filter(|&index| wanted <= self.limits[index])
        else {
            return;
        };
        let stretch = &mut self.stretches[index];
        stretch.insert(key.to_vec(), record);
        if stretch.len() > SCAN_RECORDS {
            self.limits[index] = stretch.pop_last().map_or(u64::MAX, |(last, _)| prefix(&last));
        }
    }

    fn total(&self) -> Tally {
        let mut total = Tally::default();
        for first in 0..self.starts.len() {
            let records = self.stretches[first..].iter().flat_map(BTreeMap::values);
            records.take(SCAN_RECORDS).for_each(|&record| total.merge(record));
        }
        total
    }
}

fn prefix(key: &[u8]) -> u64 {
    let short = || std::array::from_fn(|place| key.get(place).copied().unwrap_or(0));
    u64::from_be_bytes(key.first_chunk().copied().unwrap_or_else(short))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workloads::WorkloadName;
    use crate::workloads::data::tests::samples;

    fn random(records: u64) -> (Workload, Data) {
        (Workload::new(WorkloadName::Random, records), Data::Ticks(Keys::Random))
    }

    #[test]
    fn checksums_are_the_published_ones() {
        for (records, checksum) in
            [(1000, 0xaf2e_4045_15d2_c7ef), (1_000_000, 0x9ecd_3349_1fdc_1503)]
        {
            let (workload, data) = random(records);
            assert_eq!(Expectation::of(&workload, &data).live.checksum, checksum);
        }
    }

    #[test]
    fn it_agrees_with_a_map_of_all_records() {
        // The last is large enough for stretches to overflow.
        for (workload, data) in samples().chain([random(150_000)]) {
            let (mut map, mut model, mut key) = (BTreeMap::new(), Expectation::default(), vec![]);
            data.for_each(&workload, |_, key, value| {
                model.written.add(key, value);
                map.insert(key.to_vec(), Tally::of(key, value));
            });
            map.values().for_each(|&record| model.live.merge(record));
            for index in workload.lookups() {
                data.key(index, &mut key);
                model.lookups.merge(map[&key]);
            }
            for index in workload.batched_lookups() {
                data.key(index, &mut key);
                model.batched_lookups.merge(map[&key]);
            }
            for index in workload.scans() {
                data.key(index, &mut key);
                let records = map.range(key.clone()..).take(SCAN_RECORDS);
                records.for_each(|(_, &record)| model.scans.merge(record));
            }
            assert_eq!(Expectation::of(&workload, &data), model, "{}", workload.name);
        }
    }
}
