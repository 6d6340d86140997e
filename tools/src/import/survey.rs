//! The first pass over an input: it finds the columns, lets every cell have its say in their types,
//! and meets bad rows before a store is made. A bad row has no say.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use notree::{Schema, Type, Value};
use serde::{Deserialize, Serialize};

use super::csv::Misquoted;
use super::flags::{Flags, Quoting};
use super::header::{self, Fault, Header};
use super::infer::{Evidence, Habit};
use super::input::{Input, Pass, Syntax};
use super::reading::{Reading, Scratch, Taken, without_padding};
use super::rows::{Cell, Visitor};
use super::wishes::{Fixed, Wishes};
use crate::portable::Named;
use crate::spelling::{self, Mark, Order};

/// What an input holds.
#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    pub source: String,
    pub is_json: bool,
    /// What a CSV's separator says of its numbers, and the quoting that it turned out to have.
    pub habit: Option<Habit>,
    pub quoting: Option<Quoting>,
    pub columns: Vec<Found>,
    /// Its rows, good and bad, unless it was not read.
    pub rows: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Found {
    pub name: String,
    pub evidence: Evidence,
    pub declared: Option<Named>,
    /// Its number in the header and what was wrong with its name there, if anything was.
    pub fault: Option<(usize, Fault)>,
}

impl Survey {
    /// What is known of an input before its rows are read.
    fn begin(input: &Input, wishes: &Wishes) -> Self {
        let (mut survey, Header { names, faults }) =
            (Self { source: input.source.to_string(), ..Self::default() }, &input.header);
        let mut types: &[_] = &[];
        match &input.syntax {
            Syntax::Json(..) => return Self { is_json: true, ..survey },
            Syntax::Csv(csv) => {
                (survey.habit, survey.quoting) =
                    (Some(Habit::of(csv.dialect.separator)), Some(csv.dialect.quoting))
            }
            Syntax::Columnar(columnar) => types = &columnar.types,
            Syntax::Empty => {}
        }
        for (at, name) in names.iter().enumerate().filter(|(_, name)| wishes.picks(name, names)) {
            let (declared, fault) = (
                types.get(at).copied().flatten().map(Named),
                faults[at].map(|fault| (at + 1, fault)),
            );
            survey.columns.push(Found { name: name.clone(), declared, fault, ..Found::default() });
        }
        survey
    }
}

pub struct Surveyor<'a> {
    pub flags: &'a Flags,
    pub wishes: &'a Wishes,
    pub pass: &'a Pass<'a>,
    pub passes_bad_rows: bool,
}

impl Surveyor<'_> {
    /// The head of a CSV may have no quote at all, so stray ones lead to other quotings being tried.
    pub fn survey(&self, input: &mut Input) -> Result<Survey> {
        let start = self.pass.bar.position();
        let others = match &input.syntax {
            Syntax::Csv(csv) if self.flags.quote.is_none() => csv.other_quotings(),
            _ => Vec::new(),
        };
        let first = match self.read(input, &|cause| {
            self.passes_bad_rows && (others.is_empty() || !cause.is::<Misquoted>())
        }) {
            Err(cause) if cause.is::<Misquoted>() && !others.is_empty() => cause,
            outcome => return outcome,
        };
        let mut with_quoting = |quoting, passes_bad_rows| {
            let Syntax::Csv(csv) = &mut input.syntax else { unreachable!("only CSV has quotes") };
            let previous = std::mem::replace(&mut csv.dialect.quoting, quoting);
            self.pass.bar.set_position(start);
            (self.read(input, &|_| passes_bad_rows), previous)
        };
        let mut original = None;
        for quoting in others {
            match with_quoting(quoting, false) {
                (Ok(survey), _) => return Ok(survey),
                (Err(_), previous) => original = original.or(Some(previous)),
            }
        }
        original
            .filter(|_| self.passes_bad_rows)
            .map_or(Err(first), |quoting| with_quoting(quoting, true).0)
    }

    fn read(&self, input: &Input, is_passed: &dyn Fn(&anyhow::Error) -> bool) -> Result<Survey> {
        let siblings = &input.header.names;
        let mut survey = Survey::begin(input, self.wishes);
        let mut positions = HashMap::<_, _>::from_iter(
            survey.columns.iter().map(|column| column.name.clone()).zip(0..),
        );
        if let Syntax::Columnar(_) = input.syntax {
            self.pass.bar.inc(input.source.size_bytes);
            return Ok(survey);
        }
        let (flags, wishes, mut rows) = (self.flags, self.wishes, 0);
        let visitor = || {
            let key = vec![usize::MAX; wishes.key.names().len()];
            Looker {
                flags,
                wishes,
                siblings,
                key,
                fields: Vec::new(),
                fixed: Vec::new(),
                scratch: Scratch::default(),
            }
        };
        input.read(self.pass, visitor, |looker, tally, place| {
            if let Some((line, cause)) =
                tally.faults.into_iter().find(|(_, cause)| !is_passed(cause))
            {
                return Err(cause.context(place.after(line).to_string()));
            }
            for Field { name, mut evidence, turning, .. } in
                looker.fields.into_iter().filter(|field| field.is_picked)
            {
                let position = *positions.entry(name).or_insert_with_key(|name| {
                    survey.columns.push(Found { name: name.clone(), ..Found::default() });
                    survey.columns.len() - 1
                });
                let known = &mut survey.columns[position].evidence;
                evidence.cause = turning
                    .filter(|_| !known.scalars.is_text())
                    .map(|(cell, line)| format!("{cell} ({})", place.after(line)));
                known.join(evidence);
            }
            let names_bytes = survey.columns.iter().map(|column| column.name.len()).sum();
            header::check_size(survey.columns.len(), names_bytes)
                .map_err(|cause| cause.context(place.to_string()))?;
            rows += tally.rows + tally.bad_rows;
            crate::progress::show_rows(self.pass.bar, rows);
            Ok(())
        })?;
        Ok(Survey { rows: Some(rows), ..survey })
    }
}

/// Looks at the rows of one chunk.
struct Looker<'a> {
    flags: &'a Flags,
    wishes: &'a Wishes,
    siblings: &'a [String],
    fields: Vec<Field>,
    /// The field of each of the key's columns, or one past the end.
    key: Vec<usize>,
    /// The fields that must fit a type.
    fixed: Vec<(usize, Fixed)>,
    scratch: Scratch,
}

struct Field {
    name: String,
    is_picked: bool,
    fixed: Option<Fixed>,
    evidence: Evidence,
    /// The cell that made it text, and its line.
    turning: Option<(String, u64)>,
}

impl Visitor for Looker<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        let (position, is_picked) = (self.fields.len(), self.wishes.picks(name, self.siblings));
        if let Some(part) = self.wishes.key.find(name, self.siblings) {
            self.key[part] = self.key[part].min(position);
        }
        let fixed = self.wishes.fixed(name, self.siblings).filter(|_| is_picked);
        self.fixed.extend(fixed.map(|fixed| (position, fixed)));
        self.fields.push(Field {
            name: name.to_owned(),
            is_picked,
            fixed,
            evidence: Evidence::default(),
            turning: None,
        });
        Ok(())
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], line: u64) -> Result<()> {
        let cell = |field: &usize| cells.get(*field).unwrap_or(&Cell::Null);
        check_key(self.wishes.key.names().iter().zip(self.key.iter().map(cell)), self.flags)?;
        for at in 0..self.fixed.len() {
            let (field, fixed) = self.fixed[at];
            if !Reading::new(fixed.value_type).read_at_once(
                &cells[field],
                self.flags,
                &mut Value::Null,
            ) {
                self.check_fits(field, cells[field], fixed)?;
            }
        }
        for (field, cell) in self.fields.iter_mut().zip(cells) {
            if field.evidence.add_at_once(cell, self.flags) {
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
            if field.evidence.add(cell, self.flags)
                && let Cell::Spelled(text) | Cell::Number(text) = cell
            {
                field.turning = Some((spelling::excerpt(text), line));
            }
        }
        Ok(())
    }
}

impl Looker<'_> {
    /// Which spelling the column has is not known yet, so any will do.
    fn check_fits(&mut self, field: usize, cell: Cell<'_>, fixed: Fixed) -> Result<()> {
        let name = &self.fields[field].name;
        let plain = Reading { is_forced: fixed.is_forced, ..Reading::new(fixed.value_type) };
        let spellings = [(Mark::Point, Order::DayFirst), (Mark::Comma, Order::MonthFirst)];
        self.scratch.built.clear();
        let taken = spellings.into_iter().find_map(|(mark, order)| {
            let mark = self.flags.decimal_mark.unwrap_or(mark);
            Reading { mark, order, ..plain }.read(cell, self.flags, &mut self.scratch)
        });
        match taken {
            None => Err(plain.unfit(cell, name)),
            Some(Taken::Marker) if self.key.contains(&field) => {
                bail!("the key column {name:?} cannot be null")
            }
            Some(_) => Ok(()),
        }
    }
}

/// Takes the name and the cell of each of the key's columns.
#[inline(always)]
pub fn check_key<'a>(
    key: impl Iterator<Item = (impl AsRef<str>, &'a Cell<'a>)>,
    flags: &Flags,
) -> Result<()> {
    let mut most_bytes = 0;
    for (name, cell) in key {
        let name = name.as_ref();
        let text = match cell {
            Cell::Null | Cell::Spelled("") => bail!("the key column {name:?} is empty"),
            Cell::Nested(_) => bail!("the key column {name:?} holds an array or an object"),
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) => text,
            Cell::Boolean(_) | Cell::Typed(_) => continue,
        };
        ensure!(!flags.is_null(text), "the key column {name:?} holds {text:?}, a --null marker");
        // Escaping doubles zero bytes, which are worth counting only in long text. No other type
        // takes more than 16 bytes.
        let zeros =
            if text.len() < 256 { 0 } else { memchr::memchr_iter(0, text.as_bytes()).count() };
        most_bytes += (text.len() + zeros + 2).max(16);
    }
    ensure!(
        most_bytes <= Schema::MAX_KEY_BYTES,
        "the key is over the limit of {} bytes",
        Schema::MAX_KEY_BYTES
    );
    Ok(())
}
