//! The integers of 128 bits that Polars writes and Arrow does not have. They are decoded as 16
//! bytes under a mark, and then become decimals, or text if 38 digits are too few for one of them.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Decimal128Array, LargeStringArray, make_array};
use arrow_schema::{DataType, Field};
use notree::Decimal;

use super::fields::{self, with_extension};
use crate::error::Error;
use crate::guard::DecodeResult;

const SIGNED: &str = "notree.int128";
const UNSIGNED: &str = "notree.uint128";

/// What the integers of a column become.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Decimal,
    Text,
}

pub fn mark(field: Field, is_signed: bool) -> Field {
    with_extension(field, if is_signed { SIGNED } else { UNSIGNED })
}

pub fn is_marked(field: &Field) -> bool {
    matches!(field.extension_type_name(), Some(SIGNED | UNSIGNED))
}

pub fn are_within(field: &Field) -> bool {
    fields::find(field, &is_marked).is_some()
}

/// The array with its marked bytes, at any depth, in a form. `None` if that cannot hold them all.
pub fn convert(field: &Field, array: &ArrayRef, form: Form) -> DecodeResult<Option<ArrayRef>> {
    if !are_within(field) {
        return Ok(Some(array.clone()));
    }
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        let values = dictionary.values();
        let field = field.clone().with_data_type(values.data_type().clone());
        return Ok(convert(&field, values, form)?.map(|values| dictionary.with_values(values)));
    }
    if is_marked(field) {
        return convert_leaf(array, field.extension_type_name() == Some(SIGNED), form);
    }
    let (data, mut converted) = (array.to_data(), Vec::new());
    for (child, values) in fields::children(field.data_type()).iter().zip(data.child_data()) {
        let Some(values) = convert(child, &make_array(values.clone()), form)? else {
            return Ok(None);
        };
        converted.push(values.to_data());
    }
    let mut types = converted.iter().map(|values| values.data_type());
    let data_type = fields::map_children(array.data_type(), &mut |child| {
        child.clone().with_data_type(types.next().unwrap_or(&DataType::Null).clone())
    });
    Ok(Some(make_array(data.into_builder().data_type(data_type).child_data(converted).build()?)))
}

fn convert_leaf(array: &ArrayRef, is_signed: bool, form: Form) -> DecodeResult<Option<ArrayRef>> {
    let bytes = array.as_fixed_size_binary_opt().filter(|bytes| bytes.value_length() == 16);
    let bytes =
        bytes.ok_or_else(|| Error::input("its integers of 128 bits are not of 16 bytes"))?;
    let numbers = bytes.iter().map(|bytes| Some(i128::from_le_bytes(bytes?.try_into().ok()?)));
    if form == Form::Text {
        let spell = |number: i128| match is_signed {
            true => number.to_string(),
            false => number.cast_unsigned().to_string(),
        };
        let texts = LargeStringArray::from_iter(numbers.map(|number| number.map(spell)));
        return Ok(Some(Arc::new(texts)));
    }
    let decimals = Decimal128Array::from_iter(numbers);
    let fits = |number| (is_signed || number >= 0) && Decimal::new(number, 0).is_some();
    if !decimals.iter().flatten().all(fits) {
        return Ok(None);
    }
    Ok(Some(Arc::new(decimals.with_precision_and_scale(Decimal::MAX_DIGITS, 0)?)))
}
