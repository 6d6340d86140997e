//! What a stream reads.

use std::sync::Arc;

use notree_formats::key::Direction;

use super::point::ReadPoint;
use super::sight::Sight;
use crate::store::version::IntervalSet;

/// All but its range.
#[derive(Debug, Clone)]
pub struct StreamSpec {
    pub point: ReadPoint,
    pub set: Arc<IntervalSet>,
    pub direction: Direction,
    pub sight: Sight,
    /// Whether the stream is one of several that share a scan, and so will be read to its end.
    pub is_shared: bool,
}
