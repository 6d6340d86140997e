//! The limit on what one file may unpack to. It is checked on the bytes that really come out, and a
//! byte counts once however often it is read.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use notree_text::with_thousands;

use super::compression::{Compression, bad_data};

/// A default limit: so many bytes, or so many times the file's size if that is more.
struct DefaultLimit {
    least_bytes: u64,
    ratio: u64,
}

const USUAL: DefaultLimit = DefaultLimit { least_bytes: 1 << 30, ratio: 200 };

/// Gzip and zstd have always loaded at any ratio, so only the scratch space is kept from them.
const FOR_COPIES: DefaultLimit = DefaultLimit { least_bytes: 4 << 30, ratio: 1000 };

/// What one part of a file, such as a member of an archive, shares with the others.
#[derive(Clone)]
pub struct Allowance {
    limit_bytes: u64,
    is_only_for_copies: bool,
    file_bytes: Arc<AtomicU64>,
    /// The furthest that any reading of this part has come.
    part_bytes: Arc<AtomicU64>,
}

impl Allowance {
    pub fn new(
        given_bytes: Option<u64>,
        packed_bytes: u64,
        compression: Option<Compression>,
    ) -> Self {
        let is_only_for_copies = given_bytes.is_none()
            && matches!(compression, Some(Compression::Gzip | Compression::Zstd));
        let DefaultLimit { least_bytes, ratio } =
            if is_only_for_copies { FOR_COPIES } else { USUAL };
        Self {
            limit_bytes: given_bytes.unwrap_or(packed_bytes.saturating_mul(ratio).max(least_bytes)),
            is_only_for_copies,
            file_bytes: Arc::default(),
            part_bytes: Arc::default(),
        }
    }

    pub fn for_another_part(&self) -> Self {
        Self { part_bytes: Arc::default(), ..self.clone() }
    }

    pub fn check(&self, unpacked_bytes: u64) -> io::Result<()> {
        if unpacked_bytes <= self.limit_bytes {
            return Ok(());
        }
        let limit = with_thousands(self.limit_bytes);
        let message =
            format!("it unpacks to more than the limit of {limit} bytes; --max-unpacked raises it");
        Err(bad_data(message))
    }

    pub fn limit_reads(&self, input: impl Read + 'static) -> Box<dyn Read> {
        if self.is_only_for_copies { Box::new(input) } else { Box::new(self.limit(input)) }
    }

    pub fn limit_writes(&self, output: impl Write) -> impl Write {
        self.limit(output)
    }

    fn limit<T>(&self, inner: T) -> Limited<T> {
        Limited { inner, allowance: self.clone(), position: 0 }
    }

    fn reach(&self, position: u64) -> io::Result<()> {
        let new_bytes = position.saturating_sub(self.part_bytes.fetch_max(position, Relaxed));
        self.check(self.file_bytes.fetch_add(new_bytes, Relaxed) + new_bytes)
    }
}

struct Limited<T> {
    inner: T,
    allowance: Allowance,
    position: u64,
}

impl<T> Limited<T> {
    fn count(&mut self, length: usize) -> io::Result<usize> {
        self.position += length as u64;
        self.allowance.reach(self.position).map(|()| length)
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.count(length)
    }
}

impl<W: Write> Write for Limited<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.inner.write(bytes)?;
        self.count(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_grows_with_the_file_and_spares_streamed_gzip() {
        let allows = |packed_bytes, compression, bytes| {
            Allowance::new(None, packed_bytes, compression).check(bytes).is_ok()
        };
        assert!(allows(100, Some(Compression::Xz), 1 << 30));
        assert!(!allows(100, Some(Compression::Xz), (1 << 30) + 1));
        assert!(allows(1 << 30, None, 200 << 30));
        assert!(!allows(1 << 30, None, 201 << 30));

        let gzip = Allowance::new(None, 100, Some(Compression::Gzip));
        assert!(gzip.reach(5 << 30).is_err());
        assert!(gzip.limit_reads(io::repeat(0)).read(&mut [0]).is_ok());
        assert!(gzip.limit_writes(io::sink()).write(&[0]).is_err());
    }
}
