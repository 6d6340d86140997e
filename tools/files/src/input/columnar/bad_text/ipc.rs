//! Searches the batches of an Arrow file or stream, under a schema that has bytes for text.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, FieldRef};

use super::found::BadText;
use crate::guard::DecodeResult;
use crate::input::columnar::decoded::{Decoded, Decoder};
use crate::input::columnar::fields::map_leaves;
use crate::input::columnar::ipc::IpcDecoder;

pub fn find(decoder: IpcDecoder) -> DecodeResult<Option<BadText>> {
    let declared = decoder.projected_schema()?;
    let mut decoder = decoder.retyped(|field| map_leaves(field, &mut field_of_bytes));
    let mut rows_before = 0;
    while let Some(Decoded { batch, .. }) = decoder.next_batch()? {
        for row in 0..batch.num_rows() {
            for (field, array) in declared.fields().iter().zip(batch.columns()) {
                if is_bad(field.data_type(), array, row) {
                    return Ok(Some(BadText { rows_before, column: field.name().clone() }));
                }
            }
            rows_before += 1;
        }
    }
    Ok(None)
}

fn field_of_bytes(leaf: Field) -> Field {
    let data_type = type_of_bytes(leaf.data_type());
    leaf.with_data_type(data_type)
}

fn type_of_bytes(leaf: &DataType) -> DataType {
    use DataType::*;
    match leaf {
        Utf8 => Binary,
        LargeUtf8 => LargeBinary,
        Utf8View => BinaryView,
        Dictionary(key, values) => Dictionary(key.clone(), type_of_bytes(values).into()),
        other => other.clone(),
    }
}

/// Whether a value has bytes that are not UTF-8 where `declared` has text.
fn is_bad(declared: &DataType, array: &dyn Array, at: usize) -> bool {
    use DataType::*;
    let any_is_bad = |field: &FieldRef, parts: ArrayRef| {
        (0..parts.len()).any(|part| is_bad(field.data_type(), &parts, part))
    };
    match declared {
        _ if array.is_null(at) => false,
        Utf8 => str::from_utf8(array.as_binary::<i32>().value(at)).is_err(),
        LargeUtf8 => str::from_utf8(array.as_binary::<i64>().value(at)).is_err(),
        Utf8View => str::from_utf8(array.as_binary_view().value(at)).is_err(),
        List(element) => any_is_bad(element, array.as_list::<i32>().value(at)),
        LargeList(element) => any_is_bad(element, array.as_list::<i64>().value(at)),
        ListView(element) => any_is_bad(element, array.as_list_view::<i32>().value(at)),
        LargeListView(element) => any_is_bad(element, array.as_list_view::<i64>().value(at)),
        FixedSizeList(element, _) => any_is_bad(element, array.as_fixed_size_list().value(at)),
        Map(entries, _) => any_is_bad(entries, Arc::new(array.as_map().value(at))),
        Struct(members) => (members.iter().zip(array.as_struct().columns()))
            .any(|(member, column)| is_bad(member.data_type(), column, at)),
        Dictionary(_, values) => {
            let key = array.slice(at, 1).as_any_dictionary().normalized_keys()[0];
            is_bad(values, array.as_any_dictionary().values(), key)
        }
        RunEndEncoded(_, values) => run_value::<Int16Type>(array, at)
            .or_else(|| run_value::<Int32Type>(array, at))
            .or_else(|| run_value::<Int64Type>(array, at))
            .is_some_and(|value| any_is_bad(values, value)),
        _ => false,
    }
}

fn run_value<T: RunEndIndexType>(array: &dyn Array, at: usize) -> Option<ArrayRef> {
    array.as_run_opt::<T>().map(|runs| runs.values().slice(runs.get_physical_index(at), 1))
}
