//! Reads an encoded schema, also if it has integers of 128 bits, which Arrow's reader refuses.
//!
//! Such a field is turned into one of 16 bytes within the encoding. Both types are a table that
//! begins with a width, so that takes only another tag and another number.

use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::{Field as EncodedField, Int, Schema as EncodedSchema, Type, root_as_message};
use arrow_schema::{DataType, Field, Schema};

use super::message::damaged;
use crate::error::{Error, Result};
use crate::guard::DecodeResult;
use crate::input::columnar::{fields, wide_integers};

/// Finds the schema in some encoded metadata.
pub type Locate = for<'a> fn(&'a [u8]) -> Result<Option<EncodedSchema<'a>>>;

pub fn of_message(metadata: &[u8]) -> DecodeResult<Schema> {
    read(metadata, |bytes| in_own_byte_order(in_message(bytes)?))
}

/// The schema in a Parquet file's metadata. No values go with it, so any byte order will do.
pub fn of_hint(metadata: &[u8]) -> DecodeResult<Schema> {
    read(metadata, in_message)
}

fn in_message(bytes: &[u8]) -> Result<Option<EncodedSchema<'_>>> {
    Ok(root_as_message(bytes).map_err(|cause| damaged("its schema", cause))?.header_as_schema())
}

pub fn in_own_byte_order(schema: Option<EncodedSchema<'_>>) -> Result<Option<EncodedSchema<'_>>> {
    match schema.is_none_or(|schema| schema.endianness().equals_to_target_endianness()) {
        true => Ok(schema),
        false => Err(Error::input("it was written on a machine of another byte order")),
    }
}

pub fn read(bytes: &[u8], locate: Locate) -> DecodeResult<Schema> {
    let missing = || Error::input("it has no schema");
    let encoded = locate(bytes)?.ok_or_else(missing)?;
    let encoded_fields = Vec::from_iter(encoded.fields().into_iter().flatten());
    let mut patched = bytes.to_vec();
    encoded_fields.iter().for_each(|&field| patch(field, &mut patched));
    let schema = try_fb_to_schema(locate(&patched)?.ok_or_else(missing)?)?;
    let fields = schema.fields().iter().zip(encoded_fields);
    let fields = Vec::from_iter(fields.map(|(field, encoded)| marked(field, encoded)));
    Ok(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

fn wide_integer(field: EncodedField<'_>) -> Option<Int<'_>> {
    field.type_as_int().filter(|integer| integer.bitWidth() == 128)
}

fn patch(field: EncodedField<'_>, bytes: &mut [u8]) {
    if let Some(integer) = wide_integer(field) {
        let tag = field._tab.vtable().get(EncodedField::VT_TYPE_TYPE);
        let width = integer._tab.vtable().get(Int::VT_BITWIDTH);
        bytes[field._tab.loc() + usize::from(tag)] = Type::FixedSizeBinary.0;
        bytes[integer._tab.loc() + usize::from(width)] = 16;
    }
    field.children().into_iter().flatten().for_each(|child| patch(child, bytes));
}

fn marked(field: &Field, encoded: EncodedField<'_>) -> Field {
    if let Some(integer) = wide_integer(encoded) {
        return wide_integers::mark(field.clone(), integer.is_signed());
    }
    let run_ends = usize::from(matches!(field.data_type(), DataType::RunEndEncoded(..)));
    let mut children = encoded.children().into_iter().flatten().skip(run_ends);
    let data_type = fields::map_children(field.data_type(), &mut |child| {
        children.next().map_or_else(|| child.clone(), |encoded| marked(child, encoded))
    });
    field.clone().with_data_type(data_type)
}
