//! A term, and its values for some rows.

use std::borrow::Cow;

use notree_formats::columns::{Bitmap, Data, Strings, Vector, number};
use notree_formats::typed::ordered;

use super::arithmetic;
use crate::query::expression::Operation;
use crate::query::vectors::{Columns, Selection, Vectors};
use crate::{Result, Row, Type, Value};

#[derive(Debug, Clone, PartialEq)]
pub(in crate::query) struct Term {
    pub value_type: Type,
    pub(super) kind: Kind,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Kind {
    /// A column of the table, or of grouped rows.
    Input(usize),
    /// A row of one value.
    Constant(Box<Row>),
    Binary(Operation, Box<[Term; 2]>),
}

impl Term {
    #[inline]
    pub fn input(position: usize, value_type: Type) -> Self {
        Self { value_type, kind: Kind::Input(position) }
    }

    pub fn types_of(terms: &[Self]) -> Vec<Type> {
        terms.iter().map(|term| term.value_type).collect()
    }

    /// The terms by which a later stage reads the values of some others.
    pub fn inputs_for(terms: &[Self]) -> Vec<Self> {
        terms
            .iter()
            .enumerate()
            .map(|(position, term)| Self::input(position, term.value_type))
            .collect()
    }

    /// Null counts as an integer.
    pub(super) fn constant(value: Value<'_>) -> Self {
        let value_type = value.value_type().unwrap_or(Type::Integer);
        Self { value_type, kind: Kind::Constant(Row::from_iter([value]).into()) }
    }

    /// The position of the column that it is, if it is just one.
    #[inline]
    pub fn as_input(&self) -> Option<usize> {
        if let Kind::Input(position) = self.kind { Some(position) } else { None }
    }

    /// Adds the positions of the columns that it reads.
    pub fn add_inputs(&self, positions: &mut Vec<usize>) {
        match &self.kind {
            Kind::Input(position) => positions.push(*position),
            Kind::Constant(_) => {}
            Kind::Binary(_, sides) => sides.iter().for_each(|side| side.add_inputs(positions)),
        }
    }

    pub fn evaluate<'a>(&self, columns: Columns<'a>, rows: &Bitmap) -> Result<Cow<'a, Vector>> {
        match &self.kind {
            Kind::Input(position) => columns.select(*position, rows),
            Kind::Constant(row) => {
                Ok(Cow::Owned(repeated(row.get(0), self.value_type, rows.count())))
            }
            Kind::Binary(operation, sides) => {
                let (left, right) =
                    (sides[0].evaluate(columns, rows)?, sides[1].evaluate(columns, rows)?);
                arithmetic::apply(*operation, &left, &right, self.value_type).map(Cow::Owned)
            }
        }
    }

    /// The values of several terms.
    pub fn evaluate_all(terms: &[Self], selection: &Selection) -> Result<Vectors> {
        let evaluate =
            |term: &Self| term.evaluate(selection.columns, &selection.rows).map(Cow::into_owned);
        Ok(Vectors {
            rows: selection.rows.count(),
            columns: terms.iter().map(evaluate).collect::<Result<_>>()?,
        })
    }
}

fn repeated(value: Value<'_>, value_type: Type, rows: usize) -> Vector {
    match number::of(value).map(i64::try_from) {
        Some(Ok(narrow)) => Vector::from_parts(value_type, None, Data::Narrow(vec![narrow; rows])),
        None if !value.is_null() => {
            let dictionary = ordered::with_bytes(value, |bytes| Strings::from_iter([bytes])).into();
            Vector::from_parts(value_type, None, Data::Coded { codes: vec![0; rows], dictionary })
        }
        _ => Vector::of_values(value_type, std::iter::repeat_n(value, rows)),
    }
}
