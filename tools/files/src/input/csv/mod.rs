//! CSV, with any separator.

mod comments;
mod delimiters;
mod description;
mod dialect;
mod fields;
mod lines;
mod parse;
mod repeats;
mod sample;
mod shape;
mod sniff;
mod table;
mod titles;

use self::parse::Parser;
pub use self::table::Csv;
use super::parallel::Next;
use super::rows::{Tally, Visitor};
use super::text::{Chunks, Text};
use crate::error::Result;
use crate::resources::Meter;

impl Csv {
    pub fn chunks<'a>(
        &self,
        text: Text<'a>,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<impl FnMut() -> Next<Vec<u8>> + use<'a>> {
        let rows = text.open_at(self.body_offset, meter)?;
        let mut chunks = Chunks::new(rows, self.dialect, chunk_bytes);
        Ok(move || chunks.next())
    }

    pub fn parse(
        &self,
        chunk: &[u8],
        names: &[String],
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        names.iter().try_for_each(|name| visitor.field(name))?;
        Parser { csv: self, width: names.len(), visitor, tally }.parse(chunk)
    }
}
