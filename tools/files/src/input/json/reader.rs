//! Turns the rows of one chunk into cells. Each member is a field, and one that a row lacks is null.

use std::collections::HashMap;

use serde_json::value::RawValue;

use super::nesting::{Nesting, Treatment};
use super::values::{self, MAX_DEPTH, Members, Parsed, half_pair_in_name, too_deep};
use crate::error::{Error, Result};
use crate::input::header::check_size;
use crate::input::rows::{Cell, Visitor, recycle};

/// The column of a member whose name is empty.
const UNNAMED: &str = "column_unnamed";

/// What each row is.
pub enum RowForm {
    Object,
    /// An object whose first member was a name in the input. Since a name has to be a string, it
    /// may spell a value of any type.
    LabelledObject,
    Array {
        names: Vec<String>,
        pads_short_rows: bool,
    },
}

pub struct Reader<'j> {
    form: &'j RowForm,
    nesting: &'j Nesting,
    /// The members that have been met, at any depth, and the position of each by its path.
    known: Vec<Known>,
    positions: HashMap<String, usize>,
    /// The position that the next member is likeliest to have.
    next: usize,
    fields: Size,
    parents: Size,
    /// The fields that the current row has filled from an object which stays whole.
    copies: Vec<usize>,
    path: String,
    members: Members<'static>,
    slots: Slots<'static>,
    cells: Vec<Cell<'static>>,
}

/// A row's value for each field.
type Slots<'a> = Vec<Option<Parsed<'a>>>;

struct Known {
    path: String,
    treatment: Treatment,
    /// It has one once it has had a value of its own.
    field: Option<usize>,
    has_been_spread: bool,
}

#[derive(Default)]
struct Size {
    count: usize,
    names_bytes: usize,
}

enum Fault {
    BadRow(Error),
    EndsLoad(Error),
}

impl<'j> Reader<'j> {
    pub fn new(form: &'j RowForm, nesting: &'j Nesting) -> Self {
        let (known, positions, next, fields, parents) = Default::default();
        let (copies, path, members, slots, cells) = Default::default();
        Self {
            form,
            nesting,
            known,
            positions,
            next,
            fields,
            parents,
            copies,
            path,
            members,
            slots,
            cells,
        }
    }

    /// The outer error ends the load, and the inner one makes the row a bad one.
    pub fn visit(
        &mut self,
        json: &str,
        visitor: &mut impl Visitor,
        line: u64,
    ) -> Result<Result<()>> {
        let mut members: Members<'_> = recycle(std::mem::take(&mut self.members));
        if let Err(cause) = self.form.take_apart(json, &mut members) {
            let mended = values::quote_non_finite(json);
            return mended.map_or(Ok(Err(cause)), |json| self.visit(&json, visitor, line));
        }
        let mut slots: Slots<'_> = recycle(std::mem::take(&mut self.slots));
        slots.resize_with(self.fields.count, || None);
        self.next = 0;
        self.copies.clear();
        for (name, value) in &members {
            let position = self.position(column_name(name));
            match self.take(position, value, 0, &mut slots, visitor) {
                Ok(()) => {}
                Err(Fault::BadRow(cause)) => return Ok(Err(cause)),
                Err(Fault::EndsLoad(cause)) => return Err(cause),
            }
        }
        let mut cells = recycle(std::mem::take(&mut self.cells));
        cells.extend(slots.iter().map(|value| value.as_ref().map_or(Cell::Null, Parsed::cell)));
        if let (RowForm::LabelledObject, Some(&Cell::String(label))) = (self.form, cells.first()) {
            cells[0] = Cell::Spelled(label);
        }
        let outcome = visitor.row(&cells, line);
        self.cells = recycle(cells);
        (self.slots, self.members) = (recycle(slots), recycle(members));
        Ok(outcome)
    }

    /// Takes a member of the row, or of an object that is spread.
    #[inline]
    fn take<'a>(
        &mut self,
        position: usize,
        value: &'a RawValue,
        depth: usize,
        slots: &mut Slots<'a>,
        visitor: &mut impl Visitor,
    ) -> Result<(), Fault> {
        let Treatment { is_spread, is_searched, skips_null } = self.known[position].treatment;
        if is_spread && has_members(value) {
            return self.spread(position, value, depth, slots, visitor);
        }
        if skips_null && value.get() == "null" {
            return Ok(());
        }
        let field = self.field(position, slots, visitor)?;
        if slots[field].replace(self.parse(position, value)?).is_some() {
            self.check_was_copy(position, field)?;
        }
        if is_searched && has_members(value) {
            return self.search(&self.known[position].path.clone(), value, slots, visitor);
        }
        Ok(())
    }

    fn spread<'a>(
        &mut self,
        parent: usize,
        object: &'a RawValue,
        depth: usize,
        slots: &mut Slots<'a>,
        visitor: &mut impl Visitor,
    ) -> Result<(), Fault> {
        if depth == MAX_DEPTH {
            return Err(Fault::BadRow(too_deep()));
        }
        if !std::mem::replace(&mut self.known[parent].has_been_spread, true) {
            self.parents.add(&self.known[parent].path)?;
        }
        values::each_member(object, |name, value| {
            let name = name.ok_or_else(|| Fault::BadRow(half_pair_in_name()))?;
            let mut path = std::mem::take(&mut self.path);
            path.clear();
            path.extend([&self.known[parent].path, ".", column_name(&name)]);
            let position = self.position(&path);
            self.path = path;
            self.take(position, value, depth + 1, slots, visitor)
        })
    }

    /// Copies the members that are named out of an object that stays whole.
    fn search<'a>(
        &mut self,
        parent: &str,
        object: &'a RawValue,
        slots: &mut Slots<'a>,
        visitor: &mut impl Visitor,
    ) -> Result<(), Fault> {
        values::each_member(object, |name, value| {
            let Some(name) = name else { return Ok(()) };
            let path = [parent, ".", column_name(&name)].concat();
            let (is_named, is_searched) = self.nesting.wants(&path);
            if is_named {
                let position = self.position(&path);
                let field = self.field(position, slots, visitor)?;
                if self.copies.contains(&field) {
                    return Err(self.repeated(position));
                }
                if slots[field].is_none() {
                    slots[field] = Some(self.parse(position, value)?);
                    self.copies.push(field);
                }
            }
            if is_searched && has_members(value) {
                self.search(&path, value, slots, visitor)?;
            }
            Ok(())
        })
    }

    #[inline]
    fn position(&mut self, path: &str) -> usize {
        let is_next = self.known.get(self.next).is_some_and(|next| next.path == path);
        let position = if is_next { self.next } else { self.look_up(path) };
        self.next = position + 1;
        position
    }

    fn look_up(&mut self, path: &str) -> usize {
        if let Some(&position) = self.positions.get(path) {
            return position;
        }
        let treatment = self.nesting.treatment(path);
        self.positions.insert(path.to_owned(), self.known.len());
        self.known.push(Known {
            path: path.to_owned(),
            treatment,
            field: None,
            has_been_spread: false,
        });
        self.known.len() - 1
    }

    #[inline]
    fn field(
        &mut self,
        position: usize,
        slots: &mut Slots<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<usize, Fault> {
        let known = &mut self.known[position];
        if let Some(field) = known.field {
            return Ok(field);
        }
        self.fields.add(&known.path)?;
        visitor.field(&known.path).map_err(Fault::EndsLoad)?;
        slots.push(None);
        Ok(*known.field.insert(slots.len() - 1))
    }

    #[inline]
    fn parse<'a>(&self, position: usize, value: &'a RawValue) -> Result<Parsed<'a>, Fault> {
        Parsed::new(value).ok_or_else(|| {
            Fault::BadRow(Error::input(format!(
                "a string has half a surrogate pair, in {:?}",
                self.known[position].path
            )))
        })
    }

    /// A member that has a dot in its own name comes before a copy, whose object keeps that value.
    #[cold]
    fn check_was_copy(&mut self, position: usize, field: usize) -> Result<(), Fault> {
        let copy = self.copies.iter().position(|&copied| copied == field);
        self.copies.swap_remove(copy.ok_or_else(|| self.repeated(position))?);
        Ok(())
    }

    fn repeated(&self, position: usize) -> Fault {
        let path = &self.known[position].path;
        let may_be_nested = path.contains('.') && !self.nesting.is_idle();
        let remark = if may_be_nested { ", counting nested members; see --flatten" } else { "" };
        Fault::BadRow(Error::input(format!("the row has {path:?} twice{remark}")))
    }
}

impl RowForm {
    #[inline]
    fn take_apart<'a>(&'a self, json: &'a str, members: &mut Members<'a>) -> Result<()> {
        let Self::Array { names, pads_short_rows } = self else {
            return values::members(json, members);
        };
        let (found, wanted) = (values::named_elements(json, names, members)?, names.len());
        if found == wanted || (found < wanted && *pads_short_rows) {
            return Ok(());
        }
        let advice = if found < wanted { "; see --pad-short-rows" } else { "" };
        Err(Error::input(format!(
            "the row has {found} fields, but there are {wanted} columns{advice}"
        )))
    }
}

impl Size {
    fn add(&mut self, name: &str) -> Result<(), Fault> {
        self.count += 1;
        self.names_bytes += name.len();
        check_size(self.count, self.names_bytes).map_err(Fault::EndsLoad)
    }
}

pub fn column_name(member: &str) -> &str {
    Some(member.trim()).filter(|name| !name.is_empty()).unwrap_or(UNNAMED)
}

/// An empty object has no member to stand for it, and so stays a value.
fn has_members(value: &RawValue) -> bool {
    value.get().strip_prefix('{').is_some_and(|rest| rest.trim_ascii_start() != "}")
}
