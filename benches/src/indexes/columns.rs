//! Two peers that answer only equalities on integers and text: a Roaring bitmap for each value, and
//! a scan of plain columns.

use std::collections::HashMap;

use notree::{Row, Schema, Value};
use roaring::RoaringBitmap;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Literal {
    Integer(i64),
    Text(Box<str>),
}

/// Columns by position, each with the value that it must have.
pub type Equalities = Vec<(usize, Literal)>;

/// The equalities of a condition that is nothing else.
pub fn equalities(condition: &str, schema: &Schema) -> Option<Equalities> {
    let equality = |text: &str| {
        let (name, literal) = text.split_once(" = ")?;
        let quoted = literal.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
        let literal = match quoted.filter(|text| !text.contains('\'')) {
            Some(text) => Literal::Text(text.into()),
            None => Literal::Integer(literal.parse().ok()?),
        };
        Some((schema.position(name)?, literal))
    };
    condition.split(" AND ").map(equality).collect()
}

pub struct Column {
    integers: Vec<Option<i64>>,
    texts: Vec<Option<Box<str>>>,
    /// Each with its size.
    bitmaps: HashMap<Literal, (u64, RoaringBitmap)>,
}

pub struct Columns(Vec<Column>);

impl Columns {
    pub fn new(schema: &Schema, rows: &[Row]) -> Self {
        let column = |position| {
            let values = || rows.iter().map(|row| row.get(position));
            let integers: Vec<_> = values()
                .map(|value| if let Value::Integer(integer) = value { Some(integer) } else { None })
                .collect();
            let texts: Vec<Option<Box<str>>> = values()
                .map(|value| if let Value::Text(text) = value { Some(text.into()) } else { None })
                .collect();
            let mut bitmaps: HashMap<_, (u64, RoaringBitmap)> = HashMap::new();
            for ((integer, text), row) in integers.iter().zip(&texts).zip(0..) {
                if let Some(literal) =
                    integer.map(Literal::Integer).or(text.clone().map(Literal::Text))
                {
                    let (size, bitmap) = bitmaps.entry(literal).or_default();
                    *size += u64::from(bitmap.insert(row));
                }
            }
            Column { integers, texts, bitmaps }
        };
        Self((0..schema.columns().len()).map(column).collect())
    }

    /// Intersects the smallest bitmaps first, and only counts in the last step.
    pub fn count_by_bitmaps(&self, equalities: &Equalities) -> u64 {
        let bitmaps =
            equalities.iter().map(|(column, literal)| self.0[*column].bitmaps.get(literal));
        let Some(mut bitmaps) = bitmaps.collect::<Option<Vec<_>>>() else { return 0 };
        bitmaps.sort_unstable_by_key(|(size, _)| *size);
        match &bitmaps[..] {
            [(_, first), (_, second), middle @ .., (_, last)] => middle
                .iter()
                .fold(first & second, |shared, (_, bitmap)| shared & bitmap)
                .intersection_len(last),
            [(_, first), (_, second)] => first.intersection_len(second),
            only => only.iter().map(|(size, _)| size).sum(),
        }
    }

    /// Scans the first column, and looks at the others only where that matches.
    pub fn count_by_scan(&self, equalities: &Equalities) -> u64 {
        let [(first, literal), others @ ..] = &equalities[..] else { return 0 };
        let meets_others = |row: usize| {
            others.iter().all(|(column, literal)| match literal {
                Literal::Integer(wanted) => self.0[*column].integers[row] == Some(*wanted),
                Literal::Text(wanted) => self.0[*column].texts[row].as_ref() == Some(wanted),
            })
        };
        fn count<T: PartialEq>(
            values: &[Option<T>],
            wanted: &T,
            meets_others: impl Fn(usize) -> bool,
        ) -> u64 {
            values
                .iter()
                .zip(0..)
                .filter(|(value, row)| value.as_ref() == Some(wanted) && meets_others(*row))
                .count() as u64
        }
        match literal {
            Literal::Integer(wanted) => count(&self.0[*first].integers, wanted, meets_others),
            Literal::Text(wanted) => count(&self.0[*first].texts, wanted, meets_others),
        }
    }
}
