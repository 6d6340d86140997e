//! A column of a table as a group has it, which may have been written under an earlier schema.

use std::ops::RangeInclusive;

use super::reader::Group;
use crate::columns::chunk::{Bounds, Summary};
use crate::columns::{Bitmap, Vector};
use crate::error::{Malformed, Result};
use crate::typed::record::widen;
use crate::typed::slot::Holds;
use crate::typed::{Schema, Type, Value};

/// One column of a table, in one group.
#[derive(Debug)]
pub struct TableColumn<'a> {
    group: &'a Group,
    schema: &'a Schema,
    position: usize,
    /// Which of the group's columns has the values of the column's present type, if any has.
    current: Option<usize>,
    /// The slots that have values from before the column was widened.
    former_slots: Vec<usize>,
}

impl<'a> TableColumn<'a> {
    /// The column at a position of the schema.
    pub fn new(group: &'a Group, schema: &'a Schema, position: usize) -> Result<Self> {
        let (key_parts, mut former_slots) = (group.head.key_parts, Vec::new());
        let mut current = schema.key().iter().position(|&part| part == position);
        let stored = schema.slots().iter().zip(&group.head.columns[key_parts..]);
        for (index, (slot, (summary, _))) in stored.enumerate() {
            match slot.holds {
                _ if slot.position() != Some(position) || summary.bounds == Bounds::None => {}
                Holds::Current(_) => current = Some(key_parts + index),
                _ => former_slots.push(index),
            }
        }
        let is_alike = |column: usize, value_type: Type| {
            group.summary(column).value_type.with_text_as_bytes() == value_type.with_text_as_bytes()
        };
        let agrees = key_parts == schema.key().len().max(1)
            && current
                .is_none_or(|column| is_alike(column, schema.columns()[position].value_type()));
        match agrees {
            true => Ok(Self { group, schema, position, current, former_slots }),
            false => Err(group.damaged(0, Malformed("a group does not suit its table"))),
        }
    }

    /// Its nulls and bounds, unless it has values of an earlier type.
    pub fn summary(&self) -> Option<Summary> {
        let all_null = || Summary {
            value_type: self.value_type(),
            nulls: self.group.rows(),
            bounds: Bounds::None,
            is_in_microseconds: false,
        };
        let stored = |column| self.group.summary(column).clone();
        self.former_slots.is_empty().then(|| self.current.map_or_else(all_null, stored))
    }

    /// The values of some rows.
    pub fn select(&self, rows: &Bitmap) -> Result<Vector> {
        let current = match self.current {
            Some(column) => self.group.select(column, rows)?,
            None => Vector::of_nulls(self.value_type(), rows.count()),
        };
        if self.former_slots.is_empty() {
            return Ok(current);
        }
        let select =
            |&slot: &usize| Ok((slot, self.group.select(self.group.head.key_parts + slot, rows)?));
        let former = self.former_slots.iter().map(select).collect::<Result<Vec<_>>>()?;
        let value = |row| match former.iter().find(|(_, values)| !values.is_null(row)) {
            Some((slot, values)) if current.is_null(row) => {
                widen(self.schema, *slot, self.position, values.get(row)).unwrap_or(Value::Null)
            }
            _ => current.get(row),
        };
        Ok(Vector::of_values(self.value_type(), (0..current.rows()).map(value)))
    }

    /// Keeps the rows whose numbers lie in some ranges, which are in order, and perhaps those that
    /// are null. The chunk is read only if its bounds leave that open.
    pub fn keep_within(
        &self,
        ranges: &[RangeInclusive<i128>],
        keeps_nulls: bool,
        rows: &mut Bitmap,
    ) -> Result<()> {
        if let (Some(column), []) = (self.current, &self.former_slots[..])
            && let Summary { bounds: Bounds::Numbers(bounds), nulls, .. } =
                self.group.summary(column)
        {
            let ranges = &ranges[ranges.partition_point(|range| range.end() < bounds.start())..];
            let ranges = &ranges[..ranges.partition_point(|range| range.start() <= bounds.end())];
            let is_covered = matches!(ranges, [only] if only.contains(bounds.start()) && only.contains(bounds.end()));
            let within = match ranges.is_empty() {
                true => Some(Bitmap::none(rows.rows())),
                false if is_covered => Some(Bitmap::all(rows.rows())),
                false => self.group.chunk(column)?.within(ranges, rows),
            };
            if let Some(mut within) = within {
                let nulls_go_along = if keeps_nulls { is_covered } else { ranges.is_empty() };
                if *nulls > 0 && !nulls_go_along {
                    within.put_all(self.group.chunk(column)?.nulls(), keeps_nulls);
                }
                rows.intersect(&within);
                return Ok(());
            }
        }
        rows.narrow(&self.select(rows)?.within(ranges, keeps_nulls));
        Ok(())
    }

    /// Keeps the rows that are null, or those that are not.
    pub fn keep_nulls(&self, are_null: bool, rows: &mut Bitmap) -> Result<()> {
        match (self.current, self.summary()) {
            (_, None) => rows.narrow(&self.select(rows)?.null_rows(are_null)),
            (Some(column), Some(summary)) if summary.nulls > 0 => {
                let nulls = self.group.chunk(column)?.nulls().expect("the head has counted some");
                if are_null { rows.intersect(nulls) } else { rows.subtract(nulls) }
            }
            (current, _) if current.is_none() == are_null => {}
            _ => *rows = Bitmap::none(rows.rows()),
        }
        Ok(())
    }

    fn value_type(&self) -> Type {
        self.schema.columns()[self.position].value_type()
    }
}
