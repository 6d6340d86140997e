//! Parquet. A file has row groups, each of those a chunk for each leaf column, and that has pages.
//!
//! The `parquet` crate trusts a file's counts, and decodes a given number of rows whatever they grow
//! to. So each row group is surveyed first, and gets a reader that suits it.

mod decoder;
mod encodings;
mod footer;
mod headers;
mod int96;
mod pages;
mod plan;
mod profile;
mod schema;
mod thrift;

use std::fs::File;

pub use self::decoder::ParquetDecoder;
use super::decoded::Contents;
use super::limits::Limits;
use crate::guard::DecodeResult;
use crate::guess::Guesses;

pub fn describe(file: &File, limits: Limits, guesses: &mut Guesses) -> DecodeResult<Contents> {
    let metadata = footer::read_metadata(file, limits)?;
    footer::check_is_one_file(file, &metadata)?;
    let rows = footer::count_rows(&metadata, guesses)?;
    let units = int96::exact_units(file, &metadata, limits)?;
    Ok(Contents { schema: schema::read(metadata.file_metadata(), &units)?, rows })
}
