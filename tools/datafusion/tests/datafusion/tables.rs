//! A seeded table with nulls, NaN, times and text, and ways to ask for its rows.

use std::collections::BTreeMap;

use fastrand::Rng;
use notree::arrow::BatchRows;
use notree::arrow::arrow_array::RecordBatch;
use notree::{Date, Decimal, Row, Schema, Store, Table, Timestamp, Type, Value};
use notree_datafusion::FullSql;
use tempfile::TempDir;

pub const COLUMNS: [(&str, Type); 10] = [
    ("id", Type::Integer),
    ("small", Type::Integer),
    ("ratio", Type::Float),
    ("price", Type::Decimal { scale: 2 }),
    ("Word", Type::Text),
    ("raw", Type::Bytes),
    ("flag", Type::Boolean),
    ("born", Type::Date),
    ("seen", Type::Timestamp),
    ("met", Type::LocalTimestamp),
];

const WORDS: [&str; 9] = ["", "a", "ab", "aB", "b", "a%", r"a\b", "Zürich", "it's"];

pub struct Sample {
    pub store: Store,
    pub table: Table,
    pub rows: BTreeMap<i64, Row>,
    pub folder: TempDir,
}

impl Sample {
    /// The table `t`, settled and on two threads.
    pub fn new(rows: i64, random: &mut Rng) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::builder(folder.path()).threads(2).background(false).open().unwrap();
        let schema =
            COLUMNS.iter().fold(Schema::builder(), |all, &(name, of)| all.column(name, of));
        let mut loader = store.table_loader("t", schema.key(["id"]).build().unwrap()).unwrap();
        let rows = BTreeMap::from_iter((0..rows).map(|id| (id, random_row(id, random))));
        rows.values().for_each(|row| loader.insert(&Vec::from_iter(row.iter())).unwrap());
        loader.finish().unwrap();
        let table = store.table("t").unwrap();
        table.settle().unwrap();
        Self { store, table, rows, folder }
    }

    /// Writes and removes some rows, and leaves that unsettled.
    pub fn change(&mut self, random: &mut Rng) {
        for _ in 0..50 {
            let id = random.i64(-9..self.rows.len() as i64);
            if random.bool() {
                self.rows.insert(id, random_row(id, random));
                self.table.insert(&Vec::from_iter(self.rows[&id].iter())).unwrap();
            } else {
                self.rows.remove(&id);
                self.table.remove(&[id.into()]).unwrap();
            }
        }
    }
}

pub fn random_row(id: i64, random: &mut Rng) -> Row {
    let floats =
        [f64::NAN, -f64::NAN, -0.0, 0.0, 0.1, -2.5, 1e300, f64::INFINITY, f64::NEG_INFINITY];
    // The one column needs microseconds for its years, and the other nanoseconds.
    let seen = Timestamp::new(
        random.choice([-5, 0, 1_700_000_000, 99_000_000_000]).unwrap(),
        1000 * random.u32(..3),
    );
    let met = Timestamp::new(86_400 * random.i64(-1..2), random.u32(..3)).unwrap();
    let values: [Value<'_>; 10] = [
        id.into(),
        random.i64(-3..9).into(),
        random.choice(floats).unwrap().into(),
        Decimal::new(random.i128(-20..20) * 25, 2).into(),
        random.choice(WORDS).unwrap().into(),
        random.choice([&b""[..], b"\0", b"\xff", b"ab"]).unwrap().into(),
        random.bool().into(),
        Date::from_days(random.i32(-2..3)).into(),
        seen.into(),
        Value::LocalTimestamp(met),
    ];
    let or_null =
        |(column, value)| if column > 0 && random.u8(..6) == 0 { Value::Null } else { value };
    values.into_iter().enumerate().map(or_null).collect()
}

pub fn rows_of(batches: impl IntoIterator<Item = RecordBatch>) -> Vec<Row> {
    let mut all = Vec::new();
    for batch in batches {
        let mut rows = BatchRows::new(&batch).unwrap();
        all.extend((0..batch.num_rows()).map(|index| rows.get(index).unwrap().clone()));
    }
    all
}

pub fn ask(
    store: &Store,
    sql: &str,
    parameters: &[Value<'_>],
) -> notree_datafusion::Result<Vec<Row>> {
    Ok(rows_of(FullSql::new(store).query(sql, parameters)?.collect::<Result<Vec<_>, _>>()?))
}

/// Each row ends in a semicolon.
#[track_caller]
pub fn text_of(store: &Store, sql: &str) -> String {
    let rows = ask(store, sql, &[]).unwrap_or_else(|error| panic!("{sql}: {error}"));
    let spelt =
        |row: &Row| Vec::from_iter(row.iter().map(notree_text::values::to_string)).join(",") + ";";
    rows.iter().map(spelt).collect()
}
