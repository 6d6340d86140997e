//! The first pass over an input: it finds the columns, lets every cell have its say in their types,
//! and meets bad rows before a store is made. A bad row has no say.

use std::collections::HashMap;

use notree::{Schema, Type, Value};
use notree_text::{DateOrder, excerpt};
use serde::{Deserialize, Serialize};

use crate::cell_reader::{CellReader, CellValue, Scratch, without_padding};
use crate::constraints::{Constraints, FixedType};
use crate::decimal_mark::DecimalMark;
use crate::error::{Error, ErrorKind, Result};
use crate::infer::{Evidence, SeparatorHint};
use crate::input::{Cell, Header, Input, NameFault, Pass, Syntax, Visitor, check_size};
use crate::options::ReadOptions;
use crate::portable::{NamedQuoting, NamedType};
use crate::rules::null_version;

/// What an input holds.
#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    pub source: String,
    pub is_json: bool,
    /// What a CSV's separator says of its numbers, and the quoting that it turned out to have.
    pub separator_hint: Option<SeparatorHint>,
    pub quoting: Option<NamedQuoting>,
    pub columns: Vec<SurveyedColumn>,
    /// Its rows, good and bad, unless it was not read.
    pub rows: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct SurveyedColumn {
    pub name: String,
    pub evidence: Evidence,
    pub declared: Option<NamedType>,
    /// Its number in the header and what was wrong with its name there, if anything was.
    pub fault: Option<(usize, NameFault)>,
}

impl Survey {
    /// What is known of an input before its rows are read.
    fn begin(input: &Input, constraints: &Constraints) -> Self {
        let Header { names, faults } = &input.header;
        let mut survey = Self { source: input.source.to_string(), ..Self::default() };
        let mut types: &[_] = &[];
        match &input.syntax {
            Syntax::Json(..) => return Self { is_json: true, ..survey },
            Syntax::Csv(csv) => {
                survey.separator_hint = Some(SeparatorHint::of(csv.dialect.separator));
                survey.quoting = Some(NamedQuoting(csv.dialect.quoting));
            }
            Syntax::Columnar(columnar) => types = &columnar.types,
            Syntax::Empty => {}
        }
        for (at, name) in
            names.iter().enumerate().filter(|(_, name)| constraints.picks(name, names))
        {
            let declared = types.get(at).copied().flatten().map(NamedType);
            let fault = faults[at].map(|fault| (at + 1, fault));
            survey.columns.push(SurveyedColumn {
                name: name.clone(),
                declared,
                fault,
                ..SurveyedColumn::default()
            });
        }
        survey
    }
}

pub struct Surveyor<'a> {
    pub options: &'a ReadOptions,
    pub constraints: &'a Constraints,
    pub pass: &'a Pass<'a>,
    pub skips_bad_rows: bool,
}

impl Surveyor<'_> {
    /// The head of a CSV may have no quote at all, so stray ones lead to other quotings being
    /// tried.
    pub fn survey(&self, input: &mut Input) -> Result<Survey> {
        let (guessed, others) = match &input.syntax {
            Syntax::Csv(csv) if self.options.quote.is_none() => {
                (csv.dialect.quoting, csv.other_quotings())
            }
            _ => return self.read(input, &|_| self.skips_bad_rows),
        };
        let start_bytes = self.pass.meter.bytes();
        let suggests_another = |cause: &Error| cause.is_about_quotes() && !others.is_empty();
        let is_skipped = |cause: &Error| self.skips_bad_rows && !suggests_another(cause);
        let first_error = match self.read(input, &is_skipped) {
            Err(cause) if suggests_another(&cause) => cause,
            outcome => return outcome,
        };

        let mut read_again = |quoting, skips_bad_rows| {
            let Syntax::Csv(csv) = &mut input.syntax else { unreachable!("only CSV has quotes") };
            csv.dialect.quoting = quoting;
            self.pass.meter.set_bytes(start_bytes);
            self.read(input, &|_| skips_bad_rows)
        };
        for quoting in others {
            match read_again(quoting, false) {
                Err(cause) if !matches!(cause.kind(), ErrorKind::Interrupted(_)) => {}
                outcome => return outcome,
            }
        }
        if self.skips_bad_rows { read_again(guessed, true) } else { Err(first_error) }
    }

    fn read(&self, input: &Input, is_skipped: &dyn Fn(&Error) -> bool) -> Result<Survey> {
        let siblings = &input.header.names;
        let mut survey = Survey::begin(input, self.constraints);
        let mut positions = HashMap::<_, _>::from_iter(
            survey.columns.iter().map(|column| column.name.clone()).zip(0..),
        );
        if let Syntax::Columnar(_) = input.syntax {
            self.pass.meter.add_bytes(input.source.size_bytes);
            return Ok(survey);
        }
        let (options, constraints, mut rows) = (self.options, self.constraints, 0);
        let visitor = || {
            let key = vec![usize::MAX; constraints.key.names().len()];
            ChunkSurveyor {
                options,
                constraints,
                siblings,
                key,
                version: usize::MAX,
                fields: Vec::new(),
                fixed: Vec::new(),
                scratch: Scratch::default(),
            }
        };
        input.read(self.pass, visitor, |chunk, tally, place| {
            if let Some((line, cause)) =
                tally.errors.into_iter().find(|(_, cause)| !is_skipped(cause))
            {
                return Err(place.after(line).locate(cause));
            }
            for Field { name, mut evidence, first_text_cell, .. } in
                chunk.fields.into_iter().filter(|field| field.is_picked)
            {
                let position = *positions.entry(name).or_insert_with_key(|name| {
                    survey
                        .columns
                        .push(SurveyedColumn { name: name.clone(), ..SurveyedColumn::default() });
                    survey.columns.len() - 1
                });
                let known = &mut survey.columns[position].evidence;
                evidence.cause = first_text_cell
                    .filter(|_| !known.scalars.is_text())
                    .map(|(cell, line)| format!("{cell} ({})", place.after(line)));
                known.join(evidence);
            }
            let names_bytes = survey.columns.iter().map(|column| column.name.len()).sum();
            check_size(survey.columns.len(), names_bytes).map_err(|cause| place.locate(cause))?;
            rows += tally.rows + tally.bad_rows;
            self.pass.meter.set_rows(rows);
            Ok(())
        })?;
        Ok(Survey { rows: Some(rows), ..survey })
    }
}

/// Surveys the rows of one chunk.
struct ChunkSurveyor<'a> {
    options: &'a ReadOptions,
    constraints: &'a Constraints,
    siblings: &'a [String],
    fields: Vec<Field>,
    /// The field of each of the key's columns, or one past the end.
    key: Vec<usize>,
    /// The same for the version column.
    version: usize,
    /// The fields that must fit a type.
    fixed: Vec<(usize, FixedType)>,
    scratch: Scratch,
}

struct Field {
    name: String,
    is_picked: bool,
    needs_type: bool,
    fixed: Option<FixedType>,
    evidence: Evidence,
    /// The cell that made it text, and its line.
    first_text_cell: Option<(String, u64)>,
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
        let fixed = self.constraints.fixed_type(name, self.siblings).filter(|_| is_picked);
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
            let reader = CellReader::new(fixed.value_type);
            if !reader.read_fast(&cells[field], self.options, &mut Value::Null) {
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
            let cell = match (field.fixed, *cell) {
                (Some(fixed), Cell::Spelled(text) | Cell::String(text)) => match fixed.value_type {
                    Type::Integer | Type::Float | Type::Decimal { .. } if fixed.is_forced => {
                        Cell::Spelled(without_padding(text).1)
                    }
                    _ => Cell::Spelled(text),
                },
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

impl ChunkSurveyor<'_> {
    /// Which spelling the column has is not known yet, so any will do.
    fn check_fits(&mut self, field: usize, cell: Cell<'_>, fixed: FixedType) -> Result<()> {
        let name = &self.fields[field].name;
        let plain = CellReader { is_forced: fixed.is_forced, ..CellReader::new(fixed.value_type) };
        let spellings = [
            (DecimalMark::Point, DateOrder::DayFirst),
            (DecimalMark::Comma, DateOrder::MonthFirst),
        ];
        self.scratch.built.clear();
        let taken = spellings.into_iter().find_map(|(mark, order)| {
            let mark = self.options.decimal_mark.unwrap_or(mark);
            CellReader { mark, order, ..plain }.read(cell, self.options, &mut self.scratch)
        });
        match taken {
            None => Err(plain.mismatch(cell, name)),
            Some(CellValue::Marker)
                if self.key.contains(&field) && self.constraints.sorting.is_none() =>
            {
                Err(Error::input(format!("the key column {name:?} cannot be null")))
            }
            Some(_) => Ok(()),
        }
    }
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
            Cell::Nested(_) => {
                return Err(Error::input(format!(
                    "the key column {name:?} holds an array or an object"
                )));
            }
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
