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
use crate::Result;
use crate::store::base::Lease;
use crate::store::order::{LevelSource, ReadBudget};
use crate::store::runs::{HasLargeValues, Large, OpenSource};
use crate::store::version::{IntervalSet, Level, tombstones_of};

#[derive(Debug)]
pub(super) enum Input {
    Level(LevelSource),
    Open(OpenSource),
}

impl Source for Input {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        match self {
            Self::Level(source) => source.next_block(block),
            Self::Open(source) => source.next_block(block),
        }
    }
}

impl HasLargeValues for Input {
    fn locate(&self, value: LargeValue) -> notree_formats::Result<Large> {
        match self {
            Self::Level(source) => source.locate(value),
            Self::Open(source) => (&source.file, source.len).locate(value),
        }
    }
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
    /// `has_merged` says that the read has had to merge already, and so is a long one.
    pub fn open(
        reader: &Reader,
        spec: &StreamSpec,
        set: &IntervalSet,
        range: &KeyRange,
        levels: Vec<Level>,
        has_merged: bool,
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
        let spare_bytes = match spec.is_shared {
            true => 0,
            false => base.memory.free_bytes().min(base.config.job_bytes()) / 4,
        };
        let budget = ReadBudget::new(levels.len(), arrangement.longest_key, spare_bytes)
            .with_groups_of(&levels, &base.config);
        let budget = if spec.is_shared || has_merged { budget.expecting_all() } else { budget };
        let indexed = inputs.len();
        inputs.extend(levels.into_iter().filter_map(|level| {
            LevelSource::new(level, range, direction, budget, &tombstones).map(Input::Level)
        }));
        let lease = base.memory.take(budget.total_bytes);
        Ok(Self {
            levels: inputs.len() - indexed,
            merger: Merger::new(inputs, range, direction, tombstones.clone()),
            tombstones,
            lease: if has_merged { lease } else { lease.brief() },
        })
    }
}
