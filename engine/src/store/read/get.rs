//! Looks up one key: in the intervals over it, newest first, until no older one can matter.

use std::cmp::Reverse;
use std::sync::Arc;

use notree_formats::fold::Rule;
use notree_formats::key::{self, Cut};
use notree_merge::plan::Span;

use super::point::ReadPoint;
use super::reader::Reader;
use crate::Result;
use crate::store::runs::Run;
use crate::store::version::{Changes, Interval, IntervalSet, Newest, sorted_over};

impl Reader {
    pub fn get(&self, point: &ReadPoint, set: &IntervalSet, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.base.health.check_open()?;
        match &set.rule {
            None => self.newest(point, set, key),
            Some(rule) => self.folded(point, set, rule, key),
        }
    }

    #[inline]
    fn newest(&self, point: &ReadPoint, set: &IntervalSet, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let keyspace = set.label.id;
        for (run, len) in point.indexed_runs() {
            if let Some(found) =
                run.get(keyspace, key, len, self.base.config.costly_index_bytes())?
            {
                return Ok(found);
            }
        }
        let mut newest = Newest::default();
        for interval in self.intervals_over(point, set, key) {
            let (run, age) = (&interval.run, *interval.ages().end());
            if newest.age > Some(age) {
                break;
            }
            if !self.is_better_searched(interval) {
                self.consult(interval, keyspace, key, |run| newest.consult(run, key))?;
            } else if let Some(value) =
                run.searches.search(&run.file, run.entry.len, keyspace, key)?
            {
                newest = Newest::in_raw_run(age, value);
            }
        }
        newest.into_value()
    }

    fn folded(
        &self,
        point: &ReadPoint,
        set: &IntervalSet,
        rule: &Rule,
        key: &[u8],
    ) -> Result<Option<Vec<u8>>> {
        let (keyspace, mut changes) = (set.label.id, Changes::new(rule, key));
        for (run, len) in point.indexed_runs() {
            changes.add_raw(run.start.age, &run.fold(keyspace, rule, key, len)?);
        }
        for interval in self.intervals_over(point, set, key) {
            let (run, age) = (&interval.run, *interval.ages().end());
            if !changes.need(age) {
                break;
            }
            if self.is_better_searched(interval) {
                changes.add_raw(
                    age,
                    &run.searches.fold(&run.file, run.entry.len, keyspace, rule, key)?,
                );
            } else {
                self.consult(interval, keyspace, key, |run| changes.consult(run))?;
            }
        }
        Ok(changes.into_row(self.base.time_for(Some(rule))))
    }

    /// Newest first, and without those that are read through an index.
    #[inline]
    fn intervals_over<'a>(
        &self,
        point: &'a ReadPoint,
        set: &'a IntervalSet,
        key: &[u8],
    ) -> Vec<&'a Interval> {
        let raw = point.unsorted(set).filter(|one| key::holds(one.range(), key));
        let mut over: Vec<_> = sorted_over(set, key).chain(raw).collect();
        over.sort_unstable_by_key(|interval| Reverse(*interval.ages().end()));
        if over.len() > 1 {
            self.scheduler.note_deep_read(set, || Cut::before(key)..Cut::after(key));
        }
        over
    }

    /// Passes `look_into` the sorted runs that an interval has over a key. A raw one is sorted first.
    #[inline]
    fn consult(
        &self,
        interval: &Interval,
        keyspace: u64,
        key: &[u8],
        mut look_into: impl FnMut(&Arc<Run>) -> Result<()>,
    ) -> Result<()> {
        if !interval.is_raw() {
            return look_into(&interval.run);
        }
        let pieces = self.order.sorter.sort_for_reader(&interval.run)?;
        let own = pieces.iter().filter(|piece| piece.keyspace == keyspace);
        own.filter(|piece| key::holds(&piece.slice.range, key))
            .try_for_each(|piece| look_into(&piece.run))
    }

    /// Whether it is raw, and its sort better left to the workers, who will come to it soon.
    #[inline]
    fn is_better_searched(&self, interval: &Interval) -> bool {
        let (config, health, run) = (&self.base.config, &self.base.health, &interval.run);
        let has_workers = config.background && !config.stepped;
        let is_sorted = || run.sorted_form.try_lock().is_some_and(|form| form.is_some());
        // A snapshot may have a run that the store has dropped.
        let is_current = || self.versions.current().intervals().any(|one| one.id() == run.entry.id);
        let will_be_sorted = || health.check_writable().is_ok() && !self.scheduler.waits_for_room();
        interval.is_raw() && has_workers && !is_sorted() && is_current() && will_be_sorted()
    }
}
