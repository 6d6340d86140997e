//! Measures rows by what they grow to as records. A value that a dictionary, a view or a run stores
//! once counts as often as it occurs.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{
    Array, GenericListViewArray, OffsetSizeTrait, RecordBatch, downcast_dictionary_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;

/// What a number takes in a record, and at least any other value.
const VALUE_BYTES: usize = 8;

/// `None` if they are over `most_bytes`, which is found without looking at many more than that.
pub fn of_rows(batch: &RecordBatch, rows: Range<usize>, most_bytes: usize) -> Option<usize> {
    let mut scale = Scale { room_bytes: most_bytes };
    scale.add(rows.len())?;
    batch.columns().iter().try_for_each(|array| scale.weigh(array, rows.clone()))?;
    Some(most_bytes - scale.room_bytes)
}

struct Scale {
    room_bytes: usize,
}

impl Scale {
    fn add(&mut self, bytes: usize) -> Option<()> {
        self.room_bytes = self.room_bytes.checked_sub(bytes)?;
        Some(())
    }

    fn weigh(&mut self, array: &dyn Array, rows: Range<usize>) -> Option<()> {
        use DataType::*;
        let width = array.data_type().primitive_width().unwrap_or(0).max(VALUE_BYTES);
        self.add(rows.len().checked_mul(width)?)?;
        match array.data_type() {
            Utf8 => self.add(spanned(array.as_string::<i32>().offsets(), rows).len()),
            LargeUtf8 => self.add(spanned(array.as_string::<i64>().offsets(), rows).len()),
            Binary => self.add(spanned(array.as_binary::<i32>().offsets(), rows).len()),
            LargeBinary => self.add(spanned(array.as_binary::<i64>().offsets(), rows).len()),
            Utf8View => self.views(array, array.as_string_view().views(), rows),
            BinaryView => self.views(array, array.as_binary_view().views(), rows),
            FixedSizeBinary(length) => self.add(rows.len().checked_mul(length.as_usize())?),
            List(_) => {
                let lists = array.as_list::<i32>();
                self.weigh(lists.values(), spanned(lists.offsets(), rows))
            }
            LargeList(_) => {
                let lists = array.as_list::<i64>();
                self.weigh(lists.values(), spanned(lists.offsets(), rows))
            }
            ListView(_) => self.list_views(array.as_list_view::<i32>(), rows),
            LargeListView(_) => self.list_views(array.as_list_view::<i64>(), rows),
            FixedSizeList(_, length) => {
                let elements = rows.start * length.as_usize()..rows.end * length.as_usize();
                self.weigh(array.as_fixed_size_list().values(), elements)
            }
            Map(..) => {
                self.weigh(array.as_map().entries(), spanned(array.as_map().offsets(), rows))
            }
            Struct(fields) => {
                // Each row's JSON repeats the names.
                let names_bytes: usize = fields.iter().map(|field| field.name().len()).sum();
                self.add(rows.len().checked_mul(names_bytes)?)?;
                let members = array.as_struct().columns();
                members.iter().try_for_each(|member| self.weigh(member, rows.clone()))
            }
            Dictionary(..) => self.dictionary(array, rows),
            RunEndEncoded(ends, _) => match ends.data_type() {
                Int16 => self.runs::<Int16Type>(array, rows),
                Int32 => self.runs::<Int32Type>(array, rows),
                _ => self.runs::<Int64Type>(array, rows),
            },
            _ => Some(()),
        }
    }

    /// A view begins with its length.
    fn views(&mut self, array: &dyn Array, views: &[u128], rows: Range<usize>) -> Option<()> {
        valid(array, rows).try_for_each(|row| self.add(views[row] as u32 as usize))
    }

    fn list_views(
        &mut self,
        lists: &GenericListViewArray<impl OffsetSizeTrait>,
        rows: Range<usize>,
    ) -> Option<()> {
        valid(lists, rows).try_for_each(|row| {
            let start = lists.value_offset(row).as_usize();
            self.weigh(lists.values(), start..start + lists.value_size(row).as_usize())
        })
    }

    fn dictionary(&mut self, array: &dyn Array, rows: Range<usize>) -> Option<()> {
        downcast_dictionary_array! {
            array => rows.filter_map(|row| array.key(row))
                .try_for_each(|key| self.weigh(array.values(), key..key + 1)),
            _ => Some(()),
        }
    }

    fn runs<T: RunEndIndexType>(&mut self, array: &dyn Array, rows: Range<usize>) -> Option<()> {
        let runs = array.as_run::<T>();
        let mut positions = rows.map(|row| runs.get_physical_index(row));
        positions.try_for_each(|run| self.weigh(runs.values(), run..run + 1))
    }
}

fn spanned(offsets: &[impl ArrowNativeType], rows: Range<usize>) -> Range<usize> {
    offsets[rows.start].as_usize()..offsets[rows.end].as_usize()
}

fn valid(array: &dyn Array, rows: Range<usize>) -> impl Iterator<Item = usize> {
    let nulls = array.nulls();
    rows.filter(move |&row| nulls.is_none_or(|nulls| nulls.is_valid(row)))
}
