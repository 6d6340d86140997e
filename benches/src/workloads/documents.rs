//! Real rows of varying length: JSON Lines, or those of a CSV as JSON objects whose values are all strings.
//!
//! Invariant: the record with an index has the row at that index, counting round and round.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::keys::mix;

pub struct Documents {
    text: Vec<u8>,
    /// Where each starts, and where the last ends.
    bounds: Vec<usize>,
}

impl Documents {
    /// Reads a zstd file of JSON Lines, or of CSV with a header and no quotes.
    pub fn read(file: &Path) -> Result<Self> {
        let text = String::from_utf8(zstd::decode_all(File::open(file)?)?)?;
        if text.starts_with('{') { Ok(Self::of_lines(&text)) } else { Self::new(&text) }
    }

    fn of_lines(lines: &str) -> Self {
        let (mut text, mut bounds) = (Vec::new(), vec![0]);
        for line in lines.lines() {
            text.extend_from_slice(line.as_bytes());
            bounds.push(text.len());
        }
        Self { text, bounds }
    }

    pub fn new(csv: &str) -> Result<Self> {
        ensure!(!csv.contains('"'), "it has quotes");
        let mut lines = csv.lines();
        let names = Vec::from_iter(lines.next().context("it is empty")?.split(','));
        let (mut text, mut bounds) = (Vec::new(), vec![0]);
        for (line, number) in lines.zip(2..) {
            let cells = line.split(',');
            ensure!(cells.clone().count() == names.len(), "line {number} does not fit the header");
            for (column, (name, cell)) in names.iter().zip(cells).enumerate() {
                text.push(if column == 0 { b'{' } else { b',' });
                serde_json::to_writer(&mut text, name)?;
                text.push(b':');
                serde_json::to_writer(&mut text, cell)?;
            }
            text.push(b'}');
            bounds.push(text.len());
        }
        ensure!(bounds.len() > 1, "it has no rows");
        Ok(Self { text, bounds })
    }

    #[inline]
    pub fn value(&self, index: u64) -> &[u8] {
        let row = (index % (self.bounds.len() as u64 - 1)) as usize;
        &self.text[self.bounds[row]..self.bounds[row + 1]]
    }
}

/// Sixteen hexadecimal digits.
#[inline]
pub fn key(index: u64) -> [u8; 16] {
    let number = mix(index);
    std::array::from_fn(|place| b"0123456789abcdef"[(number >> (60 - 4 * place)) as usize % 16])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_become_objects_and_come_round_again() {
        let documents = Documents::new("b,a\n1,NA\n22,x\\y\n").unwrap();
        assert_eq!(documents.value(0), br#"{"b":"1","a":"NA"}"#);
        assert_eq!(documents.value(3), br#"{"b":"22","a":"x\\y"}"#);
        assert_eq!(key(7), format!("{:016x}", mix(7)).as_bytes());
        assert_eq!(Documents::of_lines("{}\n{\"a\":1}\n").value(3), br#"{"a":1}"#);
        assert!(Documents::new("a,b\n1\n").is_err());
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn the_flights_have_the_published_checksum() {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/flights.csv.zst");
        let documents = Documents::read(&file).unwrap();
        let weight = |value: &[u8]| value.len() as u64 + u64::from(crc32fast::hash(value));
        let rows = documents.bounds.len() as u64 - 1;
        let weights = Vec::from_iter((0..rows).map(|row| weight(documents.value(row))));
        let terms = (0..10_000_000).zip(weights.iter().cycle());
        let terms = terms.map(|(index, &weight)| mix(index).wrapping_mul(weight));
        assert_eq!(terms.fold(0, u64::wrapping_add), 0x387e_5431_01ac_570f);
    }
}
