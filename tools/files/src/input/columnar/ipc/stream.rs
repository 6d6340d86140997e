//! Walks a stream to the file's last byte, through any streams that follow it.

use std::fs::File;

use arrow_ipc::MessageHeader;
use arrow_schema::{FieldRef, Schema};
use notree_text::with_thousands;

use super::message::Item;
use super::schema;
use crate::error::{Error, ErrorKind};
use crate::guard::DecodeResult;
use crate::guess::Guesses;
use crate::input::columnar::decoded::Contents;
use crate::input::columnar::limits::Limits;

/// The schema that a stream begins with.
pub fn first_schema(file: &File, limits: Limits) -> DecodeResult<Schema> {
    match Item::read(file, 0, limits)? {
        Item::Message(message) => schema::of_message(&message.metadata),
        _ => Err(Error::input("it has no schema").into()),
    }
}

pub fn describe(file: &File, limits: Limits, guesses: &mut Guesses) -> DecodeResult<Contents> {
    let (schema, file_bytes) = (first_schema(file, limits)?, file.metadata()?.len());
    let (mut offset, mut rows, mut streams, mut ended_streams) = (0, 0u64, 0, 0);
    let (mut is_open, mut ends_with_zeros) = (false, false);
    while offset < file_bytes {
        let item = Item::read(file, offset, limits).map_err(|cause| match cause.kind() {
            ErrorKind::BadInput { .. } if !is_open => not_a_stream(offset),
            _ => cause,
        })?;
        match &item {
            Item::Message(message) if message.kind == MessageHeader::Schema => {
                (streams, is_open, ends_with_zeros) =
                    (streams + 1, true, !message.has_continuation);
                if !have_same_columns(&schema, &schema::of_message(&message.metadata)?) {
                    let message =
                        format!("stream {streams} in it has other columns than the first");
                    return Err(Error::input(message).into());
                }
            }
            Item::Message(message) if is_open => rows = rows.saturating_add(message.rows),
            Item::Message(_) => return Err(not_a_stream(offset).into()),
            // A crash leaves zeros too.
            Item::Zeros(_) if !ends_with_zeros => {}
            Item::End(_) | Item::Zeros(_) => {
                ended_streams += u64::from(std::mem::take(&mut is_open))
            }
        }
        offset = item.end();
    }
    if streams > 1 {
        let reading = format_args!("its {} streams are read as one", with_thousands(streams));
        guesses.tell(reading);
    }
    // The format allows that, but then nothing tells a whole stream from one that was cut there.
    if ended_streams < streams {
        guesses.tell("a stream in it has no end marker, so it may be cut short; see that its writer has closed it");
    }
    Ok(Contents { schema, rows })
}

fn not_a_stream(offset: u64) -> Error {
    Error::input(format!(
        "what follows the stream's end, from byte {offset} on, is no whole stream"
    ))
}

fn have_same_columns(first: &Schema, other: &Schema) -> bool {
    let is_same = |(first, other): (&FieldRef, &FieldRef)| {
        first.as_ref().clone().with_nullable(other.is_nullable()) == **other
    };
    first.fields().len() == other.fields().len()
        && first.fields().iter().zip(other.fields()).all(is_same)
}
