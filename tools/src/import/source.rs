//! Where input comes from. A file is open only while it is read, so any number can be loaded.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub struct Source {
    /// `None` is standard input.
    path: Option<PathBuf>,
    /// `None` for a pipe, until it has been spooled.
    size_bytes: Option<u64>,
    /// A nameless copy of a pipe's contents, which goes away however the process ends.
    spool: Option<File>,
}

impl Source {
    pub fn new(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { path: None, size_bytes: None, spool: None });
        }
        let metadata =
            fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
        ensure!(!metadata.is_dir(), "{} is a folder; name the files in it", path.display());
        let size_bytes = metadata.is_file().then_some(metadata.len());
        Ok(Self { path: Some(path.to_owned()), size_bytes, spool: None })
    }

    pub fn size_bytes(&self) -> Option<u64> {
        self.size_bytes
    }

    /// Makes sure that the source can be read more than once.
    pub fn make_repeatable(&mut self) -> Result<()> {
        if self.size_bytes.is_some() {
            return Ok(());
        }
        let mut input = self.open()?;
        let copied = tempfile::tempfile()
            .and_then(|mut spool| Ok((io::copy(&mut input, &mut spool)?, spool)));
        let (size_bytes, spool) = copied.with_context(|| {
            let folder = tempfile::env::temp_dir();
            format!("cannot copy {self} into {} (TMPDIR chooses the folder)", folder.display())
        })?;
        (self.size_bytes, self.spool) = (Some(size_bytes), Some(spool));
        Ok(())
    }

    /// Reads the source from its start.
    pub fn open(&self) -> Result<Box<dyn Read>> {
        let file = match (&self.spool, &self.path) {
            (Some(spool), _) => spool.try_clone().and_then(|mut file| file.rewind().map(|()| file)),
            (None, Some(path)) => File::open(path),
            (None, None) => return Ok(Box::new(io::stdin())),
        };
        Ok(Box::new(file.with_context(|| format!("cannot read {self}"))?))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => path.display().fmt(formatter),
            None => formatter.write_str("standard input"),
        }
    }
}
