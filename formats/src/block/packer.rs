//! Packs the blocks of one run.

use super::builder::BlockBuilder;
use super::layout::MAX_RECORDS;
use super::split::Splitter;
use crate::codec::{Codec, Compression, FramePacker, Trained, Trainer, Training};
use crate::limits::MAX_UNPACKED_BYTES;

/// Blocks that each repeat a template are so many times as large as others. They are still smaller
/// in their file, and a lookup unpacks only one of their values.
const TEMPLATE_BLOCK_FACTOR: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct BlockPacker {
    packer: FramePacker,
    splitter: Splitter,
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
        let has_template =
            self.packer.best_in_trial() == Codec::Split && self.splitter.has_template();
        if has_template { TEMPLATE_BLOCK_FACTOR } else { 1 }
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
        let split = if is_trial || self.packer.best_in_trial() == Codec::Split {
            Some(self.splitter.split(builder, is_trial))
                .filter(|split| split.len() + least_saved < plain_len)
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
                Training::GoesOn => {}
                Training::GivenUp => self.trainer = None,
                Training::Done(trained) => (self.trainer, self.trained) = (None, Some(trained)),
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

    #[test]
    fn each_kind_of_data_gets_the_codec_that_suits_it() {
        type Make = fn(&mut Rng) -> Vec<u8>;
        const WORDS: [&str; 6] = ["the ", "same ", "handful ", "of ", "words, ", "over and over. "];
        let noise: Make = |random| (0..100).map(|_| random.u8(..)).collect();
        let numbers: Make =
            |random| (0..4).flat_map(|_| random.u32(..5000).to_le_bytes()).collect();
        let objects: Make =
            |random| format!(r#"{{"customer":{},"country":"NO"}}"#, random.u16(..)).into();
        let prose: Make = |random| {
            (0..random.usize(..60)).flat_map(|_| WORDS[random.usize(..6)].bytes()).collect()
        };
        for (make, light, full, factor) in [
            (noise, Codec::Plain, Codec::Plain, 1),
            (numbers, Codec::Split, Codec::Split, 1),
            (objects, Codec::Split, Codec::Split, TEMPLATE_BLOCK_FACTOR),
            (prose, Codec::Plain, Codec::Zstd, 1),
        ] {
            for (compression, expected) in
                [(Compression::Light, light), (Compression::Full(1), full)]
            {
                let (mut random, mut key) = (Rng::with_seed(1), 0_u32);
                let (mut packer, mut builder) = (BlockPacker::default(), BlockBuilder::default());
                for _ in 0..3 {
                    while !builder.fills(BlockSize::new(4096)) {
                        key += random.u32(1..1000);
                        builder.push(&key.to_be_bytes(), Value::Inline(&make(&mut random)), 0);
                    }
                    assert_eq!(packer.pack(&mut builder, compression).0, expected);
                    assert_eq!((builder.count(), packer.size_factor()), (0, factor));
                }
            }
        }
    }
}
