//! Packs and unpacks single zstd frames, with the contexts of the calling thread.

use std::cell::RefCell;
use std::io::Cursor;

use zstd::zstd_safe::{self, CCtx, CDict, DCtx, DDict};

use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;

thread_local! {
    // The contexts are costly to set up.
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// What a zstd frame says that it unpacks to.
pub(crate) fn unpacked_len(stored: &[u8]) -> Result<usize, Malformed> {
    let len = zstd_safe::get_frame_content_size(stored).ok().flatten();
    let len = len.filter(|&len| len <= MAX_UNPACKED_BYTES as u64);
    Ok(len.ok_or(Malformed("a compressed frame states no possible size"))? as usize)
}

/// Appends what a zstd frame unpacks to.
pub(crate) fn decompress_onto(
    stored: &[u8],
    dictionary: Option<&DDict>,
    plain: &mut Vec<u8>,
) -> Result<(), Malformed> {
    let (start, len) = (plain.len(), unpacked_len(stored)?);
    plain.reserve_exact(len);
    let mut end = Cursor::new(plain);
    end.set_position(start as u64);
    let done = DECOMPRESSOR.with_borrow_mut(|zstd| match dictionary {
        Some(dictionary) => zstd.decompress_using_ddict(&mut end, stored, dictionary),
        None => zstd.decompress(&mut end, stored),
    });
    require(done == Ok(len), "a compressed frame does not unpack")
}

/// Replaces the contents of `packed` with one zstd frame, and gives its length.
pub(crate) fn compress(plain: &[u8], zstd_level: i32, packed: &mut Vec<u8>) -> Option<usize> {
    compress_with(plain, zstd_level, None, packed)
}

/// The same with a dictionary, if there is one. That has a level of its own.
pub(super) fn compress_with(
    plain: &[u8],
    zstd_level: i32,
    dictionary: Option<&CDict>,
    packed: &mut Vec<u8>,
) -> Option<usize> {
    packed.clear();
    packed.reserve(zstd_safe::compress_bound(plain.len()));
    let done = COMPRESSOR.with_borrow_mut(|zstd| match dictionary {
        Some(dictionary) => zstd.compress_using_cdict(packed, plain, dictionary),
        None => zstd.compress(packed, plain, zstd_level),
    });
    done.ok()
}
