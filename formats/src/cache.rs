//! Cache files, which hold what can be made again from a keyspace. Each is whole under one
//! checksum and bears the stamp of the state that it was made from, so none needs a sync.

use std::ops::Range;

use crate::error::{Result, require};
use crate::frame::{self, Magic, PREAMBLE_BYTES};
use crate::fs::{File, Mapping};

const MAGIC: Magic = *b"notree:c";
const HEAD_BYTES: usize = PREAMBLE_BYTES + size_of::<u128>();

/// Fills an empty file with the concatenation of `parts`.
pub fn write(file: &File, stamp: u128, parts: &[impl AsRef<[u8]>]) -> Result<()> {
    let head = [&frame::preamble(&MAGIC)[..], &stamp.to_le_bytes()].concat();
    let (mut checksum, mut offset) = (crc32fast::Hasher::new(), 0);
    for part in [&head[..]].into_iter().chain(parts.iter().map(AsRef::as_ref)) {
        file.write_all_at(part, offset)?;
        checksum.update(part);
        offset += part.len() as u64;
    }
    file.write_all_at(&checksum.finalize().to_le_bytes(), offset)
}

/// Maps and checks a file, and tells where in the mapping its contents are.
pub fn map(file: &File, stamp: u128) -> Result<(Mapping, Range<usize>)> {
    frame::check_preamble(file, &MAGIC)?;
    let mapping = file.map(0..file.size()?)?;
    let is_sound = mapping.split_last_chunk().is_some_and(|(covered, checksum)| {
        covered.get(PREAMBLE_BYTES..HEAD_BYTES) == Some(&stamp.to_le_bytes())
            && crc32fast::hash(covered).to_le_bytes() == *checksum
    });
    require(is_sound, "it is stale or fails its checksum")
        .map_err(|cause| cause.at(file.path(), 0))?;
    let end = mapping.len() - size_of::<u32>();
    Ok((mapping, HEAD_BYTES..end))
}
