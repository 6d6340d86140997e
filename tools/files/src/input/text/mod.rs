//! What CSV and JSON share: an encoding, a head that their syntax is detected from, and chunks.

mod charset;
mod chunks;
mod code_pages;

use std::io::{self, Read};
use std::ops::Range;

pub use self::charset::Charset;
pub use self::chunks::{Chunks, Framer, MAX_ROW_BYTES};
use super::source::Source;
use crate::error::{Error, Result};
use crate::resources::Meter;

const HEAD_BYTES: u64 = 1 << 20;

pub const UNDECODABLE: &str = "the text is not valid in its encoding; --encoding names another";

/// A source as UTF-8, which can be read any number of times.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub source: &'a Source,
    pub charset: &'a Charset,
}

impl<'a> Text<'a> {
    /// Reads it from a place in the UTF-8.
    pub fn open_at(self, offset: usize, meter: &Meter) -> Result<impl Read + use<'a>> {
        let mut text = self.charset.decode(self.source.open(meter)?);
        io::copy(&mut text.by_ref().take(offset as u64), &mut io::sink())
            .map_err(|cause| Error::from(cause).in_file(self.source))?;
        Ok(text)
    }
}

/// The start of a text, with a few lines at least unless they are too long.
pub struct Head {
    /// Ends with a line end if it is the whole text.
    pub text: Vec<u8>,
    /// The byte-order marks that came before it.
    pub marks_bytes: usize,
    pub is_whole: bool,
}

impl Head {
    pub fn read(mut input: impl Read) -> Result<Self> {
        let (mut text, mut is_whole) = (Vec::new(), false);
        let has_lines = |text: &[u8]| memchr::memchr2_iter(b'\r', b'\n', text).nth(5).is_some();
        while !is_whole && !has_lines(&text) && text.len() <= MAX_ROW_BYTES {
            let wanted =
                HEAD_BYTES.max(text.len() as u64).min((MAX_ROW_BYTES + 1 - text.len()) as u64);
            is_whole = (input.by_ref().take(wanted).read_to_end(&mut text)? as u64) < wanted;
        }
        let marks_bytes =
            3 * text.chunks(3).take_while(|&three| three == "\u{feff}".as_bytes()).count();
        text.drain(..marks_bytes);
        Ok(Self { text, marks_bytes, is_whole })
    }
}

/// A chunk that is checked for UTF-8 at once, and row by row only if that fails.
pub struct Utf8Chunk<'a>(Result<&'a str, &'a [u8]>);

impl<'a> Utf8Chunk<'a> {
    pub fn new(chunk: &'a [u8]) -> Self {
        Self(str::from_utf8(chunk).map_err(|_| chunk))
    }

    pub fn whole(&self) -> Option<&'a str> {
        self.0.ok()
    }

    /// The range lies between ASCII characters.
    #[inline]
    pub fn row(&self, range: Range<usize>) -> Result<&'a str> {
        match self.0 {
            Ok(text) => Ok(&text[range]),
            Err(bytes) => str::from_utf8(&bytes[range]).map_err(|_| Error::input(UNDECODABLE)),
        }
    }
}
