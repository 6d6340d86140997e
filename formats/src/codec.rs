//! Compression of frames with zstd. Each thread keeps its contexts, which are costly to set up.

use std::cell::RefCell;

use zstd::zstd_safe::{self, CCtx, DCtx};

use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;

thread_local! {
    static PACKER: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static UNPACKER: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// How a sorted run is compressed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    /// Not at all, for runs that will soon be merged.
    None,
    /// With zstd at this level.
    Zstd(i32),
}

/// Compresses `plain` into `packed`. Returns false if that saves too little to pay for unpacking.
pub(crate) fn pack(plain: &[u8], level: i32, packed: &mut Vec<u8>) -> bool {
    packed.clear();
    packed.reserve(zstd_safe::compress_bound(plain.len()));
    let done = PACKER.with_borrow_mut(|packer| packer.compress(packed, plain, level));
    done.is_ok_and(|len| len < plain.len() - plain.len() / 16)
}

/// Replaces the contents of `plain` with what `packed` unpacks to.
pub(crate) fn unpack(packed: &[u8], plain: &mut Vec<u8>) -> Result<(), Malformed> {
    let len = zstd_safe::get_frame_content_size(packed).ok().flatten();
    let len = len.filter(|&len| len <= MAX_UNPACKED_BYTES as u64);
    let len = len.ok_or(Malformed("a compressed frame states no possible size"))? as usize;
    plain.clear();
    plain.reserve_exact(len);
    let done = UNPACKER.with_borrow_mut(|unpacker| unpacker.decompress(plain, packed));
    require(done == Ok(len), "a compressed frame does not unpack")
}
