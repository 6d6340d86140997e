//! Compression of frames: zstd for anything, and lanes for blocks of fixed-width records.
//!
//! Lanes are many times quicker in both directions, so they are used wherever they come close.

mod lanes;

use std::cell::RefCell;

use zstd::zstd_safe::{self, CCtx, DCtx};

pub(crate) use lanes::Shape;

use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;

thread_local! {
    // The contexts are costly to set up.
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// The codec that did best on a frame is used for so many more before the others are tried again.
const FRAMES_PER_TRIAL: u32 = 64;

/// After so many frames in a row that zstd has not shrunk, it skips one more for each further
/// failure. Noise would otherwise cost more to try than to write.
const FAILURES_BEFORE_SKIPPING: u32 = 8;
const MAX_SKIPPED_FRAMES: u32 = 32;

/// From this size on, zstd at its lightest costs less than writing the bytes that it saves.
const LARGE_FRAME_BYTES: usize = 32 << 10;
const LIGHT_ZSTD_LEVEL: i32 = -7;

/// How a sorted run is compressed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    /// Only as far as costs less than writing the bytes would, for runs that will be merged again.
    Light,
    /// With zstd at this level, unless lanes do nearly as well.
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
    /// In lanes.
    Lanes,
}

impl Codec {
    /// The codec that a byte in a frame's header stands for.
    pub fn decode(byte: u8) -> Option<Self> {
        [Self::Plain, Self::Zstd, Self::Lanes].get(usize::from(byte)).copied()
    }

    /// Replaces the contents of `plain` with what `stored` unpacks to.
    pub(crate) fn unpack(self, stored: &[u8], plain: &mut Vec<u8>) -> Result<(), Malformed> {
        if self == Self::Lanes {
            return lanes::unpack(stored, plain);
        }
        plain.clear();
        if self == Self::Plain {
            plain.reserve_exact(stored.len());
            plain.extend_from_slice(stored);
            return Ok(());
        }
        let len = zstd_safe::get_frame_content_size(stored).ok().flatten();
        let len = len.filter(|&len| len <= MAX_UNPACKED_BYTES as u64);
        let len = len.ok_or(Malformed("a compressed frame states no possible size"))? as usize;
        plain.reserve_exact(len);
        let done = DECOMPRESSOR.with_borrow_mut(|zstd| zstd.decompress(plain, stored));
        require(done == Ok(len), "a compressed frame does not unpack")
    }
}

/// Replaces the contents of `packed` with one zstd frame, and gives its length.
pub(crate) fn compress(plain: &[u8], zstd_level: i32, packed: &mut Vec<u8>) -> Option<usize> {
    packed.clear();
    packed.reserve(zstd_safe::compress_bound(plain.len()));
    COMPRESSOR.with_borrow_mut(|zstd| zstd.compress(packed, plain, zstd_level)).ok()
}

/// Packs a series of frames that are likely to be alike.
#[derive(Debug, Default)]
pub(crate) struct Packer {
    best_in_trial: Codec,
    frames_until_trial: u32,
    failures: u32,
    frames_to_skip: u32,
    lanes: lanes::Packer,
    zstd: Vec<u8>,
}

impl Packer {
    /// Returns a codec, and what is to be stored for `plain`.
    pub fn pack<'a>(
        &'a mut self,
        plain: &'a [u8],
        shape: Shape,
        compression: Compression,
    ) -> (Codec, &'a [u8]) {
        // Each must save enough to pay for unpacking.
        let worthwhile = plain.len() - plain.len() / 16;
        let is_trial = self.frames_until_trial == 0;
        self.frames_until_trial =
            self.frames_until_trial.checked_sub(1).unwrap_or(FRAMES_PER_TRIAL);

        let (mut codec, mut stored) = (Codec::Plain, plain);
        if (is_trial || self.best_in_trial == Codec::Lanes)
            && let Some(packed) =
                self.lanes.pack(plain, shape).filter(|packed| packed.len() < worthwhile)
        {
            (codec, stored) = (Codec::Lanes, packed);
        }
        let zstd_level = match compression {
            // Whoever asks for a higher level wants every byte.
            Compression::Full(1) if self.frames_to_skip > 0 => {
                self.frames_to_skip -= 1;
                None
            }
            Compression::Full(zstd_level) => Some(zstd_level.into()),
            Compression::Light => {
                let has_paid = is_trial || self.best_in_trial == Codec::Zstd;
                (has_paid && plain.len() >= LARGE_FRAME_BYTES).then_some(LIGHT_ZSTD_LEVEL)
            }
        };
        if let Some(zstd_level) = zstd_level
            && (is_trial || codec != Codec::Lanes)
        {
            let done = compress(plain, zstd_level, &mut self.zstd);
            let limit =
                if codec == Codec::Lanes { stored.len() - stored.len() / 8 } else { worthwhile };
            if done.is_some_and(|len| len < limit) {
                (codec, stored) = (Codec::Zstd, &self.zstd);
            }
            self.failures = if codec == Codec::Plain { self.failures.saturating_add(1) } else { 0 };
            self.frames_to_skip =
                self.failures.saturating_sub(FAILURES_BEFORE_SKIPPING).min(MAX_SKIPPED_FRAMES);
        }
        if is_trial {
            self.best_in_trial = codec;
        }
        (codec, stored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_compressed_between_a_little_noise_and_soon_after_much() {
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(4096).collect();
        let mut packer = Packer::default();
        let mut is_packed = |plain: &[u8]| {
            packer.pack(plain, Shape::default(), Compression::Full(1)).0 == Codec::Zstd
        };
        for (noisy_frames, most_missed) in
            [(FAILURES_BEFORE_SKIPPING, 0), (1000, MAX_SKIPPED_FRAMES as usize)]
        {
            assert!((0..noisy_frames).all(|_| !is_packed(&noise)));
            assert!((0..100).filter(|_| !is_packed(&[b'a'; 4096])).count() <= most_missed);
        }
    }

    #[test]
    fn each_kind_of_data_gets_the_codec_that_suits_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let shape = Shape { count: 256, key_width: 0, value_width: 16 };
        let noise: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(4096).collect();
        let numbers: Vec<u8> = (0..1024).flat_map(|_| random.u32(..5000).to_le_bytes()).collect();
        let text: Vec<u8> =
            b"the same few words, over and over. ".iter().copied().cycle().take(4096).collect();
        for (plain, light, full) in [
            (noise, Codec::Plain, Codec::Plain),
            (numbers, Codec::Lanes, Codec::Lanes),
            (text, Codec::Plain, Codec::Zstd),
        ] {
            for (compression, expected) in
                [(Compression::Light, light), (Compression::Full(1), full)]
            {
                let (mut packer, mut unpacked) = (Packer::default(), Vec::new());
                for _ in 0..3 {
                    let (codec, stored) = packer.pack(&plain, shape, compression);
                    codec.unpack(stored, &mut unpacked).unwrap();
                    assert!(codec == expected && unpacked == plain, "{codec:?} for {expected:?}");
                }
            }
        }
    }
}
