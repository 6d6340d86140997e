//! The tables of the model test, and random changes to them.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use notree::{Combine, Row, Rules, Schema, Timestamp, Type, Value};

/// The clock at the start, in seconds.
pub const START: i64 = 1_800_000_000;
pub const AGE_SECONDS: i64 = 100;

const IDS: i64 = 24;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    NoRule,
    Version,
    VersionDeleted,
    CombineDeleted,
    Expire,
    CombineExpire,
    VersionDeletedExpire,
    ExpiringVersion,
    CombineExpiringKey,
}

impl Kind {
    pub fn schema(self) -> Schema {
        let (none, age) = (Rules::default(), Duration::from_secs(AGE_SECONDS as u64));
        let combining = Rules::default()
            .combine("n", Combine::Sum)
            .combine("x", Combine::Sum)
            .combine("note", Combine::LastNonNull)
            .combine("a", Combine::First)
            .combine("b", Combine::Min)
            .combine("c", Combine::Max);
        let rules = match self {
            Self::NoRule => none,
            Self::Version => none.version_by("version"),
            Self::VersionDeleted => none.version_by("version").deleted_by("gone"),
            Self::CombineDeleted => combining.deleted_by("gone"),
            Self::Expire => none.expire("at", age),
            Self::CombineExpire | Self::CombineExpiringKey => combining.expire("at", age),
            Self::VersionDeletedExpire => {
                none.version_by("version").deleted_by("gone").expire("at", age)
            }
            Self::ExpiringVersion => none.version_by("at").expire("at", age),
        };
        let columns = [
            ("id", Type::Integer),
            ("note", Type::Text),
            ("a", Type::Integer),
            ("version", Type::Integer),
            ("at", Type::Timestamp),
            ("gone", Type::Boolean),
            ("n", Type::Integer),
            ("x", Type::Float),
            ("b", Type::Integer),
            ("c", Type::Integer),
        ];
        let key = if self == Self::CombineExpiringKey { &["id", "at"][..] } else { &["id"] };
        let builder = Schema::builder().key(key.iter().copied()).rules(rules);
        columns
            .into_iter()
            .fold(builder, |builder, (name, kind)| builder.column(name, kind))
            .build()
            .unwrap()
    }
}

/// A value as the model keeps it. Numbers of every type are whole, so that sums can be exact.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Null,
    Number(i128),
    Text(String),
}

impl Cell {
    pub fn number(&self) -> Option<i128> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    /// The nearest value of a type.
    pub fn value(&self, value_type: Type) -> Value<'_> {
        let clamped = |number: i128| number.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        match (self, value_type) {
            (Self::Null, _) => Value::Null,
            (Self::Text(text), _) => Value::Text(text),
            (Self::Number(number), Type::Boolean) => Value::Boolean(*number == 1),
            (Self::Number(number), Type::Float) => Value::Float(*number as f64),
            (Self::Number(number), Type::Timestamp) => {
                Timestamp::new(*number as i64, 0).unwrap().into()
            }
            (Self::Number(number), other) => {
                Value::Integer(clamped(*number)).to_type(other).unwrap()
            }
        }
    }
}

/// The columns that a change brings, or that a row has.
pub type Cells = BTreeMap<String, Cell>;

pub fn values<'a>(schema: &Schema, cells: &'a Cells, names: &[&str]) -> Vec<Value<'a>> {
    let value = |name: &&str| {
        let value_type = schema.columns()[schema.position(name).unwrap()].value_type();
        cells.get(*name).map_or(Value::Null, |cell| cell.value(value_type))
    };
    names.iter().map(value).collect()
}

pub fn column_names(schema: &Schema) -> Vec<&str> {
    schema.columns().iter().map(|column| column.name()).collect()
}

pub fn key_names(schema: &Schema) -> Vec<&str> {
    schema.key().iter().map(|&position| schema.columns()[position].name()).collect()
}

pub fn to_row(schema: &Schema, cells: &Cells) -> Row {
    values(schema, cells, &column_names(schema)).into_iter().collect()
}

/// Makes changes to a few neighbouring keys, so that runs overlap only in part.
pub struct Changes {
    pub random: Rng,
    pub schema: Schema,
    pub now: i64,
    /// Versions lie around this.
    pub version: i64,
}

impl Changes {
    pub fn whole_rows(&mut self) -> Vec<Cells> {
        let (first, spread) = (self.random.i64(0..IDS), [1, 3, IDS][self.random.usize(..3)]);
        let count = [1, 2, 6, 40][self.random.usize(..4)];
        (0..count)
            .map(|_| {
                let id = (first + self.random.i64(0..spread)) % IDS;
                self.whole_row(id)
            })
            .collect()
    }

    /// Rows that all bring the same columns, which may be only some.
    pub fn upsert(&mut self) -> Vec<Cells> {
        let (mut rows, rules) = (self.whole_rows(), self.schema.rules());
        let expiry = rules.expiry().map(|(name, _)| name);
        if self.random.bool() && !(rules.version_column().is_some() && expiry.is_some()) {
            let needed = [
                key_names(&self.schema),
                Vec::from_iter(rules.version_column()),
                Vec::from_iter(expiry),
            ]
            .concat();
            for name in column_names(&self.schema) {
                if !needed.contains(&name) && self.random.bool() {
                    rows.iter_mut().for_each(|row| _ = row.remove(name));
                }
            }
        }
        rows
    }

    pub fn whole_row(&mut self, id: i64) -> Cells {
        let schema = self.schema.clone();
        let cell = |name: &str| (name.to_owned(), self.cell(name, id));
        column_names(&schema).into_iter().map(cell).collect()
    }

    fn cell(&mut self, name: &str, id: i64) -> Cell {
        let (random, rules) = (&mut self.random, self.schema.rules());
        let is_needed =
            key_names(&self.schema).contains(&name) || rules.version_column() == Some(name);
        if !is_needed && random.u8(..5) == 0 {
            return Cell::Null;
        }
        Cell::Number(match name {
            "id" => id.into(),
            "version" => (self.version + random.i64(-12..4)).into(),
            "at" => ((self.now + random.i64(-130..20)) / 25 * 25).into(),
            "gone" => (random.u8(..5) == 0).into(),
            "n" => [1, -1, i64::MAX / 2, -(i64::MAX / 2)][random.usize(..4)].into(),
            "x" => i128::from(random.i8(..)) << random.u32(..100),
            "note" => {
                let len = if random.u8(..150) == 0 { 17_000 } else { random.usize(..12) };
                return Cell::Text(random.alphabetic().to_string().repeat(len));
            }
            _ => random.i128(-1000..1000),
        })
    }
}
