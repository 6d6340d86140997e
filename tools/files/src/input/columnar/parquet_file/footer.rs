//! The end of a Parquet file, and the checks that it tells of the whole file.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use memchr::memmem;
use notree_text::with_thousands;
use parquet::file::metadata::{
    ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    ParquetStatisticsPolicy,
};

use super::thrift;
use crate::error::{Error, Result};
use crate::guard::DecodeResult;
use crate::guess::{Guesses, check_count};
use crate::input::columnar::bytes::{read, read_up_to, unsigned};
use crate::input::columnar::limits::Limits;

const MAGIC: &[u8] = b"PAR1";

/// The length of the footer, and the magic word.
const TRAILER_BYTES: u64 = 8;

/// About how many times as large a footer is once it is decoded.
const FOOTER_GROWTH: u64 = 5;

pub fn read_metadata(file: &File, limits: Limits) -> DecodeResult<ParquetMetaData> {
    if let Some(footer) = footer_before(file, file.metadata()?.len())? {
        limits.check_unpacked("its footer", (footer.end - footer.start) * FOOTER_GROWTH)?;
    }
    let options = ParquetMetaDataOptions::new()
        .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
        .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll);
    Ok(ParquetMetaDataReader::new().with_metadata_options(Some(options)).parse_and_finish(file)?)
}

/// Some writers leave the footer's count at zero. Any other must be that of the row groups.
pub fn count_rows(metadata: &ParquetMetaData, guesses: &mut Guesses) -> Result<u64> {
    let mut groups = metadata.row_groups().iter().map(|group| unsigned(group.num_rows()));
    let rows = groups.try_fold(0u64, |sum, rows| rows.map(|rows| sum.saturating_add(rows)))?;
    match unsigned(metadata.file_metadata().num_rows())? {
        0 if rows > 0 => {
            let rows = with_thousands(rows);
            let reading =
                format!("its footer counts no rows, so the {rows} of its row groups are read");
            guesses.tell(reading);
        }
        stated => check_count("its footer", stated, rows)?,
    }
    Ok(rows)
}

/// Of files that were joined, the last one's footer is found, and leads into the first one's pages.
/// It then leaves as many bytes unaccounted for as the others have, so they end within that many.
pub fn check_is_one_file(file: &File, metadata: &ParquetMetaData) -> Result<()> {
    const BLOCK_BYTES: u64 = 1 << 16;
    let Some(footer) = footer_before(file, file.metadata()?.len())? else { return Ok(()) };
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let unaccounted_bytes = footer.start.saturating_sub(chunks.map(end_of).max().unwrap_or(0));
    for start in (0..unaccounted_bytes).step_by(BLOCK_BYTES as usize) {
        let block = read_up_to(file, start, BLOCK_BYTES + MAGIC.len() as u64)?;
        let ends = memmem::find_iter(&block, MAGIC).map(|at| start + (at + MAGIC.len()) as u64);
        for end in ends.filter(|&end| end <= unaccounted_bytes) {
            if footer_before(file, end)?.is_some_and(|footer| has_field(file, footer, ROW_COUNT)) {
                return Err(Error::input(format!(
                    "it is several files joined into one, of which the first ends at byte {end}; \
                     name each of them by itself"
                )));
            }
        }
    }
    Ok(())
}

/// Whether it has columns that are encrypted, under a footer that is not.
pub fn has_encrypted_columns(file: &File) -> bool {
    let footer = file.metadata().ok().and_then(|found| footer_before(file, found.len()).ok()?);
    footer.is_some_and(|footer| has_field(file, footer, ENCRYPTION))
}

/// The ids of two fields of a footer.
const ROW_COUNT: i64 = 3;
const ENCRYPTION: i64 = 8;

fn has_field(mut file: &File, footer: Range<u64>, id: i64) -> bool {
    let (mut has_it, start) = (false, SeekFrom::Start(footer.start));
    let outcome = file.seek(start).and_then(|_| {
        let mut input = BufReader::new(file.take(footer.end - footer.start));
        thrift::read_struct(&mut input, &mut |path, _| has_it |= path == [id])
    });
    outcome.is_ok() && has_it
}

/// Where the footer would be of a file that ends at `end`.
fn footer_before(file: &File, end: u64) -> Result<Option<Range<u64>>> {
    let Some(end) = end.checked_sub(TRAILER_BYTES) else { return Ok(None) };
    let trailer = read(file, end, TRAILER_BYTES)?;
    let length = trailer.first_chunk().filter(|_| trailer.ends_with(MAGIC));
    let start = length.and_then(|&length| end.checked_sub(u32::from_le_bytes(length).into()));
    Ok(start.map(|start| start..end))
}

/// The end of the last of a chunk's pages, indexes and filter.
fn end_of(chunk: &ColumnChunkMetaData) -> u64 {
    let (start, length) = chunk.byte_range();
    let others = [
        (chunk.column_index_offset(), chunk.column_index_length()),
        (chunk.offset_index_offset(), chunk.offset_index_length()),
        (chunk.bloom_filter_offset(), chunk.bloom_filter_length()),
    ];
    let end = |(offset, length): (Option<i64>, Option<i32>)| {
        u64::try_from(offset?.checked_add(length.unwrap_or(0).into())?).ok()
    };
    others.into_iter().filter_map(end).fold(start.saturating_add(length), u64::max)
}
