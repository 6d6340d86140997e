//! Finds the rows in JSON without parsing them.

use notree_text::json::string_len;

use crate::error::{Error, Result};
use crate::input::text::Framer;

/// What the text so far allows next.
#[derive(Clone, Copy, PartialEq)]
pub enum Frame {
    /// Each line is a row, so that a broken one can be set aside.
    Lines,
    /// Each value is a row, also an array.
    Values,
    /// An object, or an array of them.
    Outside,
    FirstElement,
    Element,
    Comma,
}

/// The length of the value that `text` starts with, if it ends. It is at least 1.
pub fn value_len(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0_usize);
    loop {
        match text.get(at)? {
            b'"' => at += string_len(&text[at..])? - 1,
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            _ => {
                let is_end = |byte: &u8| b",]".contains(byte) || byte.is_ascii_whitespace();
                return text[1..].iter().position(is_end).map(|length| length + 1);
            }
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

impl Framer for Frame {
    fn line_end(&self) -> u8 {
        b'\n'
    }

    /// The punctuation between rows is checked here, and replaced by spaces.
    fn whole_rows(&mut self, text: &mut [u8]) -> Result<usize> {
        if *self == Self::Lines {
            return Ok(memchr::memrchr(b'\n', text).map_or(0, |last| last + 1));
        }
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let (length, next) = match (*self, byte) {
                _ if byte.is_ascii_whitespace() => (1, *self),
                (Self::Outside, b'[') => (1, Self::FirstElement),
                (Self::FirstElement | Self::Comma, b']') => (1, Self::Outside),
                (Self::Comma, b',') => (1, Self::Element),
                (Self::Comma, _) | (_, b',' | b']' | b'}') if at > 0 => break,
                (Self::Comma, _) => {
                    return Err(Error::input("the JSON lacks a comma between two rows"));
                }
                (_, b',' | b']' | b'}') => {
                    return Err(Error::input(format!(
                        "the JSON has a stray {:?}",
                        char::from(byte)
                    )));
                }
                _ => {
                    let Some(length) = value_len(&text[at..]) else { break };
                    let is_in_array = !matches!(self, Self::Values | Self::Outside);
                    (at, *self) = (at + length, if is_in_array { Self::Comma } else { *self });
                    continue;
                }
            };
            text[at] = if next == *self { byte } else { b' ' };
            (at, *self) = (at + length, next);
        }
        Ok(at)
    }

    fn check_end(&self, rest: &[u8]) -> Result<()> {
        if *self != Self::Lines && !rest.is_empty() {
            return Err(Error::input("a bracket or quote is never closed"));
        }
        if !matches!(self, Self::Lines | Self::Values | Self::Outside) {
            return Err(Error::input("the JSON array is never closed"));
        }
        Ok(())
    }
}
