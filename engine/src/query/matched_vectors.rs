//! A running query that gives its rows by column, and applies the offset and the limit.

use std::ops::Range;

use notree_formats::columns::Vector;

use super::stages::VectorStage;
use crate::Result;

pub(crate) struct MatchedVectors {
    stage: Box<dyn VectorStage>,
    offset: u64,
    remaining: u64,
}

impl MatchedVectors {
    pub(super) fn new(stage: Box<dyn VectorStage>, offset: u64, limit: u64) -> Self {
        Self { stage, offset, remaining: limit }
    }

    /// The next rows, and which of them count.
    pub(crate) fn next(&mut self) -> Result<Option<(Vec<Vector>, Range<usize>)>> {
        while self.remaining > 0
            && let Some(vectors) = self.stage.next()?
        {
            let start = self.offset.min(vectors.rows as u64);
            let count = self.remaining.min(vectors.rows as u64 - start);
            (self.offset, self.remaining) = (self.offset - start, self.remaining - count);
            if count > 0 {
                return Ok(Some((vectors.columns, start as usize..(start + count) as usize)));
            }
        }
        Ok(None)
    }
}
