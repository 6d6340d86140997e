//! The JSON for nested arrays that no column type holds. A struct is an object, and a map is a list
//! of pairs, since its keys may be of any type and may repeat.

use arrow_array::cast::AsArray;
use arrow_array::{Array, MapArray, StructArray};
use arrow_schema::Field;

use super::checked::{Checked, Push, between};
use super::json::quoted;
use super::lists::Lists;
use crate::{Row, Value};

/// Appends the value at an index as JSON.
type Write<'a> = Box<dyn Fn(usize, &mut String) -> Checked + 'a>;

/// Prepares to read an inner array, unless its type is unsupported.
type ReadInner<'a> = fn(&Field, &'a dyn Array) -> Option<Push<'a>>;

/// Writes the lists, structs or maps of an array that are not null. `None` for other types.
pub(super) fn writer<'a>(array: &'a dyn Array, read: ReadInner<'a>) -> Option<Write<'a>> {
    if let Some(lists) = Lists::of(array) {
        return list_writer(lists, read);
    }
    match array.as_map_opt() {
        Some(maps) => map_writer(maps, read),
        None => struct_writer(array.as_struct_opt()?, read),
    }
}

fn list_writer<'a>(lists: Lists<'a>, read: ReadInner<'a>) -> Option<Write<'a>> {
    let element = value_writer(read(lists.field, lists.elements)?);
    Some(Box::new(move |index, json| enclose("[]", (lists.range)(index)?, json, &element)))
}

fn map_writer<'a>(maps: &'a MapArray, read: ReadInner<'a>) -> Option<Write<'a>> {
    let key_and_value = member_writers(maps.entries(), read)?;
    let pair = move |entry, json: &mut String| {
        enclose("[]", &key_and_value, json, |write, json| write(entry, json))
    };
    Some(Box::new(move |index, json| {
        let entries = between(maps.value_offsets(), index, maps.entries().len())?;
        enclose("[]", entries, json, &pair)
    }))
}

fn struct_writer<'a>(structs: &'a StructArray, read: ReadInner<'a>) -> Option<Write<'a>> {
    let labels = structs.fields().iter().map(|field| format!("{}:", quoted(field.name())));
    let members = Vec::from_iter(labels.zip(member_writers(structs, read)?));
    Some(Box::new(move |index, json| {
        enclose("{}", &members, json, |(label, write), json| {
            json.push_str(label);
            write(index, json)
        })
    }))
}

fn member_writers<'a>(structs: &'a StructArray, read: ReadInner<'a>) -> Option<Vec<Write<'a>>> {
    let members = structs.fields().iter().zip(structs.columns());
    members.map(|(field, array)| read(field, array.as_ref()).map(value_writer)).collect()
}

fn value_writer(push: Push<'_>) -> Write<'_> {
    Box::new(move |index, json| {
        let mut row = Row::default();
        push(index, &mut row)?;
        write_value(row.get(0), json)
    })
}

pub(super) fn write_value(value: Value<'_>, json: &mut String) -> Checked {
    json.push_str(&match value {
        Value::List(list) => return enclose("[]", list.iter(), json, write_value),
        Value::Float(float) if !float.is_finite() => quoted(&value.to_string()),
        Value::Float(float) => format!("{float:?}"),
        Value::Null | Value::Boolean(_) | Value::Integer(_) => value.to_string(),
        Value::Decimal(_) | Value::Json(_) => value.to_string(),
        _ => quoted(&value.to_string()),
    });
    Ok(())
}

fn enclose<T>(
    brackets: &str,
    items: impl IntoIterator<Item = T>,
    json: &mut String,
    write: impl Fn(T, &mut String) -> Checked,
) -> Checked {
    json.push_str(&brackets[..1]);
    for (index, item) in items.into_iter().enumerate() {
        json.extend((index > 0).then_some(','));
        write(item, json)?;
    }
    json.push_str(&brackets[1..]);
    Ok(())
}
