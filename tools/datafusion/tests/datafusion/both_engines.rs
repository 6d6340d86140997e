//! Statements that `notree-sql` takes too.

use fastrand::Rng;
use notree::{Row, Value};
use notree_datafusion::FullSql;

use crate::tables::{Sample, ask};

/// Each gives its rows in one order.
const STATEMENTS: [&str; 28] = [
    "SELECT DISTINCT small + 1, flag FROM t ORDER BY small + 1 DESC, flag",
    "SELECT count(*) FROM t WHERE seen < '9999-12-31' AND seen <= DATE '9999-12-31'",
    "SELECT count(*) FROM t WHERE seen BETWEEN '1970-01-01 00:00:00.000001' AND TIMESTAMP '9999-12-31 00:00:00'",
    "SELECT * FROM t ORDER BY id",
    "SELECT ID, word AS Name FROM T WHERE WORD >= 'a' ORDER BY name DESC, id LIMIT 40 OFFSET 7",
    "SELECT id, id, small AS id FROM t WHERE t.id < 3 ORDER BY 1",
    "SELECT id FROM t WHERE ratio <> 0 OR ratio IS NULL ORDER BY ratio, id",
    "SELECT id FROM t ORDER BY ratio DESC, seen NULLS FIRST, raw DESC, id LIMIT 300",
    "SELECT count(*), count(word), count(DISTINCT word), count(DISTINCT price) FROM t",
    "SELECT id FROM t WHERE small / small > 5 ORDER BY id",
    "SELECT min(word), max(word), min(seen), max(met), min(price), max(born), max(flag) FROM t",
    "SELECT min(ratio), max(ratio), sum(ratio) FROM t",
    "SELECT sum(small), avg(small), sum(price), avg(price), sum(price * small) FROM t",
    "SELECT sum(id * 4000000000000000) FROM t WHERE id < 2000",
    "SELECT sum(small), avg(price), count(small), min(word) FROM t WHERE id < -100",
    "SELECT small / 2, id % small, price / small, price % 0.75, -small FROM t ORDER BY id",
    "SELECT small * 1.5, small * 1e0, price + 1, price - ratio, 7 / 2, 1 / 0 FROM t ORDER BY id",
    "SELECT born + 3, born - small, born - DATE '1970-01-01' FROM t ORDER BY id",
    "SELECT DISTINCT flag, small FROM t ORDER BY 2, 1",
    "SELECT DISTINCT ratio FROM t ORDER BY 1",
    "SELECT ratio, count(*) FROM t GROUP BY ratio ORDER BY 1",
    "SELECT word, count(*) AS n, max(small) - min(small) FROM t GROUP BY 1 HAVING n > 9 ORDER BY 1",
    "SELECT small + 1 AS next, sum(id) FROM t GROUP BY small + 1 ORDER BY sum(id) DESC",
    "SELECT x.born, avg(x.id) FROM t AS x GROUP BY x.born HAVING min(x.seen) < '2000-01-01' ORDER BY 1",
    "SELECT id FROM t WHERE seen >= '2023-11-14 22:13:20' AND seen < DATE '2030-01-01' ORDER BY id",
    "SELECT id FROM t WHERE met > '1970-01-01' OR seen = '1970-01-01T02:00:00+02:00' ORDER BY id",
    "SELECT id FROM t WHERE small BETWEEN 0.5 AND 3.5 AND price <> 0.25 AND ratio <= 0.1 ORDER BY id",
    r"SELECT id FROM t WHERE word LIKE '%\%' OR small NOT IN (1, 2, NULL) OR raw = 'ab' ORDER BY id",
];

/// DataFusion rounds a sum of floats at each step.
fn are_alike(one: &Row, other: &Row) -> bool {
    let is_alike = |pair: (Value<'_>, Value<'_>)| match pair {
        (Value::Float(one), Value::Float(other)) => {
            one == other || (one.is_nan() && other.is_nan()) || ((one - other) / one).abs() < 1e-12
        }
        (one, other) => one.value_type() == other.value_type() && one == other,
    };
    one.len() == other.len() && one.iter().zip(other.iter()).all(is_alike)
}

#[test]
fn both_give_the_same_rows_under_the_same_headings() {
    let random = &mut Rng::with_seed(2);
    let (mut sample, mut faults) = (Sample::new(2000, random), Vec::new());
    sample.change(random);
    for sql in STATEMENTS {
        let own =
            notree_sql::query(&sample.store, sql).unwrap_or_else(|error| panic!("{sql}: {error}"));
        let expected = Vec::from_iter(own.rows().unwrap().map(Result::unwrap));
        assert!(!expected.is_empty(), "{sql}");
        let found = match ask(&sample.store, sql, &[]) {
            Ok(found) if found.len() == expected.len() => found,
            other => {
                faults.push(format!(
                    "{sql}: {:?} for {} rows",
                    other.map(|rows| rows.len()),
                    expected.len()
                ));
                continue;
            }
        };
        let unlike =
            found.iter().zip(&expected).find(|(found, expected)| !are_alike(found, expected));
        faults.extend(unlike.map(|(found, expected)| format!("{sql}: {found:?} for {expected:?}")));

        let schema = FullSql::new(&sample.store).query(sql, &[]).unwrap().schema();
        let headings = Vec::from_iter(schema.fields().iter().map(|field| field.name().clone()));
        // An expression is spelt by each in its own way.
        let is_name = |heading: &&String| heading.chars().all(char::is_alphanumeric);
        assert!(
            headings.iter().filter(is_name).eq(own.headings().iter().filter(is_name)),
            "{sql}: {headings:?}"
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn both_refuse_an_integer_that_overflows() {
    let sample = Sample::new(10, &mut Rng::with_seed(3));
    for value in
        ["id + 9223372036854775807", "-9223372036854775807 - id", "id * 4611686018427387904"]
    {
        let sql = format!("SELECT {value} FROM t");
        let own = notree_sql::query(&sample.store, &sql).unwrap();
        assert!(own.rows().is_err() || own.rows().unwrap().any(|row| row.is_err()), "{sql}");
        assert!(
            ask(&sample.store, &sql, &[]).unwrap_err().to_string().contains("verflow"),
            "{sql}"
        );
    }
}
