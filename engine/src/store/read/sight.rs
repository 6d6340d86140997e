//! What a read sees of a keyspace with a rule: each key's changes folded, and then as a row.

use std::sync::Arc;

use notree_formats::Value;
use notree_formats::fold::{Rule, Time};
use notree_merge::merge::{Merger, Source};

use crate::Result;
use crate::store::order::Gatherer;
use crate::store::runs::HasLargeValues;

#[derive(Debug, Clone, Copy)]
pub enum Sight {
    /// The rows that have been neither deleted nor, by this time, expired.
    Rows(Time),
    /// What each key's changes come to, with all that the rule needs to go on from there.
    Changes,
}

/// Folds the keys of a scan, one after another.
#[derive(Debug)]
pub(super) struct Folding {
    rule: Arc<Rule>,
    sight: Sight,
    gatherer: Gatherer,
    value: Vec<u8>,
    is_as_stored: bool,
}

impl Folding {
    pub fn new(rule: Arc<Rule>, sight: Sight) -> Self {
        Self { rule, sight, gatherer: Gatherer::default(), value: Vec::new(), is_as_stored: true }
    }

    /// Folds the merger's current key, and tells whether the scan sees anything of it.
    #[inline(never)]
    pub fn shows(&mut self, merger: &mut Merger<impl Source + HasLargeValues>) -> Result<bool> {
        self.is_as_stored = match (self.sight, merger.value()) {
            (_, Value::Removed) => return Ok(false),
            (Sight::Rows(now), Value::Inline(value)) => {
                !merger.has_older() && self.rule.shows_as_stored(merger.key(), value, now)
            }
            _ => false,
        };
        if self.is_as_stored { Ok(true) } else { self.fold(merger) }
    }

    /// The value of the current key, unless it is that of its one record.
    #[inline(always)]
    pub fn value(&self) -> Option<&[u8]> {
        (!self.is_as_stored).then_some(&self.value)
    }

    fn fold(&mut self, merger: &mut Merger<impl Source + HasLargeValues>) -> Result<bool> {
        let layers = self.gatherer.gather(merger)?;
        let folded = layers.fold(&self.rule, merger.key());
        let shown = match self.sight {
            Sight::Rows(now) => {
                folded.and_then(|value| self.rule.visible(merger.key(), value, now))
            }
            Sight::Changes => folded,
        };
        Ok(shown.map(|value| value.clone_into(&mut self.value)).is_some())
    }
}
