//! Reads the integers out of a struct in Thrift's compact protocol, and skips all else. The
//! `parquet` crate keeps its own reader, and the page headers that it finds, to itself.

use std::io::{self, Read};

const MAX_DEPTH: usize = 16;

/// Gives `take` the ids of the fields that lead to each integer, and the integer. A struct is
/// given as 0 before its own fields are. What lies within lists is left out.
pub fn read_struct(input: &mut impl Read, take: &mut dyn FnMut(&[i64], i64)) -> io::Result<()> {
    Walk { input, path: Vec::new() }.fields(take)
}

pub fn varint(input: &mut impl Read) -> io::Result<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = byte(input)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(io::ErrorKind::InvalidData.into())
}

pub fn zigzag(input: &mut impl Read) -> io::Result<i64> {
    varint(input).map(|number| (number >> 1).cast_signed() ^ -(number & 1).cast_signed())
}

fn byte(input: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    input.read_exact(&mut byte).map(|()| byte[0])
}

/// The protocol's numbers for the kinds of value.
mod kind {
    pub const STOP: u8 = 0;
    pub const TRUE: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const BYTE: u8 = 3;
    pub const I16: u8 = 4;
    pub const I32: u8 = 5;
    pub const I64: u8 = 6;
    pub const DOUBLE: u8 = 7;
    pub const BINARY: u8 = 8;
    pub const LIST: u8 = 9;
    pub const SET: u8 = 10;
    pub const STRUCT: u8 = 12;
}

struct Walk<'a, R> {
    input: &'a mut R,
    path: Vec<i64>,
}

impl<R: Read> Walk<'_, R> {
    fn fields(&mut self, take: &mut dyn FnMut(&[i64], i64)) -> io::Result<()> {
        let mut id = 0i64;
        loop {
            let (step, kind) = self.nibbles()?;
            if kind == kind::STOP {
                return Ok(());
            }
            id = if step == 0 { zigzag(self.input)? } else { id.wrapping_add(step.into()) };
            // A field that is a boolean has its value in its kind.
            if !matches!(kind, kind::TRUE | kind::FALSE) {
                self.value(id, kind, take)?;
            }
        }
    }

    fn value(&mut self, id: i64, kind: u8, take: &mut dyn FnMut(&[i64], i64)) -> io::Result<()> {
        if self.path.len() == MAX_DEPTH {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.path.push(id);
        match kind {
            kind::TRUE | kind::FALSE | kind::BYTE => self.skip(1)?,
            kind::I16 | kind::I32 | kind::I64 => take(&self.path, zigzag(self.input)?),
            kind::DOUBLE => self.skip(8)?,
            kind::BINARY => varint(self.input).and_then(|length| self.skip(length))?,
            kind::LIST | kind::SET => {
                let (count, kind) = self.nibbles()?;
                let count = if count == 15 { varint(self.input)? } else { count.into() };
                (0..count).try_for_each(|_| self.value(0, kind, &mut |_, _| {}))?;
            }
            kind::STRUCT => {
                take(&self.path, 0);
                self.fields(take)?;
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        }
        self.path.pop();
        Ok(())
    }

    fn nibbles(&mut self) -> io::Result<(u8, u8)> {
        byte(self.input).map(|byte| (byte >> 4, byte & 15))
    }

    fn skip(&mut self, length: u64) -> io::Result<()> {
        let skipped = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?;
        if skipped == length { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}
