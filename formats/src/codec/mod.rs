//! Compression of frames: zstd for anything, and quicker ways for the keys and values of a block.

mod bits;
mod dictionary;
mod fixed_lanes;
pub(crate) mod items;
mod lane;
mod nibbles;
mod packer;

use std::cell::RefCell;
use std::io::Cursor;

use zstd::zstd_safe::{self, CCtx, DCtx};

pub use self::dictionary::{Dictionary, TRAINING_BYTES, TrainingMemory};
pub(crate) use self::dictionary::{Progress, Trained, Trainer};
pub(crate) use self::packer::FramePacker;
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;

thread_local! {
    // The contexts are costly to set up.
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// How a sorted run is compressed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    /// Only by splitting blocks, for runs that will be merged again. zstd would cost more than writing
    /// the bytes that it saves.
    Light,
    /// With zstd at this level, unless splitting a block does nearly as well.
    Full(u8),
}

/// How a frame's payload is stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Codec {
    /// As it is.
    #[default]
    Plain,
    /// As one zstd frame.
    Zstd,
    /// In the lanes of release 1.
    Lanes,
    /// As a block whose keys and values are packed apart.
    Split,
    /// As a block in one zstd frame that needs the dictionary of its run.
    ZstdWithDictionary,
}

impl Codec {
    /// The codec that a byte in a frame's header stands for.
    pub fn decode(byte: u8) -> Option<Self> {
        [Self::Plain, Self::Zstd, Self::Lanes, Self::Split, Self::ZstdWithDictionary]
            .get(usize::from(byte))
            .copied()
    }

    /// Replaces the contents of `plain` with what `stored` unpacks to.
    pub(crate) fn unpack(self, stored: &[u8], plain: &mut Vec<u8>) -> Result<(), Malformed> {
        if self == Self::Lanes {
            return fixed_lanes::unpack(stored, plain);
        }
        require(matches!(self, Self::Plain | Self::Zstd), "a frame is packed like a block")?;
        plain.clear();
        if self == Self::Plain {
            plain.reserve_exact(stored.len());
            plain.extend_from_slice(stored);
            return Ok(());
        }
        decompress_onto(stored, None, plain)
    }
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
    dictionary: Option<&Dictionary>,
    plain: &mut Vec<u8>,
) -> Result<(), Malformed> {
    let (start, len) = (plain.len(), unpacked_len(stored)?);
    plain.reserve_exact(len);
    let mut end = Cursor::new(plain);
    end.set_position(start as u64);
    let done = DECOMPRESSOR.with_borrow_mut(|zstd| match dictionary {
        Some(dictionary) => zstd.decompress_using_ddict(&mut end, stored, &dictionary.prepared),
        None => zstd.decompress(&mut end, stored),
    });
    require(done == Ok(len), "a compressed frame does not unpack")
}

/// Replaces the contents of `packed` with one zstd frame, and gives its length.
pub(crate) fn compress(plain: &[u8], zstd_level: i32, packed: &mut Vec<u8>) -> Option<usize> {
    compress_with(plain, zstd_level, None, packed)
}

/// The same with a dictionary, if there is one. That has a level of its own.
fn compress_with(
    plain: &[u8],
    zstd_level: i32,
    dictionary: Option<&Trained>,
    packed: &mut Vec<u8>,
) -> Option<usize> {
    packed.clear();
    packed.reserve(zstd_safe::compress_bound(plain.len()));
    let done = COMPRESSOR.with_borrow_mut(|zstd| match dictionary {
        Some(dictionary) => zstd.compress_using_cdict(packed, plain, &dictionary.prepared),
        None => zstd.compress(packed, plain, zstd_level),
    });
    done.ok()
}
