//! The hot parts of the store, each on its own: the sort, the merge, block coding, the prefix tree.

use std::hint::black_box;
use std::ops::Range;
use std::sync::Arc;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use notree::index::prefix_tree::PrefixTree;
use notree_formats::block::{Block, BlockBuilder};
use notree_formats::frame::{Frame, Kind, PREAMBLE_BYTES};
use notree_formats::fs::{Access, Folder, OsFileSystem};
use notree_formats::key::{self, Direction};
use notree_formats::raw::RawBatch;
use notree_formats::sorted::{RunOptions, RunWriter, SALT};
use notree_formats::{Age, Compression, Label, RangeTombstones, Value};
use notree_merge::merge::{Merger, Source};
use notree_merge::sort::{Sorter, Spares};

const RECORDS: usize = 400_000;

type Record = (Vec<u8>, Vec<u8>);

/// Random 8-byte keys with fixed-width numbers.
fn numbers() -> Vec<Record> {
    let mut random = fastrand::Rng::with_seed(1);
    let record = |_| {
        let fields =
            [4, 1 << 40, 1 << 20, 1 << 13, 1, 100].map(|limit| random.u64(..limit).to_le_bytes());
        (random.u64(..).to_be_bytes().to_vec(), fields.concat())
    };
    (0..RECORDS).map(record).collect()
}

/// Keys that share long prefixes, with text of varying length.
fn texts() -> Vec<Record> {
    let mut random = fastrand::Rng::with_seed(2);
    let record = |_| {
        let key = format!(
            "projects/{}/source/module-{}/file-{}",
            random.u8(..9),
            random.u16(..300),
            random.u32(..)
        );
        (key.into_bytes(), format!("changed by user {}", random.u16(..)).into_bytes())
    };
    (0..RECORDS).map(record).collect()
}

fn sorted(mut records: Vec<Record>) -> Vec<Record> {
    records.sort();
    records.dedup_by(|a, b| a.0 == b.0);
    records
}

fn sort(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sort");
    let spares = Spares::default();
    group.throughput(Throughput::Elements(RECORDS as u64)).sample_size(10);
    for (name, records) in
        [("numbers", numbers()), ("ascending", sorted(numbers())), ("texts", texts())]
    {
        let mut batch = RawBatch::default();
        records.iter().for_each(|(key, value)| batch.insert(0, key, value));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut sorter = Sorter::new(batch.bytes(), 0, &spares);
                batch
                    .coverage()
                    .iter()
                    .for_each(|covered| sorter.want(0, &covered.range(), RECORDS));
                batch.payloads().for_each(|(_, payload)| _ = sorter.add(payload).unwrap());
                sorter.sort().map(|sorted| sorted.records().map(black_box).count()).sum::<usize>()
            });
        });
    }
}

/// The bytes of a sorted run.
fn write_run(records: &[Record], compression: Compression) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    let file =
        Folder::new(Arc::new(OsFileSystem), directory.path()).open("run", Access::Create).unwrap();
    let mut writer = RunWriter::new(
        file.into(),
        RunOptions { compression, block_bytes: 4096, write_back: false },
    );
    records.iter().for_each(|(key, value)| writer.push(key, Value::Inline(value), 0).unwrap());
    let label = Label { id: 0, name: "records".into(), metadata: Arc::default() };
    writer.finish(label, 0, RangeTombstones::default()).unwrap();
    std::fs::read(directory.path().join("run")).unwrap()
}

/// The blocks of a run that is in memory.
struct Blocks<'a> {
    run: &'a [u8],
    offset: usize,
}

impl<'a> Blocks<'a> {
    fn of(run: &'a [u8]) -> Self {
        Self { run, offset: PREAMBLE_BYTES }
    }
}

impl Source for Blocks<'_> {
    fn next_block(
        &mut self,
        block: &mut Block,
    ) -> notree_formats::Result<Option<(Range<usize>, Age)>> {
        while self.offset < self.run.len() {
            let frame = Frame::parse(&self.run[self.offset..], SALT, self.offset as u64).unwrap();
            self.offset = frame.end() as usize;
            if frame.header.kind == Kind::Block {
                block.load(&frame, Kind::Block).unwrap();
                return Ok(Some((0..block.count(), 0)));
            }
        }
        Ok(None)
    }
}

fn merge(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("merge");
    group.throughput(Throughput::Elements(RECORDS as u64)).sample_size(10);
    for (name, records) in [("numbers", numbers()), ("texts", texts())] {
        for inputs in [2, 16, 128] {
            let runs = records
                .chunks(RECORDS / inputs)
                .map(|run| write_run(&sorted(run.to_vec()), Compression::Light));
            let runs: Vec<_> = runs.collect();
            group.bench_function(format!("{name}, {inputs} inputs"), |bencher| {
                bencher.iter(|| {
                    let sources = runs.iter().map(|run| Blocks::of(run));
                    let mut merger = Merger::new(
                        sources,
                        &key::everything(),
                        Direction::Forward,
                        Arc::default(),
                    );
                    while merger.advance().unwrap() {
                        black_box(merger.value());
                    }
                });
            });
        }
    }
}

fn blocks(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("blocks");
    group.throughput(Throughput::Elements(RECORDS as u64)).sample_size(10);
    for (name, records) in [("numbers", sorted(numbers())), ("texts", sorted(texts()))] {
        group.bench_function(format!("build {name}"), |bencher| {
            let (mut builder, mut block) = (BlockBuilder::default(), Block::default());
            bencher.iter(|| {
                for records in records.chunks(64) {
                    records
                        .iter()
                        .for_each(|(key, value)| builder.push(key, Value::Inline(value), 0));
                    block.take_from(&mut builder);
                }
            });
        });
        for compression in [Compression::Light, Compression::Full(1)] {
            let run = write_run(&records, compression);
            group.bench_function(format!("write {name}, {compression:?}"), |bencher| {
                bencher.iter(|| write_run(&records, compression));
            });
            group.bench_function(format!("read {name}, {compression:?}"), |bencher| {
                bencher.iter(|| {
                    let (mut blocks, mut block) = (Blocks::of(&run), Block::default());
                    while blocks.next_block(&mut block).unwrap().is_some() {}
                });
            });
        }
    }
}

/// `notree-bench maps` compares it with other maps.
fn prefix_tree(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("prefix tree");
    group.throughput(Throughput::Elements(RECORDS as u64)).sample_size(10);
    for (name, factor) in [("sequential", 1), ("uniform", 0x9E37_79B9_7F4A_7C15)] {
        let keys: Vec<_> =
            (0..RECORDS as u64).map(|number| number.wrapping_mul(factor).to_be_bytes()).collect();
        let fill = || {
            let mut tree = PrefixTree::new();
            keys.iter().for_each(|key| tree.insert(key, 0_u32));
            tree
        };
        let tree = fill();
        group.bench_function(format!("insert {name}"), |bencher| bencher.iter(fill));
        group.bench_function(format!("get {name}"), |bencher| {
            bencher.iter(|| keys.iter().filter_map(|key| tree.get(key).next()).count());
        });
    }
}

criterion_group!(parts, sort, merge, blocks, prefix_tree);
criterion_main!(parts);
