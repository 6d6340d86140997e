//! Sends a file to the disk while it is still being written, so that its sync has little to wait for.

use std::fs::File;
use std::io::{self, Write};

const STEP_BYTES: u64 = 8 << 20;

pub struct WriteBehind<'a> {
    file: &'a File,
    sent_bytes: u64,
    written_bytes: u64,
}

impl<'a> WriteBehind<'a> {
    /// The file must be empty.
    pub fn new(file: &'a File) -> Self {
        Self { file, sent_bytes: 0, written_bytes: 0 }
    }
}

impl Write for WriteBehind<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.file.write(bytes)?;
        self.written_bytes += length as u64;
        if self.written_bytes >= self.sent_bytes + STEP_BYTES {
            start_writing_back(self.file, self.sent_bytes, STEP_BYTES);
            self.sent_bytes += STEP_BYTES;
        }
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Given this advice for pages that are dirty, Linux starts to write them, and keeps them.
#[cfg(target_os = "linux")]
fn start_writing_back(file: &File, offset: u64, bytes: u64) {
    // A pipe refuses it, and a failure of the disk is left for the sync to tell.
    let _ = rustix::fs::fadvise(file, offset, bytes.try_into().ok(), rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_writing_back(_file: &File, _offset: u64, _bytes: u64) {}
