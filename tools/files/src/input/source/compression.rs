//! The kinds of compression, and how each begins.

use std::{fmt, io};

use crate::error::DamagedData;

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Lz4,
}

impl Compression {
    pub fn detect(start: &[u8]) -> Option<Self> {
        match start {
            // Text may begin with `BZh` too, so the mark of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let marks: [&[u8]; 2] = [b"1AY&SY", b"\x17rE8P\x90"];
                marks.iter().any(|mark| rest.starts_with(mark)).then_some(Self::Bzip2)
            }
            _ if is_skippable_frame(start) => Some(Self::Zstd),
            _ => [Self::Gzip, Self::Zstd, Self::Xz, Self::Lz4]
                .into_iter()
                .find(|compression| start.starts_with(compression.magic())),
        }
    }

    /// What each of its streams begins with, in at most four bytes.
    pub(super) fn magic(self) -> &'static [u8] {
        match self {
            Self::Gzip => b"\x1f\x8b",
            Self::Zstd => b"\x28\xb5\x2f\xfd",
            Self::Bzip2 => b"BZh",
            Self::Xz => b"\xfd7zX",
            Self::Lz4 => b"\x04\x22\x4d\x18",
        }
    }
}

/// Zstd and lz4 allow for frames that hold no data.
pub fn is_skippable_frame(start: &[u8]) -> bool {
    matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

pub fn bad_data(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, DamagedData(message))
}

/// Says what a decoder's error means, unless it only passes on that of its input.
pub fn explain(format: impl fmt::Display, cause: io::Error) -> io::Error {
    let is_explained = cause.get_ref().is_some_and(|inner| inner.is::<DamagedData>());
    if is_explained || cause.raw_os_error().is_some() {
        return cause;
    }
    bad_data(format!("the {format} data is damaged or cut short: {cause}"))
}

impl fmt::Display for Compression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Lz4 => "lz4",
        })
    }
}
