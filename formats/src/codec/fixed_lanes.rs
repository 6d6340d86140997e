//! Reads the blocks that release 1 packed in [lanes](super::lane). Their values have one width, and
//! perhaps their keys too.

use super::lane::{Lane, Reading};
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::vector::vectorized;
use crate::wire::Reader;

pub(super) fn unpack(packed: &[u8], plain: &mut Vec<u8>) -> Result<(), Malformed> {
    let mut reader = Reader::new(packed);
    let mut size = || Ok(reader.varint()?.min(MAX_UNPACKED_BYTES as u64 + 1));
    let [count, key_width, value_width] = [size()?, size()?, size()?];
    let head = reader.bytes()?;
    let len = head.len() as u64 + count * (key_width + value_width);
    require(count > 0 && len <= MAX_UNPACKED_BYTES as u64, "packed lanes state no possible size")?;
    let [len, count, key_width, value_width] =
        [len, count, key_width, value_width].map(|number| number as usize);

    // Every byte is written below, so what the buffer held need not be cleared.
    plain.reserve_exact((len + 8).saturating_sub(plain.len()));
    plain.resize(len + 8, 0);
    plain[..head.len()].copy_from_slice(head);
    let values_start = head.len() + count * key_width;
    for (start, width, is_key) in
        [(head.len(), key_width, true), (values_start, value_width, false)]
    {
        for (at, reading) in Reading::lanes(width, is_key) {
            let lane = Lane::read(&mut reader, count)?;
            let places = (0..count).map(|index| start + at + index * width);
            vectorized(
                #[inline(always)]
                || lane.scatter(reading, places, plain),
            );
        }
    }
    plain.truncate(len);
    reader.take(8)?;
    reader.finish()
}
