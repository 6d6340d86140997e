//! Finds the messages of Arrow IPC in a file, and reads their metadata without their bodies.

use std::fmt::Display;
use std::fs::File;
use std::ops::Range;

use arrow_ipc::{MessageHeader, root_as_message};

use crate::error::{Error, Result};
use crate::input::columnar::bytes::{cut_short, read, read_up_to, unsigned};
use crate::input::columnar::limits::Limits;

/// What stands before a message's length since Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// What lies at some offset.
pub enum Item {
    Message(Message),
    /// The marker that ends a stream, and the offset after it.
    End(u64),
    /// Padding, or the end of a stream from before Arrow 0.15, and the offset after it.
    Zeros(u64),
}

pub struct Message {
    pub kind: MessageHeader,
    pub metadata: Vec<u8>,
    pub body: Range<u64>,
    /// Those of a record batch. Other messages have none.
    pub rows: u64,
    pub has_continuation: bool,
}

impl Item {
    pub fn read(file: &File, offset: u64, limits: Limits) -> Result<Self> {
        let word =
            |offset| read(file, offset, 4).map(|bytes| [bytes[0], bytes[1], bytes[2], bytes[3]]);
        let (length, start) = match word(offset)? {
            [0, 0, 0, 0] => return Ok(Self::Zeros(after_zeros(file, offset)?)),
            CONTINUATION => (word(offset + 4)?, offset + 8),
            length => (length, offset + 4),
        };
        let length = u64::from(u32::from_le_bytes(length));
        if length == 0 {
            return Ok(Self::End(start));
        }
        let file_bytes = file.metadata()?.len();
        if start + length > file_bytes {
            return Err(cut_short());
        }
        limits.check_unpacked("the metadata of a message", length)?;
        let metadata = read(file, start, length)?;
        let parsed = root_as_message(&metadata).map_err(|cause| damaged("a message", cause))?;
        let body = start + length..start + length + unsigned(parsed.bodyLength())?;
        if body.end > file_bytes {
            return Err(cut_short());
        }
        let rows = unsigned(parsed.header_as_record_batch().map_or(0, |batch| batch.length()))?;
        let (kind, has_continuation) = (parsed.header_type(), start == offset + 8);
        Ok(Self::Message(Message { kind, metadata, body, rows, has_continuation }))
    }

    /// The offset after it.
    pub fn end(&self) -> u64 {
        match self {
            Self::Message(message) => message.body.end,
            Self::End(end) | Self::Zeros(end) => *end,
        }
    }
}

/// Skips whole words, since a length may begin with a zero byte.
fn after_zeros(file: &File, offset: u64) -> Result<u64> {
    let bytes = read_up_to(file, offset, 4096)?;
    let words = bytes.chunks(4).take_while(|word| word.iter().all(|&byte| byte == 0));
    Ok(offset + words.map(|word| word.len() as u64).sum::<u64>())
}

/// `cause` is the verifier's, whose further lines trace the way through the encoding.
pub fn damaged(what: &str, cause: impl Display) -> Error {
    let cause = cause.to_string();
    Error::input(format!("{what} is damaged: {}", cause.lines().next().unwrap_or_default()))
}
