//! Looks up one key: in the intervals over it, newest first, until no older one can matter.

use std::sync::Arc;

use notree_formats::fold::Rule;
use notree_formats::key;
use notree_formats::sorted::{HashedKey, Lead};

use super::candidates::{Candidate, Candidates, add_candidates, shortlist};
use super::point::ReadPoint;
use super::reader::Reader;
use crate::Result;
use crate::store::runs::Run;
use crate::store::version::{Changes, Interval, IntervalSet, Newest};

impl Reader {
    pub fn get(
        &self,
        point: &ReadPoint,
        set: &IntervalSet,
        key: HashedKey,
    ) -> Result<Option<Vec<u8>>> {
        self.base.health.check_open()?;
        let mut candidates = Candidates::new();
        add_candidates(self, point, set, key, &mut candidates);
        if !candidates.is_empty() {
            self.files.directories.probe(&mut candidates);
        }
        self.get_among(point, set, key, shortlist(&mut candidates))
    }

    /// Looks in the runs that have an index, and then in the `candidates`, which come newest first.
    #[inline]
    pub(super) fn get_among(
        &self,
        point: &ReadPoint,
        set: &IntervalSet,
        key: HashedKey,
        candidates: &[Candidate],
    ) -> Result<Option<Vec<u8>>> {
        match &set.rule {
            None => self.newest(point, set.label.id, key, candidates),
            Some(rule) => self.folded(point, set.label.id, rule, key.bytes, candidates),
        }
    }

    #[inline]
    fn newest(
        &self,
        point: &ReadPoint,
        keyspace: u64,
        key: HashedKey,
        candidates: &[Candidate],
    ) -> Result<Option<Vec<u8>>> {
        for (run, len) in point.indexed_runs() {
            if let Some(found) =
                run.get(keyspace, key, len, self.base.config.costly_index_bytes())?
            {
                return Ok(found);
            }
        }
        let (key, mut newest) = (key.bytes, Newest::default());
        for candidate @ Candidate { interval, .. } in candidates {
            let (run, age) = (&interval.run, *interval.ages().end());
            if newest.age > Some(age) {
                break;
            }
            if !self.is_better_searched(interval) {
                self.consult(candidate, keyspace, |run, lead| newest.consult(run, key, lead))?;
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
        keyspace: u64,
        rule: &Rule,
        key: &[u8],
        candidates: &[Candidate],
    ) -> Result<Option<Vec<u8>>> {
        let mut changes = Changes::new(rule, key);
        for (run, len) in point.indexed_runs() {
            changes.add_raw(run.start.age, &run.fold(keyspace, rule, key, len)?);
        }
        for candidate @ Candidate { interval, .. } in candidates {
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
                self.consult(candidate, keyspace, |run, lead| changes.consult(run, lead))?;
            }
        }
        Ok(changes.into_row(self.base.time_for(Some(rule))))
    }

    /// Passes `look_into` the sorted runs that an interval has over a key. A raw one is sorted first.
    #[inline]
    fn consult(
        &self,
        &Candidate { interval, key, lead }: &Candidate,
        keyspace: u64,
        mut look_into: impl FnMut(&Arc<Run>, Lead) -> Result<()>,
    ) -> Result<()> {
        if !interval.is_raw() {
            return look_into(&interval.run, lead);
        }
        let pieces = self.order.sorter.sort_for_reader(&interval.run)?;
        let own = pieces.iter().filter(|piece| piece.keyspace == keyspace);
        own.filter(|piece| key::holds(&piece.slice.range, key.bytes)).try_for_each(|piece| {
            look_into(&piece.run, self.files.directories.lead(piece.run.entry.id, key))
        })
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
