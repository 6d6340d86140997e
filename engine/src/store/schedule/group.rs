//! A merge under way: why it was begun, and the steps that are left of it.
//!
//! Each step holds only its own inputs, so a run's file can go as soon as the merge has passed it.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use notree_formats::key::{self, KeyRange};
use notree_formats::manifest::RunId;
use notree_merge::plan::{Fitted, Span};

use crate::store::order::Step;
use crate::store::version::{Interval, IntervalSet};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A call to `settle` waits for it.
    Settle,
    /// The depth has passed its bound.
    Depth,
    /// It frees garbage.
    Space,
    /// It makes one run of many small ones.
    Join,
    /// It spares readers some depth.
    Reader,
    /// Its keyspace is at rest. It is given up when that ends.
    Tidy,
}

impl Purpose {
    /// Whether it gets its share of the workers however many runs wait to be sorted.
    pub fn is_urgent(self) -> bool {
        matches!(self, Self::Depth | Self::Space | Self::Join)
    }
}

/// A group that has been chosen, and fits on the disk.
#[derive(Debug)]
pub struct Plan {
    pub keyspace: u64,
    pub purpose: Purpose,
    pub inputs: Vec<Interval>,
    pub step_bytes: u64,
    /// Whether the output is compressed: it is meant to stay, or space is short.
    pub compress: bool,
    pub needed_bytes: u64,
    pub is_tight: bool,
    /// The value files that it is there to empty, if any.
    pub emptied: Arc<BTreeSet<RunId>>,
}

impl Plan {
    pub fn new(
        set: &IntervalSet,
        purpose: Purpose,
        fitted: Fitted<Interval>,
        is_final: bool,
    ) -> Self {
        let Fitted { inputs, step_bytes, needed_bytes, is_tight } = fitted;
        Self {
            keyspace: set.label.id,
            purpose,
            inputs: inputs.into_iter().map(|weighed| weighed.span).collect(),
            step_bytes,
            compress: is_final || is_tight,
            needed_bytes,
            is_tight,
            emptied: Arc::default(),
        }
    }
}

#[derive(Debug)]
pub struct Group {
    pub keyspace: u64,
    pub purpose: Purpose,
    pub range: KeyRange,
    pub compress: bool,
    /// The most by which it grows the store.
    pub needed_bytes: u64,
    /// The most that one step writes.
    step_bytes: u64,
    /// Whether it needs most of what was free.
    pub is_tight: bool,
    pub is_given_up: bool,
    /// The inputs and the outputs so far, which no other merge should take.
    pub claimed: BTreeSet<RunId>,
    pub steps: VecDeque<Step>,
    /// How many of its jobs are running. The first divides it into steps.
    pub running: usize,
}

impl Group {
    pub fn new(plan: &Plan) -> Self {
        Self {
            keyspace: plan.keyspace,
            purpose: plan.purpose,
            range: key::hull(plan.inputs.iter().map(Interval::range)).expect("no group is empty"),
            compress: plan.compress,
            needed_bytes: plan.needed_bytes,
            step_bytes: plan.step_bytes.min(plan.needed_bytes),
            is_tight: plan.is_tight,
            is_given_up: false,
            claimed: plan.inputs.iter().map(Interval::id).collect(),
            steps: VecDeque::new(),
            running: 1,
        }
    }

    /// Leaves the rest undone. A tight merge is finished all the same: halfway it holds the room
    /// that any other would need.
    pub fn give_up(&mut self) {
        self.is_given_up |= !self.is_tight;
        if self.is_given_up {
            self.steps.clear();
        }
    }

    /// Whether its next step, beside so many others, leaves the writer a quarter of the free space.
    pub fn has_room(&self, other_steps: usize, free_bytes: u64) -> bool {
        (other_steps as u64 + 1) * self.step_bytes <= free_bytes - free_bytes / 4
    }

    pub fn is_over(&self) -> bool {
        self.running == 0 && self.steps.is_empty()
    }
}
