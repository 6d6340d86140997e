//! Small files that decode to much are loaded within the budget, or refused by a limit.

use std::sync::Arc;

use arrow_array::builder::{ListBuilder, StringViewBuilder};
use arrow_array::types::Int32Type;
use arrow_array::{
    DictionaryArray, Int32Array, Int64Array, ListArray, RecordBatch, RunArray, StringArray,
    StringViewArray,
};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};

use super::{batch, parquet_with, stream};
use crate::Sandbox;

/// So many texts of this length are three times the budget.
const TEXTS: usize = 2000;
const TEXT_BYTES: usize = 50_000;

fn packed() -> WriterPropertiesBuilder {
    WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_statistics_enabled(EnabledStatistics::None)
}

fn prefixed() -> WriterPropertiesBuilder {
    packed()
        .set_dictionary_enabled(false)
        .set_encoding(Encoding::DELTA_BYTE_ARRAY)
        .set_data_page_size_limit(usize::MAX)
}

/// Views of one long text, which take no room here either.
fn add_texts(views: &mut StringViewBuilder, count: usize) {
    let block = views.append_block(vec![b'x'; TEXT_BYTES].into());
    (0..count).for_each(|_| views.try_append_view(block, 0, TEXT_BYTES as u32).unwrap());
}

fn texts() -> StringViewArray {
    let mut views = StringViewBuilder::new();
    add_texts(&mut views, TEXTS);
    views.finish()
}

fn lists_of_texts(rows: usize) -> ListArray {
    let mut lists = ListBuilder::new(StringViewBuilder::new());
    for _ in 0..rows {
        add_texts(lists.values(), TEXTS / rows);
        lists.append(true);
    }
    lists.finish()
}

fn coded_texts() -> RecordBatch {
    let text = Arc::new(StringArray::from(vec!["x".repeat(TEXT_BYTES)]));
    batch("v", DictionaryArray::new(Int32Array::from(vec![0; TEXTS]), text))
}

/// The most memory that a dry run of a file has had, which must find so many rows.
///
/// A child's own count would begin with the size of this process, so it is watched from outside.
fn peak_bytes(file: &[u8], rows: &str) -> usize {
    let sandbox = Sandbox::new();
    sandbox.write("t", file);
    let mut command = sandbox.command(&["load", "db", "t", "--dry-run", "--memory", "32MiB"]);
    let messages = std::fs::File::create(sandbox.path("messages")).unwrap();
    let mut child = command.stdout(messages.try_clone().unwrap()).stderr(messages).spawn().unwrap();
    let (status, mut peak_bytes) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(&status).unwrap_or_default();
        if let Some(line) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
            peak_bytes = line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10;
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    let messages = std::fs::read_to_string(sandbox.path("messages")).unwrap();
    assert!(messages.contains(&format!("would load {rows} rows")), "{messages:.500}");
    peak_bytes
}

#[test]
fn long_text_that_is_stored_once_loads_within_the_budget() {
    let text = StringArray::from(vec!["x".repeat(TEXT_BYTES)]);
    let runs = RunArray::<Int32Type>::try_new(&vec![TEXTS as i32].into(), &text).unwrap();
    let files = [
        ("dictionary page", parquet_with(&coded_texts(), packed()), "2,000"),
        ("prefixes", parquet_with(&batch("v", texts()), prefixed()), "2,000"),
        ("lists", parquet_with(&batch("v", lists_of_texts(1000)), prefixed()), "1,000"),
        ("dictionary", stream(&[coded_texts()]), "2,000"),
        ("views", stream(&[batch("v", texts())]), "2,000"),
        ("runs", stream(&[batch("v", runs)]), "2,000"),
    ];
    for (name, file, rows) in files {
        let peak_bytes = peak_bytes(&file, rows);
        assert!((1..TEXTS * TEXT_BYTES * 2 / 3).contains(&peak_bytes), "{name}: {peak_bytes}");
    }
}

#[test]
fn a_row_that_grows_beyond_the_limit_is_refused() {
    let (sandbox, row) = (Sandbox::new(), batch("v", lists_of_texts(1)));
    let flags = ["--memory", "32MiB"];
    sandbox.load(parquet_with(&row, prefixed()), &flags).fails(1, "its longest row would take");
    sandbox.load(stream(&[row]), &flags).fails(1, "row 1: the row is over 2.0 MiB");
}

#[test]
fn a_page_or_a_batch_that_unpacks_beyond_the_limit_is_refused_with_the_budget_that_it_needs() {
    let long = batch("v", StringArray::from(vec!["x".repeat(1 << 20); 20]));
    let one_page = packed().set_dictionary_enabled(false).set_data_page_size_limit(usize::MAX);
    let options = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD));
    let mut writer =
        StreamWriter::try_new_with_options(Vec::new(), &long.schema(), options.unwrap()).unwrap();
    writer.write(&long).unwrap();
    for file in [parquet_with(&long, one_page), writer.into_inner().unwrap()] {
        let sandbox = Sandbox::new();
        let advice = "21 MiB at once, and the limit is half of --memory; pass --memory 64MiB";
        sandbox.load(&file, &["--memory", "32MiB"]).fails(1, advice);
        sandbox.load(&file, &["--memory", "64MiB"]).mentions("loaded 20 rows").success();
    }
}

#[test]
fn too_many_columns_are_refused() {
    let column = |number| (format!("c{number}"), Arc::new(Int64Array::from(vec![1])) as _);
    let wide = RecordBatch::try_from_iter((0..5000).map(column)).unwrap();
    Sandbox::new().load(stream(&[wide]), &[]).fails(1, "more than 4096 columns");
}
