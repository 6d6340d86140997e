//! Latencies, counted in buckets so that any number of them takes the same memory.
//!
//! Invariant: the mean and the greatest are exact. A percentile is at most 1/64 too high.

use std::time::{Duration, Instant};

/// Each doubling of the latency is cut into two to this power of buckets.
const PRECISION_BITS: u32 = 6;

pub struct Histogram {
    buckets: Vec<u64>,
    count: u64,
    total: Duration,
    greatest_nanoseconds: u64,
}

impl Histogram {
    pub fn new() -> Self {
        let buckets = vec![0; 64 << PRECISION_BITS];
        Self { buckets, count: 0, total: Duration::ZERO, greatest_nanoseconds: 0 }
    }

    pub fn add(&mut self, latency: Duration) {
        let nanoseconds = latency.as_nanos() as u64;
        let shift = (nanoseconds | 1).ilog2().saturating_sub(PRECISION_BITS);
        self.buckets[(shift << PRECISION_BITS) as usize + (nanoseconds >> shift) as usize] += 1;
        self.count += 1;
        self.total += latency;
        self.greatest_nanoseconds = self.greatest_nanoseconds.max(nanoseconds);
    }

    #[inline]
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.add(start.elapsed());
        result
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn mean_microseconds(&self) -> Option<f64> {
        (self.count > 0).then(|| self.total.as_secs_f64() * 1e6 / self.count as f64)
    }

    /// The latency that this fraction of all does not exceed.
    pub fn percentile_microseconds(&self, fraction: f64) -> Option<f64> {
        let rank = ((self.count as f64 * fraction).ceil() as u64).max(1);
        let mut passed = 0;
        let bucket = self.buckets.iter().position(|count| {
            passed += count;
            passed >= rank
        })? as u64;
        let shift = (bucket >> PRECISION_BITS).saturating_sub(1);
        let top = ((bucket - (shift << PRECISION_BITS) + 1) << shift) - 1;
        Some(top.min(self.greatest_nanoseconds) as f64 / 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_close_at_every_scale() {
        assert_eq!(Histogram::new().percentile_microseconds(0.5), None);
        for unit in [1, 1000, 1_000_000_000] {
            let mut histogram = Histogram::new();
            (1..=1000).for_each(|step| histogram.add(Duration::from_nanos(step * unit)));
            for fraction in [0.01, 0.5, 0.9, 0.99] {
                let ratio =
                    histogram.percentile_microseconds(fraction).unwrap() / (fraction * unit as f64);
                assert!((0.9999..=1.0 + 1.0 / 64.0).contains(&ratio), "{ratio}");
            }
            assert_eq!(histogram.percentile_microseconds(1.0), Some(unit as f64));
        }
    }
}
