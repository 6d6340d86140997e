//! Opens all that a read merges in a range: some levels, and the runs that are read through an index.

use std::ops::Range;
use std::sync::Arc;

use notree_formats::LargeValue;
use notree_formats::block::Block;
use notree_formats::key::KeyRange;
use notree_formats::{Age, RangeTombstones};
use notree_merge::merge::{Merger, Source};

use super::reader::Reader;
use super::spec::StreamSpec;
use super::submerge::{Sharing, Submerge};
use crate::Result;
use crate::store::base::Lease;
use crate::store::order::{LevelSource, ReadBudget};
use crate::store::runs::{HasLargeValues, Large, OpenSource};
use crate::store::version::{IntervalSet, Level, tombstones_of};

#[derive(Debug)]
pub(super) enum Input {
    Level(LevelSource),
    Open(OpenSource),
    Submerge(Submerge),
}

impl Source for Input {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        match self {
            Self::Level(source) => source.next_block(block),
            Self::Open(source) => source.next_block(block),
            Self::Submerge(source) => source.next_block(block),
        }
    }
}

impl HasLargeValues for Input {
    fn locate(&self, value: LargeValue) -> notree_formats::Result<Large> {
        match self {
            Self::Level(source) => source.locate(value),
            Self::Open(source) => (&source.file, source.len).locate(value),
            Self::Submerge(source) => source.locate(value),
        }
    }
}

/// What is known of how long a read is.
#[derive(Debug, Clone, Copy)]
pub(super) enum Length {
    Unknown,
    Long,
    /// So long and so deep that other threads are to merge its levels.
    Shared(Sharing),
}

#[derive(Debug)]
pub(super) struct Inputs {
    /// Placed before its first record.
    pub merger: Merger<Input>,
    /// Those of the whole set, in the range.
    pub tombstones: Arc<RangeTombstones>,
    /// How many of the levels reach into the range.
    pub levels: usize,
    pub lease: Lease,
}

impl Inputs {
    pub fn open(
        reader: &Reader,
        spec: &StreamSpec,
        set: &IntervalSet,
        range: &KeyRange,
        levels: Vec<Level>,
        length: Length,
    ) -> Result<Self> {
        let (base, arrangement, direction) = (&reader.base, set.arrangement(), spec.direction);
        let (mut inputs, mut removed) = (Vec::new(), Vec::new());
        for (run, len) in spec.point.indexed_runs() {
            if let Some(source) =
                run.source(set.label.id, set.rule.as_ref(), range, direction, len)?
            {
                removed.extend(source.tombstones());
                inputs.push(Input::Open(source));
            }
        }
        let tombstones = tombstones_of(&arrangement.removing, range, removed)?;

        // Whoever reads on several threads has counted on the least for each.
        let spare_bytes = match spec.is_shared || matches!(length, Length::Shared(_)) {
            true => 0,
            false => base.memory.free_bytes().min(base.config.job_bytes()) / 4,
        };
        let budget = ReadBudget::new(levels.len(), arrangement.longest_key, spare_bytes)
            .with_groups_of(&levels, &base.config);
        let is_long = !matches!(length, Length::Unknown);
        let budget = if spec.is_shared || is_long { budget.expecting_all() } else { budget };
        let open = |level| LevelSource::new(level, range, direction, budget, &tombstones);
        let (indexed, mut leased_bytes) = (inputs.len(), budget.total_bytes);
        if let Length::Shared(sharing) = length {
            leased_bytes += sharing.memory_bytes();
            let merge = |share: Vec<Level>| {
                let sources = share.into_iter().filter_map(open);
                Merger::new(sources, range, direction, tombstones.clone())
            };
            inputs.extend(sharing.start(base, levels, direction, merge)?.map(Input::Submerge));
        } else {
            inputs.extend(levels.into_iter().filter_map(open).map(Input::Level));
        }
        let lease = base.memory.take(leased_bytes);
        Ok(Self {
            levels: inputs.len() - indexed,
            merger: Merger::new(inputs, range, direction, tombstones.clone()),
            tombstones,
            lease: if is_long { lease } else { lease.brief() },
        })
    }
}
