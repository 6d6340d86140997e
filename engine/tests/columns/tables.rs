//! A seeded table beside its rows in a map. Its columns have the shapes that the encodings are for,
//! nulls, NaN and the ends of each type's range.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use notree::{Date, Decimal, ListBuf, Query, Row, Schema, Store, Table, Timestamp, Type, Value};

pub const KEYS: i64 = 3000;

/// The first two make the key.
pub const COLUMNS: [&str; 16] = [
    "id", "part", "small", "sorted", "extreme", "price", "float", "cents", "wide", "day", "time",
    "flag", "word", "note", "hex", "tags",
];

fn types() -> [Type; 16] {
    use Type::*;
    let (cents, wide, tags) =
        (Decimal { scale: 2 }, Decimal { scale: 5 }, Type::list_of(Integer).unwrap());
    [
        Integer, Text, Integer, Integer, Integer, Float, Float, cents, wide, Date, Timestamp,
        Boolean, Text, Text, Bytes, tags,
    ]
}

pub fn type_of(column: usize) -> Type {
    types()[column]
}

pub fn random_row(id: i64, random: &mut Rng) -> Row {
    const WORDS: [&str; 7] =
        ["", "fox", "foxes", "the", "Zürich", "a\0b", "a very long word that passes any bound"];
    let most = 10_i128.pow(38) - 1;
    let odd_floats = [f64::NAN, -f64::NAN, -0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY];
    let mut price = random.i32(-500..500) as f64 / 4.0;
    if id % 700 < 100 && random.u8(..20) == 0 {
        price = random.choice(odd_floats).unwrap();
    }
    let time = match id / 500 % 3 {
        0 => Timestamp::new(1_700_000_000 + 3600 * random.i64(..24).rem_euclid(24), 0),
        1 => Timestamp::new(random.i64(-9..9), random.u32(..1_000_000_000)),
        _ => Date::new(random.choice([-999_999, 1970, 999_999]).unwrap(), 1, 1).map(Date::midnight),
    };
    let note = Vec::from_iter(
        (0..random.usize(..9)).map(|_| random.choice(&WORDS[..6]).unwrap().to_owned()),
    )
    .join(" ");
    let hex = format!("{:016x}", random.u64(..));
    let tags =
        ListBuf::new(Type::Integer, (0..random.i64(0..3)).map(|_| random.i64(0..4))).unwrap();
    let values = [
        Value::Integer(id / 3),
        ["a", "a\0", "b"][id as usize % 3].into(),
        random.i64(-3..9).into(),
        (id / 7 * 1000).into(),
        random.choice([i64::MIN, i64::MAX, -1, 0, 1 << 40]).unwrap().into(),
        price.into(),
        (random.i64(-1 << 52..1 << 52) as f64 * 2_f64.powi(random.i32(-40..10))).into(),
        Decimal::new(random.i128(-99..99) * 25, 2).into(),
        Decimal::new(random.choice([most, -most, 0, 7, 1 << 70]).unwrap(), 5).into(),
        Date::from_days(random.i32(19_000..19_040)).into(),
        time.into(),
        random.bool().into(),
        random.choice(WORDS).unwrap().into(),
        Value::from(&note),
        hex.as_bytes().into(),
        Value::from(&tags),
    ];
    // Each column has stretches without nulls, with some, and with nothing else.
    let mut is_null = |column: usize| {
        column > 1 && random.i64(0..8) < [0, 0, 1, 8][(id as usize / 400 + column) % 4]
    };
    values
        .into_iter()
        .enumerate()
        .map(|(column, value)| if is_null(column) { Value::Null } else { value })
        .collect()
}

pub struct Twins {
    pub store: Store,
    pub table: Table,
    /// By the number that each was made from, which is in key order.
    pub rows: BTreeMap<i64, Row>,
}

impl Twins {
    /// The table is settled, in groups of a few hundred rows, and nothing is merged unless asked for.
    pub fn settled(folder: &Path, random: &mut Rng) -> Self {
        let builder = Store::builder(folder).background(false).threads(random.usize(1..4));
        let store = builder
            .block_bytes(random.choice([100, 256, 700]).unwrap())
            .run_weight(200_000)
            .open()
            .unwrap();
        let schema = COLUMNS
            .iter()
            .zip(types())
            .fold(Schema::builder(), |all, (name, of)| all.column(*name, of));
        let mut loader =
            store.table_loader("t", schema.key(["id", "part"]).build().unwrap()).unwrap();
        let mut ids = Vec::from_iter((0..KEYS).filter(|_| random.u8(..10) > 0));
        random.shuffle(&mut ids);
        let rows = Vec::from_iter(ids.into_iter().map(|id| (id, random_row(id, random))));
        rows.iter().for_each(|(_, row)| loader.insert(&Vec::from_iter(row.iter())).unwrap());
        loader.finish().unwrap();
        let table = store.table("t").unwrap();
        table.settle().unwrap();
        Self { store, table, rows: rows.into_iter().collect() }
    }

    /// Writes and removes some rows: in the open run, in a sealed one, or by a load.
    pub fn change(&mut self, random: &mut Rng) {
        let (first, count) = (random.i64(0..KEYS), random.choice([3, 60, 900]).unwrap());
        let reach = random.choice([count, KEYS]).unwrap();
        let mut loader = random.bool().then(|| self.table.loader().unwrap());
        for _ in 0..count {
            let id = (first + random.i64(0..reach)) % (KEYS + 300);
            let mut row =
                Vec::from_iter(random_row(id, random).iter().map(|value| Row::from_iter([value])));
            if random.u8(..100) == 0 {
                row[13] = Row::from_iter([Value::from(&"too long for a group ".repeat(900))]);
            }
            let values = Vec::from_iter(row.iter().map(|cell| cell.get(0)));
            match &mut loader {
                Some(loader) => loader.insert(&values).unwrap(),
                None if random.u8(..4) == 0 => {
                    self.table.remove(&values[..2]).unwrap();
                    self.rows.remove(&id);
                    continue;
                }
                None => self.table.insert(&values).unwrap(),
            }
            self.rows.insert(id, values.into_iter().collect());
        }
        match loader {
            Some(loader) => loader.finish().unwrap(),
            None if random.bool() => self.store.step_seal().unwrap(),
            None => {}
        }
    }
}

/// Through `Debug`, which tells -0.0 from 0.0 and takes NaN for itself.
pub fn printed(rows: impl IntoIterator<Item = Row>) -> Vec<String> {
    rows.into_iter()
        .map(|row| {
            format!(
                "{:.2000}",
                format!("{:?}", Vec::from_iter(row.iter().map(|value| value.to_string())))
            )
        })
        .collect()
}

#[track_caller]
pub fn assert_gives(query: &Query, expected: impl IntoIterator<Item = Row>) {
    let (found, expected) = (printed(query.rows().unwrap().map(Result::unwrap)), printed(expected));
    if let Some((found, expected)) =
        found.iter().zip(&expected).find(|(found, expected)| found != expected)
    {
        panic!("found    {found}\nexpected {expected}\nof {query:?}");
    }
    assert_eq!(
        (found.len(), query.count().unwrap()),
        (expected.len(), expected.len() as u64),
        "{query:?}"
    );
}
