//! Variable-length integers and length-prefixed strings, the atoms of every layout.

pub(crate) mod word;

use self::word::{MORE_BITS, spread};
use crate::error::{Malformed, require};
use crate::key::{Cut, KeyRange};

/// Every offset, age and count is less than this, so that sums of a few cannot overflow.
pub(crate) const NUMBER_LIMIT: u64 = 1 << 56;

/// Appends an integer in LEB128: seven bits a byte, least significant first.
#[inline(always)]
pub(crate) fn put_varint(out: &mut Vec<u8>, number: u64) {
    match number {
        ..0x80 => out.push(number as u8),
        0x80..NUMBER_LIMIT => {
            // As one word, since a branch for each byte would often be guessed wrong.
            let more_bytes = number.ilog2() / 7;
            let end = out.len() + 1 + more_bytes as usize;
            out.extend((spread(number) | (MORE_BITS >> (64 - 8 * more_bytes))).to_le_bytes());
            out.truncate(end);
        }
        _ => put_long_varint(out, number),
    }
}

#[inline(never)]
fn put_long_varint(out: &mut Vec<u8>, number: u64) {
    out.extend((spread(number) | MORE_BITS).to_le_bytes());
    put_varint(out, number >> 56);
}

pub(crate) fn put_varints(out: &mut Vec<u8>, numbers: impl IntoIterator<Item = u64>) {
    numbers.into_iter().for_each(|number| put_varint(out, number));
}

/// Zigzag coding keeps numbers near zero short, whatever their sign.
#[inline(always)]
pub(crate) fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

#[inline(always)]
pub(crate) fn from_zigzag(zigzag: u64) -> i64 {
    (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)
}

#[inline(always)]
pub(crate) fn put_zigzag(out: &mut Vec<u8>, number: i64) {
    put_varint(out, zigzag(number));
}

/// The low half of the zigzag code and then its high half, which is nearly always one zero byte.
#[inline]
pub(crate) fn put_wide(out: &mut Vec<u8>, number: i128) {
    let zigzag = ((number << 1) ^ (number >> 127)) as u128;
    put_varint(out, zigzag as u64);
    put_varint(out, (zigzag >> 64) as u64);
}

pub(crate) fn put_optional_wide(out: &mut Vec<u8>, number: Option<i128>) {
    out.push(number.is_some().into());
    number.into_iter().for_each(|number| put_wide(out, number));
}

#[inline(always)]
pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

pub(crate) fn put_range(out: &mut Vec<u8>, range: &KeyRange) {
    for cut in [&range.start, &range.end] {
        match cut {
            Cut::End => out.push(0),
            Cut::Before(key) => {
                out.push(1);
                put_bytes(out, key);
            }
        }
    }
}

/// Reads from the front of a slice. It never allocates by a length that it has read.
#[derive(Debug, Clone)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    #[inline]
    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub fn take_rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.rest)
    }

    #[inline]
    pub fn take(&mut self, count: u64) -> Result<&'a [u8], Malformed> {
        require(count <= self.rest.len() as u64, "a field is cut short")?;
        let (taken, rest) = self.rest.split_at(count as usize);
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (taken, rest) =
            self.rest.split_first_chunk().ok_or(Malformed("a field is cut short"))?;
        self.rest = rest;
        Ok(*taken)
    }

    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        let mut number = 0;
        let mut shift = 0;
        loop {
            let [byte] = self.array()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
            shift += 7;
            require(shift < 64, "an integer is too long")?;
        }
    }

    #[inline(always)]
    pub fn zigzag(&mut self) -> Result<i64, Malformed> {
        self.varint().map(from_zigzag)
    }

    #[inline(always)]
    pub fn wide(&mut self) -> Result<i128, Malformed> {
        let zigzag = u128::from(self.varint()?) | u128::from(self.varint()?) << 64;
        Ok((zigzag >> 1) as i128 ^ -((zigzag & 1) as i128))
    }

    /// A flag, and what `item` reads if it is set.
    pub fn optional<T>(
        &mut self,
        item: impl FnOnce(&mut Self) -> Result<T, Malformed>,
    ) -> Result<Option<T>, Malformed> {
        self.flag()?.then(|| item(self)).transpose()
    }

    /// An offset, age or count.
    pub fn number(&mut self) -> Result<u64, Malformed> {
        let number = self.varint()?;
        require(number < NUMBER_LIMIT, "a number is out of range")?;
        Ok(number)
    }

    #[inline]
    pub fn flag(&mut self) -> Result<bool, Malformed> {
        let [byte] = self.array()?;
        require(byte < 2, "a flag is neither 0 nor 1")?;
        Ok(byte == 1)
    }

    #[inline(always)]
    pub fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        let count = self.varint()?;
        self.take(count)
    }

    pub fn range(&mut self) -> Result<KeyRange, Malformed> {
        let range = self.cut()?..self.cut()?;
        require(range.start < range.end, "a key range is empty")?;
        Ok(range)
    }

    fn cut(&mut self) -> Result<Cut, Malformed> {
        Ok(if self.flag()? { Cut::before(self.bytes()?) } else { Cut::End })
    }

    /// A count and that many items, each of which takes at least one byte.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, Malformed> {
        (0..self.varint()?).map(|_| item(self)).collect()
    }

    #[inline]
    pub fn finish(self) -> Result<(), Malformed> {
        require(self.rest.is_empty(), "there are bytes after the last field")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_at_every_width() {
        let mut random = fastrand::Rng::with_seed(1);
        let around = |bit: u32| [(1_u64 << bit) - 1, 1 << bit, random.u64(..) >> bit];
        for number in (0..64).flat_map(around).chain([u64::MAX]) {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, number);
            assert_eq!(bytes.len() as u32, (64 - number.leading_zeros()).div_ceil(7).max(1));
            assert_eq!(Reader::new(&bytes).varint(), Ok(number));
            assert!(Reader::new(&bytes[..bytes.len() - 1]).varint().is_err());

            let padded = |with| {
                u64::from_le_bytes(*[&bytes[..], &[with; 8]].concat().first_chunk().unwrap())
            };
            assert_eq!(word::varint_len(padded(0xff)) as usize, bytes.len().min(9));
            if number < NUMBER_LIMIT {
                assert_eq!(word::of_number(number), padded(0));
                let (own, next_byte) = word::varint_masks(padded(0xff));
                assert_eq!(word::gather(padded(0xff) & own), number);
                assert_eq!(next_byte, 0xff_u64.unbounded_shl(8 * bytes.len() as u32));
            }
        }
        assert!(Reader::new(&[0xff; 11]).varint().is_err());
    }
}
