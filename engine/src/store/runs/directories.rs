//! The [directories](Directory) of the runs that lookups keep coming to. They share the cache's
//! memory with the blocks, and may take most of it.
//!
//! A run gets one after enough lookups have gone through its pages to pay for reading them all. It
//! loses it only after a long time without a lookup, so a store that is too large for all to have
//! one does not build them over and over.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use notree_formats::manifest::RunId;
use notree_formats::sorted::{Directory, HashedKey, Lead, Search, SortedRun};
use notree_formats::vector::vectorized;
use smallvec::SmallVec;

use super::cache::{BlockCache, NumberHasher};
use crate::store::base::{Rank, RwLock};

/// So many searches go side by side, which is about as many waits for memory as a core can overlap.
const SEARCHES_AT_ONCE: usize = 16;

/// A run has earned a directory by one lookup for each so many of its records, and by a few at least.
const RECORDS_PER_LOOKUP: u64 = 1 << 13;
const LEAST_LOOKUPS: u64 = 8;

/// Time is told by the lookups that go through pages, so many to a tick. A directory is idle after
/// a number of ticks that costs far more than building it again would.
const LOOKUPS_PER_TICK: u64 = 1 << 10;
const IDLE_TICKS: u64 = 64;

/// About what a directory takes for each record.
const USUAL_RECORD_BYTES: usize = 2;

#[derive(Debug)]
pub struct Directories {
    residents: RwLock<Residents>,
    paged_lookups: AtomicU64,
    /// One is built at a time, since each may take all the room that is left.
    is_building: AtomicBool,
    blocks: Arc<BlockCache>,
    cache_bytes: usize,
}

#[derive(Debug, Default)]
struct Residents {
    by_run: HashMap<RunId, Resident, BuildHasherDefault<NumberHasher>>,
    bytes: usize,
}

#[derive(Debug)]
struct Resident {
    directory: Directory,
    last_used_tick: AtomicU64,
}

/// What speaks for a directory of one run, and against it.
#[derive(Debug, Default)]
pub struct Claim {
    paged_lookups: AtomicU64,
    /// What it has turned out to take at least, or 0.
    bytes: AtomicUsize,
}

/// A key that a run may have.
pub trait Probe<'a> {
    fn run_and_key(&self) -> (RunId, HashedKey<'a>);

    fn set_lead(&mut self, lead: Lead);
}

impl Directories {
    pub fn new(blocks: &Arc<BlockCache>, cache_bytes: usize) -> Self {
        let residents = RwLock::new(Rank::Directories, Residents::default());
        Self {
            residents,
            paged_lookups: 0.into(),
            is_building: false.into(),
            blocks: blocks.clone(),
            cache_bytes,
        }
    }

    pub fn bytes(&self) -> usize {
        self.residents.read().bytes
    }

    /// Gives a lead to each probe whose run has a directory.
    #[inline]
    pub fn probe<'a>(&self, probes: &mut [impl Probe<'a>]) {
        if let [probe] = probes {
            let (id, key) = probe.run_and_key();
            return probe.set_lead(self.lead(id, key));
        }
        let (residents, now) = (self.residents.read(), self.tick());
        for probes in probes.chunks_mut(SEARCHES_AT_ONCE) {
            vectorized(
                #[inline(always)]
                || residents.probe_side_by_side(probes, now),
            );
        }
    }

    /// What one run's directory knows of a key, if the run has one.
    #[inline]
    pub fn lead(&self, id: RunId, key: HashedKey) -> Lead {
        let residents = self.residents.read();
        let Some(directory) = residents.directory_of(id, self.tick()) else { return Lead::Unknown };
        vectorized(
            #[inline(always)]
            || Search::alone(directory, key),
        )
    }

    /// Notes a lookup that goes through a run's pages, and gives the run a directory if it is time.
    pub fn note_paged_lookup(&self, id: RunId, run: &impl SortedRun, records: u64, claim: &Claim) {
        self.paged_lookups.fetch_add(1, Relaxed);
        let lookups = claim.paged_lookups.fetch_add(1, Relaxed) + 1;
        if !lookups.is_multiple_of((records / RECORDS_PER_LOOKUP).max(LEAST_LOOKUPS)) {
            return;
        }
        let expected_bytes = match claim.bytes.load(Relaxed) {
            0 => (records as usize).saturating_mul(USUAL_RECORD_BYTES),
            known => known,
        };
        if !self.has_room_for(id, expected_bytes) || self.is_building.swap(true, Acquire) {
            return;
        }
        let room_bytes = self.make_room(expected_bytes);
        // Damage is an error only for the lookups that need the damaged page.
        let directory = Directory::read(run, room_bytes).inspect(|directory| {
            let bytes = directory.as_ref().map_or(room_bytes + 1, Directory::memory_bytes);
            claim.bytes.store(bytes, Relaxed);
        });
        self.admit(id, directory.ok().flatten());
        self.is_building.store(false, Release);
    }

    pub fn remove(&self, id: RunId) {
        let mut residents = self.residents.write();
        if residents.remove(id) {
            self.leave_the_rest_to_blocks(&residents);
        }
    }

    pub fn clear(&self) {
        *self.residents.write() = Residents::default();
    }

    /// The rest holds the upper pages of runs that have none, and the blocks that are wanted most.
    fn limit_bytes(&self) -> usize {
        self.cache_bytes / 8 * 7
    }

    #[inline]
    fn tick(&self) -> u64 {
        self.paged_lookups.load(Relaxed) / LOOKUPS_PER_TICK
    }

    fn has_room_for(&self, id: RunId, bytes: usize) -> bool {
        let (residents, now) = (self.residents.read(), self.tick());
        let busy = residents.by_run.values().filter(|resident| !resident.is_idle(now));
        let busy_bytes: usize = busy.map(|resident| resident.directory.memory_bytes()).sum();
        !residents.by_run.contains_key(&id)
            && bytes <= self.limit_bytes().saturating_sub(busy_bytes)
    }

    /// Takes memory from idle directories and from the blocks, and gives the most that a new one may have.
    fn make_room(&self, bytes: usize) -> usize {
        let (mut residents, now) = (self.residents.write(), self.tick());
        while residents.bytes + bytes > self.limit_bytes()
            && let Some((&idle, _)) = residents.by_run.iter().find(|(_, one)| one.is_idle(now))
        {
            residents.remove(idle);
        }
        self.blocks.set_capacity(self.cache_bytes.saturating_sub(residents.bytes + bytes) as u64);
        self.limit_bytes() - residents.bytes
    }

    fn admit(&self, id: RunId, directory: Option<Directory>) {
        let mut residents = self.residents.write();
        residents.remove(id);
        let room_bytes = self.limit_bytes() - residents.bytes;
        if let Some(directory) = directory.filter(|one| one.memory_bytes() <= room_bytes) {
            residents.bytes += directory.memory_bytes();
            residents.by_run.insert(id, Resident { directory, last_used_tick: self.tick().into() });
        }
        self.leave_the_rest_to_blocks(&residents);
    }

    fn leave_the_rest_to_blocks(&self, residents: &Residents) {
        self.blocks.set_capacity((self.cache_bytes - residents.bytes) as u64);
    }
}

impl Residents {
    #[inline(always)]
    fn probe_side_by_side<'a>(&self, probes: &mut [impl Probe<'a>], now: u64) {
        let mut searches = SmallVec::<[(usize, Search); SEARCHES_AT_ONCE]>::new();
        for (index, probe) in probes.iter().enumerate() {
            let (id, key) = probe.run_and_key();
            if let Some(directory) = self.directory_of(id, now) {
                searches.push((index, Search::begin(directory, key)));
            }
        }
        for (_, search) in &mut searches {
            search.find_sample();
        }
        for (_, search) in &mut searches {
            search.find_leaf();
        }
        for (index, search) in &searches {
            probes[*index].set_lead(search.finish());
        }
    }

    /// Notes that it is used.
    #[inline(always)]
    fn directory_of(&self, id: RunId, now: u64) -> Option<&Directory> {
        let resident = self.by_run.get(&id)?;
        // Other threads read this line of memory too.
        if resident.last_used_tick.load(Relaxed) != now {
            resident.last_used_tick.store(now, Relaxed);
        }
        Some(&resident.directory)
    }

    /// Tells whether the run had one.
    fn remove(&mut self, id: RunId) -> bool {
        let removed = self.by_run.remove(&id);
        self.bytes -= removed.as_ref().map_or(0, |resident| resident.directory.memory_bytes());
        removed.is_some()
    }
}

impl Resident {
    fn is_idle(&self, now: u64) -> bool {
        self.last_used_tick.load(Relaxed) + IDLE_TICKS <= now
    }
}
