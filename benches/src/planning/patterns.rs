//! The key ranges of runs as they arrive. They are a function of their number alone.

use notree_merge::plan::Piece;

use crate::workloads::keys::mix;

pub const RUN_BYTES: u64 = 30 << 20;

/// The keys that pass while one run is written, where they ascend.
const STRIDE: usize = 1 << 30;

const CLUSTERS: usize = 16;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Pattern {
    /// Every run covers nearly all keys
    Random,
    /// No run overlaps another
    Ascending,
    /// Ascending, but a run reaches up to 4 runs back, and one in 50 up to 2,000
    LateArriving,
    /// Each run lies in one of 16 separate ranges
    Clustered,
    /// Nine runs in ten lie within one hundredth of the keys, and the others anywhere
    HotRange,
}

impl Pattern {
    pub fn runs(self, count: usize) -> Vec<Piece> {
        let all = count * STRIDE;
        let run = |index: usize| {
            let below = |draw: u64, bound: usize| mix(4 * index as u64 + draw) as usize % bound;
            let ragged = |start: usize, width: usize| {
                start + below(1, width >> 16)..start + width - below(2, width >> 16)
            };
            let within = |start: usize, width: usize| {
                let (first, second) = (start + below(1, width), start + below(2, width));
                first.min(second)..first.max(second) + 1
            };
            let range = match self {
                Self::Random => ragged(0, all),
                Self::Ascending => index * STRIDE..(index + 1) * STRIDE,
                Self::LateArriving => {
                    let reach = if below(0, 50) == 0 { 2000 } else { 4 };
                    (index * STRIDE).saturating_sub(below(1, reach * STRIDE))..(index + 1) * STRIDE
                }
                Self::Clustered => ragged(below(0, CLUSTERS) * (all / CLUSTERS), all / CLUSTERS),
                Self::HotRange if below(0, 10) > 0 => within(all / 2, all / 100),
                Self::HotRange => within(0, all),
            };
            // A run that overlaps nothing is compressed when it is sorted.
            Piece { range, bytes: RUN_BYTES, is_settled: true, origin: None }
        };
        (0..count).map(run).collect()
    }
}
