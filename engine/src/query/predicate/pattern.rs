//! The patterns of `LIKE`. Nothing is tried twice: between two `%`, the first place that fits is
//! always the best.

use std::ops::Range;

use memchr::memmem::Finder;
use notree_formats::columns::{Bitmap, Strings};
use notree_formats::key;

use super::ranges::Cut;
use crate::{Error, Result, Type};

#[derive(Debug, Clone)]
pub struct Pattern {
    /// What lies before, between and after the `%`. There is at least one.
    pieces: Vec<Piece>,
    ignores_case: bool,
}

#[derive(Debug, Clone)]
struct Piece {
    /// `None` stands for `_`.
    characters: Vec<Option<char>>,
    /// The characters before the first `_`.
    start: String,
    /// Finds those.
    finder: Finder<'static>,
}

impl Pattern {
    pub(super) fn new(text: &str, ignores_case: bool, escape: Option<char>) -> Result<Self> {
        let (mut pieces, mut characters) = (vec![Vec::new()], text.chars());
        while let Some(character) = characters.next() {
            let literal = match character {
                _ if Some(character) == escape => Some(characters.next().ok_or_else(|| {
                    Error::invalid(format!("the pattern {text:?} ends in its escape character"))
                })?),
                '%' => {
                    pieces.push(Vec::new());
                    continue;
                }
                '_' => None,
                _ => Some(character),
            };
            let piece = pieces.last_mut().expect("there is at least one");
            piece.push(if ignores_case { literal.map(fold) } else { literal });
        }
        let piece = |characters: Vec<Option<char>>| {
            let start: String = characters.iter().map_while(|one| *one).collect();
            Piece { finder: Finder::new(&start).into_owned(), start, characters }
        };
        Ok(Self { pieces: pieces.into_iter().map(piece).collect(), ignores_case })
    }

    /// A range that holds every text that fits, and whether it holds no other.
    pub(super) fn range(&self) -> (Range<Cut>, bool) {
        if self.ignores_case {
            return (Cut::START..Cut::End, false);
        }
        let (first, others) = self.pieces.split_first().expect("there is at least one");
        let is_literal = first.characters.iter().all(Option::is_some);
        let start = Cut::before(first.start.as_str().into());
        let end = match key::starting_with(first.start.as_bytes()).end.key() {
            _ if is_literal && others.is_empty() => start.after_value(Type::Text),
            // The store's cuts are no longer than its keys.
            _ if first.start.len() > 1 << 15 => return (start..Cut::End, false),
            Some(end) => Cut::Before(end.into()),
            None => Cut::End,
        };
        (start..end, is_literal && others.iter().all(|piece| piece.characters.is_empty()))
    }

    /// Which of some texts fit. A part that each must have is looked for in all of them at once.
    pub fn fitting(&self, texts: &Strings) -> Bitmap {
        let text = texts.texts();
        let fits = |index| text(index).is_some_and(|text| self.fits(text));
        let longest = self.pieces.iter().max_by_key(|piece| piece.start.len());
        let Some(needed) = longest.filter(|piece| !piece.start.is_empty() && !self.ignores_case)
        else {
            return (0..texts.count()).map(fits).collect();
        };
        let (mut fitting, offsets, mut index) = (Bitmap::none(texts.count()), texts.offsets(), 0);
        while let Some(distance) = needed.finder.find(&texts.bytes()[offsets[index] as usize..]) {
            let found = offsets[index] + distance as u32;
            index += offsets[index + 1..].iter().take_while(|&&end| end <= found).count();
            if fits(index) {
                fitting.insert(index);
            }
            index += 1;
        }
        fitting
    }

    pub(super) fn fits(&self, text: &str) -> bool {
        if self.ignores_case {
            self.fits_exactly(&text.chars().map(fold).collect::<String>())
        } else {
            self.fits_exactly(text)
        }
    }

    fn fits_exactly(&self, text: &str) -> bool {
        let [first, middle @ .., last] = &self.pieces[..] else {
            return self.pieces[0].strip_from_start(text) == Some("");
        };
        let inner = first.strip_from_start(text).and_then(|rest| last.strip_from_end(rest));
        let Some(inner) = inner else { return false };
        middle.iter().try_fold(inner, |rest, piece| piece.after_first_in(rest)).is_some()
    }
}

impl Piece {
    fn strip_from_start<'a>(&self, text: &'a str) -> Option<&'a str> {
        let mut rest = text.chars();
        self.characters.iter().all(|wanted| takes(wanted, rest.next())).then_some(rest.as_str())
    }

    fn strip_from_end<'a>(&self, text: &'a str) -> Option<&'a str> {
        let mut rest = text.chars();
        self.characters
            .iter()
            .rev()
            .all(|wanted| takes(wanted, rest.next_back()))
            .then_some(rest.as_str())
    }

    fn after_first_in<'a>(&self, text: &'a str) -> Option<&'a str> {
        let mut from = 0;
        loop {
            let at = from + self.finder.find(text.as_bytes().get(from..)?)?;
            // Only a character of one byte is as long in `start` as it counts in `characters`.
            if self.start.is_ascii() && self.start.len() == self.characters.len() {
                return text.get(at + self.start.len()..);
            }
            if let Some(rest) = text.get(at..).and_then(|rest| self.strip_from_start(rest)) {
                return Some(rest);
            }
            from = at + 1;
        }
    }
}

fn takes(wanted: &Option<char>, found: Option<char>) -> bool {
    found.is_some() && (wanted.is_none() || *wanted == found)
}

/// One character for all cases of a letter, so that `_` still stands for one.
fn fold(character: char) -> char {
    if character.is_ascii() {
        return character.to_ascii_lowercase();
    }
    let mut upper = character.to_uppercase();
    let upper = if upper.len() == 1 { upper.next().unwrap_or(character) } else { character };
    upper.to_lowercase().next().unwrap_or(character)
}
