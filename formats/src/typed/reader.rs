//! Variable-length numbers, and a reader that checks every length against the bytes that it has.

use super::Malformed;

pub(super) const OUT_OF_RANGE: Malformed = Malformed("a value is out of its type's range");
pub(super) const CUT_SHORT: Malformed = Malformed("the bytes end too early");

#[inline]
pub(super) fn put_unsigned(output: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        output.push(number as u8 | 0x80);
        number >>= 7;
    }
    output.push(number as u8);
}

/// Zigzag coding keeps numbers near zero short, whatever their sign.
#[inline]
pub(super) fn put_signed(output: &mut Vec<u8>, number: i64) {
    put_unsigned(output, ((number << 1) ^ (number >> 63)) as u64);
}

/// The low half of the zigzag code and then its high half, which is nearly always one zero byte.
pub(super) fn put_wide(output: &mut Vec<u8>, number: i128) {
    let zigzag = ((number << 1) ^ (number >> 127)) as u128;
    put_unsigned(output, zigzag as u64);
    put_unsigned(output, (zigzag >> 64) as u64);
}

#[inline]
pub(super) fn put_bytes(output: &mut Vec<u8>, bytes: &[u8]) {
    put_unsigned(output, bytes.len() as u64);
    output.extend_from_slice(bytes);
}

#[inline]
pub(super) fn utf8(bytes: &[u8]) -> Result<&str, Malformed> {
    str::from_utf8(bytes).map_err(|_| Malformed("text is not UTF-8"))
}

/// The bytes that are still to be read.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..length).ok_or(CUT_SHORT)
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (array, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*array)
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8, Malformed> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    pub(super) fn boolean(&mut self) -> Result<bool, Malformed> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(OUT_OF_RANGE),
        }
    }

    #[inline]
    pub(super) fn unsigned(&mut self) -> Result<u64, Malformed> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return if shift == 63 && byte > 1 { Err(OUT_OF_RANGE) } else { Ok(number) };
            }
        }
        Err(OUT_OF_RANGE)
    }

    #[inline]
    pub(super) fn length(&mut self) -> Result<usize, Malformed> {
        self.unsigned()?.try_into().map_err(|_| OUT_OF_RANGE)
    }

    #[inline]
    pub(super) fn signed(&mut self) -> Result<i64, Malformed> {
        let zigzag = self.unsigned()?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    pub(super) fn wide(&mut self) -> Result<i128, Malformed> {
        let zigzag = u128::from(self.unsigned()?) | u128::from(self.unsigned()?) << 64;
        Ok((zigzag >> 1) as i128 ^ -((zigzag & 1) as i128))
    }

    #[inline]
    pub(super) fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        let length = self.length()?;
        self.take(length)
    }

    pub(super) fn finish(self) -> Result<(), Malformed> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed("bytes are left over")) }
    }
}
