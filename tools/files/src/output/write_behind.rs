//! Sends a file to the disk while it is still being written, so that its sync has little to wait
//! for.

use std::fs::File;
use std::io::{self, Write};

const STEP_BYTES: u64 = 8 << 20;

/// Only so much of a large file stays in the page cache. The pages of the rest are used again,
/// which is quicker than getting new ones.
const CACHED_BYTES: u64 = 128 << 20;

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
            release(self.file, self.sent_bytes);
            if let Some(offset) = self.sent_bytes.checked_sub(CACHED_BYTES) {
                release(self.file, offset);
            }
            self.sent_bytes += STEP_BYTES;
        }
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Has Linux start to write the dirty pages of a step, and drop those that are on the disk.
#[cfg(target_os = "linux")]
fn release(file: &File, offset: u64) {
    // A pipe refuses it, and a failure of the disk is left for the sync to tell.
    let _ =
        rustix::fs::fadvise(file, offset, STEP_BYTES.try_into().ok(), rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn release(_file: &File, _offset: u64) {}
