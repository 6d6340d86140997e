//! Settles the type of one column, from its cells, the options and the table.

use notree::internal::can_become;
use notree::{Table, Type};
use notree_text::values::is_temporal;

use crate::cell_reader::CellReader;
use crate::error::{Error, Result};
use crate::infer::{Ambiguity, Evidence, Locale};
use crate::options::ReadOptions;

/// How a column's cells would be read if only they had a say.
type Inferred = Result<CellReader, Ambiguity>;

/// A column of the inputs, of the table, or of both.
#[derive(Default)]
pub struct Column {
    pub name: String,
    pub evidence: Evidence,
    /// The types that it has in the table, and in inputs that declare them.
    pub existing: Option<Type>,
    pub declared: Vec<Type>,
    /// Whether the table's type only stands in, since the column has had nothing but nulls.
    pub is_untyped: bool,
    pub is_key: bool,
    /// The type that an option gives it.
    pub forced: Option<Type>,
    /// Its place among [`ReadOptions::column_date_formats`].
    pub date_format: Option<usize>,
}

/// What all columns of a load are settled with.
pub struct Setting<'a> {
    pub options: &'a ReadOptions,
    pub locale: Locale,
    /// The table, if the load may widen its columns.
    pub table: Option<&'a Table>,
}

impl Column {
    /// Whether nothing has told its type, not in the table either.
    pub fn stays_untyped(&self) -> bool {
        let is_told = self.evidence.has_cells
            || !self.declared.is_empty()
            || self.forced.is_some()
            || self.date_format.is_some();
        !is_told && (self.existing.is_none() || self.is_untyped)
    }

    /// `position` is its place in the table.
    pub fn reader(
        &self,
        position: usize,
        setting: &Setting<'_>,
        notes: &mut Vec<String>,
    ) -> Result<CellReader> {
        let name = &self.name;
        let inferred = self.evidence.infer(&setting.locale, self.is_key);
        let value_type = match self.existing {
            Some(existing) => self.type_in_table(existing, inferred, position, setting, notes)?,
            None => self.own_type(inferred, setting.options, notes)?,
        };
        if self.date_format.is_some() && !is_temporal(value_type) {
            return Err(Error::option(format!(
                "--date-format is for dates and times, but {name:?} is {value_type}"
            )));
        }
        let is_inferred = self.existing.or(self.forced).is_none() && self.declared.is_empty();
        let spelling = match inferred {
            _ if self.date_format.is_some() => CellReader::new(value_type),
            Ok(inferred) if is_inferred => inferred,
            _ => self.evidence.spelling_for(value_type, &setting.locale).map_err(|ambiguity| {
                Error::input(format!("in the {value_type} column {name:?}, {}", explain(ambiguity)))
            })?,
        };
        let (is_forced, is_stored) = (self.forced.is_some(), self.existing.is_some());
        Ok(CellReader { is_forced, is_stored, date_format: self.date_format, ..spelling })
    }

    /// The type that it would have in a new table.
    fn own_type(
        &self,
        inferred: Inferred,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Type> {
        let Self { name, evidence, .. } = self;
        if let Some(given) = self.given_type(options) {
            return Ok(given);
        }
        if let Some(&first) = self.declared.first() {
            let known = self.widest_declared(first)?;
            let shown = inferred.ok().filter(|_| !evidence.scalars.is_empty());
            return Ok(shown.and_then(|shown| widen(known, shown.value_type)).unwrap_or(known));
        }
        let value_type = inferred.map_or(Type::Text, |reader| reader.value_type);
        if let Some(cause) = self.why_text(inferred) {
            notes.push(format!("the column {name:?} is {value_type} because {cause}"));
        }
        Ok(value_type)
    }

    fn given_type(&self, options: &ReadOptions) -> Option<Type> {
        let has_fractions = self.evidence.scalars.has_fractions()
            || self.declared.iter().any(|&declared| declared != Type::Integer);
        let dated = |place: usize| options.column_date_formats[place].1.value_type(has_fractions);
        self.forced.or(self.date_format.map(dated))
    }

    /// The table's type, or one that takes its place without a loss.
    fn type_in_table(
        &self,
        existing: Type,
        inferred: Inferred,
        position: usize,
        setting: &Setting<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Type> {
        let name = &self.name;
        let given = self.given_type(setting.options);
        let wanted = match given {
            Some(_) if self.forced.is_none() && is_temporal(existing) && existing != Type::Date => {
                Vec::new()
            }
            Some(given) => vec![given],
            None if self.is_untyped && setting.table.is_some() => {
                vec![self.own_type(inferred, setting.options, notes)?]
            }
            None => self.evidence.scalars.wider_types(existing, &self.declared, &setting.locale),
        };
        for wider in wanted.into_iter().filter(|&wider| wider != existing) {
            // A table can do more, such as turning text into bytes, but not as the side effect of a load.
            let is_fit = self.is_untyped || widen(existing, wider) == Some(wider);
            if let Some(table) = setting.table.filter(|_| is_fit)
                && can_become(table, position, wider)?
            {
                notes.push(match self.is_untyped {
                    true => format!("the table's column {name:?} has had only nulls, and becomes {wider}; see --type"),
                    false => format!("the table's column {name:?} widens from {existing} to {wider}; see --type"),
                });
                return Ok(wider);
            }
        }
        if self.forced.is_some_and(|forced| forced != existing) {
            let message = format!(
                "the table's column {name:?} is {existing}; only --replace can change that"
            );
            let advice = " in a load, and `notree alter --type` can widen it";
            return Err(Error::option(message).with_command_advice(advice));
        }
        Ok(existing)
    }

    fn widest_declared(&self, first: Type) -> Result<Type> {
        self.declared.iter().try_fold(first, |known, &other| {
            let clash = format!("{known} in one file and {other} in another");
            widen(known, other).ok_or_else(|| {
                Error::input(format!("the column {:?} is {clash}; see --type", self.name))
            })
        })
    }

    /// Says nothing where nobody would expect another type.
    fn why_text(&self, inferred: Inferred) -> Option<String> {
        match (inferred, &self.evidence.cause) {
            _ if self.evidence.is_mixed() => {
                Some("it mixes strings, numbers or booleans; see --type and --null".to_owned())
            }
            (Err(ambiguity), _) => (ambiguity != Ambiguity::Loss || self.evidence.looks_typed())
                .then(|| explain(ambiguity).to_owned()),
            (Ok(reader), _) if reader.value_type != Type::Text || !self.evidence.looks_typed() => {
                None
            }
            (Ok(_), Some(cell)) => Some(format!("of {cell}; see --type, --null and --date-format")),
            (Ok(_), None) => Some("its cells are of several kinds".to_owned()),
        }
    }
}

fn explain(ambiguity: Ambiguity) -> &'static str {
    match ambiguity {
        Ambiguity::Mark => {
            "it is not clear whether points and commas are decimal marks; --decimal-mark settles that"
        }
        Ambiguity::Order => {
            "it is not clear whether the day or the month comes first; --date-format settles that, as in %d/%m/%Y"
        }
        Ambiguity::Identifiers => "its groups of digits look like identifiers; see --type",
        Ambiguity::Lists => {
            "its cells may be lists, or numbers with commas between their digits; --decimal-mark point reads them as numbers"
        }
        Ambiguity::Loss => "another type could change its cells; see --type",
    }
}

/// A type for the values of two. Each value is still checked as it is loaded.
fn widen(first: Type, second: Type) -> Option<Type> {
    use Type::*;
    match (first, second) {
        _ if first == second => Some(first),
        (Decimal { scale }, Decimal { scale: other }) => Some(Decimal { scale: scale.max(other) }),
        (Integer, wider @ (Float | Decimal { .. }))
        | (wider @ (Float | Decimal { .. }), Integer) => Some(wider),
        (Date, LocalTimestamp) | (LocalTimestamp, Date) => Some(LocalTimestamp),
        _ => None,
    }
}
