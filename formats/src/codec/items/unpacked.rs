//! Items as they lie in memory, with the slack that reading and writing them in whole words needs.

/// A block has too few longer items for lanes to pay.
pub(super) const MAX_LANES_WIDTH: usize = 384;

/// Items that are to be packed are followed by so many bytes, since they are read in whole words.
pub(crate) const SOURCE_SLACK_BYTES: usize = MAX_LANES_WIDTH + 8;

/// Likewise for packed items, and for those that have been unpacked.
pub(crate) const SLACK_BYTES: usize = 16;

/// Items end to end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Items<'a> {
    /// With [`SOURCE_SLACK_BYTES`] after the last.
    pub bytes: &'a [u8],
    /// Where each starts, and where the last ends.
    pub bounds: &'a [u32],
    pub lengths: &'a [u32],
}

impl<'a> Items<'a> {
    #[inline(always)]
    pub fn count(self) -> usize {
        self.bounds.len() - 1
    }

    pub fn get(self, index: usize) -> &'a [u8] {
        &self.bytes[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    pub fn all_bytes(self) -> &'a [u8] {
        &self.bytes[self.bounds[0] as usize..self.bounds[self.count()] as usize]
    }
}

/// Where an item has been unpacked to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}
