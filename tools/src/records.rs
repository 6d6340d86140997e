//! The keys and values of a keyspace, as they are typed and printed.
//!
//! Bytes that are not UTF-8 are `\x` and hexadecimal digits. So is text that begins like that, and
//! therefore whatever is printed can be given back as a key.

use notree::{Row, Value};
use notree_text::{excerpt, values};

use crate::errors::UsageError;

pub const HEADINGS: [&str; 2] = ["key", "value"];

const HEX_MARK: &str = "\\x";

pub fn read_bytes(text: &str) -> Result<Vec<u8>, UsageError> {
    let Some(digits) = text.strip_prefix(HEX_MARK) else { return Ok(text.into()) };
    let mut bytes = Vec::new();
    let refusal = || {
        UsageError::new(format!(
            "{} needs pairs of hexadecimal digits after {HEX_MARK}",
            excerpt(text)
        ))
    };
    values::read_hex(digits.as_bytes(), &mut bytes).map(|()| bytes).ok_or_else(refusal)
}

pub fn to_row(key: &[u8], value: &[u8]) -> Row {
    let mut row = Row::default();
    for bytes in [key, value] {
        match str::from_utf8(bytes).ok().filter(|text| !text.starts_with(HEX_MARK)) {
            Some(text) => row.push(Value::Text(text)),
            None => row.push(Value::Text(&values::to_string(Value::Bytes(bytes)))),
        }
    }
    row
}
