//! The numbers that the writer and the reader of a block agree on.

pub(super) const MAX_RECORDS: u64 = 1 << 14;

/// A value's tag is one of these two, or an inline value's length plus [`INLINE`].
pub(super) const REMOVED: u32 = 0;
pub(super) const LARGE: u32 = 1;
pub(super) const INLINE: u32 = 2;

/// Where a record's key and value are in the block's bytes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Slot {
    pub key_at: u32,
    pub key_len: u32,
    pub value_at: u32,
    pub tag: u32,
}
