//! Reads a range of a file. That takes no more memory than the file has bytes, whatever length a
//! damaged one claims.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::error::{Error, Result};

pub fn read(file: &File, offset: u64, length: u64) -> Result<Vec<u8>> {
    let bytes = read_up_to(file, offset, length)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(cut_short()) }
}

pub fn read_up_to(mut file: &File, offset: u64, length: u64) -> Result<Vec<u8>> {
    let length = length.min(file.metadata()?.len().saturating_sub(offset));
    let mut bytes = Vec::with_capacity(length as usize);
    if length > 0 {
        file.seek(SeekFrom::Start(offset))?;
        file.take(length).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub fn cut_short() -> Error {
    Error::input("it is cut short")
}

/// A count, a length or an offset, which both formats store with a sign.
pub fn unsigned(number: impl Into<i64>) -> Result<u64> {
    number.into().try_into().map_err(|_| Error::input("it is damaged: a count in it is negative"))
}
