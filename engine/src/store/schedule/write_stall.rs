//! Decides when a write waits (a *write stall*), so that depth and disk use stay bounded when
//! background work falls behind.
//!
//! Writers look at the [`Debt`](super::debt::Debt) after every so much that they write. Under some pressure they
//! sleep, the longer the more there is. Under full pressure they get a share of what sorts and
//! merges get through. So even a debt that takes an hour to pay stops nobody for longer than one
//! job, and nobody waits at all unless some job is doing something about it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::scheduler::{Scheduler, Strain};
use crate::Result;
use crate::store::base::{Base, Mutex, Rank};
use crate::store::commit::Versions;
use crate::store::runs::Reserve;

/// At half of the full pressure, writers get through this weight each second.
const HALF_PRESSURE_RATE: f64 = (512 << 20) as f64;

/// Near full pressure, no sleep is longer than this.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

/// Under full pressure, jobs read so many bytes for each that may be written.
const WORK_PER_WRITE: u64 = 16;

#[derive(Debug)]
pub struct Pacer {
    base: Arc<Base>,
    reserve: Arc<Reserve>,
    versions: Arc<Versions>,
    scheduler: Arc<Scheduler>,
    /// The weight that has been written since a writer last looked at the debt.
    unpaid_weight: AtomicUsize,
    stalls: Mutex<Stalls>,
}

#[derive(Debug, Default)]
struct Stalls {
    waits: Waits,
    /// How much of the credit that background work has earned is used up, or has lapsed.
    spent_credit: u64,
}

/// What has become of the writers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Waits {
    pub count: u64,
    pub for_space: u64,
    pub time: Duration,
}

impl Pacer {
    pub fn new(
        base: &Arc<Base>,
        reserve: &Arc<Reserve>,
        versions: &Arc<Versions>,
        scheduler: &Arc<Scheduler>,
    ) -> Self {
        Self {
            base: base.clone(),
            reserve: reserve.clone(),
            versions: versions.clone(),
            scheduler: scheduler.clone(),
            // The first write looks too, since earlier writers may have left a debt.
            unpaid_weight: base.config.pace_weight().into(),
            stalls: Mutex::new(Rank::WriteStalls, Stalls::default()),
        }
    }

    pub fn waits(&self) -> Waits {
        self.stalls.lock().waits
    }

    /// Notes a write, for which the next one may have to wait.
    #[inline]
    pub fn charge(&self, weight: usize) {
        self.unpaid_weight.fetch_add(weight, Relaxed);
    }

    /// Comes before each write, with no lock held.
    #[inline]
    pub fn pace(&self) -> Result<()> {
        self.base.health.check_process()?;
        if let Some(limit) = self.base.config.max_backlog_bytes {
            self.wait_for_backlog(limit)?;
        }
        let is_due = self.unpaid_weight.load(Relaxed) >= self.base.config.pace_weight();
        if is_due { self.pay_debt() } else { Ok(()) }
    }

    /// Waits as long as all that has been charged deserves.
    #[cold]
    pub fn pay_debt(&self) -> Result<()> {
        let weight = self.unpaid_weight.swap(0, Relaxed) as u64;
        self.reserve.measure_if_writable()?;
        if !self.base.config.paces_writers() {
            return Ok(());
        }
        let (since, mut strain) = (Instant::now(), self.scheduler.strain());
        let (was_crowded, is_for_space) = (strain.is_crowded, strain.debt.is_for_space());
        if was_crowded {
            self.scheduler.help_until(|| !self.scheduler.strain().is_crowded)?;
            strain = self.scheduler.strain();
        }
        let was_slowed = match pressure(&strain) < 1.0 {
            true => self.sleep(weight, &strain),
            false => self.wait_for_credit(weight)?,
        };
        if was_crowded || was_slowed {
            self.note_wait(since, is_for_space);
        }
        Ok(())
    }

    fn wait_for_backlog(&self, limit: u64) -> Result<()> {
        let is_within = || self.versions.current().backlog().1 <= limit;
        if !is_within() {
            let since = Instant::now();
            self.scheduler.help_until(is_within)?;
            self.note_wait(since, false);
        }
        Ok(())
    }

    /// Under less than full pressure. Tells whether it slept.
    fn sleep(&self, weight: u64, strain: &Strain) -> bool {
        self.forfeit_credit();
        let time = sleep_for(weight, pressure(strain));
        let sleeps = !time.is_zero() && strain.has_running_jobs;
        if sleeps {
            std::thread::sleep(time);
        }
        sleeps
    }

    /// Under full pressure. Tells whether it waited.
    fn wait_for_credit(&self, weight: u64) -> Result<bool> {
        if self.take_credit(weight) {
            return Ok(false);
        }
        // Taken in the same step as it is seen, or two writers could go on the same credit.
        let mut has_paid = false;
        self.scheduler.help_until(|| {
            has_paid = self.take_credit(weight);
            has_paid || pressure(&self.scheduler.strain()) < 1.0
        })?;
        if !has_paid {
            self.forfeit_credit();
        }
        Ok(true)
    }

    /// Spends so much, if there is as much.
    fn take_credit(&self, weight: u64) -> bool {
        let mut stalls = self.stalls.lock();
        let has_enough = self.earned_credit() - stalls.spent_credit >= weight;
        if has_enough {
            stalls.spent_credit += weight;
        }
        has_enough
    }

    /// Credit cannot be saved up for worse times.
    fn forfeit_credit(&self) {
        let mut stalls = self.stalls.lock();
        stalls.spent_credit = self.earned_credit();
    }

    fn earned_credit(&self) -> u64 {
        self.scheduler.work_done_bytes() / WORK_PER_WRITE
    }

    fn note_wait(&self, since: Instant, is_for_space: bool) {
        let waits = &mut self.stalls.lock().waits;
        waits.count += 1;
        waits.for_space += u64::from(is_for_space);
        waits.time += since.elapsed();
    }
}

/// A merge that needs most of the free space must not have it taken away meanwhile.
fn pressure(strain: &Strain) -> f64 {
    if strain.has_tight_merge { 1.0 } else { strain.debt.pressure() }
}

fn sleep_for(weight: u64, pressure: f64) -> Duration {
    let seconds = weight as f64 / HALF_PRESSURE_RATE * pressure / (1.0 - pressure);
    Duration::from_secs_f64(seconds.min(LONGEST_SLEEP.as_secs_f64()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sleeps_grow_smoothly_from_nothing() {
        let sleeps = [0.0, 0.1, 0.5, 0.9, 0.999].map(|pressure| sleep_for(1 << 20, pressure));
        assert_eq!(sleeps.map(|sleep| sleep.as_micros()), [0, 217, 1953, 17_578, 100_000]);
    }
}
