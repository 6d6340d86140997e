//! The parsers of text on seeded input: tables in every dialect, and mutations of the files in `inputs`.

mod targets;

use std::fs;
use std::path::Path;

use notree_files::ReadOptions;

use self::targets::writer::{CSV_STYLES, DUMP_STYLES};
use self::targets::{TARGETS, as_text, load, written};

fn random_bytes(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    // Some tables fill many chunks.
    let length = if seed.is_multiple_of(100) { 60_000 } else { random.usize(..300) };
    (0..length).map(|_| random.u8(..)).collect()
}

#[test]
fn any_table_in_any_dialect_reads_back_the_same() {
    let styles = [&CSV_STYLES[..], &DUMP_STYLES].concat();
    for seed in 0..500 {
        let (file, rows, dialect) = written(&random_bytes(seed), &styles);
        let read = load(&file, as_text(dialect.options(), rows[0].len()));
        assert!(read.unwrap().cells() == rows, "seed {seed}: {dialect:?}");
    }
}

#[test]
fn without_options_it_mostly_does_and_is_never_misread_in_silence() {
    let styles = [&CSV_STYLES[..], &DUMP_STYLES].concat();
    let (mut right, all) = (0, 700);
    for seed in 0..all {
        let (file, rows, dialect) = written(&random_bytes(seed), &styles);
        match load(&file, as_text(ReadOptions::default(), rows[0].len())) {
            Ok(table) if table.cells() == rows => right += 1,
            Ok(table) => assert!(
                !table.notes.is_empty(),
                "seed {seed}: {dialect:?}: {:?}",
                String::from_utf8_lossy(&file)
            ),
            Err(error) => assert!(error.line().is_some(), "seed {seed}: {error}"),
        }
    }
    // Most of the others are dumps without tabs that have stray quotes, which are refused.
    assert!(right * 100 >= all * 85, "{right} of {all}");
}

#[test]
fn each_fuzz_target_holds_for_its_inputs_and_their_mutations() {
    let mut random = fastrand::Rng::with_seed(4);
    for (name, target) in TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/parsers/inputs").join(name);
        let mut paths =
            Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
        paths.sort();
        for input in paths.iter().map(|path| fs::read(path).unwrap()) {
            target(&input);
            for _ in 0..40 {
                let (mut mutated, at) = (input.clone(), random.usize(..input.len()));
                mutated[at] = input[random.usize(..input.len())];
                target(&mutated[..random.usize(at..=input.len())]);
            }
        }
    }
}
