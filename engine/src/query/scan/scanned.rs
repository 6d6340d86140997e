//! What a scan reads: a table, at some moment, and perhaps only a range of its keys.

use notree_formats::key::{self, KeyRange};

use crate::query::interrupt::Interrupt;
use crate::query::predicate::{Predicate, key_ranges};
use crate::{Result, Snapshot, Table};

#[derive(Debug, Clone)]
pub(crate) struct Scanned {
    pub(in crate::query) table: Table,
    /// Without one, each scan takes its own.
    pub(in crate::query) snapshot: Option<Snapshot>,
    /// The keys of one of several scans that run side by side, and so have a thread each.
    pub(super) partition: Option<KeyRange>,
    pub(in crate::query) interrupt: Interrupt,
}

impl Scanned {
    pub(crate) fn new(table: &Table, snapshot: Option<Snapshot>) -> Self {
        Self { table: table.clone(), snapshot, partition: None, interrupt: Interrupt::default() }
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        self.snapshot.clone().unwrap_or_else(|| self.table.store().snapshot())
    }

    /// The ranges of its keys in which rows can meet a predicate, in order.
    pub(in crate::query) fn ranges(&self, predicate: &Predicate) -> Vec<KeyRange> {
        let ranges = key_ranges(predicate, self.table.schema());
        let Some(partition) = &self.partition else { return ranges };
        let within = ranges.iter().map(|range| key::intersection(range, partition));
        within.filter(|range| !range.is_empty()).collect()
    }

    /// How many rows meet a predicate, if that is known without reading any.
    pub(in crate::query) fn known_count(&self, predicate: &Predicate) -> Result<Option<u64>> {
        self.interrupt.check()?;
        if self.partition.is_some() || !predicate.conjuncts().is_empty() {
            return Ok(None);
        }
        self.snapshot().known_count(self.table.keyspace())
    }

    /// About how many rows a scan for a predicate looks at.
    pub(in crate::query) fn expected_rows(&self, predicate: &Predicate) -> Result<u64> {
        Ok(self.snapshot().extent(self.table.keyspace(), &self.ranges(predicate))?.rows())
    }

    /// Cuts it into at most so many partitions, which can all be read at once within the budget.
    pub(in crate::query) fn split(&self, predicate: &Predicate, most: usize) -> Result<Vec<Self>> {
        let threads =
            self.snapshot().sweep(self.table.keyspace(), Vec::new(), &[], most)?.threads();
        self.shares(predicate, threads)
    }

    /// At most so many partitions of about equal size, in key order. All read one snapshot.
    pub(in crate::query) fn shares(&self, predicate: &Predicate, most: usize) -> Result<Vec<Self>> {
        let snapshot = self.snapshot();
        let cuts = snapshot.even_cuts(self.table.keyspace(), &self.ranges(predicate), most)?;
        let pinned = Self { snapshot: Some(snapshot), ..self.clone() };
        if cuts.is_empty() {
            return Ok(vec![pinned]);
        }
        let whole = self.partition.clone().unwrap_or_else(key::everything);
        let ends = [vec![whole.start], cuts, vec![whole.end]].concat();
        let between = |[start, end]: &[key::Cut; 2]| Self {
            partition: Some(start.clone()..end.clone()),
            ..pinned.clone()
        };
        Ok(ends.array_windows().map(between).collect())
    }
}
