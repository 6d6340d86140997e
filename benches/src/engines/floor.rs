//! The floor: records appended to one file and read back, with no order, index or checksum.
//!
//! The file is a series of stretches: three `u32` (key length, value length, count), then that many
//! records of those lengths. So fixed-width records take next to no bytes beyond their own.
//!
//! Invariant: like a log, it hands each batch to the operating system before it takes the next.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Result, bail};

use super::{Engine, Setup};
use crate::workloads::batch::Batch;

const HEADER_BYTES: usize = 12;
const READ_BUFFER_BYTES: usize = 256 << 10;

pub struct Floor {
    path: PathBuf,
    /// With the buffer in which a batch is put together.
    file: Mutex<(File, Vec<u8>)>,
}

impl Engine for Floor {
    const ORDERED: bool = false;

    fn create(directory: &Path, _: Setup) -> Result<Self> {
        let path = directory.join("records");
        Ok(Self { file: Mutex::new((File::create_new(&path)?, Vec::new())), path })
    }

    fn write(&self, batch: &Batch) -> Result<()> {
        let (file, buffer) = &mut *self.file.lock().expect("no writer panicked");
        buffer.clear();
        encode(batch.records(), buffer)?;
        Ok(file.write_all(buffer)?)
    }

    fn sync(&self) -> Result<()> {
        Ok(self.file.lock().expect("no writer panicked").0.sync_all()?)
    }

    fn scan(&self, mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        let mut reader = BufReader::with_capacity(READ_BUFFER_BYTES, File::open(&self.path)?);
        let mut stretch = Vec::new();
        while !reader.fill_buf()?.is_empty() {
            let mut header = [[0; 4]; 3];
            reader.read_exact(header.as_flattened_mut())?;
            let [key_bytes, value_bytes, count] =
                header.map(|field| u32::from_le_bytes(field) as usize);
            let record_bytes = key_bytes + value_bytes;
            stretch.resize(record_bytes * count, 0);
            reader.read_exact(&mut stretch)?;
            for index in 0..count {
                let record = &stretch[index * record_bytes..][..record_bytes];
                visit(&record[..key_bytes], &record[key_bytes..]);
            }
        }
        Ok(())
    }

    fn scan_from(&self, _: &[u8], _: usize, _: impl FnMut(&[u8], &[u8])) -> Result<()> {
        bail!("the floor keeps no order, so it cannot scan from a key")
    }

    fn settle(&mut self) -> Result<()> {
        bail!("the floor keeps no order, so it cannot settle")
    }

    fn get(&self, _: &[u8], _: impl FnOnce(&[u8])) -> Result<()> {
        bail!("the floor keeps no order, so it cannot look a key up")
    }
}

fn encode<'a>(
    records: impl Iterator<Item = (&'a [u8], &'a [u8])>,
    buffer: &mut Vec<u8>,
) -> Result<()> {
    let lengths = |(key, value): &(&[u8], &[u8])| (key.len(), value.len());
    let mut records = records.peekable();
    while let Some(shape @ (key_len, value_len)) = records.peek().map(lengths) {
        let start = buffer.len();
        buffer.resize(start + HEADER_BYTES, 0);
        let mut count = 0;
        while let Some((key, value)) = records.next_if(|record| lengths(record) == shape) {
            buffer.extend_from_slice(key);
            buffer.extend_from_slice(value);
            count += 1;
        }
        for (place, field) in buffer[start..].chunks_mut(4).zip([key_len, value_len, count]) {
            place.copy_from_slice(&u32::try_from(field)?.to_le_bytes());
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::{Budget, Tuning};
    use crate::workloads::WorkloadName;

    const RECORDS: [(&[u8], &[u8]); 5] =
        [(b"b", b"one"), (b"a", b"two"), (b"", b""), (b"long", b""), (b"c", b"six")];

    #[test]
    fn records_of_any_length_come_back_in_arrival_order() {
        let directory = tempfile::tempdir().unwrap();
        let budget = Budget { memory_bytes: 0, threads: None };
        let floor = Floor::create(
            directory.path(),
            Setup::new(budget, WorkloadName::Random, Tuning::Usual),
        )
        .unwrap();
        let mut batch = Batch::default();
        for (key, value) in RECORDS {
            batch.push(|output| output.extend(key), |output| output.extend(value));
        }
        floor.write(&batch).unwrap();
        floor.write(&batch).unwrap();

        let mut expected = RECORDS.repeat(2).into_iter();
        floor.scan(|key, value| assert_eq!(Some((key, value)), expected.next())).unwrap();
        assert_eq!(expected.next(), None);
    }
}
