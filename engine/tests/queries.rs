//! Queries by trie, by sorted list and by scan, against conditions evaluated on plain Rust values.

use notree::{
    Date, Decimal, Error, Filter, Query, Row, Schema, SortedLists, Store, Table, Timestamp, Type,
    Value, col,
};

/// Values of one type in ascending order, each with a rank that equal values share.
fn ladder(column: usize) -> Vec<(u8, Value<'static>)> {
    let ranked = |values: Vec<Value<'static>>| (0..).zip(values).collect();
    let time = |(seconds, nanoseconds)| Timestamp::new(seconds, nanoseconds).unwrap().into();
    let bytes: [&[u8]; 4] = [b"", b"\0", b"\0\xff", b"\xff"];
    match column {
        0 => ranked([i64::MIN, -7, -1, 0, 3, 300, i64::MAX].map(Value::from).into()),
        1 => [0, 1, 2, 2, 3, 4, 5, 5]
            .into_iter()
            .zip([f64::NEG_INFINITY, -1.5, -0.0, 0.0, 0.1, f64::INFINITY, f64::NAN, -f64::NAN])
            .map(|(rank, float)| (rank, float.into()))
            .collect(),
        2 => ranked(["", "A", "a", "a\0", "ab", "é"].map(Value::from).into()),
        3 => ranked(vec![false.into(), true.into()]),
        4 => ranked([-250, 0, 1, 100].map(|units| Decimal::new(units, 2).unwrap().into()).into()),
        5 => ranked([-400, 0, 20_000].map(|days| Date::from_days(days).unwrap().into()).into()),
        6 => ranked([(-1, 5), (0, 0), (0, 1), (9, 0)].map(time).into()),
        _ => ranked(bytes.map(Value::from).into()),
    }
}

const COLUMNS: usize = 8;

type Cell = Option<(u8, Value<'static>)>;

/// Whether a rank meets a condition on the ranks of its operands. `None` is SQL's unknown.
type Truth = fn(u8, [Option<u8>; 3]) -> Option<bool>;

fn random_cell(column: usize, random: &mut fastrand::Rng) -> Cell {
    (random.u8(..10) > 0).then(|| random.choice(ladder(column)).unwrap())
}

fn value(cell: &Cell) -> Value<'static> {
    cell.map_or(Value::Null, |(_, value)| value)
}

/// Adds a random condition to the filter, and drops the rows that SQL would drop for it.
fn narrow(rows: &mut Vec<&Vec<Cell>>, random: &mut fastrand::Rng) -> Filter {
    let column = random.usize(..COLUMNS);
    let operands = [(); 3].map(|()| random_cell(column, random));
    let [first, second, _] = operands.each_ref().map(value);
    let ranks = operands.map(|cell| cell.map(|(rank, _)| rank));
    let name = col(format!("c{column}"));
    let (filter, keeps): (_, Truth) = match random.u8(..8) {
        0 => (name.eq(first), |rank, ranks| Some(rank == ranks[0]?)),
        1 => (name.lt(first), |rank, ranks| Some(rank < ranks[0]?)),
        2 => (name.le(first), |rank, ranks| Some(rank <= ranks[0]?)),
        3 => (name.gt(first), |rank, ranks| Some(rank > ranks[0]?)),
        4 => (name.ge(first), |rank, ranks| Some(rank >= ranks[0]?)),
        5 => (name.between(first, second), |rank, ranks| {
            Some((ranks[0]?..=ranks[1]?).contains(&rank))
        }),
        6 => (name.is_in(operands.iter().map(value)), |rank, ranks| {
            Some(ranks.contains(&Some(rank)))
        }),
        _ => (name.not_in(operands.iter().map(value)), |rank, ranks| {
            Some(![ranks[0]?, ranks[1]?, ranks[2]?].contains(&rank))
        }),
    };
    rows.retain(|row| row[column].and_then(|(rank, _)| keeps(rank, ranks)) == Some(true));
    filter
}

fn load(store: &Store, name: &str, types: &[Type], rows: &[Vec<Value<'_>>]) -> Table {
    let schema = types.iter().enumerate().fold(Schema::builder(), |builder, (column, &kind)| {
        builder.column(format!("c{column}"), kind)
    });
    let mut loader = store.table_loader(name, schema.build().unwrap()).unwrap();
    rows.iter().for_each(|row| loader.insert(row).unwrap());
    loader.finish().unwrap();
    store.table(name).unwrap()
}

/// Through `Debug`, which tells -0.0 from 0.0 and takes NaN for itself.
fn printed(query: &Query) -> String {
    format!("{:?}", query.rows().unwrap().collect::<Result<Vec<Row>, _>>().unwrap())
}

#[test]
fn all_routes_give_the_rows_that_sql_would_over_null_nan_and_negative_zero() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let types =
        Vec::from_iter((0..COLUMNS).map(|column| ladder(column)[0].1.value_type().unwrap()));
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rows: Vec<Vec<Cell>> = (0..seed * 40)
            .map(|_| (0..COLUMNS).map(|column| random_cell(column, &mut random)).collect())
            .collect();
        rows.extend_from_within(..rows.len() / 4);
        let values = Vec::from_iter(rows.iter().map(|row| row.iter().map(value).collect()));
        let table = load(&store, &seed.to_string(), &types, &values);
        let view = table.view_builder().levels([format!("c{}", seed % 8)]).build().unwrap();
        let listing = table.view_builder().sorted_lists(SortedLists::Always).build().unwrap();

        for _ in 0..150 {
            let mut kept: Vec<_> = rows.iter().collect();
            let filter = (0..random.u8(..4))
                .fold(Filter::default(), |filter, _| filter.and(narrow(&mut kept, &mut random)));
            let columns = [1, random.usize(..COLUMNS), random.usize(..COLUMNS)];
            let limit = if random.bool() { random.usize(..20) } else { usize::MAX };
            let project = |row: &&Vec<Cell>| columns.map(|column| value(&row[column]));
            let expected = Vec::from_iter(kept.iter().take(limit).map(project));

            for query in [view.query(), listing.query(), table.query()] {
                let query = query.filter(filter.clone());
                assert_eq!(query.count().unwrap(), kept.len() as u64, "{query:?}");
                let query = query.select(columns.map(|at| format!("c{at}"))).limit(limit as u64);
                assert_eq!(query.count().unwrap(), expected.len() as u64, "{query:?}");
                assert_eq!(printed(&query), format!("{expected:?}"), "{query:?}");
            }
        }
    }
}

#[test]
fn numbers_of_different_types_compare_by_value() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let tenth = Decimal::parse("0.1").unwrap();
    let rows = [
        vec![1.into(), 0.1.into(), tenth.into()],
        vec![2.into(), 2.into(), 2.into()],
        vec![((1i64 << 53) + 1).into(), 3.into(), 3.into()],
    ];
    let table = load(&store, "t", &[Type::Integer, Type::Float, Type::Decimal { scale: 3 }], &rows);
    let view = table.view().unwrap();
    let cases = [
        (col("c0").gt(1.5), 2),
        (col("c0").eq(1.5), 0),
        (col("c0").eq(2.0), 1),
        (col("c0").eq(2f64.powi(53)), 0),
        (col("c0").lt(1e300), 3),
        (col("c0").not_in([f64::NAN, 1e-300, 1.0]), 2),
        (col("c1").eq(tenth), 1),
        (col("c1").ge(2), 2),
        (col("c2").eq(0.1), 1),
        (col("c2").between(0.1001, 2), 1),
    ];
    for (filter, count) in cases {
        for query in [view.query(), table.query()] {
            assert_eq!(query.filter(filter.clone()).count().unwrap(), count, "{filter:?}");
        }
    }
}

#[test]
fn the_largest_decimal_is_less_than_the_float_that_it_rounds_to() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let rows = [vec![Decimal::parse(&"9".repeat(38)).into()]];
    let table = load(&store, "t", &[Type::Decimal { scale: 0 }], &rows);
    assert_eq!(table.query().filter(col("c0").lt(1e38)).count().unwrap(), 1);
}

#[test]
fn unknown_columns_and_values_of_the_wrong_kind_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = load(&store, "t", &[Type::Text], &[]);
    for query in [table.view().unwrap().query(), table.query()] {
        let filtered = |filter| query.clone().filter(filter).count();
        assert!(matches!(filtered(col("x").eq(1)), Err(Error::NoSuchColumn { .. })));
        assert!(matches!(filtered(col("c0").eq(1)), Err(Error::InvalidArgument { .. })));
        assert!(matches!(query.select(["x"]).rows(), Err(Error::NoSuchColumn { .. })));
    }
}

#[test]
fn a_misspelt_column_gets_a_suggestion() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let schema = Schema::builder().column("origin", Type::Text).column("dep_delay", Type::Integer);
    let table = store.create_table("t", schema.build().unwrap()).unwrap();
    let message = |name| table.query().select([name]).count().unwrap_err().to_string();
    assert!(message("dep_dealy").ends_with("did you mean \"dep_delay\"?"));
    assert!(message("weather").ends_with("no column named \"weather\""));
}

#[test]
fn filters_past_their_limits_are_refused_without_exhausting_the_stack() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = load(&store, "t", &[Type::Integer], &[vec![1.into()]]);
    let nested = |pairs| {
        (0..pairs).fold(col("c0").eq(1), |inner, _| inner.or(col("c0").eq(2)).and(col("c0").gt(0)))
    };
    let values = |count| col("c0").is_in(0..count as i64);
    for query in [table.view().unwrap().query(), table.query()] {
        let count =
            |filter| query.clone().filter(filter).count().map_err(|error| error.to_string());
        assert_eq!(count(nested(Filter::MAX_NESTING / 2)), Ok(1));
        assert!(count(nested(100_000)).unwrap_err().contains("nested more than 64"));
        assert!(count(values(Filter::MAX_VALUES + 1)).unwrap_err().contains("more than 1000000"));
    }
}

#[test]
fn a_scan_reads_only_the_key_ranges_that_its_filter_allows() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let schema = Schema::builder().column("a", Type::Text).column("b", Type::Integer);
    let table = store.create_table("t", schema.key(["a", "b"]).build().unwrap()).unwrap();
    for (a, b) in ["x", "x\0", "xy", "z"].into_iter().flat_map(|a| (0..100).map(move |b| (a, b))) {
        table.insert(&[a.into(), b.into()]).unwrap();
    }
    for (filter, matching, read) in [
        (col("a").eq("x"), 100, 100),
        (col("a").like("x%"), 300, 300),
        (col("a").is_in(["x", "z"]).and(col("b").between(9.5, 19)), 20, 20),
        (col("a").eq("z").and(col("b").eq(7)).or(col("a").le("x")), 101, 101),
        (col("b").eq(7), 4, 400),
    ] {
        let mut rows = table.query().filter(filter).rows().unwrap();
        assert_eq!((rows.by_ref().count(), rows.work().rows_scanned), (matching, read));
    }
}

#[test]
fn a_scan_orders_and_groups_more_than_its_budget_holds() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::builder(folder.path()).memory(8 << 20).open().unwrap();
    let pairs = Vec::from_iter((0..90_000_i64).map(|number| [number * 7919 % 30_000, number]));
    let rows = Vec::from_iter(pairs.iter().map(|pair| pair.map(Value::from).into()));
    let table = load(&store, "t", &[Type::Integer; 2], &rows);
    let gives = |query: Query, expected: &[[i64; 2]]| {
        let expected = expected.iter().map(|pair| Row::from_iter(pair.map(Value::from)));
        query.rows().unwrap().map(Result::unwrap).eq(expected)
    };
    let mut sorted = pairs.clone();
    sorted.sort_by_key(|pair| -pair[0]);
    let ordered = table.query().order_by(col("c0").descending());
    assert!(gives(ordered.clone(), &sorted));
    assert!(gives(ordered.offset(40_000).limit(5), &sorted[40_000..40_005]));
    assert!(gives(
        table.query().group_by(["c0"]),
        &Vec::from_iter((0..30_000).map(|value| [value, 3]))
    ));
}
