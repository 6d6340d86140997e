//! Lays the records of all other intervals over the groups of the base.

use std::sync::Arc;

use notree_formats::columns::{Bitmap, Group, KeySearch, RecordWriter};
use notree_formats::fold::Rule;
use notree_formats::key::{Cut, KeyRange};
use notree_formats::{Age, RangeTombstones, Value};

use super::portion::Portion;
use super::setting::Setting;
use crate::Result;
use crate::store::order::Gatherer;
use crate::store::read::inputs::{Inputs, Length};
use crate::store::read::sight::Sight;
use crate::store::runs::HasLargeValues;

#[derive(Debug)]
pub(super) struct Delta {
    setting: Arc<Setting>,
    inputs: Inputs,
    /// Whether the merger is at a record, which is then the next to be laid over a group.
    has_record: bool,
    gatherer: Gatherer,
    writer: RecordWriter,
}

/// The row of the base that has the delta's current key.
#[derive(Clone, Copy)]
struct Under<'a> {
    group: &'a Group,
    row: usize,
    age: Age,
}

impl Delta {
    pub fn open(setting: &Arc<Setting>, range: &KeyRange) -> Result<Self> {
        let Setting { reader, spec, delta, .. } = &**setting;
        let mut inputs =
            Inputs::open(reader, spec, &spec.set, range, delta.clone(), Length::Unknown)?;
        let has_record = inputs.merger.advance()?;
        let (gatherer, writer) = Default::default();
        Ok(Self { setting: setting.clone(), inputs, has_record, gatherer, writer })
    }

    /// All range tombstones over the stretch, the base's own too.
    pub fn tombstones(&self) -> &RangeTombstones {
        &self.inputs.tombstones
    }

    /// Takes the keys before `end`: out of `rows` if they are there, and into the portion if they
    /// have a row. If the portion is full first, it tells how many of the group's rows it has passed.
    pub fn lay_over(
        &mut self,
        group: &Group,
        age: Age,
        end: &Cut,
        rows: &mut Bitmap,
        portion: &mut Portion,
    ) -> Result<Option<usize>> {
        let (mut search, rule) = (KeySearch::new(group), self.setting.spec.set.rule.clone());
        while self.has_record && end.follows(self.inputs.merger.key()) {
            let found = search.find(self.inputs.merger.key())?;
            let place = found.unwrap_or_else(|lesser| lesser);
            if portion.is_full() {
                return Ok(Some(place));
            }
            let under =
                found.ok().filter(|&row| rows.has(row)).map(|row| Under { group, row, age });
            let is_replaced = match &rule {
                Some(rule) => self.fold(rule, under, place, portion).map(|()| true)?,
                None => self.take_newer(under, place, portion)?,
            };
            if is_replaced && under.is_some() {
                rows.remove(place);
            }
            self.has_record = self.inputs.merger.advance()?;
        }
        Ok(None)
    }

    /// Tells whether the delta's record is the newer.
    fn take_newer(
        &self,
        under: Option<Under>,
        place: usize,
        portion: &mut Portion,
    ) -> Result<bool> {
        let merger = &self.inputs.merger;
        if under.is_some_and(|under| under.age > merger.age()) {
            return Ok(false);
        }
        match merger.value() {
            Value::Inline(value) => portion.push(merger.key(), value, place),
            Value::Removed => {}
            Value::Large(large) => {
                let value = merger.source().locate(large)?.read()?;
                portion.push(merger.key(), &value, place);
            }
        }
        Ok(true)
    }

    fn fold(
        &mut self,
        rule: &Rule,
        under: Option<Under>,
        place: usize,
        portion: &mut Portion,
    ) -> Result<()> {
        let Sight::Rows(now) = self.setting.spec.sight else { unreachable!("a sweep gives rows") };
        let layers = self.gatherer.gather(&mut self.inputs.merger)?;
        if let Some(Under { group, row, age }) = under {
            layers.add(
                age,
                Some(rule.record_in(group, row, &self.setting.columns, &mut self.writer)?),
            );
        }
        let key = self.inputs.merger.key();
        if let Some(row) = layers.fold(rule, key).and_then(|change| rule.visible(key, change, now))
        {
            portion.push(key, row, place);
        }
        Ok(())
    }
}
