//! A file system in memory that fails on demand and forgets what was not synced.
//!
//! A [`Machine`] is a disk with its page cache. Each [`Machine::process`] is one program's access
//! to it, which ends when the program is killed, alone or with all others. Given a seed and stepped background work, a run
//! repeats exactly.

mod disk;
mod process;

use std::collections::{BTreeSet, HashSet};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::panic::Location;
use std::path::Path;
use std::sync::Arc;
use std::thread::ThreadId;
use std::time::Duration;

use disk::Disk;
use notree_formats::fs::FileSystem;
use parking_lot::Mutex;
use process::Process;

/// Where temporary folders go. It is another device, which does not fill up with the store's.
const SCRATCH: &str = "/scratch";

/// What happens at the call that a fault is armed for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// That call fails. A write may land in part, and a sync or a rename may have its effect.
    Once,
    /// That call and every later one fails.
    ForGood,
    /// From that call on, nothing can be created or written.
    DiskFull,
    /// Every process is killed in the middle of that call.
    Kill,
    /// At that call, another program takes all or nearly all of the free space. What the store
    /// removes after that is free again.
    Squeeze,
}

impl Fault {
    pub const ALL: [Self; 5] =
        [Self::Once, Self::ForGood, Self::DiskFull, Self::Kill, Self::Squeeze];
}

/// The place in the product's code that asked for a sync.
pub type SyncSite = &'static Location<'static>;

#[derive(Debug, Clone)]
pub struct Machine(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    disk: Disk,
    random: fastrand::Rng,
    /// Processes are numbered as they start. Those before the first of these numbers are dead.
    processes: Range<u64>,
    killed: BTreeSet<u64>,
    /// The size of the disk, which it then tells. Without one it has no end.
    size_bytes: Option<u64>,
    /// How much of it is left for the files, while another program takes the rest.
    squeezed_to_bytes: Option<u64>,
    peak_bytes: u64,
    calls: u64,
    fault: Option<(u64, Fault)>,
    has_faulted: bool,
    sync_sites: BTreeSet<SyncSite>,
    ignored_sync: Option<SyncSite>,
    syncs: u64,
    are_workers_stalled: bool,
    sync_time: Duration,
    bytes_read: u64,
    reading_threads: HashSet<ThreadId>,
    does_next_read_panic: bool,
}

impl Machine {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(State {
            disk: Disk::new(),
            random: fastrand::Rng::with_seed(seed),
            processes: 0..0,
            killed: BTreeSet::new(),
            size_bytes: None,
            squeezed_to_bytes: None,
            peak_bytes: 0,
            calls: 0,
            fault: None,
            has_faulted: false,
            sync_sites: BTreeSet::new(),
            ignored_sync: None,
            syncs: 0,
            are_workers_stalled: false,
            sync_time: Duration::ZERO,
            bytes_read: 0,
            reading_threads: HashSet::new(),
            does_next_read_panic: false,
        })))
    }

    /// The same machine with a disk of a certain size.
    pub fn with_disk_of(self, size_bytes: u64) -> Self {
        self.0.lock().size_bytes = Some(size_bytes);
        self
    }

    pub fn process(&self) -> Arc<dyn FileSystem> {
        self.numbered_process().1
    }

    pub fn numbered_process(&self) -> (u64, Arc<dyn FileSystem>) {
        let processes = &mut self.0.lock().processes;
        let number = processes.end;
        processes.end += 1;
        (number, Arc::new(Process { machine: self.clone(), number }))
    }

    /// Kills one process, and leaves the others running.
    pub fn kill_process(&self, number: u64) {
        let mut state = self.0.lock();
        state.killed.insert(number);
        state.disk.release_locks(|holder| holder == number);
    }

    pub fn is_alive(&self, process: u64) -> bool {
        self.0.lock().is_alive(process)
    }

    /// Has another program take all the free space but so many bytes, until [`Self::disarm`].
    pub fn squeeze(&self, free_bytes: u64) {
        let mut state = self.0.lock();
        state.squeezed_to_bytes = Some(state.disk.used_bytes() + free_bytes);
    }

    pub fn is_squeezed(&self) -> bool {
        self.0.lock().squeezed_to_bytes.is_some()
    }

    pub fn used_bytes(&self) -> u64 {
        self.0.lock().disk.used_bytes()
    }

    /// The most that a disk with a size has held since the last call.
    pub fn take_peak_bytes(&self) -> u64 {
        std::mem::take(&mut self.0.lock().peak_bytes)
    }

    /// Arms a fault for the call after so many more.
    pub fn arm(&self, calls: u64, fault: Fault) {
        let mut state = self.0.lock();
        (state.fault, state.has_faulted) = (Some((state.calls + calls, fault)), false);
    }

    pub fn disarm(&self) {
        let mut state = self.0.lock();
        (state.fault, state.has_faulted, state.squeezed_to_bytes) = (None, false, None);
    }

    /// Whether the armed fault has happened.
    pub fn has_faulted(&self) -> bool {
        self.0.lock().has_faulted
    }

    /// Kills every process. What they wrote stays in the page cache.
    pub fn kill(&self) {
        self.0.lock().kill();
    }

    /// Kills every process, and keeps a random part of what was not synced.
    pub fn lose_power(&self) {
        let state = &mut *self.0.lock();
        state.kill();
        state.disk.lose_power(&mut state.random);
    }

    /// Makes the syncs from one place in the code do nothing, as if they had been left out.
    pub fn ignore_sync(&self, site: SyncSite) {
        self.0.lock().ignored_sync = Some(site);
    }

    /// Makes the sync of a file take long enough for other threads to run meanwhile.
    pub fn slow_down_syncs(&self) {
        self.0.lock().sync_time = Duration::from_millis(2);
    }

    /// Holds up every worker that maps a file, until the result is dropped.
    pub fn stall_workers(&self) -> Stall {
        self.0.lock().are_workers_stalled = true;
        Stall(self.clone())
    }

    /// Stands in for a bug, on whichever thread reads next.
    pub fn panic_at_next_read(&self) {
        self.0.lock().does_next_read_panic = true;
    }

    pub fn sync_sites(&self) -> BTreeSet<SyncSite> {
        self.0.lock().sync_sites.clone()
    }

    pub fn has_used_scratch(&self) -> bool {
        self.0.lock().disk.list(SCRATCH.as_ref()).unwrap().next().is_some()
    }

    pub fn reading_threads(&self) -> usize {
        self.0.lock().reading_threads.len()
    }

    pub fn calls(&self) -> u64 {
        self.0.lock().calls
    }

    pub fn syncs(&self) -> u64 {
        self.0.lock().syncs
    }

    pub fn bytes_read(&self) -> u64 {
        self.0.lock().bytes_read
    }

    /// The names and contents of the files in a folder.
    pub fn files(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        self.0.lock().disk.files(Path::new(folder))
    }

    /// A new machine whose disk holds just these files in a folder.
    pub fn with_files(folder: &str, files: &[(String, Vec<u8>)]) -> Self {
        let machine = Self::new(0);
        machine.0.lock().disk.install(Path::new(folder), files);
        machine
    }
}

pub struct Stall(Machine);

impl Drop for Stall {
    fn drop(&mut self) {
        self.0.0.lock().are_workers_stalled = false;
    }
}

/// What a call does, as far as faults tell calls apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Call {
    TakesSpace,
    Other,
}

impl State {
    fn kill(&mut self) {
        self.processes.start = self.processes.end;
        self.disk.release_locks(|_| true);
    }

    fn is_alive(&self, process: u64) -> bool {
        self.processes.contains(&process) && !self.killed.contains(&process)
    }

    /// What is left of a disk that has an end.
    fn free_bytes(&self) -> Option<u64> {
        let limit_bytes = self.squeezed_to_bytes.or(self.size_bytes)?;
        Some(limit_bytes.saturating_sub(self.disk.used_bytes()))
    }

    /// Counts a call of a live process, and returns the error that it is to end with.
    fn begin(&mut self, process: u64, call: Call, path: &Path) -> io::Result<io::Result<()>> {
        if !self.is_alive(process) {
            return Err(io::Error::other("the process has been killed"));
        }
        self.calls += 1;
        let Some((_, fault)) = self.fault.filter(|&(at, _)| self.calls > at) else {
            return Ok(Ok(()));
        };
        let error = match fault {
            Fault::Squeeze => {
                let free_bytes = [0, 300, 3000, 30_000][self.random.usize(..4)];
                self.squeezed_to_bytes = Some(self.disk.used_bytes() + free_bytes);
                (self.fault, self.has_faulted) = (None, true);
                return Ok(Ok(()));
            }
            Fault::DiskFull if call == Call::Other || path.starts_with(SCRATCH) => {
                return Ok(Ok(()));
            }
            Fault::DiskFull => ErrorKind::StorageFull.into(),
            _ => io::Error::other("a simulated fault"),
        };
        self.has_faulted = true;
        if matches!(fault, Fault::Once | Fault::Kill) {
            self.fault = None;
        }
        if fault == Fault::Kill {
            self.kill();
        }
        Ok(Err(error))
    }

    /// Notes a sync, and tells whether it is to be carried out.
    fn begin_sync(&mut self, site: SyncSite) -> bool {
        self.syncs += 1;
        self.sync_sites.insert(site);
        self.ignored_sync != Some(site)
    }
}
