//! A store's files as seen from outside the engine: their size, and their place in the page cache.
//!
//! Invariant: the engine may be at work meanwhile, so a file that vanishes is no error.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;

fn for_each(directory: &Path, visit: &mut impl FnMut(&Path) -> io::Result<()>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        match if path.is_dir() { for_each(&path, visit) } else { visit(&path) } {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            outcome => outcome?,
        }
    }
    Ok(())
}

/// The space that the files below `directory` take, so the holes of a sparse log do not count.
pub fn disk_bytes(directory: &Path) -> Result<u64> {
    let mut total = 0;
    for_each(directory, &mut |path| fs::metadata(path).map(|file| total += file.blocks() * 512))?;
    Ok(total)
}

#[cfg(feature = "leveldb")]
pub fn sync_with_extension(directory: &Path, extension: &str) -> Result<()> {
    for_each(directory, &mut |path| match path.extension() {
        Some(ending) if ending == extension => File::open(path)?.sync_data(),
        _ => Ok(()),
    })?;
    Ok(File::open(directory)?.sync_all()?)
}

/// Drops the files below `directory`, and no others, from the page cache.
#[cfg(target_os = "linux")]
pub fn evict(directory: &Path) -> Result<()> {
    use nix::fcntl::{PosixFadviseAdvice::POSIX_FADV_DONTNEED, posix_fadvise};

    // The advice passes over pages that are dirty, and pages that are mapped.
    for_each(directory, &mut |path| File::open(path)?.sync_data())?;
    page_out_mappings(directory)?;
    Ok(for_each(directory, &mut |path| {
        Ok(posix_fadvise(File::open(path)?, 0, 0, POSIX_FADV_DONTNEED)?)
    })?)
}

#[cfg(not(target_os = "linux"))]
pub fn evict(_: &Path) -> Result<()> {
    anyhow::bail!("dropping files from the page cache needs Linux")
}

/// Without this, an engine that maps its files would stay warm while the others go cold.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "madvise has no safe wrapper")]
fn page_out_mappings(directory: &Path) -> Result<()> {
    use nix::errno::Errno;
    use nix::libc::{MADV_PAGEOUT, madvise};

    let directory = directory.canonicalize()?;
    for line in String::from_utf8_lossy(&fs::read("/proc/self/maps")?).lines() {
        if line.find('/').is_some_and(|start| Path::new(&line[start..]).starts_with(&directory))
            && let Some((start, end)) = line.split(' ').next().and_then(|span| span.split_once('-'))
        {
            let (start, end) = (usize::from_str_radix(start, 16)?, usize::from_str_radix(end, 16)?);
            // SAFETY: this advice changes no byte of memory, whatever is mapped there by now.
            match Errno::result(unsafe { madvise(start as *mut _, end - start, MADV_PAGEOUT) }) {
                // The engine has unmapped the file meanwhile.
                Ok(_) | Err(Errno::ENOMEM) => {}
                Err(error) => anyhow::bail!("cannot page a mapped file out: {error}"),
            }
        }
    }
    Ok(())
}
