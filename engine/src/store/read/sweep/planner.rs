//! Cuts key ranges into stretches, as they are asked for. It reads only the runs' indexes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::vec;

use notree_formats::key::{self, Cut, Direction, KeyRange};
use notree_formats::sorted::{Leaves, Place, SortedRun};
use notree_merge::plan::Span;

use super::setting::Setting;
use super::stretch::Stretch;
use crate::Result;
use crate::store::base::Lease;
use crate::store::order::ReadBudget;
use crate::store::read::reader::Reader;
use crate::store::read::segments::Segments;
use crate::store::read::spec::StreamSpec;
use crate::store::version::{Interval, Level, levels_of};

/// A scan of more groups than this keeps merges waiting that can wait.
const LONG_READ_GROUPS: usize = 256;

/// So many blocks of records take about as long as one group.
const BLOCKS_PER_GROUP: usize = 8;

/// Gives the stretches of some key ranges, in key order. After an error it must not be asked again.
#[derive(Debug)]
pub struct Sweep {
    reader: Arc<Reader>,
    spec: StreamSpec,
    columns: Arc<[usize]>,
    ranges: vec::IntoIter<KeyRange>,
    segments: Option<Segments>,
    segment: Option<Segment>,
    /// The last range in which several intervals overlapped.
    deep_range: Option<KeyRange>,
    groups_given: usize,
    threads: usize,
    _lease: Lease,
}

/// A range in which nothing is raw or too deep.
#[derive(Debug)]
struct Segment {
    setting: Arc<Setting>,
    /// What has not been given out.
    rest: KeyRange,
    levels: Vec<Level>,
    /// The intervals of the base that have not been passed, the next last.
    base: Vec<Interval>,
    /// The place in the next of those, with the leaf that has been come to and where it ends.
    walk: Option<(Leaves, Option<(Place, Cut)>)>,
}

impl Sweep {
    /// The ranges and the columns must be in order.
    pub fn new(
        reader: Arc<Reader>,
        spec: StreamSpec,
        ranges: Vec<KeyRange>,
        columns: &[usize],
        most_threads: usize,
    ) -> Self {
        let (config, arrangement) = (&reader.base.config, spec.set.arrangement());
        let depth = (arrangement.levels.len() + arrangement.raw.len())
            .min(config.k(arrangement.longest_key));
        // A thread holds a group as it is stored and as it is decoded, and merges the delta.
        let zstd_level =
            spec.set.intervals.iter().map(|one| one.run.entry.contents.zstd_level).max();
        let group_bytes = 2 * config.group_limits(zstd_level.unwrap_or(0)).memory_bytes;
        let thread_bytes =
            ReadBudget::new(depth, arrangement.longest_key, 0).total_bytes + group_bytes;
        let threads =
            config.workers().min(most_threads).min(config.job_bytes() / thread_bytes).max(1);
        Self {
            _lease: reader.base.memory.take(threads * group_bytes).brief(),
            threads,
            reader,
            spec,
            columns: columns.into(),
            ranges: ranges.into_iter(),
            segments: None,
            segment: None,
            deep_range: None,
            groups_given: 0,
        }
    }

    /// How many stretches may be read at a time.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The next stretch, which is at most about as much work as so many groups.
    pub fn next(&mut self, groups: usize) -> Result<Option<Stretch>> {
        self.reader.base.health.check_open()?;
        loop {
            if let Some(segment) = self.segment.as_mut().filter(|segment| !segment.rest.is_empty())
            {
                let stretch = segment.next_stretch(groups.max(1))?;
                self.groups_given += stretch.groups();
                if self.groups_given > LONG_READ_GROUPS {
                    self.reader.log.note_long_read();
                }
                return Ok(Some(stretch));
            }
            if let Some(segments) = &mut self.segments
                && let Some((range, levels)) = segments.next(&self.reader, &self.spec.point)?
            {
                let spec = StreamSpec { set: segments.set.clone(), ..self.spec.clone() };
                self.begin_segment(spec, range, levels);
                continue;
            }
            // What has been sorted for one range stays so for the next.
            if let Some(segments) = self.segments.take() {
                self.spec.set = segments.set;
            }
            let Some(range) = self.ranges.next() else { return Ok(None) };
            self.segments = Some(Segments::new(self.spec.set.clone(), range, Direction::Forward));
        }
    }

    fn begin_segment(&mut self, spec: StreamSpec, range: KeyRange, mut levels: Vec<Level>) {
        levels.retain(|level| !within(level, &range).is_empty());
        if levels.len() > 1 {
            self.deep_range = Some(range.clone());
        }
        let (base, others) = choose_base(levels.iter().flat_map(|level| within(level, &range)));
        let (reader, columns) = (self.reader.clone(), self.columns.clone());
        let delta = if base.is_empty() { Vec::new() } else { levels_of(&others) };
        let setting = Arc::new(Setting { reader, spec, delta, columns });
        self.segment = Some(Segment { setting, rest: range, levels, base, walk: None });
    }
}

impl Drop for Sweep {
    // Reporting only now keeps the merge that follows from competing with this sweep.
    fn drop(&mut self) {
        if let Some(range) = self.deep_range.take() {
            let set = self.segments.as_ref().map_or(&self.spec.set, |segments| &segments.set);
            self.reader.scheduler.note_deep_read(set, || range);
        }
        if self.groups_given > LONG_READ_GROUPS {
            self.reader.scheduler.activity.note_end_of_read();
        }
    }
}

impl Segment {
    fn next_stretch(&mut self, groups: usize) -> Result<Stretch> {
        while self.base.pop_if(|passed| passed.range().end <= self.rest.start).is_some() {
            self.walk = None;
        }
        match self.base.last().cloned() {
            Some(base) if base.range().start <= self.rest.start => self.next_in_base(&base, groups),
            next_base => {
                let limit = next_base.map_or(Cut::End, |base| base.range().start.clone());
                let (end, groups) = self.end_of_rows(limit.min(self.rest.end.clone()), groups)?;
                Ok(Stretch::of_rows(&self.setting.clone(), self.take_until(end), groups))
            }
        }
    }

    /// Some groups in a row, or else some blocks.
    fn next_in_base(&mut self, base: &Interval, most: usize) -> Result<Stretch> {
        let range = key::intersection(&self.rest, base.range());
        let is_first = self.walk.is_none();
        let next_leaf = |leaves: &mut Leaves| {
            let place = leaves.next(&*base.run, true)?;
            Ok::<_, crate::Error>(place.map(|place| (place, Cut::after(leaves.last_key()))))
        };
        let (leaves, ahead) = match &mut self.walk {
            Some(walk) => walk,
            none => {
                let mut leaves = Leaves::new(range.clone(), Direction::Forward);
                let first = next_leaf(&mut leaves)?;
                none.insert((leaves, first))
            }
        };
        let are_groups = ahead.as_ref().is_some_and(|(place, _)| place.is_group());
        let (mut taken, mut end) = (Vec::new(), range.end.clone());
        while let Some((place, leaf_end)) =
            ahead.take_if(|(place, _)| place.is_group() == are_groups && taken.len() < most)
        {
            end = leaf_end.clone().min(range.end.clone());
            taken.push((place, leaf_end));
            if end < range.end {
                *ahead = next_leaf(leaves)?;
            }
        }
        let (setting, range) = (self.setting.clone(), self.take_until(end));
        Ok(match are_groups {
            true => Stretch::of_groups(&setting, base, range, taken, is_first),
            false => Stretch::of_rows(&setting, range, taken.len() / BLOCKS_PER_GROUP),
        })
    }

    /// Where a stretch of records ends, by the largest level that has any before `limit`, and as
    /// how many groups it counts.
    fn end_of_rows(&self, limit: Cut, groups: usize) -> Result<(Cut, usize)> {
        let range = self.rest.start.clone()..limit;
        let Some(guide) = self.levels.iter().find_map(|level| within(level, &range).first()) else {
            return Ok((range.end, 0));
        };
        // Each level has to be sought, so a stretch takes as much of one however many there are.
        let group_bytes = (BLOCKS_PER_GROUP * self.setting.reader.base.config.block_bytes) as u64;
        let start = guide.run.offset_of((&range.start).max(&guide.range().start))?;
        let end = guide.run.cut_near(start + groups as u64 * group_bytes)?;
        let end = end.min(guide.range().end.clone()).min(range.end);
        let bytes = guide.run.offset_of(&end)?.saturating_sub(start) * self.levels.len() as u64;
        Ok((end, (bytes / group_bytes) as usize))
    }

    fn take_until(&mut self, end: Cut) -> KeyRange {
        // An index that leads backwards is damaged, which the stretch will find if it matters.
        let end = if end > self.rest.start { end } else { self.rest.end.clone() };
        std::mem::replace(&mut self.rest.start, end.clone())..end
    }
}

fn within<'a>(level: &'a Level, range: &KeyRange) -> &'a [Interval] {
    let first = level.partition_point(|interval| interval.range().end <= range.start);
    let rest = &level[first..];
    &rest[..rest.partition_point(|interval| interval.range().start < range.end)]
}

/// The base, in descending order of keys, and the other intervals.
fn choose_base<'a>(
    intervals: impl Iterator<Item = &'a Interval>,
) -> (Vec<Interval>, Vec<Interval>) {
    let mut intervals = Vec::from_iter(intervals);
    intervals.sort_by_key(|interval| Reverse(interval.bytes()));
    let (mut base, mut others) = (BTreeMap::<&Cut, &Interval>::new(), Vec::new());
    for interval in intervals {
        let before = base.range::<&Cut, _>(..&interval.range().end).next_back();
        if interval.is_by_column() && before.is_none_or(|(_, one)| !one.overlaps(interval.range()))
        {
            base.insert(&interval.range().start, interval);
        } else {
            others.push(interval.clone());
        }
    }
    (base.into_values().rev().cloned().collect(), others)
}
