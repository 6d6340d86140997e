//! The part of the memory budget that is leased out.
//!
//! Readers and loaders take what they need at once, since their callers are waiting. Sorts and
//! merges wait for room, except that one of them may always run.

use std::sync::Arc;
use std::time::{Duration, Instant};

use notree_merge::sort::Spares;

use super::locks::{Condvar, Mutex};
use super::rank::Rank;

/// Pages that are given back must be faulted in again, so after sorts and scans, which may be short
/// and reuse each other's memory, that is not done more often than this.
const TRIM_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub struct Memory {
    limit_bytes: usize,
    usage: Mutex<Usage>,
    returned: Condvar,
    pub spares: Spares,
}

#[derive(Debug, Default)]
struct Usage {
    bytes: usize,
    jobs: usize,
    trimmed: Option<Instant>,
    /// Whether a large lease has ended since then.
    has_leftovers: bool,
}

/// Memory that counts as used until this is dropped.
#[derive(Debug)]
pub struct Lease {
    memory: Arc<Memory>,
    bytes: usize,
    for_job: bool,
    is_brief: bool,
}

impl Memory {
    pub fn new(limit_bytes: usize) -> Arc<Self> {
        let usage = Mutex::new(Rank::Memory, Usage::default());
        let (returned, spares) = Default::default();
        Arc::new(Self { limit_bytes, usage, returned, spares })
    }

    pub fn limit_bytes(&self) -> usize {
        self.limit_bytes
    }

    pub fn used_bytes(&self) -> usize {
        self.usage.lock().bytes
    }

    pub fn free_bytes(&self) -> usize {
        self.limit_bytes.saturating_sub(self.used_bytes())
    }

    /// Gives back what earlier leases have freed. For when the store turns to other work, which
    /// would not reuse it.
    pub fn trim(&self) {
        self.spares.clear();
        let mut usage = self.usage.lock();
        if std::mem::take(&mut usage.has_leftovers) {
            usage.trimmed = Some(Instant::now());
            drop(usage);
            give_back_free_pages();
        }
    }

    /// Gives back what has been freed outside any lease too, such as the intervals of old versions.
    pub fn trim_all(&self) {
        self.usage.lock().has_leftovers = true;
        self.trim();
    }

    /// Leases memory whether there is room or not.
    pub fn take(self: &Arc<Self>, bytes: usize) -> Lease {
        self.usage.lock().bytes += bytes;
        Lease { memory: self.clone(), bytes, for_job: false, is_brief: false }
    }

    /// Leases memory for a sort or a merge, once it fits or no other is running.
    pub fn wait_for(self: &Arc<Self>, bytes: usize) -> Lease {
        let mut usage = self.usage.lock();
        while usage.jobs > 0 && usage.bytes + bytes > self.limit_bytes {
            self.returned.wait(&mut usage);
        }
        usage.bytes += bytes;
        usage.jobs += 1;
        Lease { memory: self.clone(), bytes, for_job: true, is_brief: false }
    }
}

impl Lease {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Says that another like it is likely to follow soon.
    pub fn brief(mut self) -> Self {
        self.is_brief = true;
        self
    }

    /// Grows the lease to at least this size.
    pub fn grow_to(&mut self, bytes: usize) {
        if bytes > self.bytes {
            self.memory.usage.lock().bytes += bytes - self.bytes;
            self.bytes = bytes;
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut usage = self.memory.usage.lock();
        usage.bytes -= self.bytes;
        usage.jobs -= usize::from(self.for_job);
        let is_large = self.bytes >= self.memory.limit_bytes / 8;
        usage.has_leftovers |= is_large;
        let is_due = usage.trimmed.is_none_or(|then| then.elapsed() >= TRIM_INTERVAL);
        drop(usage);
        self.memory.returned.notify_all();
        if is_large && (is_due || !self.is_brief) {
            self.memory.trim();
        }
    }
}

/// Asks for large pages under a buffer that will be filled and then read in no order. They take a
/// fraction of the faults, and their addresses stay translated.
#[allow(unsafe_code, reason = "std has no call for this")]
pub fn prefer_large_pages(start: *const u8, capacity: usize) {
    const LARGE_PAGE_BYTES: usize = 2 << 20;
    // glibc gives a buffer of this size a mapping of its own, so the advice ends with the buffer.
    const LEAST_BYTES: usize = 32 << 20;
    if capacity >= LEAST_BYTES {
        let skipped = start.align_offset(LARGE_PAGE_BYTES);
        let (_start, _len) = (
            start.wrapping_add(skipped),
            (capacity - skipped) / LARGE_PAGE_BYTES * LARGE_PAGE_BYTES,
        );
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no byte of any memory, and a refusal changes nothing at all.
        unsafe {
            libc::madvise(_start.cast_mut().cast(), _len, libc::MADV_HUGEPAGE);
        }
    }
}

/// glibc keeps what a thread has freed for that thread. Jobs move between threads, so the resident
/// size would otherwise grow to the sum of every thread's peak.
#[allow(unsafe_code, reason = "std has no call for this")]
fn give_back_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes no pointer, and may be called from any thread at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}
