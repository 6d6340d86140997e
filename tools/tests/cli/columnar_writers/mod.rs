//! Parquet and Arrow files as careless, old or thrifty writers leave them.

mod counts;
mod memory;
mod types;

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use arrow_ipc::writer::{FileWriter, StreamWriter};
use parquet::arrow::ArrowWriter;
use parquet::file::metadata::{
    ColumnChunkMetaDataBuilder, ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter,
    RowGroupMetaData,
};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

fn batch(name: &str, array: impl arrow_array::Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter([(name, Arc::new(array) as ArrayRef)]).unwrap()
}

fn ids(range: Range<i64>) -> RecordBatch {
    batch("id", Int64Array::from_iter_values(range))
}

fn parquet(batch: &RecordBatch) -> Vec<u8> {
    parquet_with(batch, WriterProperties::builder())
}

fn parquet_with(batch: &RecordBatch, properties: WriterPropertiesBuilder) -> Vec<u8> {
    let mut writer =
        ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn stream(batches: &[RecordBatch]) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.into_inner().unwrap()
}

fn arrow_file(batches: &[RecordBatch]) -> Vec<u8> {
    let mut writer = FileWriter::try_new(Vec::new(), &batches[0].schema()).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.into_inner().unwrap()
}

/// Where a footer begins whose length stands before a magic word at the file's end.
fn footer_start(file: &[u8], magic: &str) -> usize {
    let end = file.len() - magic.len() - 4;
    end - u32::from_le_bytes(*file[end..].first_chunk().unwrap()) as usize
}

/// The same pages under a footer with other row groups, whose rows it sums up.
fn with_groups(file: &[u8], change: impl Fn(RowGroupMetaData) -> RowGroupMetaData) -> Vec<u8> {
    let start = footer_start(file, "PAR1");
    let old = ParquetMetaDataReader::decode_metadata(&file[start..file.len() - 8]).unwrap();
    let groups = old.row_groups().iter().cloned().map(change).collect();
    let mut changed = file[..start].to_vec();
    let new = ParquetMetaData::new(old.file_metadata().clone(), groups);
    ParquetMetaDataWriter::new(&mut changed, &new).finish().unwrap();
    changed
}

fn with_chunks(
    file: &[u8],
    change: impl Fn(ColumnChunkMetaDataBuilder) -> ColumnChunkMetaDataBuilder,
) -> Vec<u8> {
    with_groups(file, |mut group| {
        for chunk in group.columns_mut() {
            *chunk = change(chunk.clone().into_builder()).build().unwrap();
        }
        group
    })
}
