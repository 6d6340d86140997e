//! Figures about a store and its keyspaces. Taking them reads no file, unless much has changed
//! since a keyspace's garbage was last estimated. Then it reads a few hundred blocks.

use std::sync::Arc;
use std::time::Duration;

use notree_formats::manifest::format_version;
use notree_merge::plan::{self, Span};

use crate::store::base::Config;
use crate::store::core::Core;
use crate::store::order::Traffic;
use crate::store::space::survey;
use crate::store::version::{Interval, IntervalSet};

/// The shape of a store, and the work that it has done since it was opened.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The version of the store's file formats.
    pub format_version: u32,
    /// The most intervals over one key, in any keyspace. The open run is not an interval.
    pub depth: usize,
    /// The intervals of all keyspaces.
    pub intervals: usize,
    /// The size of the runs and value files in use, the open run included.
    pub disk_bytes: u64,
    /// About how much of that is not known to be garbage.
    pub live_bytes: u64,
    /// About how much of it merges can free: what has been replaced or removed, and the tombstones.
    pub dead_bytes: u64,
    /// The size of the open run.
    pub open_run_bytes: u64,
    /// The backlog: how many sealed runs are waiting to be sorted.
    pub raw_runs: usize,
    /// The size of those runs.
    pub raw_bytes: u64,
    /// What sorting raw runs has written.
    pub sort_bytes_written: u64,
    /// What merges have read.
    pub merge_bytes_read: u64,
    /// What merges have written.
    pub merge_bytes_written: u64,
    /// How much of the memory budget is spoken for.
    pub memory_bytes: u64,
    /// How often a write or a load was held up, because sorts and merges had fallen behind.
    pub write_waits: u64,
    /// How many of those waits were for garbage to be freed.
    pub write_waits_for_space: u64,
    /// How long all the waits took.
    pub write_wait_time: Duration,
}

/// The shape of a keyspace or table, and the merging done on it since the store was opened.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyspaceStats {
    /// The most intervals over one key.
    pub depth: usize,
    /// Its intervals.
    pub intervals: usize,
    /// About how much of the disk its intervals take, with their large values.
    pub disk_bytes: u64,
    /// About how much of that is not known to be garbage.
    pub live_bytes: u64,
    /// About how much merges can free, with the parts of its files that no interval needs any more.
    pub dead_bytes: u64,
    /// The records in its intervals, without those that are known to be replaced or removed.
    pub records: u64,
    /// Whether `records` is the number of keys, rather than an estimate. In a table whose rows may be
    /// deleted by a column or expire, it never is.
    pub records_are_exact: bool,
    /// Whether all of it is in one compressed level without tombstones.
    pub settled: bool,
    /// What merges have read.
    pub merge_bytes_read: u64,
    /// What merges have written.
    pub merge_bytes_written: u64,
}

impl Stats {
    pub(super) fn of(core: &Core) -> Self {
        let keyspaces = Vec::from_iter(core.versions.current().keyspaces.keys().copied());
        let sets = keyspaces.into_iter().filter_map(|keyspace| surveyed(core, keyspace));
        let dead_bytes: u64 = sets.map(|set| dead_bytes(&set, &core.base.config)).sum();
        let point = core.reader.point();
        let version = &point.version;
        let depths = version.keyspaces.values().map(|set| plan::depth(&set.intervals));
        let depth = depths.max().unwrap_or(0);
        let run_bytes: u64 = version.files().values().map(|(_, len)| len).sum();
        let (raw_runs, raw_bytes) = version.backlog();
        let disk_bytes = run_bytes + point.open_len;
        let dead_bytes = dead_bytes.min(disk_bytes);
        // A forked child must take no lock.
        let (sort_bytes_written, merged, waits, memory_bytes) =
            match core.base.health.check_process() {
                Ok(()) => (
                    core.order.sorter.bytes_written(),
                    core.order.merger.total_traffic(),
                    core.pacer.waits(),
                    core.base.memory.used_bytes() as u64 + core.files.cached_bytes(),
                ),
                Err(_) => Default::default(),
            };
        Self {
            format_version: format_version(
                version.keyspaces.values().map(|set| &set.label),
                version.intervals().map(|one| &one.run.entry),
            ),
            depth,
            intervals: version.intervals().count(),
            disk_bytes,
            live_bytes: disk_bytes - dead_bytes,
            dead_bytes,
            open_run_bytes: point.open_len,
            raw_runs,
            raw_bytes,
            sort_bytes_written,
            merge_bytes_read: merged.read,
            merge_bytes_written: merged.written,
            memory_bytes,
            write_waits: waits.count,
            write_waits_for_space: waits.for_space,
            write_wait_time: waits.time,
        }
    }
}

impl KeyspaceStats {
    pub(super) fn of(core: &Core, keyspace: u64) -> Self {
        surveyed(core, keyspace);
        let Ok(log) = core.log.lock() else { return Self::default() };
        let (version, is_in_open_run) = (core.versions.current(), log.covers(keyspace));
        drop(log);
        let Some(set) = version.keyspaces.get(&keyspace) else { return Self::default() };
        let intervals = &set.intervals;
        let depth = plan::depth(intervals);
        let is_one_level = depth <= 1 && !is_in_open_run;
        let counts_keys = |interval: &Interval| {
            !interval.is_raw()
                && !interval.slice.clipped
                && interval.run.entry.contents.tombstones == 0
        };
        let has_each_key_once = is_one_level && intervals.iter().all(counts_keys);
        let may_hide = set.rule.as_ref().is_some_and(|rule| rule.may_hide());
        let records =
            |one: &Interval| if has_each_key_once { one.slice.records } else { one.live_records() };
        let Traffic { read, written } = core.order.merger.traffic_of(keyspace);
        Self {
            depth,
            intervals: intervals.len(),
            disk_bytes: intervals.iter().map(disk_bytes).sum(),
            live_bytes: intervals
                .iter()
                .map(|one| disk_bytes(one) - one.dead_bytes() - one.dead_referred_bytes())
                .sum(),
            dead_bytes: dead_bytes(set, &core.base.config),
            records: intervals.iter().map(records).sum(),
            records_are_exact: has_each_key_once && !may_hide,
            settled: is_one_level && intervals.iter().all(Interval::is_settled),
            merge_bytes_read: read,
            merge_bytes_written: written,
        }
    }
}

/// A keyspace with estimates that are good enough to show. If a file cannot be read for that, they
/// stay as they were: whoever needs the file will be told.
fn surveyed(core: &Core, keyspace: u64) -> Option<Arc<IntervalSet>> {
    let set = core.versions.keyspace(keyspace)?;
    let is_stale = match core.base.config.read_only {
        true => set.accounts(&core.base.config).has_doubts() || is_all_unknown(&set),
        false => set.accounts(&core.base.config).needs_survey(),
    };
    if !is_stale {
        return Some(set);
    }
    let _ = survey(&core.base, &core.versions, keyspace, core.base.config.read_only);
    core.versions.keyspace(keyspace)
}

/// Of a read-only store's raw runs, a survey sees only the newest.
fn is_all_unknown(set: &IntervalSet) -> bool {
    set.intervals.iter().all(|one| !one.estimate.is_surveyed)
}

fn dead_bytes(set: &IntervalSet, config: &Config) -> u64 {
    let raw = set.intervals.iter().filter(|one| one.is_raw());
    set.accounts(config).dead_bytes + raw.map(Interval::dead_bytes).sum::<u64>()
}

fn disk_bytes(interval: &Interval) -> u64 {
    interval.bytes() + interval.referred_bytes()
}

/// A run, and the key range of it that is live.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct IntervalStats {
    /// No key of it is less than this, which may be only the start of a key.
    pub start: Vec<u8>,
    /// Every key of it is less than this, if there is such a bound.
    pub end: Option<Vec<u8>>,
    /// About how much of the disk it takes.
    pub disk_bytes: u64,
    /// Whether its run is still in arrival order.
    pub is_raw: bool,
    /// Whether it could stay as it is if nothing overlapped it.
    pub is_settled: bool,
}

impl IntervalStats {
    pub(super) fn levels_of(set: &IntervalSet) -> Vec<Vec<Self>> {
        let levels = plan::levels_by_size(&set.intervals).into_iter().rev();
        levels.map(|level| level.iter().map(Self::of).collect()).collect()
    }

    fn of(interval: &Interval) -> Self {
        Self {
            start: interval.range().start.key().unwrap_or_default().to_vec(),
            end: interval.range().end.key().map(Vec::from),
            disk_bytes: disk_bytes(interval),
            is_raw: interval.is_raw(),
            is_settled: interval.is_settled(),
        }
    }
}
