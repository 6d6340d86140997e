//! An entry of an index page: where a lower page, a block or a group is, and after that the filter of
//! a block or a group.

use crate::block::Block;
use crate::columns::GroupPlace;
use crate::error::Malformed;
use crate::filter;
use crate::record::Value;

/// In an entry's length, this bit says that it is a group's, and that the length of its head follows.
const IS_GROUP: u32 = 1 << 31;

pub(super) const MALFORMED_ENTRY: Malformed = Malformed("an index entry is malformed");

/// Where a frame is, or the frames of a group.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Place {
    pub(super) offset: u64,
    pub(super) len: u32,
    /// For a group, the length of its first frame.
    pub(super) head_len: Option<u32>,
}

impl Place {
    pub(super) const FRAME_BYTES: usize = 12;

    /// Whether a column group lies there.
    pub fn is_group(self) -> bool {
        self.head_len.is_some()
    }

    pub(super) fn of_group(self) -> GroupPlace {
        let head_len = self.head_len.unwrap_or(0) as usize;
        GroupPlace { offset: self.offset, head_len, len: self.len as usize }
    }

    pub(super) fn end(self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }

    pub(super) fn encode(self, output: &mut Vec<u8>) {
        output.extend(self.offset.to_le_bytes());
        output.extend((self.len | if self.is_group() { IS_GROUP } else { 0 }).to_le_bytes());
        output.extend(self.head_len.iter().flat_map(|len| len.to_le_bytes()));
    }

    pub(super) fn of_frame([offset @ .., a, b, c, d]: [u8; Self::FRAME_BYTES]) -> Self {
        let (offset, len) = (u64::from_le_bytes(offset), u32::from_le_bytes([a, b, c, d]));
        Self { offset, len, head_len: None }
    }

    /// The place that an entry of an index page points to.
    pub(super) fn in_page(page: &Block, entry: usize) -> Result<Self, Malformed> {
        split_entry(page, entry).map(|(place, _)| place).ok_or(MALFORMED_ENTRY)
    }
}

/// False if the block or group of an index entry certainly does not hold `key`.
pub(super) fn may_hold(page: &Block, entry: usize, key: &[u8]) -> bool {
    split_entry(page, entry).is_none_or(|(_, filter)| filter::may_hold(filter, key))
}

#[inline]
pub(super) fn split_entry(page: &Block, entry: usize) -> Option<(Place, &[u8])> {
    let Value::Inline(bytes) = page.value(entry) else { return None };
    let (place, rest) = bytes.split_first_chunk()?;
    let place = Place::of_frame(*place);
    if place.len & IS_GROUP == 0 {
        return Some((place, rest));
    }
    let (head_len, filter) = rest.split_first_chunk()?;
    let head_len = Some(u32::from_le_bytes(*head_len));
    Some((Place { len: place.len & !IS_GROUP, head_len, ..place }, filter))
}
