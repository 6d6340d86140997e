//! Surveys the rows of one chunk: finds the bad ones, and lets each cell of the others have its say.

use notree::{Schema, Type, Value};
use notree_text::{DateOrder, excerpt, read_non_finite, values};

use crate::cell_reader::{CellReader, CellValue, Scratch, without_padding};
use crate::constraints::{Constraints, FixedType};
use crate::decimal_mark::DecimalMark;
use crate::error::{Error, Result};
use crate::infer::Evidence;
use crate::input::{Cell, Visitor};
use crate::options::ReadOptions;
use crate::rules::null_version;

pub struct ChunkSurveyor<'a> {
    options: &'a ReadOptions,
    constraints: &'a Constraints,
    siblings: &'a [String],
    pub fields: Vec<Field>,
    /// The field of each of the key's columns, or one past the end.
    key: Vec<usize>,
    /// The same for the version column.
    version: usize,
    /// The fields that must fit a type.
    fixed: Vec<(usize, Fit)>,
    scratch: Scratch,
}

/// What the cells of a field must fit.
#[derive(Clone, Copy)]
struct Fit {
    /// Reads them in the standard spelling.
    reader: CellReader,
    may_widen: bool,
}

impl From<FixedType> for Fit {
    fn from(fixed: FixedType) -> Self {
        let FixedType { value_type, is_forced, is_stored, date_format, may_widen } = fixed;
        let reader =
            CellReader { is_forced, is_stored, date_format, ..CellReader::new(value_type) };
        Self { reader, may_widen }
    }
}

pub struct Field {
    pub name: String,
    pub is_picked: bool,
    needs_type: bool,
    fixed: Option<Fit>,
    pub evidence: Evidence,
    /// The cell that made it text, and its line.
    pub first_text_cell: Option<(String, u64)>,
}

impl Visitor for ChunkSurveyor<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        let (position, is_picked) =
            (self.fields.len(), self.constraints.picks(name, self.siblings));
        if let Some(part) = self.constraints.key.find(name, self.siblings) {
            self.key[part] = self.key[part].min(position);
        }
        if self.constraints.version.find(name, self.siblings).is_some() {
            self.version = self.version.min(position);
        }
        let fixed =
            self.constraints.fixed_type(name, self.siblings).filter(|_| is_picked).map(Fit::from);
        self.fixed.extend(fixed.map(|fixed| (position, fixed)));
        self.fields.push(Field {
            name: name.to_owned(),
            is_picked,
            needs_type: self.key.contains(&position)
                || self.constraints.sorting.is_none_or(|sorting| !sorting.keeps_spelling),
            fixed,
            evidence: Evidence::default(),
            first_text_cell: None,
        });
        Ok(())
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], line: u64) -> Result<()> {
        let cell = |field: &usize| cells.get(*field).unwrap_or(&Cell::Null);
        let key = self.constraints.key.names().iter().zip(self.key.iter().map(cell));
        match self.constraints.sorting {
            None => check_key(key, self.options)?,
            Some(_) => check_key(
                key.filter(|(_, cell)| !is_null_unless_text(cell, self.options)),
                self.options,
            )?,
        }
        if let [name] = self.constraints.version.names()
            && is_null_unless_text(cell(&self.version), self.options)
        {
            return Err(null_version(name));
        }
        for at in 0..self.fixed.len() {
            let (field, fixed) = self.fixed[at];
            if !fixed.reader.read_fast(&cells[field], self.options, &mut Value::Null) {
                self.check_fits(field, cells[field], fixed)?;
            }
        }
        for (field, cell) in self.fields.iter_mut().zip(cells) {
            if !field.needs_type {
                field.evidence.has_cells |= !matches!(cell, Cell::Null);
                continue;
            }
            if field.evidence.add_fast(cell, self.options) {
                continue;
            }
            let spelling;
            let cell = match (field.fixed, *cell) {
                (Some(Fit { reader, .. }), Cell::Spelled(text) | Cell::String(text)) => {
                    let is_unpadded = reader.is_forced && values::is_numeric(reader.value_type);
                    Cell::Spelled(if is_unpadded { without_padding(text).1 } else { text })
                }
                (Some(Fit { reader, may_widen: true }), Cell::Typed(&value))
                    if value.value_type() != Some(reader.value_type) =>
                {
                    spelling = values::to_string(value);
                    as_spelled(value, &spelling)
                }
                _ => *cell,
            };
            if field.evidence.add(cell, self.options)
                && let Cell::Spelled(text) | Cell::Number(text) = cell
            {
                field.first_text_cell = Some((excerpt(text), line));
            }
        }
        Ok(())
    }
}

impl<'a> ChunkSurveyor<'a> {
    /// `siblings` are the names in the input's header.
    pub fn new(
        options: &'a ReadOptions,
        constraints: &'a Constraints,
        siblings: &'a [String],
    ) -> Self {
        Self {
            options,
            constraints,
            siblings,
            key: vec![usize::MAX; constraints.key.names().len()],
            version: usize::MAX,
            fields: Vec::new(),
            fixed: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// Which spelling the column has is not known yet, so any will do.
    fn check_fits(&mut self, field: usize, cell: Cell<'_>, fixed: Fit) -> Result<()> {
        let (name, options) = (&self.fields[field].name, self.options);
        let spellings = [
            (DecimalMark::Point, DateOrder::DayFirst),
            (DecimalMark::Comma, DateOrder::MonthFirst),
        ];
        let readers = spellings.map(|(mark, order)| CellReader {
            mark: options.decimal_mark.unwrap_or(mark),
            order,
            ..fixed.reader
        });
        self.scratch.built.clear();
        match readers.into_iter().find_map(|reader| reader.read(cell, options, &mut self.scratch)) {
            None if fixed.may_widen
                && readers.iter().any(|&reader| fits_wider(reader, cell, options)) =>
            {
                Ok(())
            }
            None => Err(fixed.reader.mismatch(cell, name)),
            Some(CellValue::Marker)
                if self.key.contains(&field) && self.constraints.sorting.is_none() =>
            {
                Err(Error::input(format!("the key column {name:?} cannot be null")))
            }
            Some(_) => Ok(()),
        }
    }
}

/// Whether the cell is of the reader's kind, so that a wider type may hold it.
fn fits_wider(reader: CellReader, cell: Cell<'_>, options: &ReadOptions) -> bool {
    match (reader.value_type, cell) {
        (Type::Date, _) => {
            let wider = CellReader { value_type: Type::LocalTimestamp, ..reader };
            wider.read(cell, options, &mut Scratch::default()).is_some()
        }
        (_, Cell::Spelled(text) | Cell::String(text)) => {
            let text = text.trim_ascii();
            read_non_finite(text).is_some() || reader.mark.read(text, &mut String::new()).is_some()
        }
        (_, Cell::Typed(value)) => value.value_type().is_some_and(values::is_numeric),
        _ => matches!(cell, Cell::Number(_)),
    }
}

/// The cell that a typed value would be in JSON, which has no other decimal mark than the point.
fn as_spelled<'a>(value: Value<'_>, spelling: &'a str) -> Cell<'a> {
    let is_number =
        value.value_type().is_some_and(values::is_numeric) && read_non_finite(spelling).is_none();
    if is_number { Cell::Number(spelling) } else { Cell::Spelled(spelling) }
}

/// Whether a column of numbers or times would read the cell as null.
#[inline]
fn is_null_unless_text(cell: &Cell<'_>, options: &ReadOptions) -> bool {
    let (Cell::Spelled(text) | Cell::String(text)) = cell else {
        return matches!(cell, Cell::Null);
    };
    let trimmed = text.trim_ascii();
    // No marker starts with a digit, and nearly every version does.
    let may_be_marker = !trimmed.as_bytes().first().is_some_and(u8::is_ascii_digit);
    options.is_null(text) || (may_be_marker && (trimmed.is_empty() || options.is_marker(trimmed)))
}

/// Takes the name and the cell of each of the key's columns.
#[inline(always)]
pub fn check_key<'a>(
    key: impl Iterator<Item = (impl AsRef<str>, &'a Cell<'a>)>,
    options: &ReadOptions,
) -> Result<()> {
    let mut most_bytes = 0;
    for (name, cell) in key {
        let name = name.as_ref();
        let text = match cell {
            Cell::Null | Cell::Spelled("") => {
                return Err(Error::input(format!("the key column {name:?} is empty")));
            }
            Cell::Nested(_) => return Err(nested_key(name)),
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) => text,
            Cell::Boolean(_) | Cell::Typed(_) => continue,
        };
        if options.is_null(text) {
            return Err(Error::input(format!(
                "the key column {name:?} holds {text:?}, a --null marker"
            )));
        }
        // Escaping doubles zero bytes, which are worth counting only in long text. No other type
        // takes more than 16 bytes.
        let zeros =
            if text.len() < 256 { 0 } else { memchr::memchr_iter(0, text.as_bytes()).count() };
        most_bytes += (text.len() + zeros + 2).max(16);
    }
    if most_bytes > Schema::MAX_KEY_BYTES {
        return Err(Error::input(format!(
            "the key is over the limit of {} bytes",
            Schema::MAX_KEY_BYTES
        )));
    }
    Ok(())
}

#[cold]
pub fn nested_key(name: &str) -> Error {
    Error::input(format!("the key column {name:?} holds an array or an object"))
}
