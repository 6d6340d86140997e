//! The types and the edges of arithmetic and aggregates, and what is refused.

use notree::{Date, Decimal, Expression, Query, Row, Schema, Store, Table, Type, Value, col, lit};

use crate::tables::assert_gives;

fn table(store: &Store, of: Type, values: &[Value<'_>]) -> Table {
    let (name, schema) = (store.tables().len().to_string(), Schema::builder().column("x", of));
    let table = store.create_table(&name, schema.build().unwrap()).unwrap();
    values.iter().for_each(|&value| table.insert(&[value]).unwrap());
    table
}

fn first(query: Query) -> notree::Result<Row> {
    query.rows()?.next().unwrap()
}

fn decimal(text: &str) -> Value<'static> {
    Decimal::parse(text).unwrap().into()
}

#[test]
fn arithmetic_is_exact_where_its_operands_are() {
    let folder = tempfile::tempdir().unwrap();
    let seven = table(&Store::open(folder.path()).unwrap(), Type::Integer, &[7.into()]);
    let day = |day| Date::new(2024, 3, day).unwrap();
    let cases: [(Expression, Value<'_>); 14] = [
        (col("x") * 6 - 2, 40.into()),
        (-col("x") % 4, (-3).into()),
        (col("x") % 0, Value::Null),
        (lit(i64::MIN) % lit(-1), 0.into()),
        (col("x") / 2, 3.5.into()),
        (col("x") / 0, f64::INFINITY.into()),
        (col("x") + 0.5, 7.5.into()),
        (col("x") + Value::Null, Value::Null),
        (lit(decimal("0.1")) + decimal("0.25"), decimal("0.35")),
        (lit(decimal("1.5")) * decimal("0.05") * col("x"), decimal("0.525")),
        (lit(decimal("7.5")) % 2, decimal("1.5")),
        (lit(decimal("0.1")) + i64::MAX, decimal("9223372036854775807.1")),
        (col("x") + day(1), day(8).into()),
        (lit(day(1)) - Date::new(2024, 2, 1), 29.into()),
    ];
    for (expression, expected) in cases {
        let found = first(seven.query().compute("y", expression.clone())).unwrap();
        assert_eq!(found, Row::from_iter([7.into(), expected]), "{expression}");
    }
}

#[test]
fn a_sum_may_pass_any_range_on_its_way() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let sum = |of, values: &[Value<'_>]| {
        first(table(&store, of, values).query().compute("sum", col("x").sum()))
    };
    let [most, least] =
        [1, -1].map(|sign| Value::from(Decimal::new(sign * (10_i128.pow(38) - 1), 0)));
    let whole = Type::Decimal { scale: 0 };
    assert_eq!(
        sum(Type::Integer, &[i64::MAX.into(); 2]).unwrap().get(0),
        decimal("18446744073709551614")
    );
    assert_eq!(sum(whole, &[most, most, most, most, least, least, least]).unwrap().get(0), most);
    assert!(sum(whole, &[most, 1.into()]).unwrap_err().to_string().contains("more than 38 digits"));
    assert!(sum(whole, &[most; 4]).unwrap_err().to_string().contains("more than 38 digits"));
    assert_eq!(
        sum(Type::Float, &[1e100.into(), 1.0.into(), (-1e100).into()]).unwrap().get(0),
        1.0.into()
    );
    assert_eq!(sum(Type::Integer, &[]).unwrap().get(0), Value::Null);
}

#[test]
fn computed_columns_are_grouped_filtered_and_ordered_by_their_names() {
    let folder = tempfile::tempdir().unwrap();
    let values = Vec::from_iter((0..20).map(Value::from));
    let table = table(&Store::open(folder.path()).unwrap(), Type::Integer, &values);
    let rows = |rows: &[&[i64]]| {
        Vec::from_iter(rows.iter().map(|row| row.iter().map(|&one| Value::from(one)).collect()))
    };
    for everything in [table.query(), table.view().unwrap().query()] {
        let by_rest = everything.compute("rest", col("x") % 3).group_by(["rest"]);
        assert_gives(&by_rest, rows(&[&[0, 7], &[1, 7], &[2, 6]]));
        let spans = by_rest.compute("span", col("x").max() - col("x").min() + col("x") % 3);
        assert_gives(&spans, rows(&[&[0, 18], &[1, 19], &[2, 17]]));
        let wide = spans.clone().having(col("span").gt(17)).order_by(col("span").descending());
        assert_gives(&wide.select(["rest", notree::COUNT]), rows(&[&[1, 7], &[0, 7]]));
        assert_gives(&spans.select([notree::COUNT]).distinct(), rows(&[&[6], &[7]]));
    }
}

#[test]
fn what_does_not_fit_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let table = table(&Store::open(folder.path()).unwrap(), Type::Integer, &[i64::MAX.into()]);
    let computing = |expression: Expression| table.query().compute("y", expression);
    let deep = (0..100_000).fold(lit(1), |sum, _| sum + 1);
    let cases = [
        (computing(col("x") + 1), "9223372036854775807 + 1 is out of range for integer"),
        (computing(col("x") + "a"), "in `x + 'a'`, + cannot take integer and text"),
        (computing(lit("a").sum()), "sum takes numbers, not text"),
        (computing(col("x").sum().max()), "the aggregate sum(x) cannot be"),
        (
            computing(col("x").sum() + col("x")),
            "\"x\" is not among those that the rows are grouped by",
        ),
        (computing(col("z") + 1), "\"z\""),
        (computing(deep), "nested more than 128 deep"),
        (table.query().compute("x", lit(1)), "another column has that name"),
        (table.query().filter(col("x").sum().gt(1)), "the aggregate sum(x) cannot be"),
        (table.query().filter(col("x").lt(lit("a"))), "integer cannot be compared with text"),
    ];
    for (query, message) in cases {
        let error = first(query).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
