//! The workloads: which records an engine is given, and how they arrive.
//!
//! Invariant: the records are a function of the [`Workload`] alone, so every engine gets the same
//! bytes, and the parent process can work out what each must give back.

pub mod batch;
pub mod data;
mod documents;
pub mod events;
pub mod keys;
mod paths;
pub mod soak;
mod values;

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// The length of a short scan.
pub const SCAN_RECORDS: usize = 100;
/// In `dedup`, the last of each so many keys has come before.
pub const REPEAT_PERIOD: u64 = 4;
const LOOKUPS: u64 = 100_000;
/// More would mostly find the pages that the first ones brought in.
const COLD_LOOKUPS: u64 = 10_000;
const SCANS: u64 = 2000;
/// With large values, the lookups and the short scans each stop at about this many bytes.
const PROBED_BYTES: u64 = 512 << 20;
const BATCH_RECORDS: usize = 1000;
/// With large values, a batch is cut short so that it takes no real share of the memory.
const BATCH_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum WorkloadName {
    /// Ticks under random keys
    Random,
    /// Ticks under ascending keys
    Ascending,
    /// Ticks that arrive a little out of order, and a few far out of order
    NearlyAscending,
    /// Ticks under keys that repeat, a few of them very often
    Skewed,
    /// File paths as keys, shuffled (needs --paths)
    Paths,
    /// Random ticks without their trailing spaces, and so of two lengths
    Ragged,
    /// The rows of a file as JSON objects, under random keys of text (needs --documents)
    Documents,
    /// Each key is looked up, and written if it is absent, as three in four are
    Dedup,
    /// Values of 1 KiB under random keys
    #[value(name = "values-1k")]
    KibibyteValues,
    /// Values of 100 KiB under random keys
    #[value(name = "values-100k")]
    HundredKibibyteValues,
    /// Random ticks, each inserted by a call of its own
    Single,
    /// Random ticks from several threads (see --writers)
    Writers,
    /// Random ticks, read from the disk rather than the page cache
    Cold,
    /// Random ticks at a fixed rate, with lookups and short scans meanwhile (see --rate)
    Mixed,
}

impl WorkloadName {
    pub fn default_records(self) -> u64 {
        match self {
            Self::Paths | Self::Documents | Self::Dedup => 10_000_000,
            Self::KibibyteValues => 500_000,
            Self::HundredKibibyteValues => 5000,
            Self::Single => 2_000_000,
            _ => 4_000_000,
        }
    }

    /// Where lengths vary, about that of the longest values.
    pub fn value_bytes(self) -> usize {
        match self {
            Self::Paths => size_of::<u64>(),
            Self::Documents => 350,
            Self::KibibyteValues => 1 << 10,
            Self::HundredKibibyteValues => 100 << 10,
            _ => values::TICK_BYTES,
        }
    }

    /// The flag for the file that its records are made from, if it needs one.
    pub fn source_flag(self) -> Option<&'static str> {
        match self {
            Self::Paths => Some("--paths"),
            Self::Documents => Some("--documents"),
            _ => None,
        }
    }
}

impl fmt::Display for WorkloadName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no workload is hidden").get_name())
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Workload {
    pub name: WorkloadName,
    /// How many are offered. `dedup` does not write them all.
    pub records: u64,
    pub writers: u64,
    /// Records per second. Without it, as many as the engine takes.
    pub rate: Option<u64>,
    pub source: Option<PathBuf>,
}

impl Workload {
    /// With one writer, at full speed.
    pub fn new(name: WorkloadName, records: u64) -> Self {
        Self { name, records, writers: 1, rate: None, source: None }
    }

    pub fn written_records(&self) -> u64 {
        match self.name {
            WorkloadName::Dedup => self.records - self.records / REPEAT_PERIOD,
            _ => self.records,
        }
    }

    /// The indexes of the records that each writer writes.
    pub fn shares(&self) -> impl Iterator<Item = Range<u64>> {
        let share = self.written_records().div_ceil(self.writers);
        let bound = move |writer: u64| (writer * share).min(self.written_records());
        (0..self.writers).map(move |writer| bound(writer)..bound(writer + 1))
    }

    pub fn batch_records(&self) -> usize {
        match self.name {
            WorkloadName::Single => 1,
            _ => self.keys_per_call(),
        }
    }

    /// How many keys are looked up by one call, where an engine has a call for that.
    pub fn keys_per_call(&self) -> usize {
        BATCH_RECORDS.min(BATCH_BYTES / self.name.value_bytes())
    }

    /// The indexes of the records whose keys are looked up once settled.
    pub fn lookups(&self) -> impl Iterator<Item = u64> {
        self.random_records(0xabcd)
    }

    /// As many others, which are looked up a batch at a time.
    pub fn batched_lookups(&self) -> impl Iterator<Item = u64> {
        self.random_records(1 << 60)
    }

    /// The indexes of the records at whose keys the short scans start once settled.
    pub fn scans(&self) -> impl Iterator<Item = u64> {
        let count = SCANS.min(PROBED_BYTES / (self.name.value_bytes() * SCAN_RECORDS) as u64);
        (0..count).map(|scan| keys::mix(scan | 1 << 61) % self.written_records())
    }

    fn random_records(&self, salt: u64) -> impl Iterator<Item = u64> {
        let most = if self.name == WorkloadName::Cold { COLD_LOOKUPS } else { LOOKUPS };
        let count = most.min(PROBED_BYTES / self.name.value_bytes() as u64);
        (0..count).map(move |lookup| keys::mix(lookup ^ salt) % self.written_records())
    }
}
