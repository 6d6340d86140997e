//! Sums up one document of any size in bounded memory: enough of its members to tell where its
//! rows are.

use std::hash::{DefaultHasher, Hasher};

use notree::Schema;

use super::scanner::{Scanner, unquoted};
use crate::error::Result;

/// What lies deeper is not looked into.
const OUTLINED_DEPTH: usize = 32;

/// How many members are kept of one object, and of all objects at one depth.
const MEMBERS_PER_OBJECT: usize = 256;
const MEMBERS_PER_DEPTH: usize = 1024;

/// This many arrays that may hold rows are kept wherever they are.
const KEPT_LISTS: usize = 32;

const KEPT_NAME_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Kind {
    #[default]
    Null,
    Text,
    /// A number or a boolean.
    Word,
    Array,
    Object,
}

#[derive(Default)]
pub struct Outline {
    pub kind: Kind,
    /// How many members or elements it has, and a bit for each of their kinds.
    pub len: u64,
    held_kinds: u8,
    /// An object's first members, and those that lead to rows.
    pub members: Vec<(String, Outline)>,
    /// An array's first element.
    pub first: Option<Box<Outline>>,
    /// Its value, if it is a whole number.
    pub number: Option<u64>,
    /// Whether an object's names, or an array's elements, are 0, 1, 2 and so on.
    pub is_counted: bool,
    /// Whether each name begins as a number or a date does.
    pub is_numbered: bool,
    /// Of all names in their order.
    pub names_hash: u64,
    leads_to_list: bool,
}

impl Kind {
    fn of(first_byte: u8) -> Self {
        match first_byte {
            b'n' => Self::Null,
            b'"' => Self::Text,
            b'[' => Self::Array,
            b'{' => Self::Object,
            _ => Self::Word,
        }
    }

    fn bit(self) -> u8 {
        1 << self as u8
    }
}

impl Outline {
    /// Reads the next value. The members on the `wanted` path are kept in any case.
    pub fn read(scanner: &mut Scanner<'_>, wanted: &str) -> Result<Self> {
        let rooms = [MEMBERS_PER_DEPTH; OUTLINED_DEPTH];
        let mut outliner = Outliner { scanner, rooms, lists_room: KEPT_LISTS, word: Vec::new() };
        let wanted = wanted.to_lowercase();
        outliner.value(Place { depth: 0, wanted: Some(&wanted), is_kept: true, is_in_array: false })
    }

    pub fn holds(&self, kind: Kind) -> bool {
        self.held_kinds & kind.bit() != 0
    }

    /// Whether it holds some of this kind, and otherwise only nulls.
    pub fn holds_only(&self, kind: Kind) -> bool {
        self.held_kinds & !Kind::Null.bit() == kind.bit()
    }

    /// Whether it is an array whose elements are of this kind, but for some that are bad.
    pub fn is_list_of(&self, kind: Kind) -> bool {
        self.first.as_ref().is_some_and(|first| first.kind == kind || self.holds_only(kind))
    }

    pub fn is_list(&self) -> bool {
        self.is_list_of(Kind::Object) || self.is_list_of(Kind::Array)
    }

    pub fn is_empty_array(&self) -> bool {
        self.kind == Kind::Array && self.len == 0
    }

    pub fn member(&self, name: &str) -> Option<&Self> {
        self.members.iter().find(|(own, _)| own == name).map(|(_, value)| value)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(name, _)| name.as_str())
    }

    pub fn values(&self) -> impl Iterator<Item = &Self> + Clone {
        self.members.iter().map(|(_, value)| value)
    }

    /// The members within members at any depth, outside arrays, each with its path.
    pub fn descendants(&self) -> Vec<(Vec<&str>, &Self)> {
        let mut found = Vec::new();
        for (name, value) in &self.members {
            found.push((vec![name.as_str()], value));
            for (path, inner) in value.descendants() {
                found.push(([&[name.as_str()], &path[..]].concat(), inner));
            }
        }
        found
    }
}

/// Where in the document a value stands.
#[derive(Clone, Copy)]
struct Place<'a> {
    depth: usize,
    /// If it is on the wanted path, what is left of that.
    wanted: Option<&'a str>,
    is_kept: bool,
    is_in_array: bool,
}

struct Outliner<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    /// How many more members each depth keeps.
    rooms: [usize; OUTLINED_DEPTH],
    lists_room: usize,
    word: Vec<u8>,
}

impl Outliner<'_, '_> {
    fn value(&mut self, place: Place<'_>) -> Result<Outline> {
        let mut outline = Outline { kind: Kind::of(self.scanner.peek()?), ..Outline::default() };
        match outline.kind {
            Kind::Object if place.depth < OUTLINED_DEPTH => self.object(&mut outline, place)?,
            Kind::Array if place.depth < OUTLINED_DEPTH => self.array(&mut outline, place)?,
            Kind::Word if place.is_kept => outline.number = self.number()?,
            _ => self.scanner.skim_value()?,
        }
        Ok(outline)
    }

    fn number(&mut self) -> Result<Option<u64>> {
        self.word.clear();
        self.scanner.copy_value(&mut self.word)?;
        Ok(str::from_utf8(&self.word).ok().and_then(|word| word.parse().ok()))
    }

    fn array(&mut self, array: &mut Outline, place: Place<'_>) -> Result<()> {
        array.is_counted = true;
        self.scanner.open();
        while self.scanner.next_element()? {
            let kind = Kind::of(self.scanner.peek()?);
            let number = if array.len == 0 {
                let wanted = place.wanted.filter(|rest| !rest.is_empty());
                let inside = Place { depth: place.depth + 1, wanted, is_in_array: true, ..place };
                array.first.insert(self.value(inside)?.into()).number
            } else if kind == Kind::Word && array.is_counted {
                self.number()?
            } else {
                self.scanner.skim_value()?;
                None
            };
            array.is_counted &= number == Some(array.len);
            array.held_kinds |= kind.bit();
            array.len += 1;
        }
        array.leads_to_list = array.is_list() && !place.is_in_array && self.lists_room > 0;
        self.lists_room -= usize::from(array.leads_to_list);
        Ok(())
    }

    fn object(&mut self, object: &mut Outline, place: Place<'_>) -> Result<()> {
        let (mut written, mut hasher) = (Vec::new(), DefaultHasher::new());
        (object.is_counted, object.is_numbered) = (true, true);
        self.scanner.open();
        while self.scanner.next_member(&mut written)? {
            let name = unquoted(&written);
            hasher.write(&written);
            object.is_counted = object.is_counted && is_spelling_of(object.len, &name);
            object.is_numbered &=
                name.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit());

            let wanted = place.wanted.and_then(|wanted| rest_of_path(wanted, &name));
            let wanted = wanted.filter(|_| object.member(&name).is_none());
            let is_kept = wanted.is_some() || self.takes_room(object, place);
            let value = self.value(Place { depth: place.depth + 1, wanted, is_kept, ..place })?;
            object.held_kinds |= value.kind.bit();
            object.leads_to_list |= value.leads_to_list;
            object.len += 1;
            if is_kept || value.leads_to_list {
                let name = &name[..name.floor_char_boundary(KEPT_NAME_BYTES)];
                object.members.push((name.to_owned(), value));
            }
        }
        object.names_hash = hasher.finish();
        Ok(())
    }

    /// Whether there is room for the object's next member.
    fn takes_room(&mut self, object: &Outline, place: Place<'_>) -> bool {
        // The members of the wanted object may be a table's columns.
        if place.wanted == Some("") {
            return object.members.len() < Schema::MAX_COLUMNS;
        }
        let room = &mut self.rooms[place.depth];
        let has_room = place.is_kept && object.members.len() < MEMBERS_PER_OBJECT && *room > 0;
        *room -= usize::from(has_room);
        has_room
    }
}

/// What follows `name` in a path in lower case, if that begins with it. A name may have dots itself.
pub fn rest_of_path<'a>(path: &'a str, name: &str) -> Option<&'a str> {
    if path.is_empty() {
        return None;
    }
    let rest = path.strip_prefix(&name.to_lowercase())?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
}

fn is_spelling_of(number: u64, name: &str) -> bool {
    name.parse() == Ok(number) && (name == "0" || !name.starts_with(['0', '+']))
}
