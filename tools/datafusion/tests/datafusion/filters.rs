//! Random conditions, pushed down and not, against a plain loop over the rows.

use std::cmp::Ordering;

use fastrand::Rng;
use notree::{Row, Value};

use crate::tables::{COLUMNS, Sample, ask, random_row};

/// `None` is SQL's unknown.
type Truth = Box<dyn Fn(&Row) -> Option<bool>>;

/// Its values are added to `parameters`.
fn condition(depth: usize, parameters: &mut Row, random: &mut Rng) -> (String, Truth) {
    if depth == 0 || random.u8(..4) == 0 {
        return test(parameters, random);
    }
    let (one, holds) = condition(depth - 1, parameters, random);
    if random.u8(..4) == 0 {
        return (format!("NOT ({one})"), Box::new(move |row| holds(row).map(|holds| !holds)));
    }
    let (other, other_holds) = condition(depth - 1, parameters, random);
    // One side decides if it is false under AND, or true under OR.
    let (word, decides) = random.choice([("AND", false), ("OR", true)]).unwrap();
    let truth = move |row: &Row| match [holds(row), other_holds(row)] {
        sides if sides.contains(&Some(decides)) => Some(decides),
        sides => (!sides.contains(&None)).then_some(!decides),
    };
    (format!("({one}) {word} ({other})"), Box::new(truth))
}

fn test(parameters: &mut Row, random: &mut Rng) -> (String, Truth) {
    type Accepts = fn(Ordering) -> bool;
    let operators: [(&str, Accepts); 6] = [
        ("=", Ordering::is_eq),
        ("<>", Ordering::is_ne),
        ("<", Ordering::is_lt),
        ("<=", Ordering::is_le),
        (">", Ordering::is_gt),
        (">=", Ordering::is_ge),
    ];
    let (at, (operator, accepts)) =
        (random.usize(..COLUMNS.len()), random.choice(operators).unwrap());
    let (name, kind) = (COLUMNS[at].0, random.u8(..10));
    let mut take = |count: usize| {
        let mut values = Row::default();
        (0..count).for_each(|_| values.push(random_row(random.i64(0..3000), random).get(at)));
        values.iter().for_each(|value| parameters.push(value));
        values
    };
    match kind {
        0..3 => {
            let value = take(1);
            (
                format!("{name} {operator} ?"),
                Box::new(move |row| row.get(at).compare(&value.get(0)).map(accepts)),
            )
        }
        3 => {
            let value = take(1);
            (
                format!("? {operator} {name}"),
                Box::new(move |row| value.get(0).compare(&row.get(at)).map(accepts)),
            )
        }
        4 | 5 => {
            let values = take(if kind == 4 { 2 } else { 5 });
            let text = format!("{name} IN ({})", vec!["?"; values.len()].join(", "));
            let is_in = move |row: &Row| {
                let orders = Vec::from_iter(values.iter().map(|value| row.get(at).compare(&value)));
                let is_found = orders.contains(&Some(Ordering::Equal));
                (is_found || !orders.contains(&None)).then_some(is_found)
            };
            (text, Box::new(is_in))
        }
        6 => (format!("{name} IS NULL"), Box::new(move |row| Some(row.get(at).is_null()))),
        7 => {
            let [left, right] = random.choice([[0, 1], [1, 2], [1, 3], [2, 3]]).unwrap();
            let text = format!("{} {operator} {}", COLUMNS[left].0, COLUMNS[right].0);
            (text, Box::new(move |row| row.get(left).compare(&row.get(right)).map(accepts)))
        }
        8 => ("flag".into(), Box::new(|row| row.get(6).compare(&true.into()).map(Ordering::is_eq))),
        _ => pattern(random),
    }
}

fn pattern(random: &mut Rng) -> (String, Truth) {
    type Fits = fn(&str) -> bool;
    let patterns: [(&str, Fits); 6] = [
        ("LIKE 'a%'", |text| text.starts_with('a')),
        ("NOT LIKE '%b'", |text| !text.ends_with('b')),
        ("LIKE 'Z_rich'", |text| text == "Zürich"),
        (r"LIKE 'a\%'", |text| text.starts_with(r"a\")),
        ("LIKE 'a!%' ESCAPE '!'", |text| text == "a%"),
        ("ILIKE 'AB'", |text| text.eq_ignore_ascii_case("ab")),
    ];
    let (pattern, fits) = random.choice(patterns).unwrap();
    let holds =
        move |row: &Row| if let Value::Text(text) = row.get(4) { Some(fits(text)) } else { None };
    (format!("word {pattern}"), Box::new(holds))
}

#[test]
fn random_filters_keep_the_rows_that_a_plain_scan_does() {
    let random = &mut Rng::with_seed(1);
    let (mut sample, mut selective) = (Sample::new(3000, random), 0);
    for round in 0..160 {
        if round == 80 {
            sample.change(random);
        }
        let mut parameters = Row::default();
        let (condition, holds) = condition(2, &mut parameters, random);
        let meeting = sample.rows.values().filter(|row| holds(row) == Some(true));
        let expected = Vec::from_iter(meeting.map(|row| Row::from_iter([row.get(0)])));
        selective += usize::from((1..sample.rows.len()).contains(&expected.len()));

        // No filter is pushed through a limit, so DataFusion applies the second one itself.
        for source in ["t", "(SELECT * FROM t LIMIT 9999) AS limited"] {
            let sql = format!("SELECT id FROM {source} WHERE {condition} ORDER BY id");
            let found = ask(&sample.store, &sql, &Vec::from_iter(parameters.iter()));
            let found = found.unwrap_or_else(|error| panic!("{sql} with {parameters:?}: {error}"));
            assert!(
                found == expected,
                "{sql} with {parameters:?}: {} for {}",
                found.len(),
                expected.len()
            );
        }
    }
    assert!(selective > 100, "{selective}");
}
