//! Walks and rebuilds the nested fields of an Arrow schema.

use std::sync::Arc;

use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use arrow_schema::{DataType, Field, FieldRef};

/// The fields right within a type. Those of a dictionary are those of its values.
pub fn children(data_type: &DataType) -> &[FieldRef] {
    use DataType::*;
    match data_type {
        Struct(members) => members,
        List(inner) | LargeList(inner) | ListView(inner) | LargeListView(inner) => {
            std::slice::from_ref(inner)
        }
        FixedSizeList(inner, _) | Map(inner, _) | RunEndEncoded(_, inner) => {
            std::slice::from_ref(inner)
        }
        Dictionary(_, values) => children(values),
        _ => &[],
    }
}

/// The same type with other [`children`].
pub fn map_children(data_type: &DataType, change: &mut dyn FnMut(&Field) -> Field) -> DataType {
    use DataType::*;
    let mut changed = |field: &FieldRef| Arc::new(change(field));
    match data_type {
        Struct(members) => Struct(members.iter().map(changed).collect()),
        List(inner) => List(changed(inner)),
        LargeList(inner) => LargeList(changed(inner)),
        ListView(inner) => ListView(changed(inner)),
        LargeListView(inner) => LargeListView(changed(inner)),
        FixedSizeList(inner, length) => FixedSizeList(changed(inner), *length),
        Map(entries, is_sorted) => Map(changed(entries), *is_sorted),
        RunEndEncoded(ends, values) => RunEndEncoded(ends.clone(), changed(values)),
        Dictionary(key, values) => Dictionary(key.clone(), map_children(values, change).into()),
        other => other.clone(),
    }
}

/// The same field, but `change` has had each field within it that has no children, in order.
pub fn map_leaves(field: &Field, change: &mut dyn FnMut(Field) -> Field) -> Field {
    if children(field.data_type()).is_empty() {
        return change(field.clone());
    }
    let data_type = map_children(field.data_type(), &mut |child| map_leaves(child, change));
    field.clone().with_data_type(data_type)
}

/// The field or the first one within it that passes a test.
pub fn find<'a>(field: &'a Field, test: &dyn Fn(&Field) -> bool) -> Option<&'a Field> {
    let within = || children(field.data_type()).iter().find_map(|child| find(child, test));
    test(field).then_some(field).or_else(within)
}

pub fn with_extension(mut field: Field, name: &str) -> Field {
    field.metadata_mut().insert(EXTENSION_TYPE_NAME_KEY, name);
    field
}
