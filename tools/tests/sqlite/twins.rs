//! One table in notree and in SQLite, with the same writes to both.

use fastrand::Rng;
use notree::{ListBuf, Row, Schema, Store, Table, Type, Value};
use notree_sql::{Outcome, Session};
use rusqlite::types::Value as Sql;
use rusqlite::{Connection, params_from_iter};

use crate::statements::{self, COLUMNS, WORDS};

const KEYS: [&[&str]; 5] = [&[], &["n"], &["s", "n"], &["i", "f", "n"], &["i", "s"]];

pub struct Twins {
    pub table: Table,
    sqlite: Connection,
    key: &'static [&'static str],
}

impl Twins {
    pub fn new(store: &Store, name: &str, random: &mut Rng) -> Self {
        let key = KEYS[random.usize(..KEYS.len())];
        let lists = Type::list_of(Type::Integer).unwrap();
        let types = [Type::Integer, Type::Integer, Type::Float, Type::Text, Type::Boolean, lists];
        let columns = COLUMNS.into_iter().zip(types);
        let schema =
            columns.fold(Schema::builder(), |schema, (name, kind)| schema.column(name, kind));
        let table =
            store.create_table(name, schema.key(key.iter().copied()).build().unwrap()).unwrap();

        let sqlite = Connection::open_in_memory().unwrap();
        let unique =
            if key.is_empty() { String::new() } else { format!(", UNIQUE ({})", key.join(",")) };
        let create = format!("CREATE TABLE t ({}{unique})", COLUMNS.join(","));
        sqlite.execute_batch(&format!("PRAGMA case_sensitive_like = ON; {create}")).unwrap();
        Self { table, sqlite, key }
    }

    /// What SQLite must order by to give rows in key order.
    pub fn key(&self) -> String {
        if self.key.is_empty() { "rowid".into() } else { self.key.join(", ") }
    }

    pub fn load(&mut self, rows: usize, random: &mut Rng) {
        let mut loader = self.table.loader().unwrap();
        (0..rows)
            .for_each(|_| loader.insert(&Vec::from_iter(self.new_row(random).iter())).unwrap());
        loader.finish().unwrap();
    }

    pub fn write(&mut self, store: &Store, random: &mut Rng) {
        match random.u8(..40) {
            0 => self.load(10, random),
            1 => self.change(store, "DELETE FROM t", random),
            2..5 if let Some(update) = self.update(random) => self.change(store, update, random),
            2..10 => self.table.insert(&Vec::from_iter(self.new_row(random).iter())).unwrap(),
            _ => {
                let mut batch = store.batch();
                for _ in 0..random.usize(..12) {
                    if self.key.is_empty() || random.bool() {
                        batch
                            .insert_row(&self.table, &Vec::from_iter(self.new_row(random).iter()))
                            .unwrap();
                    } else {
                        batch
                            .remove_row(
                                &self.table,
                                &Vec::from_iter(self.removed_key(random).iter()),
                            )
                            .unwrap();
                    }
                }
                batch.commit().unwrap();
            }
        }
    }

    /// The start of an `UPDATE` that leaves the key alone.
    fn update(&self, random: &mut Rng) -> Option<&'static str> {
        let updates = [
            ("i", "UPDATE t SET i = n % 4, b = NULL"),
            ("n", "UPDATE t SET n = n + i"),
            ("s", "UPDATE t SET s = 'b', b = true"),
        ];
        let (column, update) = random.choice(updates)?;
        (!self.key.contains(&column)).then_some(update)
    }

    /// Ends a `DELETE` or an `UPDATE` with a random condition, and runs it on both.
    fn change(&self, store: &Store, start: &str, random: &mut Rng) {
        let condition = statements::condition(0, random);
        let changed =
            self.sqlite.execute(&format!("{start} WHERE {}", condition.theirs), []).unwrap();
        let start = start.replacen(" t", &format!(" {}", self.table.name()), 1);
        let outcome =
            Session::new(store).execute(&format!("{start} WHERE {}", condition.ours), &[]);
        assert!(
            matches!(outcome, Ok(Outcome::Changed(count)) if count == changed as u64),
            "{outcome:?}"
        );
    }

    pub fn ask_sqlite(&self, sql: &str) -> Vec<Vec<Sql>> {
        let mut statement =
            self.sqlite.prepare(sql).unwrap_or_else(|error| panic!("{sql}: {error}"));
        let columns = 0..statement.column_count();
        let rows =
            statement.query_map([], |row| columns.clone().map(|column| row.get(column)).collect());
        rows.unwrap().map(Result::unwrap).collect()
    }

    /// A random row, which SQLite has been given.
    fn new_row(&self, random: &mut Rng) -> Row {
        let row = self.random_row(random);
        let values = params_from_iter(for_sqlite(&row));
        self.sqlite.execute("INSERT OR REPLACE INTO t VALUES (?, ?, ?, ?, ?, ?)", values).unwrap();
        row
    }

    /// A random key, which SQLite no longer has.
    fn removed_key(&self, random: &mut Rng) -> Row {
        let row = self.random_row(random);
        let key: Row = self.table.schema().key().iter().map(|&column| row.get(column)).collect();
        let sql = format!("DELETE FROM t WHERE {} = ?", self.key.join(" = ? AND "));
        self.sqlite.execute(&sql, params_from_iter(for_sqlite(&key))).unwrap();
        key
    }

    fn random_row(&self, random: &mut Rng) -> Row {
        let floats = [f64::NEG_INFINITY, -1.5, -0.0, 0.0, 0.1, 2.0, f64::NAN];
        let elements =
            (0..random.usize(..4)).map(|_| Some(random.i64(0..6)).filter(|&number| number < 5));
        let list = ListBuf::new(Type::Integer, elements).unwrap();
        let values: [Value; 6] = [
            random.i64(-100..400).into(),
            random.i64(-2..6).min(random.i64(-2..6)).into(),
            floats[random.usize(..floats.len())].into(),
            WORDS[random.usize(..WORDS.len())].into(),
            random.bool().into(),
            (&list).into(),
        ];
        let cells = COLUMNS.iter().zip(values);
        cells
            .map(
                |(name, value)| {
                    if self.key.contains(name) || random.u8(..7) > 0 { value } else { Value::Null }
                },
            )
            .collect()
    }
}

pub fn for_sqlite(row: &Row) -> Vec<Sql> {
    let converted = row.iter().map(|value| match value {
        Value::Null => Sql::Null,
        Value::Boolean(boolean) => boolean.into(),
        Value::Integer(integer) => integer.into(),
        Value::Float(float) => if float.is_nan() { f64::INFINITY } else { float }.into(),
        Value::Decimal(sum) => i64::try_from(sum.units()).unwrap().into(),
        Value::Text(text) => text.to_owned().into(),
        Value::List(list) => {
            let number =
                |element| if let Value::Integer(integer) = element { Some(integer) } else { None };
            // One digit each, so that the texts sort as the lists do, with nulls last.
            let digits = list.iter().map(|element| number(element).unwrap_or(9).to_string());
            format!("[{} ]", Vec::from_iter(digits).join(",")).into()
        }
        other => panic!("no column holds {other:?}"),
    });
    converted.collect()
}
