//! Folds the changes that the open run has of one key, in a keyspace with a rule.

use std::sync::Arc;

use notree_formats::fold::{Fold, Rule};
use notree_formats::{Age, Value};

use super::index::{Index, Record};
use super::remembered::Remembered;
use crate::index::prefix_tree::Values;
use crate::store::runs::{HasLargeValues, RunFile};

/// Folding fewer changes takes no longer than remembering the result.
const LONG_CHAIN: usize = 16;

/// The chains of one keyspace, in the first `len` bytes of a run.
pub(super) struct Chains<'a> {
    pub index: &'a Index,
    pub remembered: &'a Remembered,
    pub file: &'a Arc<RunFile>,
    pub len: u64,
    pub rule: &'a Rule,
}

impl Chains<'_> {
    /// Folds a key's records, which come newest first. A range that holds the key may have been
    /// removed at some offset. `fold` is left empty if the run says nothing of the key.
    pub fn fold(
        &self,
        key: &[u8],
        records: Values<Record>,
        removed_at: Option<Age>,
        fold: &mut Fold,
    ) -> notree_formats::Result<()> {
        let counts = |offset: u32| removed_at.is_none_or(|removed| u64::from(offset) >= removed);
        let written = records.copied().skip_while(|record| u64::from(record.offset) >= self.len);
        let mut records = written.take_while(|record| counts(record.offset));
        let mut chain = Vec::from_iter(records.by_ref().take(LONG_CHAIN));
        let newest_of_long = (chain.len() == LONG_CHAIN).then(|| chain[0].offset);

        fold.clear();
        if removed_at.is_some() {
            fold.push(self.rule, key, None);
        }
        if let Some(newest) = newest_of_long {
            let known = self.remembered.get(key);
            let known = known.filter(|known| known.offset <= newest && counts(known.offset));
            let is_new =
                |record: &Record| known.as_ref().is_none_or(|known| record.offset > known.offset);
            chain.retain(is_new);
            chain.extend(records.take_while(is_new));
            known.iter().for_each(|known| fold.push(self.rule, key, Some(&known.value)));
        }
        for &record in chain.iter().rev() {
            match self.index.value(record) {
                Value::Inline(value) => fold.push(self.rule, key, Some(value)),
                Value::Removed => fold.push(self.rule, key, None),
                Value::Large(large) => {
                    let whole = (self.file, self.len).locate(large)?.read()?;
                    fold.push(self.rule, key, Some(&whole));
                }
            }
        }
        if let Some((newest, value)) = newest_of_long.zip(fold.value()) {
            self.remembered.note(key, newest, value);
        }
        Ok(())
    }
}
