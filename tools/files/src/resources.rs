//! What a load may use, and how its caller follows it.

use std::fmt::{self, Display};
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use notree::StoreBuilder;

use crate::error::{Error, ErrorKind, Result};

/// A stage of a load. They come in this order, and never overlap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// A pipe, or a compressed Parquet or Arrow file, is copied into scratch space.
    Receiving,
    /// The input is read for the first time, to find its types and bad rows.
    Checking,
    /// It is read again, and its rows are sorted into the store.
    Loading,
    /// The rows are made durable and visible.
    Committing,
    /// A part is written to its end.
    FinishingPart,
    /// The rows of a sort are merged and written.
    Writing,
}

/// Follows a load, and may stop it. By default each method does nothing.
#[expect(unused_variables, reason = "the names document the arguments")]
pub trait Observer: Send + Sync {
    /// How a file is read, such as
    /// `a.csv: CSV with ';', double quotes, LF, header on line 1, UTF-8`. It is not repeated for a
    /// file that is like the one before.
    fn detected(&self, description: &str) {}

    /// Something that a person should know of, such as a renamed column or a row that was set
    /// aside.
    fn note(&self, note: &str) {}

    /// A phase begins. It will read `total_bytes`, if their number is known.
    fn phase_began(&self, phase: Phase, total_bytes: Option<u64>) {}

    /// How many bytes the phase has read so far. The number falls if a file has to be read again.
    fn bytes_read(&self, bytes: u64) {}

    /// How many rows the phase has read so far. While checking, each file counts from zero.
    fn rows_read(&self, rows: u64) {}

    /// The phase has ended, well or not.
    fn phase_ended(&self) {}

    /// Is asked after each chunk of rows, after each dump, and as the commit of rows begins.
    ///
    /// # Errors
    ///
    /// Any error stops the load before it commits, and comes back as [`ErrorKind::Interrupted`].
    fn check_interruption(&self) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        Ok(())
    }
}

struct Unobserved;

impl Observer for Unobserved {}

/// The memory and threads for parsing, and who is told how it goes.
#[derive(Clone)]
#[must_use]
pub struct Resources {
    pub(crate) memory_bytes: usize,
    pub(crate) threads: usize,
    observer: Arc<dyn Observer>,
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            memory_bytes: StoreBuilder::DEFAULT_MEMORY_BYTES,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            observer: Arc::new(Unobserved),
        }
    }
}

impl Resources {
    /// The store's memory budget, of which parsing takes at most a quarter. The default is that of
    /// [`StoreBuilder::memory`], so a store with another should have it repeated here.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory_bytes: bytes.max(StoreBuilder::MIN_MEMORY_BYTES), ..self }
    }

    /// How many threads parse. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Who gets notes and progress. By default they are dropped.
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer, ..self }
    }

    pub(crate) fn detected(&self, description: impl Display) {
        self.observer.detected(&description.to_string());
    }

    pub(crate) fn note(&self, note: impl Display) {
        self.observer.note(&note.to_string());
    }

    pub(crate) fn check_interruption(&self) -> Result<()> {
        self.observer
            .check_interruption()
            .map_err(|reason| Error::new(ErrorKind::Interrupted(reason)))
    }

    /// The phase lasts until its meter and all clones of that are dropped.
    pub(crate) fn begin(&self, phase: Phase, total_bytes: Option<u64>) -> Meter {
        self.observer.phase_began(phase, total_bytes);
        Meter::new(self.observer.clone())
    }
}

impl fmt::Debug for Resources {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Resources");
        fields.field("memory_bytes", &self.memory_bytes).field("threads", &self.threads);
        fields.finish_non_exhaustive()
    }
}

/// Counts what one phase has read, for its observer.
#[derive(Clone)]
pub(crate) struct Meter(Arc<RunningPhase>);

struct RunningPhase {
    observer: Arc<dyn Observer>,
    bytes: AtomicU64,
}

impl Drop for RunningPhase {
    fn drop(&mut self) {
        self.observer.phase_ended();
    }
}

impl Meter {
    fn new(observer: Arc<dyn Observer>) -> Self {
        Self(Arc::new(RunningPhase { observer, bytes: AtomicU64::new(0) }))
    }

    /// For reads that belong to no phase.
    pub fn unobserved() -> Self {
        Self::new(Arc::new(Unobserved))
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    pub fn set_bytes(&self, bytes: u64) {
        self.0.bytes.store(bytes, Relaxed);
        self.0.observer.bytes_read(bytes);
    }

    pub fn add_bytes(&self, bytes: u64) {
        let before = self.0.bytes.fetch_add(bytes, Relaxed);
        self.0.observer.bytes_read(before + bytes);
    }

    pub fn set_rows(&self, rows: u64) {
        self.0.observer.rows_read(rows);
    }

    pub fn count_reads<R>(&self, input: R) -> Metered<R> {
        Metered { input, meter: self.clone() }
    }
}

/// An input whose reads move a meter on, and whose seeks do not.
pub(crate) struct Metered<R> {
    input: R,
    meter: Meter,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&length| self.meter.add_bytes(length as u64))
    }
}

impl<R: Seek> Seek for Metered<R> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.input.seek(position)
    }
}
