//! The Arrow schema that a Parquet file is read under.

use arrow_schema::{DataType, Field, Schema, TimeUnit};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema, parquet_to_arrow_schema};
use parquet::basic::{ConvertedType, LogicalType};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::{ColumnDescriptor, Type};

use crate::error::Error;
use crate::guard::DecodeResult;
use crate::input::columnar::fields::{map_children, map_leaves, with_extension};
use crate::input::columnar::ipc::schema_of_hint;
use crate::input::columnar::pandas::Frame;

/// `units` has an item for each leaf, which is the unit of its timestamps if that is to be changed.
pub fn read(file: &FileMetaData, units: &[Option<TimeUnit>]) -> DecodeResult<Schema> {
    let mut entries = file.key_value_metadata().cloned().unwrap_or_default();
    for entry in entries.iter_mut().filter(|entry| entry.key == ARROW_SCHEMA_META_KEY) {
        entry.value = entry.value.as_deref().map(readable_hint).transpose()?;
    }
    let schema = parquet_to_arrow_schema(file.schema_descr(), Some(&entries))?;
    if schema.fields().len() != file.schema().get_fields().len() {
        return Err(Error::input("one of its columns is a group without members").into());
    }
    let frame = Frame::of(&schema);
    let mut leaves = file.schema_descr().columns().iter().zip(units);
    let mut annotate = |field| match leaves.next() {
        Some((leaf, &unit)) => annotated(field, leaf, unit),
        None => field,
    };
    let roots = schema.fields().iter().zip(file.schema().get_fields());
    let fields = Vec::from_iter(roots.map(|(field, root)| {
        let field = map_leaves(&plain(field), &mut annotate);
        frame.with_periods(with_unknown_type(field, root))
    }));
    Ok(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

/// The writer's own Arrow schema, in a form that the `parquet` crate can read.
fn readable_hint(encoded: &str) -> DecodeResult<String> {
    let bytes = BASE64_STANDARD.decode(encoded).map_err(Error::codec)?;
    let message = match &bytes[..] {
        [0xff, 0xff, 0xff, 0xff, _, _, _, _, message @ ..] => message,
        message => message,
    };
    Ok(encode_arrow_schema(&schema_of_hint(message)?))
}

/// Without the layouts that the writer had in memory and that do harm here. The keys of a dictionary
/// may be too narrow for a whole chunk, and a list of a fixed size takes that even where it is null.
fn plain(field: &Field) -> Field {
    let data_type = match field.data_type() {
        DataType::Dictionary(_, values) => values.as_ref().clone(),
        DataType::FixedSizeList(element, _) => DataType::List(element.clone()),
        other => other.clone(),
    };
    field.clone().with_data_type(map_children(&data_type, &mut plain))
}

/// Applies what Parquet says of a leaf and the `parquet` crate passes over.
fn annotated(field: Field, leaf: &ColumnDescriptor, unit: Option<TimeUnit>) -> Field {
    let is_uuid = leaf.logical_type_ref() == Some(&LogicalType::Uuid);
    let data_type = match (field.data_type(), unit) {
        (DataType::Timestamp(_, zone), Some(unit)) => DataType::Timestamp(unit, zone.clone()),
        (DataType::Binary | DataType::LargeBinary | DataType::BinaryView, _)
            if leaf.converted_type() == ConvertedType::ENUM =>
        {
            DataType::Utf8
        }
        _ if is_uuid => return with_extension(field, "arrow.uuid"),
        _ => return with_unknown_type(field, leaf.self_type()),
    };
    field.with_data_type(data_type)
}

/// Names the types that no column has as extensions, so that they are told of as those are.
fn with_unknown_type(field: Field, stored: &Type) -> Field {
    let info = stored.get_basic_info();
    let name = match info.logical_type_ref() {
        _ if field.extension_type_name().is_some() => return field,
        _ if info.converted_type() == ConvertedType::BSON => "BSON",
        Some(LogicalType::Variant(_)) => "VARIANT",
        Some(LogicalType::Geometry(_)) => "GEOMETRY",
        Some(LogicalType::Geography(_)) => "GEOGRAPHY",
        Some(LogicalType::_Unknown { .. }) => "unknown",
        _ => return field,
    };
    with_extension(field, name)
}
