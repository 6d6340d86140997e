//! Gives every column of a Parquet file the order that its type defines.
//!
//! The `parquet` crate marks floats with the newer total order of IEEE 754 and has no setting for
//! it, and Polars up to 1.38 refuses a file with an order that it does not know. The statistics hold
//! under both: they leave NaN out unless there is nothing else, and readers ignore a bound of NaN.

use std::io::{self, Write};

/// A column's order in Thrift's compact encoding: a union, whose one field is an empty struct.
const TYPE_DEFINED_ORDER: [u8; 3] = [0x1c, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2c, 0, 0];

/// The orders are the footer's last field. Its end, its length and the magic word follow.
const BYTES_AFTER_ORDERS: usize = 1 + 4 + 4;

/// An output that holds back as many bytes as lie between the first order and the end of the file.
pub struct TypeOrdered<W> {
    output: W,
    held: Vec<u8>,
    tail_bytes: usize,
}

impl<W: Write> TypeOrdered<W> {
    /// For a file with so many leaf columns.
    pub fn new(output: W, columns: usize) -> Self {
        let tail_bytes = columns * TOTAL_ORDER.len() + BYTES_AFTER_ORDERS;
        Self { output, held: Vec::new(), tail_bytes }
    }

    /// Writes the end of the file. A footer that does not end as expected is left as it is.
    pub fn finish(mut self) -> io::Result<()> {
        let orders_bytes = self.held.len().saturating_sub(BYTES_AFTER_ORDERS);
        let (orders, _) = self.held[..orders_bytes].as_chunks_mut();
        if orders.iter().all(|order| [TYPE_DEFINED_ORDER, TOTAL_ORDER].contains(order)) {
            orders.fill(TYPE_DEFINED_ORDER);
        }
        self.output.write_all(&self.held)?;
        self.output.flush()
    }
}

impl<W: Write> Write for TypeOrdered<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let excess = (self.held.len() + bytes.len()).saturating_sub(self.tail_bytes);
        let of_held = excess.min(self.held.len());
        let (passed, kept) = bytes.split_at(excess - of_held);
        self.output.write_all(&self.held[..of_held])?;
        self.output.write_all(passed)?;
        self.held.drain(..of_held);
        self.held.extend_from_slice(kept);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
