//! The headers of a column chunk's pages, which tell what the pages unpack to.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use parquet::basic::Compression;
use parquet::file::metadata::ColumnChunkMetaData;

use super::{footer, thrift};
use crate::error::{Error, Result};

#[derive(Default, Clone, Copy)]
pub struct PageHeader {
    pub is_dictionary: bool,
    pub stored_bytes: u64,
    pub unpacked_bytes: u64,
    /// Nulls and empty lists count too.
    pub values: u64,
    /// Only pages of the second version have this.
    pub rows: Option<u64>,
    pub storage: Storage,
}

/// How a page has its values.
#[derive(Default, Clone, Copy, PartialEq)]
pub enum Storage {
    #[default]
    Whole,
    /// As their positions in the dictionary.
    Positions,
    /// All lengths, and then all bytes.
    LengthsFirst,
    /// Each as what it adds to a prefix of the one before.
    Prefixed,
}

/// Refuses a chunk that cannot be read, by its cause.
pub fn read(file: &File, chunk: &ColumnChunkMetaData) -> Result<Vec<PageHeader>> {
    let refusal = |fault: &str| {
        Error::input(format!("the column {:?} {fault}", chunk.column_path().string()))
    };
    if chunk.compression() == Compression::LZO {
        return Err(refusal("is compressed with LZO; save it with another codec, such as zstd"));
    }
    walk(file, chunk).map_err(|cause| match cause.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
            match chunk.file_path() {
                Some(path) => refusal(&format!("lies in the file {path:?}; load that")),
                None if footer::has_encrypted_columns(file) => refusal(
                    "is encrypted; save it without encryption, or leave it out of --columns",
                ),
                None => refusal("has a page that is damaged or cut short"),
            }
        }
        _ => cause.into(),
    })
}

fn walk(file: &File, chunk: &ColumnChunkMetaData) -> io::Result<Vec<PageHeader>> {
    let (start, mut left_bytes) = chunk.byte_range();
    let (mut input, mut headers) = (BufReader::with_capacity(512, file), Vec::new());
    input.seek(SeekFrom::Start(start))?;
    while left_bytes > 0 {
        let mut rest = input.by_ref().take(left_bytes);
        let header = parse(&mut rest)?;
        let after_page = rest.limit().checked_sub(header.stored_bytes);
        left_bytes = after_page.ok_or(io::ErrorKind::UnexpectedEof)?;
        input.seek_relative(header.stored_bytes.cast_signed())?;
        headers.push(header);
    }
    Ok(headers)
}

/// The numbers are those of `PageHeader` and `Encoding` in the format's `parquet.thrift`.
fn parse(input: &mut impl Read) -> io::Result<PageHeader> {
    let (mut header, mut required, mut is_valid) = (PageHeader::default(), 0, true);
    thrift::read_struct(input, &mut |path, number| {
        let mut count = || {
            is_valid &= (0..=i32::MAX.into()).contains(&number);
            number.cast_unsigned()
        };
        match path {
            [1] => header.is_dictionary = number == 2,
            [2] => header.unpacked_bytes = count(),
            [3] => header.stored_bytes = count(),
            [5 | 7 | 8, 1] => header.values = count(),
            [8, 3] => header.rows = Some(count()),
            [5, 2] | [8, 4] => {
                header.storage = match number {
                    2 | 8 => Storage::Positions,
                    6 => Storage::LengthsFirst,
                    7 => Storage::Prefixed,
                    _ => Storage::Whole,
                }
            }
            _ => {}
        }
        required += usize::from(matches!(path, [1..=3]));
    })?;
    if is_valid && required == 3 { Ok(header) } else { Err(io::ErrorKind::InvalidData.into()) }
}
