//! Compresses an output as its file's name asks.

use std::io::Write;
use std::path::Path;

use flate2::write::GzEncoder;

use super::file::CANNOT_WRITE;
use crate::error::{Context, Result};

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub fn for_path(path: &Path) -> Option<Self> {
        match ending_of(path).as_str() {
            "gz" => Some(Self::Gzip),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }
}

pub fn ending_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn write_compressed<T>(
    compression: Option<Compression>,
    mut output: impl Write + Send,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<T>,
) -> Result<T> {
    match compression {
        None => write(&mut output),
        Some(Compression::Gzip) => {
            let mut encoder = GzEncoder::new(output, flate2::Compression::default());
            let outcome = write(&mut encoder)?;
            encoder.finish().context(CANNOT_WRITE)?;
            Ok(outcome)
        }
        Some(Compression::Zstd) => {
            let mut encoder = zstd::Encoder::new(output, 0)?;
            encoder.include_checksum(true)?;
            let outcome = write(&mut encoder)?;
            encoder.finish().context(CANNOT_WRITE)?;
            Ok(outcome)
        }
    }
}
