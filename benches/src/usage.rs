//! What this process has used so far, as the operating system counts it.
//!
//! Invariant: no figure comes from an engine's own statistics, so all engines are measured alike.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// User and system time of all threads.
pub fn cpu_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_SELF)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

pub fn peak_resident_mib() -> Result<f64> {
    let unit_bytes = if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 };
    Ok(mib(getrusage(UsageWho::RUSAGE_SELF)?.max_rss() as f64 * unit_bytes))
}

/// The bytes passed to write calls, also for files deleted since. Only Linux counts them.
pub fn written_bytes() -> Option<u64> {
    let counters = fs::read_to_string("/proc/self/io").ok()?;
    counters.lines().find_map(|line| line.strip_prefix("wchar: "))?.parse().ok()
}

/// The space that the files below `directory` take, so the holes of a sparse log do not count.
pub fn disk_bytes(directory: &Path) -> Result<u64> {
    let mut total = 0;
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let metadata = entry.metadata()?;
        total +=
            if metadata.is_dir() { disk_bytes(&entry.path())? } else { metadata.blocks() * 512 };
    }
    Ok(total)
}

pub fn mib(bytes: f64) -> f64 {
    bytes / f64::from(1 << 20)
}
