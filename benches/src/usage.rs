//! What this process has used so far, as the operating system counts it.
//!
//! Invariant: no figure comes from an engine's own statistics, so all engines are measured alike.

use std::fs;

use anyhow::Result;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// User and system time of all threads.
pub fn cpu_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_SELF)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

pub fn peak_resident_mib() -> Result<f64> {
    // On Linux, `getrusage` starts a child off with the peak of its parent.
    if let Some(peak) = peak_resident_mib_of(std::process::id()) {
        return Ok(peak);
    }
    let unit_bytes = if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 };
    Ok(mib(getrusage(UsageWho::RUSAGE_SELF)?.max_rss() as f64 * unit_bytes))
}

/// Only Linux tells, and only while the process runs.
pub fn peak_resident_mib_of(process: u32) -> Option<f64> {
    status_mib(process, "VmHWM:")
}

/// The bytes passed to write calls, also for files deleted since. Only Linux counts them.
pub fn written_bytes() -> Option<u64> {
    let counters = fs::read_to_string("/proc/self/io").ok()?;
    counters.lines().find_map(|line| line.strip_prefix("wchar: "))?.parse().ok()
}

/// What is resident now, without the pages of mapped files. Only Linux tells.
pub fn anonymous_mib() -> Option<f64> {
    status_mib(std::process::id(), "RssAnon:")
}

fn status_mib(process: u32, field: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

pub fn mib(bytes: f64) -> f64 {
    bytes / f64::from(1 << 20)
}
