//! The whole rows that one thread parses, each with its line.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use super::batches::Batch;
use super::frame::{Frame, value_len};
use crate::error::Result;
use crate::input::rows::Tally;
use crate::input::text::Framer;

pub enum Chunk {
    /// A piece of the input as it is.
    Framed(Frame, Vec<u8>),
    Gathered(Batch),
}

impl Chunk {
    pub fn text(&self) -> &[u8] {
        let (Self::Framed(_, text) | Self::Gathered(Batch { text, .. })) = self;
        text
    }

    /// Calls `visit` with the place of each row in the text, while `tally` is on its line.
    #[inline]
    pub fn each_row(
        &self,
        tally: &mut Tally,
        visit: impl FnMut(Range<usize>, &mut Tally) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Framed(frame, text) => each_framed_row(*frame, text, tally, visit),
            Self::Gathered(batch) => each_gathered_row(batch, tally, visit),
        }
    }
}

pub fn lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}

#[inline]
fn each_framed_row(
    frame: Frame,
    chunk: &[u8],
    tally: &mut Tally,
    mut visit: impl FnMut(Range<usize>, &mut Tally) -> Result<()>,
) -> Result<()> {
    let mut start = 0;
    loop {
        let rest = chunk[start..].trim_ascii_start();
        tally.lines += lines(&chunk[start..chunk.len() - rest.len()]);
        start = chunk.len() - rest.len();
        if rest.is_empty() {
            return Ok(());
        }
        let length = if frame == Frame::Lines { memchr(b'\n', rest) } else { value_len(rest) };
        let row = &rest[..length.unwrap_or(rest.len())];
        visit(start..start + row.len(), tally)?;
        tally.lines += if frame == Frame::Lines { 0 } else { lines(row) };
        start += row.len();
    }
}

fn each_gathered_row(
    batch: &Batch,
    tally: &mut Tally,
    mut visit: impl FnMut(Range<usize>, &mut Tally) -> Result<()>,
) -> Result<()> {
    for (row, line) in &batch.rows {
        tally.lines = *line;
        visit(row.clone(), tally)?;
    }
    tally.lines = batch.lines;
    Ok(())
}

/// About `wanted_bytes` of the rows that `text` begins with, and at least one if it has one.
pub fn first_rows(frame: Frame, text: &[u8], mut wanted_bytes: usize) -> Chunk {
    loop {
        let is_all = wanted_bytes >= text.len();
        let mut rows = if is_all { [text, b"\n"].concat() } else { text[..wanted_bytes].to_vec() };
        let length = { frame }.whole_rows(&mut rows).unwrap_or(0);
        rows.truncate(length);
        if is_all || !rows.trim_ascii().is_empty() {
            return Chunk::Framed(frame, rows);
        }
        wanted_bytes *= 4;
    }
}
