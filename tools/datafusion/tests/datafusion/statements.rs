//! What `FullSql` takes and refuses.

use fastrand::Rng;
use notree::{Interrupt, ListBuf, Schema, Type, Value};
use notree_datafusion::{Error, FullSql};

use crate::tables::{Sample, ask, text_of};

#[test]
fn joins_subqueries_and_windows_are_answered() {
    let sample = Sample::new(4, &mut Rng::with_seed(9));
    for (sql, expected) in [
        (
            "SELECT a.id, b.id FROM t a LEFT JOIN t b ON a.id = b.id * 2 ORDER BY 1",
            "0,0;1,;2,1;3,;",
        ),
        (
            "SELECT id FROM t a WHERE EXISTS (SELECT * FROM t WHERE id = a.id - 2) ORDER BY 1",
            "2;3;",
        ),
        (
            "SELECT sum(id) OVER (ORDER BY id), avg(id * 0.5) OVER () FROM t",
            "0,0.75;1,0.75;3,0.75;6,0.75;",
        ),
        (
            "WITH Few AS (SELECT id AS N FROM t WHERE id < 2) SELECT n FROM FEW UNION SELECT 9 ORDER BY 1",
            "0;1;9;",
        ),
        (
            "SELECT rank() OVER (ORDER BY id) - rank() OVER (ORDER BY id DESC) FROM t ORDER BY id",
            "-3;-1;1;3;",
        ),
        ("SELECT INTERVAL '2' DAY", "2 days;"),
    ] {
        assert_eq!(text_of(&sample.store, sql), expected, "{sql}");
    }
}

#[test]
fn a_decimal_that_meets_a_float_becomes_one() {
    let sample = Sample::new(0, &mut Rng::with_seed(14));
    let values = "x > 0.5, x BETWEEN 0.5 AND 1.5, x IN (0.5, 1.5, 2.5, 3.5), 0.5 IN (SELECT 1e300), \
                  CASE x WHEN 0.5 THEN 0.5 ELSE x END, coalesce(x, 0.5) > 0.0, least(x, 0.5)";
    let sql = format!("SELECT {values} FROM (VALUES (1e-30), (1e300)) AS v (x)");
    let expected =
        "false,false,false,false,1e-30,true,1e-30;true,false,false,false,1e+300,true,0.5;";
    assert_eq!(text_of(&sample.store, &sql), expected);

    let tables = "WITH f AS (SELECT 1e-30 AS x), d AS (SELECT 0.0 AS x)";
    for (query, expected) in [
        ("SELECT x FROM d UNION ALL SELECT x FROM f ORDER BY 1", "0;1e-30;"),
        ("SELECT count(*) FROM f WHERE x IN (SELECT x FROM d)", "0;"),
        ("SELECT count(*) FROM d WHERE x IN (SELECT x FROM f)", "0;"),
        ("SELECT count(*) FROM f WHERE x > ALL (SELECT x FROM d)", "1;"),
        ("SELECT count(*) FROM f JOIN d USING (x)", "0;"),
    ] {
        assert_eq!(text_of(&sample.store, &format!("{tables} {query}")), expected, "{query}");
    }
}

#[test]
fn names_that_differ_only_in_case_are_told_apart() {
    let sample = Sample::new(0, &mut Rng::with_seed(10));
    let columns = ["a", "A", "home town"]
        .iter()
        .fold(Schema::builder(), |all, &name| all.column(name, Type::Integer));
    let table = sample.store.create_table("My.Table", columns.build().unwrap()).unwrap();
    table.insert(&[1.into(), 2.into(), 3.into()]).unwrap();
    assert_eq!(text_of(&sample.store, r#"SELECT A, a, "Home Town" FROM "my.table""#), "2,1,3;");

    // Its name is like its column's, and that like two of the other table.
    let schema = Schema::builder().column("a", Type::Integer).column("HOME TOWN", Type::Integer);
    sample
        .store
        .create_table("A", schema.build().unwrap())
        .unwrap()
        .insert(&[4.into(), 5.into()])
        .unwrap();
    assert_eq!(text_of(&sample.store, "SELECT abs(A), a.A FROM a"), "4,4;");
    let joined = r#"SELECT m."Home Town", a."Home Town" FROM "my.table" AS m JOIN a ON true"#;
    assert_eq!(text_of(&sample.store, joined), "3,5;");
}

#[test]
fn a_name_that_is_spelt_rightly_keeps_its_meaning() {
    let sample = Sample::new(0, &mut Rng::with_seed(15));
    for (name, columns, values) in
        [("p", ["a", "A"], [1, 2]), ("q", ["a", "day"], [3, 4]), ("Day", ["id", "day"], [4, 4])]
    {
        let schema =
            columns.iter().fold(Schema::builder(), |all, &one| all.column(one, Type::Integer));
        let table = sample.store.create_table(name, schema.build().unwrap()).unwrap();
        table.insert(&values.map(Value::Integer)).unwrap();
    }
    for (sql, expected) in [
        (r#"SELECT x."A" FROM p x UNION ALL SELECT x.a FROM q x ORDER BY 1"#, "2;3;"),
        ("SELECT a FROM q, Day WHERE q.day = Day.id", "3;"),
        ("SELECT id IS DISTINCT FROM day FROM Day", "false;"),
        ("SELECT Day.a FROM (SELECT a FROM q) Day, Day other", "3;"),
    ] {
        assert_eq!(text_of(&sample.store, sql), expected, "{sql}");
    }
    for first in [
        r#"SELECT x."A" FROM (SELECT * FROM p) x"#,
        r#"WITH c AS (SELECT * FROM p) SELECT x."A" FROM c x"#,
        r#"WITH q AS (SELECT * FROM p) SELECT x."A" FROM q x"#,
        r#"SELECT x."A" FROM (p CROSS JOIN Day) x"#,
        r#"SELECT x."A" - 2 FROM q x (a, "A"), p"#,
    ] {
        let sql = format!("({first}) UNION ALL SELECT x.a FROM q x ORDER BY 1");
        assert_eq!(text_of(&sample.store, &sql), "2;3;", "{sql}");
    }
}

#[test]
fn a_parameter_is_a_value_of_its_own_type_and_never_sql() {
    let sample = Sample::new(40, &mut Rng::with_seed(11));
    let list = ListBuf::new(Type::Text, [Some("'"), None]).unwrap();
    let others = ["'; DROP TABLE t; --".into(), Value::from(&list), i64::MIN.into()];
    let values = sample.rows.values().flat_map(|row| row.iter()).chain(others);
    let values = Vec::from_iter(values);
    let sql = format!("SELECT {}", vec!["?"; values.len()].join(", "));
    let found = &ask(&sample.store, &sql, &values).unwrap()[0];
    for (found, given) in found.iter().zip(values) {
        assert_eq!(format!("{found:?}"), format!("{given:?}"));
    }
}

#[test]
fn anything_but_one_query_is_refused_by_its_cause() {
    let sample = Sample::new(3, &mut Rng::with_seed(12));
    for (sql, cause) in [
        ("DELETE FROM t", "only a query"),
        ("COPY t TO 'out.csv'", "only a query"),
        ("EXPLAIN ANALYZE COPY t TO 'out.csv'", "only a query"),
        ("CREATE EXTERNAL TABLE u STORED AS CSV LOCATION 'in.csv'", "only a query"),
        ("SET datafusion.execution.batch_size = 1", "only a query"),
        ("SELECT * INTO u FROM t", "not supported"),
        ("SELECT 1; SELECT 2", "exactly one statement"),
        ("SELECT ?", "it has 1, and was given 0"),
        ("SELECT $1", "the placeholder `$1` is not supported"),
        ("SELECT * FROM u", "not found"),
        ("SELECT smal FROM t", "No field named smal"),
        ("SELECT 'a", "Unterminated"),
    ] {
        let refusal = ask(&sample.store, sql, &[]).unwrap_err();
        assert!(
            matches!(&refusal, Error::Query { message, .. } if message.contains(cause)),
            "{sql}: {refusal}"
        );
    }
}

#[test]
fn an_error_of_the_store_and_an_interrupt_keep_their_kind() {
    let (sample, interrupt) = (Sample::new(3, &mut Rng::with_seed(13)), Interrupt::default());
    let engine = FullSql::new(&sample.store).interrupt(&interrupt);
    let mut endless = engine.query("SELECT * FROM generate_series(1, 9000000000000)", &[]).unwrap();
    endless.next().unwrap().unwrap();
    interrupt.raise();
    assert!(matches!(endless.next(), Some(Err(Error::Store(notree::Error::Interrupted)))));
    assert!(endless.next().is_none());

    sample.store.clone().close().unwrap();
    assert!(matches!(
        ask(&sample.store, "SELECT id FROM t", &[]),
        Err(Error::Store(notree::Error::Closed))
    ));
}
