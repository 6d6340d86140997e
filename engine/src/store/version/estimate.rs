//! What is known of an interval's garbage.
//!
//! It is kept in shares, so that it holds for any clip of the interval too. It lives in memory
//! only, and decides nothing but when to merge: a wrong estimate costs time or space, never data.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The share of the bytes that reads can see.
    pub live: f32,
    /// The share that a merge would drop. The rest is not known yet.
    pub dead: f32,
    /// The share of the records with a value that reads can see, as far as is known.
    pub live_records: f32,
    /// The share of what it refers to in value files that reads can see. Once it is surveyed, the
    /// rest is dead.
    pub live_referred: f32,
    /// Whether a survey has counted it, and what it hides of older intervals.
    pub is_surveyed: bool,
}

impl Estimate {
    pub const UNKNOWN: Self =
        Self { live: 0.0, dead: 0.0, live_records: 1.0, live_referred: 0.0, is_surveyed: false };
    pub const ALL_LIVE: Self =
        Self { live: 1.0, live_referred: 1.0, is_surveyed: true, ..Self::UNKNOWN };

    pub fn surveyed(live: f32, live_records: f32) -> Self {
        let (live, live_records) = (live.min(1.0), live_records.min(1.0));
        Self { live, dead: 1.0 - live, live_records, ..Self::ALL_LIVE }
    }

    /// For a merge's output, by the shares of it that its inputs were known to have live.
    pub fn inherited(live: f32, live_referred: f32) -> Self {
        Self { live: live.min(1.0), live_referred: live_referred.min(1.0), ..Self::UNKNOWN }
    }
}

pub fn share_of(whole: u64, share: f32) -> u64 {
    ((whole as f64 * f64::from(share)).round() as u64).min(whole)
}
