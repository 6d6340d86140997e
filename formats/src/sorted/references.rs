//! What a sorted run says of the large values that it has in value files, and only refers to.
//!
//! The store goes by this, without reading a record, to tell how much of each value file is dead.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Contents;
use crate::error::{Malformed, require};
use crate::limits::MAX_INLINE_BYTES;
use crate::record::LargeValue;
use crate::run_id::RunId;
use crate::wire::{NUMBER_LIMIT, Reader, put_varint, put_varints};

/// At so many marks, every other one is dropped.
const MAX_MARKS: usize = 128;

/// A file that holds the pieces of large values for sorted runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ValueFile {
    /// Which it is.
    pub id: RunId,
    /// Its length.
    pub len: u64,
    /// What runs would refer to if nothing in it were dead.
    pub full_bytes: u64,
    /// The level at which its pieces were packed.
    pub zstd_level: u8,
}

/// A value file, and how much of it is referred to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct UsedFile {
    /// The file.
    pub file: ValueFile,
    /// The stored size of those values.
    pub used_bytes: u64,
}

/// The references of one run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct References {
    /// The files that its [large values](LargeValue::file) count to.
    pub files: Vec<UsedFile>,
    /// The offsets of blocks that lie equally many referred bytes apart, in order. A block of few
    /// bytes may refer to very many, so these tell where in the run the weight lies.
    marks: Vec<u64>,
    bytes: u64,
}

impl References {
    /// The stored size of all the values.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Gives each of some `handles`, which are in the order of the files, the length of its file.
    pub fn with_lengths<'a, T>(&self, handles: &'a [T]) -> impl Iterator<Item = (&'a T, u64)> {
        handles.iter().zip(self.files.iter().map(|used| used.file.len))
    }

    /// The file that holds a value of the run, with its index, unless the run itself does.
    pub fn file_of(&self, value: LargeValue) -> Result<Option<(usize, ValueFile)>, Malformed> {
        let Some(index) = value.file() else { return Ok(None) };
        let used = self.files.get(index).ok_or(Malformed("a large value lies in no file"))?;
        Ok(Some((index, used.file)))
    }

    /// The marks among some bytes of the run.
    pub fn marks_in(&self, extent: &Range<u64>) -> &[u64] {
        let before = |offset| self.marks.partition_point(|&mark| mark < offset);
        &self.marks[before(extent.start)..before(extent.end)]
    }

    /// About how much the blocks among those bytes refer to.
    pub fn bytes_in(&self, extent: &Range<u64>) -> u64 {
        let marked = u128::from(self.bytes) * self.marks_in(extent).len() as u128;
        marked.checked_div(self.marks.len() as u128).unwrap_or(0) as u64
    }

    /// Writes nothing if there are none, as the run's [`Contents`] tell.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        if self.files.is_empty() {
            return;
        }
        put_varint(out, self.files.len() as u64);
        for UsedFile { file, used_bytes } in &self.files {
            file.id.encode(out);
            put_varints(out, [file.len, file.full_bytes, *used_bytes]);
            out.push(file.zstd_level);
        }
        put_varint(out, self.marks.len() as u64);
        self.marks.iter().for_each(|&mark| put_varint(out, mark));
    }

    pub(crate) fn decode(reader: &mut Reader, contents: &Contents) -> Result<Self, Malformed> {
        if !contents.has_references {
            return Ok(Self::default());
        }
        let (files, marks) = (reader.list(decode_file)?, reader.list(Reader::number)?);
        let bytes = files.iter().map(|one| one.used_bytes).fold(0, u64::saturating_add);
        let is_sound = !files.is_empty() && marks.is_sorted() && bytes < NUMBER_LIMIT;
        require(is_sound, "a run's references are malformed")?;
        Ok(Self { files, marks, bytes })
    }
}

fn decode_file(reader: &mut Reader) -> Result<UsedFile, Malformed> {
    let (id, len, full_bytes) = (RunId::decode(reader)?, reader.number()?, reader.number()?);
    let (used_bytes, [zstd_level]) = (reader.number()?, reader.array()?);
    require(!matches!(id, RunId::Sorted(_)), "a sorted run is listed as a value file")?;
    require(used_bytes <= full_bytes && full_bytes <= len, "a value file is too short")?;
    Ok(UsedFile { file: ValueFile { id, len, full_bytes, zstd_level }, used_bytes })
}

/// Collects the references of a run that is being written.
#[derive(Debug)]
pub(super) struct ReferenceBuilder {
    references: References,
    indexes: BTreeMap<RunId, usize>,
    /// The referred bytes from one mark to the next.
    stride_bytes: u64,
}

impl ReferenceBuilder {
    /// At first, about every value has a mark.
    pub fn new() -> Self {
        let stride_bytes = MAX_INLINE_BYTES as u64;
        Self { references: References::default(), indexes: BTreeMap::new(), stride_bytes }
    }

    /// Counts a value in, and gives it as the run stores it.
    pub fn add(&mut self, file: ValueFile, value: LargeValue) -> LargeValue {
        let References { files, bytes, .. } = &mut self.references;
        let index = *self.indexes.entry(file.id).or_insert(files.len());
        if index == files.len() {
            files.push(UsedFile { file, used_bytes: 0 });
        }
        files[index].file = file;
        files[index].used_bytes += u64::from(value.stored_bytes);
        *bytes += u64::from(value.stored_bytes);
        value.in_file(index)
    }

    /// Whether the last value has reached the place of a mark.
    pub fn is_mark_due(&self) -> bool {
        self.references.bytes > self.references.marks.len() as u64 * self.stride_bytes
    }

    /// Gives the block at this offset the marks that are due.
    pub fn mark(&mut self, offset: u64) {
        while self.is_mark_due() {
            let marks = &mut self.references.marks;
            marks.push(offset);
            if marks.len() == MAX_MARKS {
                *marks = marks.iter().copied().step_by(2).collect();
                self.stride_bytes *= 2;
            }
        }
    }

    /// Runs that disagree about a file must not make one that cannot be decoded.
    pub fn finish(mut self) -> References {
        for used in &mut self.references.files {
            used.used_bytes = used.used_bytes.min(used.file.full_bytes);
        }
        self.references.bytes = self.references.files.iter().map(|used| used.used_bytes).sum();
        self.references
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_tell_where_the_weight_lies_however_unevenly_it_does() {
        let file =
            ValueFile { id: RunId::Values(1), len: 1 << 40, full_bytes: 1 << 40, zstd_level: 1 };
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let sizes =
                Vec::from_iter((0..random.usize(1..3000)).map(|_| match random.u8(..100) {
                    0 => random.u64(..1 << 30),
                    _ => random.u64(1000..100_000),
                }));
            let mut builder = ReferenceBuilder::new();
            for (offset, &size) in (0..).zip(&sizes) {
                builder.add(file, LargeValue::new(0, size, size));
                builder.mark(offset);
            }
            let (references, total) = (builder.finish(), sizes.iter().sum::<u64>());
            assert_eq!(references.bytes_in(&(0..u64::MAX)), total);
            let cut = random.usize(..sizes.len());
            let error = references.bytes_in(&(0..cut as u64)).abs_diff(sizes[..cut].iter().sum());
            assert!(
                error <= total / 32 + MAX_INLINE_BYTES as u64,
                "seed {seed}: {error} of {total}"
            );

            assert_decodes(references);
        }
    }

    #[test]
    fn more_than_a_file_has_is_counted_as_all_of_it() {
        let file =
            ValueFile { id: RunId::Values(1), len: 30_000, full_bytes: 25_000, zstd_level: 1 };
        let mut builder = ReferenceBuilder::new();
        for offset in [0, 100] {
            builder.add(file, LargeValue::new(offset, 20_000, 20_000));
        }
        let references = builder.finish();
        assert_eq!(references.bytes(), file.full_bytes);
        assert_decodes(references);
    }

    #[track_caller]
    fn assert_decodes(references: References) {
        let mut encoded = Vec::new();
        references.encode(&mut encoded);
        let contents = Contents { has_references: true, ..Contents::default() };
        assert_eq!(References::decode(&mut Reader::new(&encoded), &contents), Ok(references));
    }
}
