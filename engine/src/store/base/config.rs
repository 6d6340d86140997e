//! The settings of an open store, and every size that follows from its memory budget.
//!
//! Three eighths of the budget are the cache and an eighth is left for what is not counted. The
//! rest is leased out: to sorts, merges, scans, loaders and the index over the open run.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;

use notree_formats::columns::GroupLimits;
use notree_formats::fs::DiskSpace;
use notree_formats::pieces::USUAL_ZSTD_LEVEL;
use notree_merge::plan::{MAX_JOINED, Room};

pub const DEFAULT_MEMORY_BYTES: usize = 256 << 20;

/// The least memory that a store can work in.
pub const MIN_MEMORY_BYTES: usize = 8 << 20;

/// Larger runs sort more slowly for each record, and take longer to recover.
const MAX_RUN_WEIGHT: usize = 64 << 20;

/// On a small disk a run is no more than this share of it, so that a few can be merged in what is left.
const RUNS_PER_DISK: u64 = 32;

/// So many small intervals are joined.
pub const LEAST_JOINED: usize = 8;

/// At so many, writers wait for that.
pub const CROWD: usize = 2 * LEAST_JOINED;

/// Merging pauses when so many steps for each thread wait for a checkpoint. That bounds the work
/// that a crash undoes, and the files that wait to be removed.
const UNCOMMITTED_STEPS_PER_THREAD: usize = 2;

/// The depth at which merging starts under load, unless k is less than twice this.
const MAX_DEPTH: usize = 128;

/// The depth at which merging starts under load in a range that is being read.
pub const MAX_DEPTH_WHERE_READ: usize = 8;

/// The zstd level of settled runs, unless a compaction asks for more.
pub const SETTLED_ZSTD_LEVEL: u8 = USUAL_ZSTD_LEVEL;

/// zstd works out its codes anew for each block, so the settled blocks of a table, which hold what
/// no column group takes, are larger by this factor.
pub const TABLE_BLOCK_FACTOR: usize = 4;

/// The least that a merge reads from an input at a time.
pub const MIN_READ_BYTES: usize = 32 << 10;

/// The most that a merge reads from an input at a time.
pub const MAX_READ_BYTES: usize = 128 << 10;

/// What a write has survived once it returns.
///
/// At every level a crash leaves a prefix of the committed batches, each of them whole.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// Nothing yet. It is in the process's buffer, and reaches the operating system within about
    /// 100 ms, or at the next read.
    Buffered,
    /// The process being killed.
    #[default]
    Process,
    /// Power loss. Commits from several threads share one sync.
    Disk,
    /// As [`Buffered`](Self::Buffered), but the lookup of another key leaves it in the buffer, where
    /// any read would hand that over. It suits one who looks each key up before writing it.
    Deferred,
}

#[derive(Debug, Clone)]
pub struct Config {
    pub memory_bytes: usize,
    pub threads: usize,
    pub durability: Durability,
    pub max_backlog_bytes: Option<u64>,
    pub read_only: bool,
    pub create: bool,
    /// Whether workers sort and merge without being asked.
    pub background: bool,
    pub block_bytes: usize,
    /// Replaces the run weight that follows from the budget.
    pub fixed_run_weight: Option<usize>,
    /// Replaces the k that follows from the budget.
    pub fixed_k: Option<usize>,
    /// No threads are started, and background work happens only when it is asked for.
    pub stepped: bool,
    /// Writers of a stepped store do the work that they would otherwise wait for.
    pub paced_when_stepped: bool,
    /// The most that a run may weigh on this store's disk.
    pub disk_run_weight: usize,
    /// Whether the store is a part, whose runs will come to lie over those of a table.
    pub is_part: bool,
    /// Replaces the system's clock: the seconds since 1970.
    pub fixed_time: Option<Arc<AtomicI64>>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            memory_bytes: DEFAULT_MEMORY_BYTES,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            durability: Durability::default(),
            max_backlog_bytes: None,
            read_only: false,
            create: true,
            background: true,
            block_bytes: 4 << 10,
            fixed_run_weight: None,
            fixed_k: None,
            stepped: false,
            paced_when_stepped: false,
            disk_run_weight: usize::MAX,
            is_part: false,
            fixed_time: None,
        }
    }
}

impl Config {
    /// The settings for a writer on this disk.
    pub fn on_disk(self, disk: Option<DiskSpace>) -> Self {
        let Some(disk) = disk.filter(|_| !self.read_only) else { return self };
        let disk_run_weight = (disk.total_bytes / RUNS_PER_DISK).try_into().unwrap_or(usize::MAX);
        Self { disk_run_weight, ..self }
    }

    /// Whether writers wait for background work that has fallen behind.
    pub fn paces_writers(&self) -> bool {
        self.background && (!self.stepped || self.paced_when_stepped)
    }

    /// How many threads a call may spread its work over.
    pub fn workers(&self) -> usize {
        if self.stepped { 1 } else { self.threads }
    }

    /// Enough for one long scan or load. A read-only store keeps none, so that between its calls a
    /// program has only its own threads, and may fork.
    pub fn max_idle_threads(&self) -> usize {
        if self.read_only { 0 } else { self.threads + 1 }
    }

    pub fn cache_bytes(&self) -> usize {
        self.memory_bytes / 8 * 3
    }

    pub fn leased_bytes(&self) -> usize {
        self.memory_bytes / 2
    }

    /// For training dictionaries, out of the eighth that is not leased.
    pub fn training_bytes(&self) -> usize {
        self.memory_bytes / 32 * 3
    }

    /// The most that one sort, merge or scan may take.
    pub fn job_bytes(&self) -> usize {
        self.memory_bytes / 4
    }

    /// The weight at which the open run is sealed: the memory that an index over it would take.
    pub fn run_weight(&self) -> usize {
        self.fixed_run_weight
            .unwrap_or(self.job_bytes().min(MAX_RUN_WEIGHT).min(self.disk_run_weight))
    }

    /// The weight below which an interval is joined with others.
    pub fn small_weight(&self) -> usize {
        self.run_weight() / MAX_JOINED
    }

    /// Readers do not index so much of a raw run at once if they have another way.
    pub fn costly_index_bytes(&self) -> u64 {
        self.run_weight() as u64 / 8
    }

    /// The weight after which a writer looks at how far background work is behind.
    pub fn pace_weight(&self) -> usize {
        self.run_weight() / 64
    }

    /// The memory budget as the bound on disk use counts it, which is as room for four runs at least.
    pub fn slack_bytes(&self) -> u64 {
        self.fixed_run_weight.map_or(self.memory_bytes, |weight| 4 * weight) as u64
    }

    /// The size of a column group. One that zstd is to pack is larger, since each chunk is packed
    /// alone, and whoever asks for that wants every byte.
    pub fn group_limits(&self, zstd_level: u8) -> GroupLimits {
        let factor = if zstd_level > SETTLED_ZSTD_LEVEL { 4 } else { 1 };
        GroupLimits {
            least_rows: (self.block_bytes / 64).max(4),
            rows: factor * self.block_bytes,
            memory_bytes: (factor << 20).min(self.job_bytes() / 8),
            stored_bytes: factor * 32 * self.block_bytes,
            stored_bytes_per_column: factor * 2 * self.block_bytes,
        }
    }

    pub fn max_uncommitted_steps(&self) -> usize {
        UNCOMMITTED_STEPS_PER_THREAD * self.threads
    }

    /// What a merge of this depth has to fit into.
    pub fn room(&self, free_bytes: u64, depth: usize) -> Room {
        Room {
            free_bytes,
            step_bytes: self.step_bytes(depth),
            least_step_bytes: 2 * self.small_weight() as u64,
            steps_in_flight: (self.max_uncommitted_steps() + self.threads) as u64,
        }
    }

    /// About how much one step of a merge reads. Each input should give more than a few blocks.
    pub fn step_bytes(&self, depth: usize) -> u64 {
        self.run_weight().max(depth * 64 * self.block_bytes) as u64
    }

    /// The most that is copied out of value files at a time. That rewrites the runs that refer to them,
    /// which have `key_bytes` and should be only a small part of the work.
    pub fn emptying_bytes(&self, key_bytes: u64) -> u64 {
        (2 * self.run_weight() as u64).max(4 * key_bytes)
    }

    /// How many intervals with keys up to this length can be read side by side.
    pub fn k(&self, longest_key: u64) -> usize {
        let input_bytes = MIN_READ_BYTES + Self::decoded_bytes(longest_key);
        // The rest of the job's memory is for its output.
        self.fixed_k.unwrap_or(self.job_bytes() / 16 * 15 / input_bytes).max(2)
    }

    /// The depth at which merging starts under load. It is well below k, so that a scan seldom
    /// has to merge before it can stream.
    pub fn max_depth(&self, longest_key: u64) -> usize {
        (self.k(longest_key) / 2).clamp(2, MAX_DEPTH)
    }

    /// What an input holds beside its read buffer: a block, and an index page of each level.
    pub fn decoded_bytes(longest_key: u64) -> usize {
        (32 << 10) + 24 * longest_key.min(1 << 20) as usize
    }
}
