//! Feeds arbitrary bytes to each decoder, which may refuse them but must not panic, hang or make a
//! large allocation. The fuzzers and the ordinary tests share this file.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use notree_formats::block::{Block, BlockBuilder, find_in_split};
use notree_formats::columns::{Bitmap, Group, KeySearch, RecordWriter, TableColumn, number};
use notree_formats::fold::{Layers, Rule, Surroundings, Time};
use notree_formats::frame::{Frame, FrameReader, Header, Kind};
use notree_formats::fs::{File, Lock, Mapping, OpenFile};
use notree_formats::key::{self, Cut, Direction};
use notree_formats::manifest::Manifest;
use notree_formats::pieces::PieceReader;
use notree_formats::raw::{self, Beginning, Change, Survey};
use notree_formats::salvage::Salvager;
use notree_formats::sorted::{
    self, BlockCursor, Directory, Footer, HashedKey, Kept, Lead, Lookups, Search, SortedRun,
};
use notree_formats::typed::record::{Decoder, Encoder};
use notree_formats::typed::{Schema, definition};
use notree_formats::{Age, Codec, Result, Value};

/// Tells whether the input was accepted.
pub type Target = fn(&[u8]) -> bool;

pub const TARGETS: [(&str, Target); 7] = [
    ("raw_run", raw_run),
    ("sorted_run", sorted_run),
    ("block", block),
    ("group", group),
    ("row", row),
    ("changes", changes),
    ("manifest", manifest),
];

fn raw_run(input: &[u8]) -> bool {
    let salt = input.get(40..48).map_or(0, |bytes| u64::from_le_bytes(bytes.try_into().unwrap()));
    let (file, len) = (mended(input, salt), input.len() as u64);
    let mut salvager = Salvager::new(&file, salt, Beginning::END..len);
    while salvager.next_window().is_some() {}
    let Ok(survey) = Survey::of(&file, salt, 0) else { return false };
    survey.coverage.iter().for_each(|covered| assert!(!covered.range().is_empty()));

    let mut frames = FrameReader::new(&file, salt, Beginning::END..survey.len);
    while let Some(frame) = frames.next_frame().unwrap() {
        match frame.header.kind {
            Kind::Label => drop(raw::read_label(frame.payload)),
            Kind::Operations | Kind::Commit => {
                let read = raw::for_each_operation(frame.payload, frame.offset + 16, |operation| {
                    if let Change::Key(_, Value::Large(large)) = operation.change {
                        let _ = PieceReader { file: &file, salt, len }.check(large);
                    }
                });
                read.expect("the survey has passed this frame");
            }
            _ => {}
        }
    }
    survey.len == len
}

fn sorted_run(input: &[u8]) -> bool {
    let file = Arc::new(mended(input, 0));
    let Ok(footer) = Footer::read(&file) else { return false };
    let run = Run { file, footer };
    let probe = &input[input.len() / 2..][..1];
    let _ =
        (run.find(probe), run.offset_of(&Cut::before(probe)), run.cut_near(input.len() as u64 / 2));
    let is_sound = sorted::check(&run).is_ok();
    let directory = Directory::read(&run, 1 << 20).ok().flatten();
    let lead = |key: &[u8]| {
        directory
            .as_ref()
            .map_or(Lead::Unknown, |directory| Search::alone(directory, HashedKey::new(key)))
    };
    lead(probe);
    for direction in [Direction::Forward, Direction::Backward] {
        let (mut cursor, mut block) =
            (BlockCursor::new(key::everything(), direction, 999), Block::default());
        let mut records = 0;
        while let Ok(Some(range)) = cursor.next_block(&run, &mut block) {
            records += range.len() as u64;
            let key = block.key(range.start);
            let found = match lead(key) {
                Lead::Absent => Ok(None),
                Lead::At(place) => run.find_at(place, key),
                Lead::Unknown => run.find(key),
            };
            assert!(!is_sound || (found.unwrap().is_some() && run.find(key).unwrap().is_some()));
        }
        assert!(!is_sound || records == run.footer.contents.records);
    }
    is_sound
}

/// A preamble, and the frames of one column group. What is read of it in one way must be what is read
/// in any other.
fn group(input: &[u8]) -> bool {
    let file = mended(input, 0);
    let mut frames = FrameReader::new(&file, 0, 16..input.len().max(16) as u64);
    let Ok(Some(head)) = frames.next_frame() else { return false };
    let Ok(group) = Group::load_after(&file, &head) else { return false };
    let (is_sound, rows) = (group.check().is_ok(), group.rows());
    let (mut writer, mut block, mut search) =
        (RecordWriter::default(), Block::default(), KeySearch::new(&group));
    let some = rows / 3..rows.min(rows / 3 + 40);
    let is_filled = writer.fill(&group, some.clone(), &mut block).is_ok();
    let is_sound = is_sound && is_filled;
    for (index, row) in some.enumerate() {
        let value = writer.value(&group, row).map(|value| Value::Inline(value));
        assert!(!is_sound || value.unwrap() == block.value(index));
        let _ = search.find(if is_filled { block.key(index) } else { input });
    }

    let (key, slots) = group.types();
    let columns = key.iter().chain(&slots).enumerate();
    let schema = columns.fold(Schema::builder(), |all, (at, &of)| all.column(at.to_string(), of));
    let Ok(schema) = schema.key((0..key.len()).map(|at| at.to_string())).build() else {
        return is_sound;
    };
    for position in 0..schema.columns().len() {
        let column = TableColumn::new(&group, &schema, position).unwrap();
        let mut kept = Bitmap::from_iter((0..rows).map(|row| row % (1 + position * position) == 0));
        let Ok(vector) = column.select(&kept) else { continue };
        assert!((0..kept.count()).all(|row| vector.get(row).is_null() == vector.is_null(row)));
        if number::is_number(vector.value_type()) {
            column.keep_within(&[vector.number(0)..=i128::MAX], true, &mut kept).unwrap();
        }
    }
    is_sound
}

/// The first byte is the codec of the rest.
fn block(input: &[u8]) -> bool {
    let [codec, payload @ ..] = input else { return false };
    let codec = Codec::decode(codec % 4).unwrap();
    let header = Header { kind: Kind::Block, codec, len: 0, checksum: 0 };
    let _ = find_in_split(payload, &payload[payload.len() / 2..]);
    let (mut block, mut again, mut builder) =
        (Block::default(), Block::default(), BlockBuilder::default());
    if block.load(&Frame { offset: 0, header, payload }, Kind::Block).is_err() {
        return false;
    }
    fn record(block: &Block, index: usize) -> (&[u8], Value<'_>, u64) {
        (block.key(index), block.value(index), block.age(index))
    }
    let is_in_order = (1..block.count()).all(|index| block.key(index - 1) < block.key(index));
    for index in (0..block.count()).filter(|_| codec == Codec::Split).step_by(7).take(20) {
        let alone = find_in_split(payload, block.key(index)).unwrap();
        let alone = alone.as_ref().map(|(value, age)| (value.as_value(), *age));
        assert!(!is_in_order || alone == Some((block.value(index), block.age(index))));
    }
    block.clip(&key::starting_with(block.key(0)));
    (0..block.count())
        .map(|index| record(&block, index))
        .for_each(|(key, value, age)| builder.push(key, value, age));
    again.take_from(&mut builder);
    assert!((0..block.count()).all(|index| record(&block, index) == record(&again, index)));
    true
}

/// Two bytes give the lengths of a table's definition and of a key, and the rest is a value.
fn row(input: &[u8]) -> bool {
    let decode = || {
        let ([definition_len, key_len], rest) = input.split_first_chunk()?;
        let (definition, rest) = rest.split_at_checked((*definition_len).into())?;
        let (key, value) = rest.split_at_checked((*key_len).into())?;
        let schema = definition::schema(definition).ok()?;
        Some((Decoder::default().decode(&schema, key, value).ok()?.clone(), schema))
    };
    let Some((row, schema)) = decode() else { return false };
    let mut encoder = Encoder::default();
    match encoder.row(&schema, &row.iter().collect::<Vec<_>>(), 0) {
        Ok((key, value)) => _ = Decoder::default().decode(&schema, key, value).unwrap(),
        Err(cause) => assert!(!schema.rules().is_empty(), "{cause}"),
    }
    true
}

/// Three bytes give the lengths of a table's definition, of a key and of a record, and the rest is
/// a newer record. They are merged around a run that waits, and then read.
fn changes(input: &[u8]) -> bool {
    let fold = || {
        let ([definition_len, key_len, older_len], rest) = input.split_first_chunk()?;
        let (definition, rest) = rest.split_at_checked((*definition_len).into())?;
        let (key, rest) = rest.split_at_checked((*key_len).into())?;
        let (older, newer) = rest.split_at_checked((*older_len).into())?;
        let (rule, mut layers) = (Rule::of(definition)?, Layers::default());
        layers.add(4, Some(older));
        layers.add(9, Some(newer));
        let merged = layers.merge(&rule, key, &Waiting(8), Time(0))??.to_vec();
        layers.clear();
        layers.add(9, Some(&merged));
        let row = rule.visible(key, layers.fold(&rule, key)?, Time(0))?;
        Decoder::default().decode(&definition::schema(definition).ok()?, key, row).ok().map(drop)
    };
    fold().is_some()
}

/// A run of this age, which a merge leaves out.
struct Waiting(Age);

impl Surroundings for Waiting {
    fn has_between(&self, older: Age, newer: Age) -> bool {
        (older..=newer).contains(&self.0)
    }

    fn has_older(&self, age: Age) -> bool {
        self.0 <= age
    }
}

fn manifest(input: &[u8]) -> bool {
    let Ok(manifest) = Manifest::read(&mended(input, 0)) else { return false };
    assert_eq!(Manifest::read(&mended(&manifest.encode(), 0)).unwrap(), manifest);
    true
}

/// A file of these bytes with its checksums made right. The first frame is never salted.
fn mended(input: &[u8], salt: u64) -> File {
    let mut bytes = input.to_vec();
    let mut at = 16;
    while let Some(header) = bytes.get(at..at + 16) {
        let end = at + 16 + u32::from_le_bytes(header[..4].try_into().unwrap()) as usize;
        let checksum = crc32fast::hash(bytes.get(at + 16..end).unwrap_or_default());
        bytes[at + 8..at + 12].copy_from_slice(&checksum.to_le_bytes());
        let place = (at as u64).wrapping_add(if at == 16 { 0 } else { salt });
        let checksum = crc32fast::hash(&[&bytes[at..at + 12], &place.to_le_bytes()].concat());
        bytes[at + 12..at + 16].copy_from_slice(&checksum.to_le_bytes());
        at = end;
    }
    File::new(Box::new(InMemory(bytes)), PathBuf::new())
}

struct Run {
    file: Arc<File>,
    footer: Footer,
}

impl SortedRun for Run {
    fn path(&self) -> PathBuf {
        PathBuf::new()
    }

    fn file(&self) -> Result<Arc<File>> {
        Ok(self.file.clone())
    }

    fn footer(&self) -> Result<&Footer> {
        Ok(&self.footer)
    }

    fn kept(&self, _: u64) -> Option<Kept> {
        None
    }

    fn keep(&self, _: u64, _: Kept) {}
}

/// A file that can only be read.
#[derive(Debug)]
struct InMemory(Vec<u8>);

impl OpenFile for InMemory {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        io::Read::read(&mut self.0.get(offset as usize..).unwrap_or_default(), buffer)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn write_at(&self, _: &[u8], _: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn map(&self, _: Range<u64>) -> io::Result<Mapping> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn start_write_back(&self, _: Range<u64>) {}

    fn sync(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn try_lock(&self, _: Lock) -> io::Result<bool> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
