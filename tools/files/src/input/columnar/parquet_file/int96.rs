//! The timestamps of Impala, Hive and Spark: a day and its nanoseconds, in 96 bits.
//!
//! The `parquet` crate turns them into 64 bits of nanoseconds, which wrap around silently outside
//! the years 1677 to 2262. So they are looked at first, and read as microseconds if need be.

use std::fs::File;
use std::sync::Arc;

use arrow_schema::TimeUnit;
use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int96Type;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::plan::Plan;
use crate::error::Error;
use crate::guard::DecodeResult;
use crate::input::columnar::limits::Limits;

/// For each leaf that has such timestamps, the unit in which none of them changes.
pub fn exact_units(
    file: &File,
    metadata: &ParquetMetaData,
    limits: Limits,
) -> DecodeResult<Vec<Option<TimeUnit>>> {
    let file = Arc::new(file.try_clone()?);
    let leaves = metadata.file_metadata().schema_descr().columns().iter().enumerate();
    let units = leaves.map(|(position, leaf)| {
        let is_int96 = leaf.physical_type() == Physical::INT96;
        is_int96.then(|| exact_unit(&file, metadata, position, limits)).transpose()
    });
    units.collect()
}

fn exact_unit(
    file: &Arc<File>,
    metadata: &ParquetMetaData,
    leaf: usize,
    limits: Limits,
) -> DecodeResult<TimeUnit> {
    let (mut is_far, mut is_fine) = (false, false);
    for (group, number) in metadata.row_groups().iter().zip(1..) {
        let (chunk, rows) =
            (group.column(leaf), Plan::new(file, group, number, &[leaf], limits)?.batch_rows);
        let pages = Box::new(SerializedPageReader::new(file.clone(), chunk, 0, None)?);
        let mut column = ColumnReaderImpl::<Int96Type>::new(chunk.column_descr_ptr(), pages);
        loop {
            let (mut defined, mut repeated, mut times) = Default::default();
            if column.read_records(rows, Some(&mut defined), Some(&mut repeated), &mut times)?.0
                == 0
            {
                break;
            }
            is_far |= times.iter().any(|time| time.to_seconds().abs() >= i64::MAX / 1_000_000_000);
            is_fine |=
                times.iter().any(|time| time.to_nanos() != time.to_micros().wrapping_mul(1000));
        }
    }
    let name = metadata.file_metadata().schema_descr().column(leaf).path().string();
    if is_far && is_fine {
        let message = format!(
            "the INT96 column {name:?} has both nanoseconds and years outside 1677 to 2262"
        );
        return Err(Error::input(message).into());
    }
    Ok(if is_far { TimeUnit::Microsecond } else { TimeUnit::Nanosecond })
}
