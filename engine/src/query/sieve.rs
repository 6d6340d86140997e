//! A predicate as it is applied to many rows at a time: it takes rows out of a bitmap.

use std::ops::RangeInclusive;

use notree_formats::columns::{Bitmap, Bounds, Data, Strings, Vector, number};

use notree_formats::typed::ordered;

use super::predicate::{Predicate, Ranges};
use super::term::Term;
use super::vectors::Columns;
use crate::{Result, Type, Value};

/// In a group, the tests come in the order of these variants. Each is applied only to the rows that
/// the earlier ones have left open, so the cheapest come first, and those that can fail last.
#[derive(Debug)]
pub(super) enum Sieve {
    Nulls {
        column: usize,
        are_null: bool,
    },
    Numbers {
        column: usize,
        ranges: Vec<RangeInclusive<i128>>,
        takes_null: bool,
    },
    /// Any other predicate on one column.
    Strings {
        column: usize,
        test: Predicate,
    },
    All(Vec<Self>),
    Any(Vec<Self>),
    /// A test of column 0, which the term gives.
    Computed {
        term: Term,
        test: Box<Self>,
    },
}

impl Sieve {
    /// `type_of` gives the type of the column at each position.
    pub fn new(predicate: &Predicate, type_of: &dyn Fn(usize) -> Type) -> Self {
        let parts = |parts: &[Predicate]| {
            let mut parts = Vec::from_iter(parts.iter().map(|part| Self::new(part, type_of)));
            parts.sort_by_key(Self::cost);
            parts
        };
        match *predicate {
            Predicate::All(ref all) => Self::All(parts(all)),
            Predicate::Any(ref any) => Self::Any(parts(any)),
            Predicate::Computed { ref term, ref test } => Self::Computed {
                term: term.clone(),
                test: Self::new(test, &|_| term.value_type).into(),
            },
            Predicate::InRanges { column, ref ranges, takes_null } => {
                match (takes_null, type_of(column)) {
                    (true, _) if ranges.as_slice().is_empty() => {
                        Self::Nulls { column, are_null: true }
                    }
                    (false, _) if ranges.is_everything() => Self::Nulls { column, are_null: false },
                    (_, value_type) if number::is_number(value_type) => {
                        Self::Numbers { column, ranges: numbers_in(ranges, value_type), takes_null }
                    }
                    _ => Self::Strings { column, test: predicate.clone() },
                }
            }
            Predicate::Like { column, .. } | Predicate::ListHas { column, .. } => {
                Self::Strings { column, test: predicate.clone() }
            }
        }
    }

    /// Takes out the rows that do not meet it.
    pub fn keep(&self, columns: Columns<'_>, rows: &mut Bitmap) -> Result<()> {
        if rows.is_none() {
            return Ok(());
        }
        match self {
            Self::Nulls { column, are_null } => columns.keep_nulls(*column, *are_null, rows)?,
            Self::Numbers { column, ranges, takes_null } => {
                columns.keep_within(*column, ranges, *takes_null, rows)?
            }
            Self::Strings { column, test } => match columns.bounds(*column)? {
                Some(bounds) if admits_no_value(test, &bounds) && test.admits(Value::Null) => {
                    columns.keep_nulls(*column, true, rows)?;
                }
                Some(bounds) if admits_no_value(test, &bounds) => *rows = Bitmap::none(rows.rows()),
                _ => rows.narrow(&admitted(test, &*columns.select(*column, rows)?)),
            },
            Self::All(all) => all.iter().try_for_each(|part| part.keep(columns, rows))?,
            Self::Any(any) => {
                let mut open = rows.clone();
                for part in any {
                    let mut met = open.clone();
                    part.keep(columns, &mut met)?;
                    open.subtract(&met);
                }
                rows.subtract(&open);
            }
            Self::Computed { term, test } => {
                let values = term.evaluate(columns, rows)?;
                let mut kept = Bitmap::all(values.rows());
                test.keep(Columns::Decoded(std::slice::from_ref(&values), &[0]), &mut kept)?;
                rows.narrow(&kept);
            }
        }
        Ok(())
    }

    fn cost(&self) -> usize {
        match self {
            Self::Nulls { .. } => 0,
            Self::Numbers { .. } => 1,
            Self::Strings { test: Predicate::InRanges { .. }, .. } => 2,
            Self::Strings { .. } => 3,
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::cost).max().unwrap_or(0),
            Self::Computed { .. } => 4,
        }
    }
}

fn numbers_in(ranges: &Ranges, value_type: Type) -> Vec<RangeInclusive<i128>> {
    let at = |cut: Option<&[u8]>| cut.map_or(i128::MAX, |bytes| number::at_cut(value_type, bytes));
    let ends =
        ranges.as_slice().iter().map(|range| (at(range.start.bytes()), at(range.end.bytes())));
    ends.filter(|(start, end)| start < end).map(|(start, end)| start..=end - 1).collect()
}

fn admits_no_value(test: &Predicate, bounds: &Bounds) -> bool {
    match (test, bounds) {
        (_, Bounds::None) => true,
        (Predicate::InRanges { ranges, .. }, Bounds::Strings { least, .. }) => {
            let next = ranges.first_not_before(least).and_then(|range| range.start.bytes());
            next.is_none_or(|start| bounds.are_below(start))
        }
        _ => false,
    }
}

/// The rows of a vector that meet a predicate on its column. A dictionary's entries are tested once.
fn admitted(test: &Predicate, vector: &Vector) -> Bitmap {
    let mut admitted = match vector.data() {
        Data::Coded { codes, dictionary } => {
            let entries = admitted_strings(test, dictionary, vector.value_type());
            let passes = Vec::from_iter((0..entries.rows()).map(|entry| entries.has(entry)));
            match entries.count() {
                0 => Bitmap::none(codes.len()),
                count if count == entries.span().len() => {
                    Bitmap::of_codes_within(codes, entries.span())
                }
                _ => Bitmap::of_passing(codes, |&code| passes[code as usize]),
            }
        }
        Data::Strings(strings) => admitted_strings(test, strings, vector.value_type()),
        Data::Narrow(_) | Data::Wide(_) => unreachable!("numbers are tested by their ranges"),
    };
    admitted.put_all(vector.nulls(), test.admits(Value::Null));
    admitted
}

fn admitted_strings(test: &Predicate, strings: &Strings, value_type: Type) -> Bitmap {
    match test {
        Predicate::InRanges { ranges, .. } => {
            strings.iter().map(|one| ranges.contains(one)).collect()
        }
        Predicate::Like { pattern, negated: false, .. } => pattern.fitting(strings),
        Predicate::Like { pattern, negated: true, .. } => pattern.fitting(strings).complement(),
        _ => {
            let value = |bytes| ordered::decode(value_type, bytes);
            strings.iter().map(|bytes| value(bytes).is_ok_and(|value| test.admits(value))).collect()
        }
    }
}
