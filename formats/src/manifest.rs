//! The manifest: which keyspaces a store has, which intervals make them up, and where the log
//! starts. It is the only truth about a store, and is always replaced as a whole.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use crate::error::{Malformed, Result, require};
use crate::frame::{self, FrameReader, Kind, Magic, PREAMBLE_BYTES};
use crate::fs::File;
use crate::key::KeyRange;
use crate::record::{Age, Label};
pub use crate::run_id::RunId;
use crate::sorted::{Contents, References};
use crate::typed::definition::{self, Definition};
use crate::wire::{Reader, put_range, put_varint, put_varints};

const MAGIC: Magic = *b"notree:m";

/// What the manifest says of a run.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RunEntry {
    /// Which run it is.
    pub id: RunId,
    /// Its length. A raw run's file may be longer, by a torn tail.
    pub len: u64,
    /// The oldest and the newest age in it.
    pub ages: RangeInclusive<Age>,
    /// What it holds.
    pub contents: Contents,
    /// The checksum of a sorted run's footer.
    pub checksum: u32,
    /// The large values that a sorted run has in other files.
    pub references: Arc<References>,
}

/// The slice of a run that is live in one keyspace.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RunSlice {
    /// Its keys.
    pub range: KeyRange,
    /// About which bytes of the file they take. For a raw run only the size has a meaning.
    pub extent: Range<u64>,
    /// The number of its records, estimated if it is clipped.
    pub records: u64,
    /// Whether a merge has taken some of the run.
    pub clipped: bool,
}

/// What the manifest says of a keyspace.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct KeyspaceEntry {
    /// Its id, name and metadata.
    pub label: Label,
    /// Its intervals, each with its run's index in [`Manifest::runs`].
    pub intervals: Vec<(usize, RunSlice)>,
}

/// Where the raw runs that the manifest does not list begin.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LogStart {
    /// The number of the first. It need not exist.
    pub number: u64,
    /// The age that it begins at, which is newer than every listed run.
    pub age: Age,
    /// How much of it is known to be on disk.
    pub synced_len: u64,
}

/// The whole manifest.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Manifest {
    /// A random number that tells this store from others.
    pub store_id: u128,
    /// The number of the next sorted run or value file.
    pub next_sorted: u64,
    /// The id of the next keyspace.
    pub next_keyspace: u64,
    /// Where the log starts.
    pub log: LogStart,
    /// Which of the two gate files a new reader should lock.
    pub reader_gate: bool,
    /// The runs that intervals refer to.
    pub runs: Vec<RunEntry>,
    /// The keyspaces.
    pub keyspaces: Vec<KeyspaceEntry>,
    /// The parts that have been adopted: the id of the keyspace, and that of the part.
    pub adopted: Vec<(u64, u128)>,
}

impl Manifest {
    /// All its runs and their value files.
    pub fn file_ids(&self) -> BTreeSet<RunId> {
        let value_files = self.runs.iter().flat_map(|run| &run.references.files);
        value_files.map(|used| used.file.id).chain(self.runs.iter().map(|run| run.id)).collect()
    }

    /// The bytes of the manifest file.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = self.store_id.to_le_bytes().to_vec();
        put_varints(&mut out, [self.next_sorted, self.next_keyspace]);
        put_varints(&mut out, [self.log.number, self.log.age, self.log.synced_len]);
        put_varints(&mut out, [self.reader_gate.into(), self.runs.len() as u64]);
        for run in &self.runs {
            run.id.encode(&mut out);
            put_varints(&mut out, [run.len, *run.ages.start(), *run.ages.end()]);
            run.contents.encode(&mut out);
            out.extend(run.checksum.to_le_bytes());
            run.references.encode(&mut out);
        }
        put_varint(&mut out, self.keyspaces.len() as u64);
        for keyspace in &self.keyspaces {
            keyspace.label.encode(&mut out);
            put_varint(&mut out, keyspace.intervals.len() as u64);
            for (run, slice) in &keyspace.intervals {
                put_varint(&mut out, *run as u64);
                put_range(&mut out, &slice.range);
                put_varints(&mut out, [slice.extent.start, slice.extent.end]);
                put_varints(&mut out, [slice.records, slice.clipped.into()]);
            }
        }
        for (keyspace, part) in &self.adopted {
            put_varint(&mut out, *keyspace);
            out.extend(part.to_le_bytes());
        }
        let labels = self.keyspaces.iter().map(|keyspace| &keyspace.label);
        let version = format_version(labels, self.runs.iter());
        let mut file = frame::versioned_preamble(&MAGIC, version);
        frame::append(&mut file, 0, 0, Kind::Manifest, &out);
        file
    }

    /// Reads a manifest file.
    pub fn read(file: &File) -> Result<Self> {
        frame::check_preamble(file, &MAGIC)?;
        let (start, end) = (PREAMBLE_BYTES as u64, file.size()?);
        let mut frames = FrameReader::new(file, 0, start..end);
        let mut payload = Vec::new();
        frames.expect(Kind::Manifest, &mut payload)?;
        require(frames.offset() == end, "there are bytes after the manifest")
            .and_then(|()| Self::decode(&payload))
            .map_err(|cause| cause.at(file.path(), start))
    }

    /// Decodes the payload of the manifest's frame.
    pub fn decode(payload: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(payload);
        let mut manifest = Self {
            store_id: u128::from_le_bytes(reader.array()?),
            next_sorted: reader.number()?,
            next_keyspace: reader.number()?,
            log: LogStart {
                number: reader.number()?,
                age: reader.number()?,
                synced_len: reader.number()?,
            },
            reader_gate: reader.flag()?,
            runs: reader.list(decode_run)?,
            keyspaces: reader.list(|reader| {
                let label = Label::decode(reader)?;
                Ok(KeyspaceEntry { label, intervals: reader.list(decode_interval)? })
            })?,
            adopted: Vec::new(),
        };
        while reader.remaining() > 0 {
            manifest.adopted.push((reader.number()?, u128::from_le_bytes(reader.array()?)));
        }
        manifest.check()?;
        Ok(manifest)
    }

    fn check(&self) -> Result<(), Malformed> {
        require(self.runs.is_sorted_by(|a, b| a.id < b.id), "the runs are out of order")?;
        let are_known = self.file_ids().into_iter().all(|id| match id {
            RunId::Raw(number) => number < self.log.number,
            RunId::Sorted(number) | RunId::Values(number) => number < self.next_sorted,
        });
        require(are_known, "a run's number has not been given out")?;
        for run in &self.runs {
            let is_of_its_kind = match run.id {
                RunId::Raw(_) => !run.contents.has_references,
                RunId::Sorted(_) => true,
                RunId::Values(_) => false,
            };
            require(is_of_its_kind, "a run is of the wrong kind")?;
            require(!run.ages.is_empty(), "a run has no age")?;
            require(*run.ages.end() < self.log.age, "a run is newer than the log")?;
        }
        let ordered = self.keyspaces.is_sorted_by(|a, b| a.label.id < b.label.id);
        require(ordered, "the keyspaces are out of order")?;
        for keyspace in &self.keyspaces {
            require(
                keyspace.label.id < self.next_keyspace,
                "a keyspace's id has not been given out",
            )?;
            // Records could not be merged without the rules that such a definition may hold.
            if definition::is_extended(&keyspace.label.metadata) {
                Definition::decode(&keyspace.label.metadata)?;
            }
            for (run, slice) in &keyspace.intervals {
                require(*run < self.runs.len(), "an interval has no run")?;
                require(slice.extent.start <= slice.extent.end, "an interval has a negative size")?;
            }
        }
        Ok(())
    }
}

/// The least format version that can read a store with these keyspaces and runs.
pub fn format_version<'a>(
    mut labels: impl Iterator<Item = &'a Label>,
    mut runs: impl Iterator<Item = &'a RunEntry>,
) -> u32 {
    let has_extended = labels.any(|label| definition::is_extended(&label.metadata));
    match has_extended || runs.any(|run| run.contents.format_version() == frame::FORMAT_VERSION) {
        true => frame::FORMAT_VERSION,
        false => frame::FIRST_FORMAT_VERSION,
    }
}

fn decode_run(reader: &mut Reader) -> Result<RunEntry, Malformed> {
    let (id, len) = (RunId::decode(reader)?, reader.number()?);
    let (ages, contents) = (reader.number()?..=reader.number()?, Contents::decode(reader)?);
    let checksum = u32::from_le_bytes(reader.array()?);
    let references = References::decode(reader, &contents)?.into();
    Ok(RunEntry { id, len, ages, contents, checksum, references })
}

fn decode_interval(reader: &mut Reader) -> Result<(usize, RunSlice), Malformed> {
    let run = usize::try_from(reader.number()?).unwrap_or(usize::MAX);
    let slice = RunSlice {
        range: reader.range()?,
        extent: reader.number()?..reader.number()?,
        records: reader.number()?,
        clipped: reader.flag()?,
    };
    Ok((run, slice))
}
