//! The head of a group: how many rows it has, and the summary and the place of each chunk.

use std::ops::Range;

use bytes::Bytes;

use crate::columns::chunk::Summary;
use crate::columns::encoding::Source;
use crate::error::{Malformed, require};
use crate::frame::HEADER_BYTES;
use crate::limits::{MAX_GROUP_BYTES, MAX_GROUP_ROWS};
use crate::record::Age;
use crate::typed::Type;
use crate::wire::{put_varint, put_varints};

#[derive(Debug)]
pub struct Head {
    pub rows: usize,
    /// That of all its records, counted from the oldest of the run.
    pub age: Age,
    /// So many of the columns are the parts of the key. The others are the slots of a row.
    pub key_parts: usize,
    /// Each with where its frame lies, counted from the end of the head's.
    pub columns: Vec<(Summary, Range<usize>)>,
}

impl Head {
    pub fn encode(&self) -> Vec<u8> {
        let mut output = Vec::new();
        put_varints(&mut output, [self.rows as u64, self.age]);
        put_varints(&mut output, [self.columns.len() as u64, self.key_parts as u64]);
        for (summary, frame) in &self.columns {
            summary.write(&mut output);
            if !summary.is_complete() {
                put_varint(&mut output, (frame.len() - HEADER_BYTES) as u64);
            }
        }
        for (index, (summary, _)) in self.columns.iter().enumerate() {
            if summary.is_in_microseconds {
                put_varint(&mut output, index as u64);
            }
        }
        output
    }

    pub fn decode(payload: &Bytes) -> Result<Self, Malformed> {
        let mut source = Source::new(payload);
        let (rows, age) = (source.count(MAX_GROUP_ROWS)?, source.number()?);
        let count = source.count(payload.len() / 2)?;
        let key_parts = source.count(count)?;
        require(rows > 0 && key_parts > 0, "a group has no rows or no key")?;
        let (mut columns, mut end) = (Vec::with_capacity(count), 0);
        for index in 0..count {
            let (summary, start) = (Summary::read(&mut source, rows)?, end);
            let suits_key = summary.nulls == 0 && !matches!(summary.value_type, Type::List(_));
            require(index >= key_parts || suits_key, "a group's key has nulls or lists")?;
            if !summary.is_complete() {
                end += HEADER_BYTES + source.count(MAX_GROUP_BYTES)?;
            }
            columns.push((summary, start..end));
        }
        while source.remaining() > 0 {
            let index = source.count(count - 1)?;
            columns[index].0.is_in_microseconds = true;
        }
        require(end <= MAX_GROUP_BYTES, "a group is too large")?;
        source.finish().map(|()| Self { rows, age, key_parts, columns })
    }

    /// The length of all the chunks' frames.
    pub fn chunk_bytes(&self) -> usize {
        self.columns.last().map_or(0, |(_, frame)| frame.end)
    }
}
