//! How a sorted run is kept: as frames of whole records, each after its length and its checksum.
//!
//! A run is in memory, or in a part of a file that has no name and is never synced. No record of a
//! frame is looked at before the checksum has been.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use notree_formats::fs::unnamed_file;

use super::plan::Plan;
use super::record::{Record, all_in};
use crate::error::{Error, Result};

const HEADER_BYTES: usize = 8;

/// Appends a frame of as many records as fill one, and tells its size with their overhead. That is
/// zero if there were none.
#[inline(always)]
pub fn append_frame<'a>(
    records: &mut impl Iterator<Item = Record<'a>>,
    plan: &Plan,
    output: &mut Vec<u8>,
) -> usize {
    let (start, mut size_bytes) = (output.len(), 0);
    output.extend([0; HEADER_BYTES]);
    while size_bytes < plan.frame_bytes
        && let Some(record) = records.next()
    {
        output.extend_from_slice(record.whole());
        size_bytes += record.whole().len() + plan.overhead_bytes;
    }
    let (header, body) = output[start..].split_at_mut(HEADER_BYTES);
    header.copy_from_slice(
        &(body.len() as u64 | u64::from(crc32fast::hash(body)) << 32).to_le_bytes(),
    );
    if size_bytes == 0 {
        output.truncate(start);
    }
    size_bytes
}

/// A file in scratch space, to which runs are appended.
pub struct Spill {
    folder: PathBuf,
    /// It is made when it is first written to.
    file: Option<Arc<File>>,
    /// Where the current run is.
    range: Range<u64>,
}

impl Spill {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, file: None, range: 0..0 }
    }

    pub fn write(&mut self, frames: &[u8]) -> Result<()> {
        self.append(frames).map_err(|cause| {
            let folder = self.folder.display();
            Error::from(cause).context(format_args!(
                "cannot write to the scratch space in {folder} (NOTREE_TMPDIR chooses the folder)"
            ))
        })
    }

    fn append(&mut self, frames: &[u8]) -> io::Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(unnamed_file(&self.folder)?)),
        };
        file.write_all_at(frames, self.range.end)?;
        self.range.end += frames.len() as u64;
        Ok(())
    }

    /// What has been written since the last run, which must be something.
    pub fn finish_run(&mut self, largest_frame_bytes: usize) -> Run {
        let file = self.file.clone().expect("a run has records");
        let range = self.range.clone();
        self.range.start = range.end;
        Run { storage: Storage::File(file), range, largest_frame_bytes, next_header: None }
    }
}

enum Storage {
    Memory(Vec<u8>),
    File(Arc<File>),
}

/// The frames of a run that have not been read yet.
pub struct Run {
    storage: Storage,
    range: Range<u64>,
    /// With the overhead of its records.
    pub largest_frame_bytes: usize,
    /// Each read of a frame brings the header of the next.
    next_header: Option<u64>,
}

impl Run {
    pub fn in_memory(frames: Vec<u8>, largest_frame_bytes: usize) -> Self {
        let range = 0..frames.len() as u64;
        Self { storage: Storage::Memory(frames), range, largest_frame_bytes, next_header: None }
    }

    pub fn unread_bytes(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let frame = (!self.range.is_empty()).then(|| self.read_frame()).transpose();
        frame.map_err(|cause| Error::from(cause).context("cannot read the scratch space"))
    }

    fn read_frame(&mut self) -> io::Result<Frame> {
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "it is damaged");
        let header = match self.next_header {
            Some(header) => header,
            None => header_in(&self.read(HEADER_BYTES)?).ok_or_else(damaged)?,
        };
        let (length, checksum) = (header as u32 as usize, (header >> 32) as u32);
        self.range.start += HEADER_BYTES as u64;
        if !(1..=self.largest_frame_bytes).contains(&length) {
            return Err(damaged());
        }
        let mut bytes = self.read(length + HEADER_BYTES)?;
        let (_, rest) = (bytes.split_at_checked(length))
            .filter(|(body, _)| crc32fast::hash(body) == checksum)
            .ok_or_else(damaged)?;
        self.next_header = header_in(rest);
        self.range.start += length as u64;
        bytes.truncate(length);
        let mut starts = Vec::with_capacity(length / 64);
        starts.extend(all_in(&bytes).map(|(start, _)| start as u32));
        Ok(Frame { bytes, starts })
    }

    /// So many of the next bytes, or all that are left.
    fn read(&self, length: usize) -> io::Result<Vec<u8>> {
        let length = self.range.end.saturating_sub(self.range.start).min(length as u64) as usize;
        match &self.storage {
            Storage::Memory(frames) => Ok(frames[self.range.start as usize..][..length].to_vec()),
            Storage::File(file) => {
                let mut bytes = vec![0; length];
                file.read_exact_at(&mut bytes, self.range.start).map(|()| bytes)
            }
        }
    }
}

fn header_in(bytes: &[u8]) -> Option<u64> {
    bytes.first_chunk().copied().map(u64::from_le_bytes)
}

/// Records in order, and at least one.
pub struct Frame {
    bytes: Vec<u8>,
    starts: Vec<u32>,
}

impl Frame {
    pub fn records(&self) -> usize {
        self.starts.len()
    }

    pub fn last(&self) -> Record<'_> {
        Record::at(&self.bytes, self.starts[self.records() - 1] as usize)
    }

    /// The number of the first record, from `first` on, whose key is not `is_before`.
    pub fn end_of(&self, first: usize, is_before: impl Fn(&[u8]) -> bool) -> usize {
        let is_before = |&start: &u32| is_before(Record::at(&self.bytes, start as usize).key());
        first + self.starts[first..].partition_point(is_before)
    }

    /// The records of these numbers.
    pub fn bytes_of(&self, records: Range<usize>) -> &[u8] {
        let start =
            |number| self.starts.get(number).map_or(self.bytes.len(), |&at: &u32| at as usize);
        &self.bytes[start(records.start)..start(records.end)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sort::plan::Keep;
    use crate::sort::record::{Block, Key};

    #[test]
    fn a_flipped_bit_anywhere_in_a_run_is_an_error() {
        let mut block = Block { bytes: Vec::new(), records: 0 };
        for key in [b"a", b"b", b"c"] {
            block.push(|_| Ok(Key::Apart { bytes: key, has_null: false })).unwrap();
        }
        let plan = Plan { frame_bytes: 50, ..Plan::new(Keep::All, 0, 8 << 20, 1) };
        let (mut records, mut frames) =
            (all_in(&block.bytes).map(|(_, record)| record), Vec::new());
        while append_frame(&mut records, &plan, &mut frames) > 0 {}
        let count = |frames: Vec<u8>| {
            let mut run = Run::in_memory(frames, 100);
            let frames = std::iter::from_fn(|| run.next_frame().transpose());
            frames.map(|frame| Ok(frame?.records())).sum::<Result<usize>>()
        };
        assert_eq!(count(frames.clone()).unwrap(), 3);
        for bit in 0..frames.len() * 8 {
            let mut damaged = frames.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(count(damaged).unwrap_err().to_string().contains("damaged"));
        }
    }
}
