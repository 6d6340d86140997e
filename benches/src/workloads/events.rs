//! The events: a CSV with scattered keys, a quarter of whose rows replace an earlier one.

use std::io::{self, Write};

use super::keys::mix;

pub const HEADER: &str = "id,seq,city,amount,note";

#[derive(Clone, Copy)]
pub struct Events {
    pub rows: u64,
}

impl Events {
    pub fn keys(self) -> u64 {
        (self.rows / 4 * 3).max(1)
    }

    /// Every key comes once in turn, and then again at random.
    fn key(self, row: u64) -> u64 {
        if row < self.keys() { row } else { mix(row) % self.keys() }
    }

    /// The first row that has the key of this one.
    pub fn first_of_key(self, row: u64) -> u64 {
        self.key(row)
    }

    pub fn write_row(self, row: u64, output: &mut impl Write) -> io::Result<()> {
        let (id, random, note) = (mix(self.key(row)), mix(row | 1 << 63), mix(row | 1 << 62));
        let (city, amount) = (random % 200, (random >> 32) % 100_000);
        writeln!(output, "{id:020x}k,{row},city {city},{amount},note {note}")
    }

    pub fn write_all(self, output: &mut impl Write) -> io::Result<()> {
        writeln!(output, "{HEADER}")?;
        (0..self.rows).try_for_each(|row| self.write_row(row, output))?;
        output.flush()
    }

    /// The rows that a table must have, in its order.
    pub fn survivors(self) -> Vec<u64> {
        let mut last_rows = Vec::from_iter(0..self.keys());
        (self.keys()..self.rows).for_each(|row| last_rows[self.key(row) as usize] = row);
        last_rows.sort_by_cached_key(|&row| mix(self.key(row)));
        last_rows
    }
}
