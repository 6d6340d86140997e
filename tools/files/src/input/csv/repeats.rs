//! Finds the header again among the rows, as in files that were joined end to end.

use std::collections::HashSet;

use crate::input::rows::Cell;

pub struct HeaderRepeats {
    names: Vec<String>,
    distinct: HashSet<String>,
    /// A bit for each name's length, under each first byte. Nearly all rows fail this test at once.
    shapes: Box<[u64; 256]>,
}

pub enum Repeat {
    Same,
    /// The rows after it have their cells in other columns.
    Reordered,
}

impl HeaderRepeats {
    /// A file without a header has no names.
    pub fn new(names: &[String]) -> Self {
        let names = Vec::from_iter(names.iter().map(|name| bare(name).to_owned()));
        let mut shapes = Box::new([0; 256]);
        for name in &names {
            let (first_byte, length_bit) = shape(name);
            shapes[first_byte] |= length_bit;
        }
        if !names.is_empty() {
            // A byte-order mark or a space may come first, and a space last.
            shapes[0xef] = u64::MAX;
            shapes[usize::from(b' ')] = u64::MAX;
            shapes.iter_mut().for_each(|lengths| *lengths |= *lengths << 1);
        }
        Self { distinct: names.iter().cloned().collect(), names, shapes }
    }

    #[inline(always)]
    pub fn find(&self, cells: &[Cell<'_>]) -> Option<Repeat> {
        let (first_byte, length_bit) = shape(text_of(cells.first()?));
        if self.shapes[first_byte] & length_bit == 0 { None } else { self.compare(cells) }
    }

    fn compare(&self, cells: &[Cell<'_>]) -> Option<Repeat> {
        let texts = cells.iter().map(|cell| bare(text_of(cell)));
        if cells.len() != self.names.len()
            || !texts.clone().all(|text| self.distinct.contains(text))
        {
            return None;
        }
        if texts.clone().eq(&self.names) {
            return Some(Repeat::Same);
        }
        (HashSet::<_>::from_iter(texts).len() == self.names.len()).then_some(Repeat::Reordered)
    }
}

#[inline(always)]
fn text_of<'a>(cell: &Cell<'a>) -> &'a str {
    if let Cell::Spelled(text) = cell { text } else { "" }
}

#[inline(always)]
fn shape(text: &str) -> (usize, u64) {
    (text.bytes().next().unwrap_or(0).into(), 1 << text.len().min(62))
}

/// After a byte-order mark, a quote opens no field, and is still there.
fn bare(name: &str) -> &str {
    name.strip_prefix('\u{feff}').map_or(name, |rest| rest.trim_matches('"')).trim()
}
