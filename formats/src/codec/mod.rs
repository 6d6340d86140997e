//! Compression of frames: zstd for anything, and quicker ways for the keys and values of a block.

mod bits;
mod dictionary;
mod fixed_lanes;
pub(crate) mod items;
mod lane;
mod nibbles;
mod packer;
mod zstd_frames;

pub use self::dictionary::{Dictionary, TRAINING_BYTES, TrainingMemory};
pub(crate) use self::dictionary::{Progress, Trained, Trainer};
pub(crate) use self::packer::FramePacker;
pub(crate) use self::zstd_frames::{compress, decompress_onto, unpacked_len};
use crate::error::{Malformed, require};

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
