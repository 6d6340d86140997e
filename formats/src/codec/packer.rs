//! Decides which frames are worth zstd.

use super::zstd_frames::compress_with;
use super::{Codec, Compression, Trained};

/// The codec that did best on a frame is used for so many more before the others are tried again.
const FRAMES_PER_TRIAL: u32 = 64;

/// After so many frames in a row that zstd has not shrunk, it skips one more for each further
/// failure. Noise would otherwise cost more to try than to write.
const FAILURES_BEFORE_SKIPPING: u32 = 8;
const MAX_SKIPPED_FRAMES: u32 = 32;

/// Packs a series of frames that are likely to be alike.
#[derive(Debug, Default)]
pub(crate) struct FramePacker {
    best_in_trial: Codec,
    frames_until_trial: u32,
    failures: u32,
    frames_to_skip: u32,
    zstd: Vec<u8>,
    dictionary: Option<Trained>,
}

impl FramePacker {
    /// Begins a frame, and tells whether every codec is to be tried on it.
    pub fn begin_frame(&mut self) -> bool {
        self.frames_until_trial =
            self.frames_until_trial.checked_sub(1).unwrap_or(FRAMES_PER_TRIAL);
        self.is_trial()
    }

    fn is_trial(&self) -> bool {
        self.frames_until_trial == FRAMES_PER_TRIAL
    }

    pub fn best_in_trial(&self) -> Codec {
        self.best_in_trial
    }

    /// Has zstd use a dictionary, and the next frame tried anew.
    pub fn use_dictionary(&mut self, dictionary: Trained) {
        (self.dictionary, self.frames_until_trial, self.frames_to_skip) = (Some(dictionary), 0, 0);
    }

    pub fn dictionary(&self) -> Option<&[u8]> {
        self.dictionary.as_ref().map(|trained| &trained.bytes[..])
    }

    /// Returns a codec, and what is to be stored for the frame that has been begun. A block may have
    /// been `split` already, which is many times quicker in both directions and so stands if it is close.
    pub fn pack<'a>(
        &'a mut self,
        plain: &'a [u8],
        split: Option<&'a [u8]>,
        compression: Compression,
    ) -> (Codec, &'a [u8]) {
        let is_trial = self.is_trial();
        let (mut codec, mut stored) =
            split.map_or((Codec::Plain, plain), |split| (Codec::Split, split));
        let zstd_level = match compression {
            // Whoever asks for a higher level wants every byte.
            Compression::Full(1) if self.frames_to_skip > 0 => {
                self.frames_to_skip -= 1;
                None
            }
            Compression::Full(zstd_level) => Some(zstd_level.into()),
            Compression::Light => None,
        };
        if let Some(zstd_level) = zstd_level {
            let dictionary = self.dictionary.as_ref().map(|trained| &trained.prepared);
            let done = compress_with(plain, zstd_level, dictionary, &mut self.zstd);
            let zstd_codec = dictionary.map_or(Codec::Zstd, |_| Codec::ZstdWithDictionary);
            // It must save enough to pay for unpacking.
            let least_saved = match split {
                None => stored.len() / 16,
                Some(_) if zstd_level > 1 => 0,
                Some(_) => stored.len() / 8,
            };
            let limit = stored.len() - least_saved;
            if done.is_some_and(|len| len < limit) {
                (codec, stored) = (zstd_codec, &self.zstd);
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
        let mut packer = FramePacker::default();
        let mut is_packed = |plain: &[u8]| {
            packer.begin_frame();
            packer.pack(plain, None, Compression::Full(1)).0 == Codec::Zstd
        };
        for (noisy_frames, most_missed) in
            [(FAILURES_BEFORE_SKIPPING, 0), (1000, MAX_SKIPPED_FRAMES as usize)]
        {
            assert!((0..noisy_frames).all(|_| !is_packed(&noise)));
            assert!((0..100).filter(|_| !is_packed(&[b'a'; 4096])).count() <= most_missed);
        }
    }
}
