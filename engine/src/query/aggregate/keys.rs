//! The key of a group as bytes. Those of equal keys are equal, and none starts with another.

use std::borrow::Cow;

use notree_formats::columns::{Data, Strings, Vector, number};

use super::states::{save_string, take, take_string};
use crate::Type;

const NULL: u8 = 0;
const NARROW: u8 = 1;
const WIDE: u8 = 2;
const STRING: u8 = 3;

/// Floats that compare equal make one group, which shows 0.0 for either zero.
pub(super) fn canonical(vector: Cow<'_, Vector>) -> Cow<'_, Vector> {
    let (Type::Float, Data::Narrow(numbers)) = (vector.value_type(), vector.data()) else {
        return vector;
    };
    let numbers = numbers.iter().map(|&float| number::canonical_float(float)).collect();
    Cow::Owned(Vector::from_parts(Type::Float, vector.nulls().cloned(), Data::Narrow(numbers)))
}

#[inline(always)]
fn write_key(keys: &[&Vector], row: usize, output: &mut Vec<u8>) {
    for key in keys {
        match key.data() {
            _ if key.is_null(row) => output.push(NULL),
            Data::Narrow(_) | Data::Wide(_) => match i64::try_from(key.number(row)) {
                Ok(narrow) => {
                    output.push(NARROW);
                    output.extend_from_slice(&narrow.to_le_bytes());
                }
                Err(_) => {
                    output.push(WIDE);
                    output.extend_from_slice(&key.number(row).to_le_bytes());
                }
            },
            Data::Strings(_) | Data::Coded { .. } => {
                output.push(STRING);
                save_string(key.string(row), output);
            }
        }
    }
}

/// The keys of some rows.
pub(super) fn write_keys(keys: &[&Vector], rows: impl Iterator<Item = usize>) -> Strings {
    let mut all = Strings::default();
    rows.for_each(|row| all.push_with(|output| write_key(keys, row, output)));
    all
}

/// Appends the parts of a key to a vector each.
pub(super) fn read_key(mut key: &[u8], vectors: &mut [Vector]) {
    for vector in vectors {
        match take(&mut key) {
            [NULL] => vector.push_null(),
            [NARROW] => vector.push_number(i64::from_le_bytes(take(&mut key)).into()),
            [WIDE] => vector.push_number(i128::from_le_bytes(take(&mut key))),
            _ => vector.push_string(take_string(&mut key)),
        }
    }
}
