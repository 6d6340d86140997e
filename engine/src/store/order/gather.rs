//! Collects all records of a merger's current key, for a rule to fold.

use notree_formats::Value;
use notree_formats::fold::Layers;
use notree_merge::merge::{Merger, Source};

use crate::Result;
use crate::store::runs::HasLargeValues;

/// It reuses its buffers from key to key.
#[derive(Debug, Default)]
pub struct Gatherer {
    layers: Layers,
    large: Vec<u8>,
}

impl Gatherer {
    /// Takes the current record and the older ones of its key. The merger stays at that key.
    pub fn gather(
        &mut self,
        merger: &mut Merger<impl Source + HasLargeValues>,
    ) -> Result<&mut Layers> {
        let Self { layers, large } = self;
        layers.clear();
        loop {
            match merger.value() {
                Value::Inline(value) => layers.add(merger.age(), Some(value)),
                Value::Removed => layers.add(merger.age(), None),
                Value::Large(value) => {
                    merger.source().locate(value)?.read_into(large)?;
                    layers.add(merger.age(), Some(large));
                }
            }
            if !merger.advance_to_older()? {
                break;
            }
        }
        merger.removed_at().into_iter().for_each(|age| layers.remove_before(age));
        Ok(layers)
    }
}
