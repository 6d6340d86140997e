//! Packs the blocks of one run.

use super::builder::BlockBuilder;
use super::layout::MAX_RECORDS;
use super::split::Splitter;
use crate::codec::{Codec, Compression, FramePacker, Progress, Trained, Trainer};
use crate::limits::MAX_UNPACKED_BYTES;

/// Blocks that each repeat a template are so many times as large as others. They are still smaller
/// in their file, and a lookup unpacks only one of their values.
const TEMPLATE_BLOCK_FACTOR: usize = 4;

/// After so many splits in a row that have not paid, there are no more before the next trial.
const MAX_POOR_SPLITS: u32 = 4;

#[derive(Debug, Default)]
pub(crate) struct BlockPacker {
    packer: FramePacker,
    splitter: Splitter,
    poor_splits: u32,
    plain: Vec<u8>,
    /// While a dictionary may yet come of it.
    trainer: Option<Trainer>,
    /// The dictionary for the next block on, if it has just been trained.
    trained: Option<Trained>,
}

impl BlockPacker {
    /// Lets it train a dictionary, if the blocks are fully compressed.
    pub fn train_with(&mut self, trainer: Trainer) {
        self.trainer = Some(trainer);
    }

    /// What blocks need that are packed [with it](Codec::ZstdWithDictionary).
    pub fn dictionary(&self) -> Option<&[u8]> {
        self.packer.dictionary()
    }

    /// How many times the usual size the next block should have.
    pub fn size_factor(&self) -> usize {
        if self.is_splitting() && self.splitter.has_template() { TEMPLATE_BLOCK_FACTOR } else { 1 }
    }

    fn is_splitting(&self) -> bool {
        self.packer.best_in_trial() == Codec::Split && self.poor_splits < MAX_POOR_SPLITS
    }

    /// Returns a codec and what is to be stored, and empties the builder.
    pub fn pack(&mut self, builder: &mut BlockBuilder, compression: Compression) -> (Codec, &[u8]) {
        if let Some(trained) = self.trained.take() {
            self.packer.use_dictionary(trained);
        }
        let is_trial = self.packer.begin_frame();
        let plain_len = builder.keys.len() + builder.values.len();
        let is_readable = builder.count() <= MAX_RECORDS as usize && plain_len < MAX_UNPACKED_BYTES;
        assert!(is_readable, "a block has outgrown the format's limits");
        // A run that is read only once has to save more to pay for the work.
        let least_saved = plain_len / if compression == Compression::Light { 4 } else { 16 };
        let split = if is_trial || self.is_splitting() {
            let split = self.splitter.split(builder, is_trial);
            let pays = split.len() + least_saved < plain_len;
            self.poor_splits = if pays { 0 } else { self.poor_splits.saturating_add(1) };
            pays.then_some(split)
        } else {
            self.splitter.skip_block();
            None
        };
        let settled_split = split.filter(|_| !is_trial);
        if let Some(split) = settled_split.filter(|_| self.trainer.is_none()) {
            builder.clear();
            return (Codec::Split, split);
        }
        self.plain.clear();
        builder.drain_into(&mut self.plain);
        let (codec, stored) = match settled_split {
            Some(split) => (Codec::Split, split),
            None => self.packer.pack(&self.plain, split, compression),
        };
        if let (Some(trainer), Compression::Full(zstd_level)) = (&mut self.trainer, compression) {
            match trainer.add(&self.plain, stored.len(), zstd_level) {
                Progress::GoesOn => {}
                Progress::GivenUp => self.trainer = None,
                Progress::Done(trained) => (self.trainer, self.trained) = (None, Some(trained)),
            }
        }
        (codec, stored)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::block::BlockSize;
    use crate::record::Value;

    type Make = fn(&mut Rng) -> Vec<u8>;

    fn noise(random: &mut Rng) -> Vec<u8> {
        (0..100).map(|_| random.u8(..)).collect()
    }

    fn numbers(random: &mut Rng) -> Vec<u8> {
        (0..4).flat_map(|_| random.u32(..5000).to_le_bytes()).collect()
    }

    fn objects(random: &mut Rng) -> Vec<u8> {
        format!(r#"{{"customer":{},"country":"NO"}}"#, random.u16(..)).into()
    }

    fn prose(random: &mut Rng) -> Vec<u8> {
        const WORDS: [&str; 6] = ["the ", "same ", "handful ", "of ", "words, ", "over and over. "];
        (0..random.usize(..60)).flat_map(|_| WORDS[random.usize(..6)].bytes()).collect()
    }

    /// Packs a block of such values.
    fn pack(packer: &mut BlockPacker, make: Make, random: &mut Rng, how: Compression) -> Codec {
        let (mut builder, mut key) = (BlockBuilder::default(), 0_u32);
        while !builder.fills(BlockSize::new(4096)) {
            key += random.u32(1..1000);
            builder.push(&key.to_be_bytes(), Value::Inline(&make(random)), 0);
        }
        let (codec, _) = packer.pack(&mut builder, how);
        assert_eq!(builder.count(), 0);
        codec
    }

    #[test]
    fn splitting_outlasts_odd_blocks_and_rests_after_several_in_a_row() {
        let (mut packer, mut random) = (BlockPacker::default(), Rng::with_seed(1));
        let mut is_split =
            |make: Make| pack(&mut packer, make, &mut random, Compression::Light) == Codec::Split;
        assert!((0..10).all(|_| is_split(objects) && !is_split(noise)));
        assert!((0..5).all(|_| !is_split(noise)));
        assert!(!is_split(objects));
        assert!((0..64).any(|_| is_split(objects)));
    }

    #[test]
    fn each_kind_of_data_gets_the_codec_that_suits_it() {
        for (make, light, full, factor) in [
            (noise as Make, Codec::Plain, Codec::Plain, 1),
            (numbers, Codec::Split, Codec::Split, 1),
            (objects, Codec::Split, Codec::Split, TEMPLATE_BLOCK_FACTOR),
            (prose, Codec::Plain, Codec::Zstd, 1),
        ] {
            for (compression, expected) in
                [(Compression::Light, light), (Compression::Full(1), full)]
            {
                let (mut packer, mut random) = (BlockPacker::default(), Rng::with_seed(1));
                for _ in 0..3 {
                    assert_eq!(pack(&mut packer, make, &mut random, compression), expected);
                    assert_eq!(packer.size_factor(), factor);
                }
            }
        }
    }
}
