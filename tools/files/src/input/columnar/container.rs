//! The three kinds of columnar file, and how each begins.

use std::fs::File;

use super::bytes::read_up_to;
use crate::error::{Context, Error, Result};
use crate::guard::{DecodeResult, without_panics};

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl Container {
    /// Also knows the kinds of them that cannot be read, so that those are not taken for text.
    pub fn detect(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'A', b'R', b'1', next, ..]
                if next.is_ascii_control() && !next.is_ascii_whitespace() =>
            {
                Some(Self::Parquet)
            }
            // A column that is encrypted begins with a length.
            [b'P', b'A', b'R', b'1', _, _, 0, 0, ..] => Some(Self::Parquet),
            _ if is_encrypted_parquet(start) => Some(Self::Parquet),
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] => Some(Self::ArrowFile),
            _ if is_first_feather(start) => Some(Self::ArrowFile),
            [0xff, 0xff, 0xff, 0xff, ..] => Some(Self::ArrowStream),
            // Before Arrow 0.15: the length of the schema's message, and the offset of its root.
            [length, _, _, 0, 12 | 16 | 20 | 24, 0, 0, 0, ..] if length.is_multiple_of(4) => {
                Some(Self::ArrowStream)
            }
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Parquet { "Parquet" } else { "Arrow" }
    }

    /// Runs a decoder, and says of its errors what the file was being read as.
    pub(super) fn guard<T>(self, decode: impl FnOnce() -> DecodeResult<T>) -> Result<T> {
        without_panics(decode).with_context(|| format!("cannot read it as {}", self.name()))
    }
}

/// Refuses the kinds that no decoder here reads.
pub fn check_is_supported(file: &File) -> Result<()> {
    let start = read_up_to(file, 0, 64)?;
    if is_first_feather(&start) {
        return Err(Error::input(
            "the file is of Feather version 1; save it as version 2, as with \
             pyarrow.feather.write_feather(pyarrow.feather.read_table(OLD), NEW)",
        ));
    }
    if is_encrypted_parquet(&start) {
        return Err(Error::input("the file is encrypted Parquet; save it without encryption"));
    }
    Ok(())
}

/// Text may begin with the same word, but has no zeros.
fn is_first_feather(start: &[u8]) -> bool {
    start.starts_with(b"FEA1") && start.contains(&0)
}

fn is_encrypted_parquet(start: &[u8]) -> bool {
    start.starts_with(b"PARE") && start.contains(&0)
}
