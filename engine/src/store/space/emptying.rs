//! Plans the emptying of value files (other stores' blob garbage collection).
//!
//! A file goes by itself when no run refers to it. One that is partly dead is *emptied*: all runs that
//! refer to it are merged anew, and copy its live values. What is dead in a file is known exactly from
//! the manifest, once merges have dropped the references to it.

use std::collections::BTreeSet;
use std::sync::Arc;

use notree_formats::manifest::RunId;
use notree_formats::sorted::UsedFile;
use notree_merge::plan::{self, Fitted, Thrift, Weighed};

use crate::store::base::Config;
use crate::store::version::{Interval, IntervalSet};

/// Which files are to be emptied.
#[derive(Debug, Clone, Copy)]
pub enum FileChoice {
    /// Those whose garbage is worth it.
    Worthwhile(Thrift),
    /// All that have any garbage, or are packed at a lower level than this.
    Imperfect { zstd_level: u8 },
}

impl FileChoice {
    fn concerns(self, &UsedFile { file, used_bytes }: &UsedFile) -> bool {
        match self {
            Self::Worthwhile(thrift) => {
                thrift.finds_worthwhile(file.full_bytes - used_bytes, used_bytes)
            }
            Self::Imperfect { zstd_level } => {
                used_bytes < file.full_bytes || file.zstd_level < zstd_level
            }
        }
    }

    /// The files that it concerns, of those to which no interval refers but such as `may_merge`.
    pub fn due_files(
        self,
        set: &IntervalSet,
        may_merge: impl Fn(&Interval) -> bool,
    ) -> Vec<UsedFile> {
        let mut due =
            Vec::from_iter(set.value_files().iter().copied().filter(|one| self.concerns(one)));
        if !due.is_empty() {
            let others = set.intervals.iter().filter(|one| !may_merge(one));
            let held = BTreeSet::from_iter(others.flat_map(Interval::value_files));
            due.retain(|used| !held.contains(&used.file.id));
        }
        due
    }
}

/// One merge that empties some files.
#[derive(Debug)]
pub struct Emptying {
    pub files: Arc<BTreeSet<RunId>>,
    /// All intervals that refer to them.
    inputs: Vec<Weighed<Interval>>,
    /// The most that it copies out of them.
    copied_bytes: u64,
}

impl Emptying {
    /// The next such merge in a keyspace, if one is due. It is the smaller the less is free.
    pub fn plan(
        set: &IntervalSet,
        config: &Config,
        file_choice: FileChoice,
        may_merge: impl Fn(&Interval) -> bool,
        free_bytes: u64,
    ) -> Option<Self> {
        let weighed = |UsedFile { file, used_bytes }| Weighed {
            span: file.id,
            kept_bytes: used_bytes,
            dead_bytes: file.full_bytes - used_bytes,
        };
        let due = Vec::from_iter(file_choice.due_files(set, may_merge).into_iter().map(weighed));
        due.first()?;
        let referring = set.intervals.iter().filter(|one| one.run.entry.contents.has_references);
        let referring = Vec::from_iter(referring.cloned());
        let limit_bytes = config.emptying_bytes(plan::bytes(&referring)).min(free_bytes / 4);
        let chosen = plan::emptiest(due, limit_bytes);

        let files = BTreeSet::from_iter(chosen.iter().map(|one| one.span));
        let inputs =
            referring.into_iter().filter(|one| one.value_files().any(|id| files.contains(&id)));
        let inputs = set.weigh(&Vec::from_iter(inputs));
        let copied_bytes = plan::kept_bytes(&chosen);
        let pays = match file_choice {
            FileChoice::Worthwhile(thrift) => {
                let dead_bytes = chosen.iter().map(|one| one.dead_bytes).sum();
                thrift.finds_worthwhile(dead_bytes, copied_bytes + plan::kept_bytes(&inputs))
            }
            FileChoice::Imperfect { .. } => true,
        };
        let is_one_pass = plan::depth(&inputs) <= set.accounts(config).k;
        (pays && is_one_pass).then(|| Self { files: files.into(), inputs, copied_bytes })
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Interval> {
        self.inputs.iter().map(|weighed| &weighed.span)
    }

    /// The merge, if the whole of it fits on the disk. No part of it would free anything.
    pub fn fit(&self, config: &Config, free_bytes: u64) -> Option<Fitted<Interval>> {
        // As in any merge, a quarter of the room is left to the writer.
        let left_bytes = free_bytes.checked_sub(self.copied_bytes + self.copied_bytes / 3)?;
        let fitted = config.room(left_bytes, plan::depth(&self.inputs)).fit(self.inputs.clone())?;
        let needed_bytes = fitted.needed_bytes + self.copied_bytes;
        let is_tight = needed_bytes > free_bytes / 2;
        (fitted.inputs.len() == self.inputs.len()).then_some(Fitted {
            needed_bytes,
            is_tight,
            ..fitted
        })
    }
}
