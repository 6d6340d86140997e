//! The end of an Arrow file, which has its schema and the places of its messages. It must account
//! for every batch that lies before it.

use std::fs::File;

use arrow_ipc::reader::read_footer_length;
use arrow_ipc::root_as_footer;
use arrow_schema::Schema;

use super::message::{Item, damaged};
use super::schema;
use crate::error::{Error, ErrorKind, Result};
use crate::guard::DecodeResult;
use crate::guess::check_count;
use crate::input::columnar::bytes::{cut_short, read, unsigned};
use crate::input::columnar::decoded::Contents;
use crate::input::columnar::limits::Limits;

/// A magic word and its padding.
const HEAD_BYTES: u64 = 8;

/// The length of the footer, and the magic word again.
const TRAILER_BYTES: u64 = 10;

pub struct Footer {
    pub schema: Schema,
    /// The offsets of the dictionaries, and then of the batches.
    pub messages: Vec<u64>,
    offset: u64,
}

pub fn describe(file: &File, limits: Limits) -> DecodeResult<Contents> {
    let footer = Footer::read(file, limits)?;
    let stored_rows = footer.stored_rows(file, limits)?;
    let mut rows = 0u64;
    for &offset in &footer.messages {
        let Item::Message(message) = Item::read(file, offset, limits)? else {
            return Err(Error::input("its footer lists a batch where there is none").into());
        };
        rows = rows.saturating_add(message.rows);
    }
    check_count("its footer", rows, stored_rows)?;
    Ok(Contents { schema: footer.schema, rows })
}

impl Footer {
    pub fn read(file: &File, limits: Limits) -> DecodeResult<Self> {
        let end = file.metadata()?.len().saturating_sub(TRAILER_BYTES);
        let trailer = read(file, end, TRAILER_BYTES)?[..].try_into().map_err(Error::codec)?;
        let length = read_footer_length(trailer)? as u64;
        let offset = end.checked_sub(length).ok_or_else(cut_short)?;
        limits.check_unpacked("its footer", length)?;
        let bytes = read(file, offset, length)?;
        let footer = parse(&bytes)?;
        let blocks =
            [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
        let messages = blocks.map(|block| unsigned(block.offset())).collect::<Result<_>>()?;
        let schema =
            schema::read(&bytes, |bytes| schema::in_own_byte_order(parse(bytes)?.schema()))?;
        Ok(Self { schema, messages, offset })
    }

    /// The rows of all batches before it, whether it lists them or not.
    fn stored_rows(&self, file: &File, limits: Limits) -> Result<u64> {
        let first_listed = self.messages.iter().copied().min().unwrap_or(self.offset);
        let (mut offset, mut rows, mut has_begun) = (HEAD_BYTES, 0u64, false);
        while offset < self.offset {
            offset = match Item::read(file, offset, limits) {
                Ok(Item::Message(message)) => {
                    (rows, has_begun) = (rows.saturating_add(message.rows), true);
                    message.body.end
                }
                Ok(other) => other.end(),
                Err(cause) if matches!(cause.kind(), ErrorKind::Io(_)) => return Err(cause),
                // Some writers leave the length out before the schema, which the footer repeats.
                Err(_) if !has_begun && offset < first_listed => first_listed,
                Err(_) => {
                    return Err(Error::input(format!(
                        "it has no message at byte {offset}, so it is damaged or several files \
                         joined into one; name each of those by itself"
                    )));
                }
            };
        }
        Ok(rows)
    }
}

fn parse(bytes: &[u8]) -> Result<arrow_ipc::Footer<'_>> {
    root_as_footer(bytes).map_err(|cause| damaged("its footer", cause))
}
