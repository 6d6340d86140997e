//! Steps through JSON of any size in a buffer of fixed size, and counts its lines.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};

use memchr::memchr3;
use notree_text::{excerpt, json};

use super::values::{MAX_DEPTH, NON_FINITE, too_deep};
use crate::error::{Error, Result};
use crate::input::text::MAX_ROW_BYTES;
use crate::resources::Resources;

const BUFFER_BYTES: usize = 64 << 10;

pub struct Scanner<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The part of the buffer that is still to be scanned.
    start: usize,
    end: usize,
    read_bytes: u64,
    /// Whether the last thing taken was an opening bracket, so that no comma is due.
    has_just_opened: bool,
    /// Asked between reads, since one value may take minutes to pass.
    resources: Option<Resources>,
    pub line: u64,
}

/// How far a value has been passed.
#[derive(Default)]
struct Progress {
    depth: u64,
    is_in_string: bool,
    is_escaped: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(input: impl Read + 'a, resources: &Resources) -> Self {
        Self { resources: Some(resources.clone()), ..Self::of_part(input, BUFFER_BYTES, 1) }
    }

    /// For a part of a text, which begins on `line`.
    pub fn of_part(input: impl Read + 'a, buffer_bytes: usize, line: u64) -> Self {
        Self {
            input: Box::new(input),
            buffer: vec![0; buffer_bytes],
            start: 0,
            end: 0,
            read_bytes: 0,
            has_just_opened: false,
            resources: None,
            line,
        }
    }

    pub fn scanned_bytes(&self) -> u64 {
        self.read_bytes - (self.end - self.start) as u64
    }

    /// The first byte of the next document, if there is one.
    pub fn next_document(&mut self) -> Result<Option<u8>> {
        loop {
            let next = self.pass_spaces()?;
            // Files that were joined may each begin with a byte-order mark.
            if !next.is_some_and(|byte| "\u{feff}".as_bytes().contains(&byte)) {
                return Ok(next);
            }
            self.start += 1;
        }
    }

    /// The first byte of what must come next.
    pub fn peek(&mut self) -> Result<u8> {
        self.pass_spaces()?.ok_or_else(cut_short)
    }

    /// Takes the bracket that was peeked at.
    pub fn open(&mut self) {
        self.start += 1;
        self.has_just_opened = true;
    }

    /// Goes to the open array's next element, or else past its end.
    pub fn next_element(&mut self) -> Result<bool> {
        self.next_item(b']')
    }

    /// Goes to the value of the open object's next member, or else past its end. `name` gets the
    /// name as it is written, in its quotes.
    pub fn next_member(&mut self, name: &mut Vec<u8>) -> Result<bool> {
        if !self.next_item(b'}')? {
            return Ok(false);
        }
        self.expect(b'"', "a member's name")?;
        name.clear();
        self.copy_value(name)?;
        self.expect(b':', "a colon")?;
        self.start += 1;
        self.peek().map(|_| true)
    }

    /// Appends the next value, of which only the brackets and quotes are looked at.
    pub fn copy_value(&mut self, output: &mut Vec<u8>) -> Result<()> {
        let start = output.len();
        self.pass_value(|piece| {
            output.extend_from_slice(piece);
            check_row_size(output.len() - start)
        })
    }

    /// Passes the next value in the same way, and keeps nothing.
    pub fn skim_value(&mut self) -> Result<()> {
        self.pass_value(|_| Ok(()))
    }

    /// Passes a value that nothing else will read, and so checks its syntax.
    pub fn check_value(&mut self) -> Result<()> {
        self.check_at_depth(0, &mut Vec::new())
    }

    /// Gives the next value to `take` piece by piece. After an error, the line is where it began.
    pub fn pass_value(&mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let first = self.peek()?;
        if ends_word(first) {
            return Err(misplaced(first, "a value"));
        }
        let is_word = !matches!(first, b'"' | b'[' | b'{');
        let (first_line, mut progress) = (self.line, Progress::default());
        loop {
            let text = &self.buffer[self.start..self.end];
            let length = match is_word {
                true => text.iter().position(|&byte| ends_word(byte)),
                false => progress.advance(text, &mut self.line)?,
            };
            let piece = &text[..length.unwrap_or(text.len())];
            self.start += piece.len();
            take(piece).inspect_err(|_| self.line = first_line)?;
            if length.is_some() {
                return Ok(());
            }
            if !self.fill()? {
                self.line = first_line;
                return if is_word { Ok(()) } else { Err(cut_short()) };
            }
        }
    }

    fn check_at_depth(&mut self, depth: usize, word: &mut Vec<u8>) -> Result<()> {
        match self.peek()? {
            b'[' | b'{' if depth == MAX_DEPTH => return Err(too_deep()),
            b'[' => {
                self.open();
                while self.next_element()? {
                    self.check_at_depth(depth + 1, word)?;
                }
            }
            b'{' => {
                self.open();
                while self.next_member(word)? {
                    self.check_at_depth(depth + 1, word)?;
                }
            }
            b'"' => self.skim_value()?,
            _ => {
                word.clear();
                self.copy_value(word)?;
                let word = String::from_utf8_lossy(word);
                if !json::is_valid(&word) && !NON_FINITE.contains(&&*word) {
                    return Err(not_valid(format_args!("{} is no value", excerpt(&word))));
                }
            }
        }
        Ok(())
    }

    fn next_item(&mut self, closing: u8) -> Result<bool> {
        let is_first = std::mem::take(&mut self.has_just_opened);
        if self.peek()? == closing {
            self.start += 1;
            return Ok(false);
        }
        if !is_first {
            self.expect(b',', "a comma")?;
            self.start += 1;
        }
        self.peek().map(|_| true)
    }

    fn expect(&mut self, wanted: u8, description: &str) -> Result<()> {
        let found = self.peek()?;
        if found == wanted { Ok(()) } else { Err(misplaced(found, description)) }
    }

    fn pass_spaces(&mut self) -> Result<Option<u8>> {
        while self.start < self.end || self.fill()? {
            let byte = self.buffer[self.start];
            if !byte.is_ascii_whitespace() {
                return Ok(Some(byte));
            }
            self.line += u64::from(byte == b'\n');
            self.start += 1;
        }
        Ok(None)
    }

    /// Replaces what has all been scanned. False at the end of the input.
    fn fill(&mut self) -> Result<bool> {
        self.resources.as_ref().map_or(Ok(()), Resources::check_interruption)?;
        let length = loop {
            match self.input.read(&mut self.buffer) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                outcome => break outcome?,
            }
        };
        (self.start, self.end) = (0, length);
        self.read_bytes += length as u64;
        Ok(length > 0)
    }
}

impl Progress {
    /// How much of `text` belongs to the string, array or object, if that ends in it.
    fn advance(&mut self, text: &[u8], line: &mut u64) -> Result<Option<usize>> {
        let mut at = 0;
        while at < text.len() {
            if self.is_escaped {
                self.is_escaped = false;
                *line += u64::from(text[at] == b'\n');
            } else if self.is_in_string {
                let Some(plain) = memchr3(b'"', b'\\', b'\n', &text[at..]) else { break };
                at += plain;
                match text[at] {
                    b'"' => self.is_in_string = false,
                    b'\\' => self.is_escaped = true,
                    _ => return Err(not_valid("a string is still open at the end of the line")),
                }
            } else {
                match text[at] {
                    b'"' => self.is_in_string = true,
                    b'[' | b'{' => self.depth += 1,
                    b']' | b'}' => self.depth -= 1,
                    b'\n' => *line += 1,
                    _ => {}
                }
            }
            at += 1;
            if self.depth == 0 && !self.is_in_string {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}

/// A member's name without its quotes and escapes. One that is broken stays as it is written.
pub fn unquoted(name: &[u8]) -> Cow<'_, str> {
    let unescaped = name.contains(&b'\\').then(|| serde_json::from_slice(name).ok()).flatten();
    unescaped.map_or_else(|| String::from_utf8_lossy(&name[1..name.len() - 1]), Cow::Owned)
}

pub fn check_row_size(bytes: usize) -> Result<()> {
    if bytes <= MAX_ROW_BYTES {
        return Ok(());
    }
    Err(Error::input(format!("the row is over the limit of {} MiB", MAX_ROW_BYTES >> 20)))
}

fn ends_word(byte: u8) -> bool {
    matches!(byte, b',' | b':' | b']' | b'}') || byte.is_ascii_whitespace()
}

fn misplaced(found: u8, wanted: &str) -> Error {
    not_valid(format_args!("'{}' stands where {wanted} belongs", found.escape_ascii()))
}

fn cut_short() -> Error {
    not_valid("it is cut short, or a bracket or quote is never closed")
}

fn not_valid(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the JSON is not valid: {cause}"))
}
