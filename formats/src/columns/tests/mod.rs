//! Groups are made of seeded rows in shapes that suit each encoding, and compared with those rows.

mod records;
mod shapes;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use bytes::Bytes;
use fastrand::Rng;

use self::shapes::{TYPES, column};
use super::chunk::Repeats;
use super::*;
use crate::block::Block;
use crate::frame::{Header, PREAMBLE_BYTES, UNSALTED};
use crate::typed::record::Encoder;
use crate::typed::{Row, Schema, Type, Value};

const LIMITS: GroupLimits = GroupLimits {
    least_rows: 1,
    rows: 1 << 14,
    memory_bytes: 1 << 30,
    stored_bytes: 1 << 20,
    stored_bytes_per_column: 1 << 20,
};

/// Rows with their records, by key.
type Records = BTreeMap<Vec<u8>, (Vec<u8>, Row)>;

struct Specimen {
    schema: Schema,
    records: Records,
    frames: Vec<u8>,
    head_len: usize,
}

impl Specimen {
    /// A table with a column of every type, and a key of up to three more.
    fn new(seed: u64, rows: usize, zstd_level: u8) -> Self {
        let mut random = Rng::with_seed(seed);
        let key_types = TYPES.iter().filter(|one| !matches!(one, Type::Json | Type::List(_)));
        let key_types = Vec::from_iter(key_types.copied());
        let mut types =
            Vec::from_iter((0..seed % 4).map(|_| key_types[random.usize(..key_types.len())]));
        let key_parts = types.len();
        types.extend(*TYPES);
        let named = types
            .iter()
            .enumerate()
            .fold(Schema::builder(), |all, (at, &of)| all.column(at.to_string(), of));
        let schema = named.key((0..key_parts).map(|at| at.to_string())).build().unwrap();

        let columns = types
            .iter()
            .enumerate()
            .map(|(at, &of)| column(of, rows, at >= key_parts, &mut random));
        let columns = Vec::from_iter(columns);
        let rows = (0..rows).map(|index| columns.iter().map(|column| column.get(index)).collect());
        Self::of_rows(schema, rows.collect(), zstd_level)
    }

    fn of_rows(schema: Schema, rows: Vec<Row>, zstd_level: u8) -> Self {
        let (mut records, mut encoder) = (Records::new(), Encoder::default());
        for (index, row) in rows.iter().enumerate() {
            let values = Vec::from_iter(row.iter());
            let (key, value) = encoder.row(&schema, &values, index as u64).unwrap();
            records.insert(key.to_vec(), (value.to_vec(), values.into_iter().collect()));
        }
        let mut builder = GroupBuilder::new(&schema, LIMITS);
        records.iter().for_each(|(key, (value, _))| assert!(builder.push(key, value, 7)));
        assert!(builder.take_apart());
        let (frames, head_len) = frames_of(&mut builder, zstd_level);
        Self { schema, records, frames, head_len }
    }

    fn read(&self, frames: &[u8]) -> crate::Result<Group> {
        group_of(frames, self.head_len)
    }
}

/// The frames of a group as they lie first in a run, and the length of its head's.
fn frames_of(builder: &mut GroupBuilder, zstd_level: u8) -> (Vec<u8>, usize) {
    let (mut frames, mut head_len) = (Vec::new(), None);
    for (kind, codec, payload) in builder.encode(zstd_level).unwrap() {
        let offset = (PREAMBLE_BYTES + frames.len()) as u64;
        frames.extend(Header::new(kind, codec, &payload).encode(UNSALTED, offset));
        frames.extend(payload);
        head_len.get_or_insert(frames.len());
    }
    (frames, head_len.unwrap())
}

fn group_of(frames: &[u8], head_len: usize) -> crate::Result<Group> {
    let place = GroupPlace { offset: PREAMBLE_BYTES as u64, head_len, len: frames.len() };
    Group::from_frames(Path::new("run"), &Bytes::copy_from_slice(frames), place)
}

fn specimens() -> impl Iterator<Item = (Specimen, Group, Rng)> {
    (0..120).map(|seed| {
        let rows = [1, 2, 17, 64, 65, 700, 1500, 4096][seed as usize % 15 % 8];
        let specimen = Specimen::new(seed, rows, if seed % 5 == 0 { 3 } else { 1 });
        let group = specimen.read(&specimen.frames).unwrap();
        (specimen, group, Rng::with_seed(seed))
    })
}

fn some_rows(rows: usize, random: &mut Rng) -> Bitmap {
    let (share, start) =
        (random.choice([0.0, 0.003, 0.1, 0.9, 0.99, 1.0]).unwrap(), random.usize(..rows));
    let range = if random.bool() { 0..rows } else { start..random.usize(start..=rows) };
    (0..rows).map(|row| range.contains(&row) && random.f64() < share).collect()
}

/// Floats are told apart by their bits.
fn exactly(value: Value<'_>) -> String {
    if let Value::Float(float) = value {
        format!("{:x}", float.to_bits())
    } else {
        format!("{value:?}")
    }
}

#[test]
fn every_encoding_gives_back_its_records_whole_and_one_by_one() {
    let encodings = [
        "OneNumber",
        "Steps",
        "Halves",
        "Digits",
        "exceptions: [(",
        "OneString",
        "Strings(Stored",
        "stored: Stored",
        "Packed(",
        "PackedTwice",
        "Planes",
        "Runs",
        "Deltas",
        "last_index",
        "form: Plain",
        "Nibbles",
        "Symbols",
    ];
    let mut unseen = BTreeSet::from(encodings);
    for (Specimen { records, .. }, group, mut random) in specimens() {
        group.check().unwrap();
        let described = format!("{group:?}");
        unseen.retain(|encoding| !described.contains(encoding));
        let (mut writer, mut block) = (RecordWriter::default(), Block::default());
        let start = random.usize(..records.len());
        for rows in [0..records.len(), start..random.usize(start + 1..=records.len())] {
            writer.fill(&group, rows.clone(), &mut block).unwrap();
            assert_eq!((block.count(), block.age(0)), (rows.len(), 7));
            for (index, (key, (value, _))) in
                records.iter().skip(rows.start).take(rows.len()).enumerate()
            {
                assert_eq!(
                    (block.key(index), block.value(index)),
                    (&key[..], crate::Value::Inline(value))
                );
            }
        }
        for (row, (value, _)) in records.values().enumerate().step_by(random.usize(1..8)) {
            assert_eq!(writer.value(&group, row).unwrap(), value);
        }
    }
    assert!(unseen.is_empty(), "{unseen:?}");
}

#[test]
fn selections_and_filters_agree_with_the_rows() {
    for (Specimen { schema, records, .. }, group, mut random) in specimens() {
        let all = Vec::from_iter(records.values().map(|(_, row)| row));
        for position in schema.key().len()..schema.columns().len() {
            let column = TableColumn::new(&group, &schema, position).unwrap();
            let (rows, value) =
                (some_rows(all.len(), &mut random), |row: usize| all[row].get(position));
            let vector = column.select(&rows).unwrap();
            assert!(
                rows.iter()
                    .map(|row| exactly(value(row)))
                    .eq((0..vector.rows()).map(|at| exactly(vector.get(at))))
            );

            let (mut kept, takes_nulls) = (rows.clone(), random.bool());
            column.keep_nulls(takes_nulls, &mut kept).unwrap();
            assert!(kept.iter().eq(rows.iter().filter(|&row| value(row).is_null() == takes_nulls)));
            if !number::is_number(vector.value_type()) {
                continue;
            }
            let count = random.choice([0, 2, 2, 2, 6, 40]).unwrap();
            let mut end =
                || number::of(value(random.usize(..all.len()))).unwrap_or(0) + random.i128(-1..=1);
            let ends = Vec::from_iter(BTreeSet::from_iter((0..count).map(|_| end())));
            let ranges = Vec::from_iter(
                ends.chunks(2).map(|ends| ends[0]..=*ends.get(1).unwrap_or(&i128::MAX)),
            );
            let is_within = |number| ranges.iter().any(|range| range.contains(&number));
            let mut kept = rows.clone();
            column.keep_within(&ranges, takes_nulls, &mut kept).unwrap();
            assert!(kept.iter().eq(
                rows.iter().filter(|&row| number::of(value(row)).map_or(takes_nulls, is_within))
            ));
        }
    }
}

/// A table whose key has a part that is constant, and then parts in ever shorter runs.
fn specimen_with_runs(seed: u64) -> (Specimen, Group, Rng) {
    let mut random = Rng::with_seed(seed);
    let parts = [("a", Type::Text), ("b", Type::Integer), ("c", Type::Text), ("d", Type::Integer)];
    let schema = parts.iter().fold(Schema::builder(), |all, &(name, of)| all.column(name, of));
    let schema = schema.key(parts.map(|part| part.0)).build().unwrap();
    let row = |_| {
        let (long, short) = (random.i64(0..8).pow(3), format!("run {}", random.u8(..40)));
        Row::from_iter(["one".into(), long.into(), Value::from(&*short), random.i64(0..999).into()])
    };
    let specimen = Specimen::of_rows(schema, (0..4000).map(row).collect(), 1);
    let group = specimen.read(&specimen.frames).unwrap();
    assert!(matches!(group.chunk(0).unwrap().repeats(), Repeats::All));
    assert!((1..3).all(|part| matches!(group.chunk(part).unwrap().repeats(), Repeats::Runs(_))));
    (specimen, group, random)
}

#[test]
fn any_bytes_are_found_where_they_sort_among_the_keys() {
    let all = specimens().chain((0..10).map(specimen_with_runs));
    for (Specimen { records, .. }, group, mut random) in all {
        let (keys, mut decoding) = (Vec::from_iter(records.keys()), KeySearch::new(&group));
        for _ in 0..60 {
            let mut probe = keys[random.usize(..keys.len())].clone();
            let at = random.usize(..=probe.len());
            match random.u8(..5) {
                0 => probe.truncate(at),
                1 => probe.push(0),
                2 if at < probe.len() => {
                    probe[at] = probe[at].wrapping_add(random.choice([1, 128, 255]).unwrap())
                }
                _ => {}
            }
            let expected = keys.binary_search(&&probe);
            assert_eq!(KeySearch::new(&group).find(&probe).unwrap(), expected);
            assert_eq!(decoding.find(&probe).unwrap(), expected);
        }
    }
}

#[test]
fn a_flipped_bit_anywhere_in_a_group_is_an_error() {
    for zstd_level in [1, 3] {
        let specimen = Specimen::new(2, 40, zstd_level);
        for at in 0..specimen.frames.len() {
            let mut frames = specimen.frames.clone();
            frames[at] ^= 1 << (at % 8);
            assert!(
                matches!(specimen.read(&frames), Err(crate::Error::Damaged { .. })),
                "byte {at}"
            );
        }
    }
}

#[test]
fn few_values_with_long_affixes_among_many_nulls_come_back() {
    let schema = Schema::builder().column("url", Type::Text).build().unwrap();
    for (rows, zstd_level) in [(4096, 1), (16_384, 1), (16_384, 3)] {
        let url = |row: usize| {
            row.is_multiple_of(10).then(|| format!("{}{}", "x".repeat(300), row * 7919))
        };
        let all =
            Vec::from_iter((0..rows).map(|row| Row::from_iter([Value::from(url(row).as_ref())])));
        let specimen = Specimen::of_rows(schema.clone(), all, zstd_level);
        let group = specimen.read(&specimen.frames).unwrap();
        let urls =
            TableColumn::new(&group, &schema, 0).unwrap().select(&Bitmap::all(rows)).unwrap();
        assert!((0..rows).all(|row| urls.get(row) == url(row).as_ref().into()));
    }
}

#[test]
fn any_range_comes_back_where_many_nulls_follow_a_long_string() {
    let schema = Schema::builder().column("text", Type::Text).build().unwrap();
    // The first of these makes a dictionary, and the second none.
    for (repeats, zstd_level) in [(2, 1), (1, 1), (2, 3), (1, 3)] {
        let text = |row: usize| match row {
            90 => Some("x".repeat(15_000)),
            91..400 => None,
            _ => Some((row / repeats).to_string()),
        };
        let all = (0..4000).map(|row| Row::from_iter([Value::from(text(row).as_ref())]));
        let specimen = Specimen::of_rows(schema.clone(), all.collect(), zstd_level);
        for end in (91..700).step_by(25) {
            let group = specimen.read(&specimen.frames).unwrap();
            let column = TableColumn::new(&group, &schema, 0).unwrap();
            let texts = column.select(&Bitmap::of_range(4000, 90..end)).unwrap();
            assert!((90..end).all(|row| texts.get(row - 90) == text(row).as_ref().into()));
        }
    }
}

#[test]
fn steps_that_are_deltas_themselves_are_refused() {
    // Each value would take as long to fetch as all before it, twice over.
    let (deltas, zeros) = ([67, 14, 0, 0], [0]);
    let read = |bytes: Vec<u8>| {
        encoding::Codes::read(&mut encoding::Source::new(&bytes.into()), 16_384).is_ok()
    };
    assert!(read([&deltas[..], &zeros].concat()) && !read([&deltas[..], &deltas, &zeros].concat()));
}

/// With `NOTREE_KEEP_GROUPS` set, this leaves groups in that folder, as first inputs for the fuzzer.
#[test]
fn encoding_depends_only_on_the_rows() {
    for (seed, rows, zstd_level) in [(1, 20, 1), (2, 130, 1), (3, 40, 3), (4, 260, 1), (7, 70, 1)] {
        let frames = Specimen::new(seed, rows, zstd_level).frames;
        assert_eq!(frames, Specimen::new(seed, rows, zstd_level).frames);
        if let Some(folder) = std::env::var_os("NOTREE_KEEP_GROUPS") {
            let file = [&[0; PREAMBLE_BYTES][..], &frames].concat();
            std::fs::write(Path::new(&folder).join(format!("valid-{seed}")), file).unwrap();
        }
    }
}
