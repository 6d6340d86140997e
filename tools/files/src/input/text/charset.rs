//! Turns text of any encoding into UTF-8. Bytes that the encoding has no character for stay
//! invalid, so that their row is refused rather than given a replacement character.
//!
//! ASCII reads the same in UTF-8 and in every code page, so the choice between those waits for the
//! first byte that is not ASCII, however late it comes.

use std::fmt;
use std::io::{self, Cursor, Read};
use std::sync::OnceLock;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use notree_text::excerpt;

use super::code_pages;
use crate::error::{Error, Result};

/// How much text a guess is made from, and how much is decoded at a time.
const WINDOW_BYTES: u64 = 256 << 10;

const NEVER_IN_UTF_8: u8 = 0xff;

/// The encoding of one input, once it is known.
#[derive(Default)]
pub struct Charset(OnceLock<Choice>);

struct Choice {
    encoding: &'static Encoding,
    /// If the encoding is a guess, a word that shows whether it is right.
    sample: Option<String>,
    /// The encodings that it was hard to tell from, each with a word that it reads otherwise.
    rivals: Vec<(&'static Encoding, String)>,
}

impl Choice {
    fn certain(encoding: &'static Encoding) -> Self {
        Self { encoding, sample: None, rivals: Vec::new() }
    }
}

impl Charset {
    /// A byte-order mark comes before what was `given`.
    pub fn new(start: &[u8], given: Option<&'static Encoding>) -> Result<Self> {
        if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::input("the text is UTF-32; save it as UTF-8"));
        }
        let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
        let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        let is_mostly =
            |first| zeros(first) * 4 > start.len() / 2 && zeros(1 - first) * 8 < zeros(first);
        let wide = [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(first, _)| is_mostly(first));
        let known = marked.or(given).or(wide.map(|(_, encoding)| encoding));
        Ok(Self(known.map_or_else(OnceLock::new, |encoding| Choice::certain(encoding).into())))
    }

    pub fn decode(&self, input: Box<dyn Read>) -> Decoded<'_> {
        Decoded { charset: self, input, decoder: None, ready: Cursor::default(), has_ended: false }
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Choice { encoding, sample, rivals }) = self.0.get() else {
            return formatter.write_str("UTF-8");
        };
        formatter.write_str(encoding.name())?;
        if let Some(sample) = sample {
            write!(formatter, " (a guess, giving {sample}; see --encoding)")?;
        }
        rivals.iter().try_for_each(|(rival, word)| {
            write!(formatter, " or perhaps {} ({word})", rival.name())
        })
    }
}

fn guess(window: &[u8]) -> Choice {
    let (mut valid, mut invalid) = (0, 0);
    // The window may end within a character.
    let whole = window.len() - if window.len() as u64 >= WINDOW_BYTES { 4 } else { 0 };
    let whole = window[whole..].iter().take_while(|&&byte| byte & 0xc0 == 0x80).count() + whole;
    for piece in window[..whole].utf8_chunks() {
        valid += piece.valid().chars().filter(|next| !next.is_ascii()).count();
        invalid += usize::from(!piece.invalid().is_empty());
    }
    if valid >= invalid {
        return Choice::certain(UTF_8);
    }
    let (encoding, rivals) = code_pages::choose(window);
    // Western text is hardly ever valid UTF-8 by chance, so that is a file of two encodings.
    if encoding == WINDOWS_1252 && valid * 10 >= invalid {
        return Choice::certain(UTF_8);
    }
    let chosen = words(encoding, window);
    let with_word = |rival: &'static Encoding| {
        let mut pairs = words(rival, window).into_iter().zip(&chosen);
        Some((rival, excerpt(&pairs.find(|(word, other)| word != *other)?.0)))
    };
    let rivals = rivals.into_iter().filter_map(with_word).collect();
    Choice { encoding, sample: Some(excerpt(chosen.first().map_or("", String::as_str))), rivals }
}

/// Those that are not all ASCII.
fn words(encoding: &'static Encoding, bytes: &[u8]) -> Vec<String> {
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    let words = text.split(|next: char| next.is_ascii() && !next.is_alphanumeric());
    words.filter(|word| !word.is_ascii()).map(Into::into).collect()
}

pub struct Decoded<'a> {
    charset: &'a Charset,
    input: Box<dyn Read>,
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.position() == self.ready.get_ref().len() as u64 && !self.has_ended {
            let mut window = Vec::new();
            if self.charset.0.get().is_none_or(|choice| choice.encoding == UTF_8) {
                let length = self.input.read(buffer)?;
                if self.charset.0.get().is_some() || buffer[..length].is_ascii() {
                    return Ok(length);
                }
                window.extend_from_slice(&buffer[..length]);
            }
            self.has_ended = self.input.by_ref().take(WINDOW_BYTES).read_to_end(&mut window)? == 0;
            let encoding = self.charset.0.get_or_init(|| guess(&window)).encoding;
            self.ready = Cursor::new(if encoding == UTF_8 {
                window
            } else {
                self.convert(encoding, &window)
            });
        }
        self.ready.read(buffer)
    }
}

impl Decoded<'_> {
    fn convert(&mut self, encoding: &'static Encoding, mut bytes: &[u8]) -> Vec<u8> {
        let decoder =
            self.decoder.get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
        let (mut text, mut piece) = (Vec::new(), [0; 8 << 10]);
        loop {
            let (outcome, read, written) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut piece, self.has_ended);
            bytes = &bytes[read..];
            text.extend_from_slice(&piece[..written]);
            match outcome {
                DecoderResult::InputEmpty => return text,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => text.push(NEVER_IN_UTF_8),
            }
        }
    }
}
