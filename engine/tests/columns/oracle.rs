//! Random filters and aggregates, each with what a plain loop over rows makes of it.

use std::cmp::Ordering;

use fastrand::Rng;
use notree::{Decimal, Expression, Filter, Row, Type, Value, col};

use crate::tables::{COLUMNS, KEYS, random_row, type_of};

/// `None` is SQL's unknown.
pub type Truth = Box<dyn Fn(&Row) -> Option<bool>>;

pub type Fold = Box<dyn Fn(&[&Row]) -> Row>;

pub fn position(name: &str) -> usize {
    COLUMNS.iter().position(|column| *column == name).unwrap()
}

/// Any column but the list.
pub fn ordered_column(random: &mut Rng) -> usize {
    random.usize(..COLUMNS.len() - 1)
}

pub fn filter(depth: usize, random: &mut Rng) -> (Filter, Truth) {
    let choice = random.u8(..if depth == 0 { 1 } else { 4 });
    if choice == 0 {
        return test(random);
    }
    let ((one, holds), (other, other_holds)) =
        (filter(depth - 1, random), filter(depth - 1, random));
    // One side decides if it is false under AND, or true under OR.
    let joined = move |decides: bool| {
        move |row: &Row| match [holds(row), other_holds(row)] {
            sides if sides.contains(&Some(decides)) => Some(decides),
            sides => (!sides.contains(&None)).then_some(!decides),
        }
    };
    match choice {
        1 => (one.and(other), Box::new(joined(false))),
        2 => (one.or(other), Box::new(joined(true))),
        _ => {
            let both = joined(false);
            (!one.and(other), Box::new(move |row| both(row).map(|holds| !holds)))
        }
    }
}

fn test(random: &mut Rng) -> (Filter, Truth) {
    let at = ordered_column(random);
    let name = col(COLUMNS[at]);
    let others = Vec::from_iter(
        (0..random.choice([1, 3, 20]).unwrap()).map(|_| random_row(random.i64(0..KEYS), random)),
    );
    let operands = Row::from_iter(others.iter().map(|row| row.get(at)));
    let (first, own) = (operands.get(0), operands.clone());
    let by_order = |accepts: fn(Ordering) -> bool| -> Truth {
        let own = operands.clone();
        Box::new(move |row| row.get(at).compare(&own.get(0)).map(accepts))
    };
    match random.u8(..11) {
        0 => (name.eq(first), by_order(Ordering::is_eq)),
        1 => (name.ne(first), by_order(Ordering::is_ne)),
        2 => (name.lt(first), by_order(Ordering::is_lt)),
        3 => (name.ge(first), by_order(Ordering::is_ge)),
        4 => (name.gt(first), by_order(Ordering::is_gt)),
        5 => (name.is_null(), Box::new(move |row| Some(row.get(at).is_null()))),
        6 => {
            let is_in = move |row: &Row| {
                let equal = Vec::from_iter(
                    own.iter().map(|one| row.get(at).compare(&one).map(Ordering::is_eq)),
                );
                if equal.contains(&Some(true)) {
                    Some(true)
                } else {
                    (!equal.contains(&None)).then_some(false)
                }
            };
            (name.is_in(operands.iter()), Box::new(is_in))
        }
        7 => pattern(random),
        8 => {
            let (tags, wanted) = (position("tags"), random.i64(0..4));
            let has = move |row: &Row| match row.get(tags) {
                Value::List(list) => Some(list.iter().any(|tag| tag == Value::Integer(wanted))),
                _ => None,
            };
            (col("tags").list_contains(wanted), Box::new(has))
        }
        9 => {
            let numbers = ["small", "sorted", "extreme", "price", "float", "cents", "wide"];
            let names = if random.bool() {
                [(); 2].map(|()| random.choice(numbers).unwrap())
            } else {
                ["word", "note"]
            };
            let [left, right] = names.map(position);
            let is_at_most =
                move |row: &Row| row.get(left).compare(&row.get(right)).map(Ordering::is_le);
            (col(names[0]).le(col(names[1])), Box::new(is_at_most))
        }
        _ => {
            let is_greater =
                |row: &Row| match [row.get(position("small")), row.get(position("cents"))] {
                    [Value::Integer(small), Value::Decimal(cents)] => {
                        Some(i128::from(small) * 300 - cents.units() > 250)
                    }
                    _ => None,
                };
            ((col("small") * 3 - col("cents")).gt(Decimal::new(25, 1)), Box::new(is_greater))
        }
    }
}

fn pattern(random: &mut Rng) -> (Filter, Truth) {
    type Fits = fn(&str) -> bool;
    let patterns: [(&str, Fits); 5] = [
        ("%fox%the%", |text| text.split_once("fox").is_some_and(|(_, rest)| rest.contains("the"))),
        ("fox%", |text| text.starts_with("fox")),
        ("%xes", |text| text.ends_with("xes")),
        ("%Z_rich%", |text| text.contains("Zürich")),
        ("%ef%", |text| text.contains("ef")),
    ];
    let ((pattern, fits), name) =
        (random.choice(patterns).unwrap(), random.choice(["word", "note"]).unwrap());
    let holds = move |row: &Row| {
        if let Value::Text(text) = row.get(position(name)) { Some(fits(text)) } else { None }
    };
    (col(name).like(pattern), Box::new(holds))
}

/// Nulls come last, and lists are equal if they print alike.
pub fn order(left: Value<'_>, right: Value<'_>) -> Ordering {
    left.compare(&right).unwrap_or_else(|| left.is_null().cmp(&right.is_null()))
}

pub fn aggregate(random: &mut Rng) -> (Expression, Fold) {
    let (any, summed) = (
        ordered_column(random),
        random.choice(["small", "extreme", "price", "float", "cents"]).unwrap(),
    );
    let of = |at: usize, fold: fn(Vec<Value<'_>>, Type) -> Value<'_>| -> Fold {
        Box::new(move |rows| {
            let values = rows.iter().map(|row| row.get(at)).filter(|value| !value.is_null());
            Row::from_iter([fold(values.collect(), type_of(at))])
        })
    };
    match random.u8(..7) {
        0 => (
            Expression::count_rows(),
            Box::new(|rows| Row::from_iter([Value::Integer(rows.len() as i64)])),
        ),
        1 => (col(COLUMNS[any]).count(), of(any, |values, _| Value::Integer(values.len() as i64))),
        2 => (col(COLUMNS[any]).count_distinct(), of(any, distinct)),
        3 => (
            col(COLUMNS[any]).min(),
            of(any, |values, _| values.into_iter().min_by(strictly).into()),
        ),
        4 => (
            col(COLUMNS[any]).max(),
            of(any, |values, _| values.into_iter().max_by(strictly).into()),
        ),
        5 => (col(summed).sum(), of(position(summed), sum)),
        _ => (col(summed).avg(), of(position(summed), mean)),
    }
}

/// Of the two zeros, the negative one is the lesser.
fn strictly(left: &Value<'_>, right: &Value<'_>) -> Ordering {
    let is_positive =
        |value: &Value<'_>| !matches!(value, Value::Float(float) if float.is_sign_negative());
    order(*left, *right).then(is_positive(left).cmp(&is_positive(right)))
}

fn distinct(mut values: Vec<Value<'_>>, _: Type) -> Value<'_> {
    values.sort_by(|a, b| order(*a, *b));
    values.dedup_by(|a, b| order(*a, *b).is_eq());
    Value::Integer(values.len() as i64)
}

/// Every finite float of the table is a whole number of 2⁻⁴⁰.
fn sum(values: Vec<Value<'_>>, of: Type) -> Value<'_> {
    const UNITS: f64 = (1_u64 << 40) as f64;
    let (mut units, mut unbounded) = (0_i128, 0.0);
    for value in &values {
        match *value {
            Value::Integer(integer) => units += i128::from(integer),
            Value::Decimal(decimal) => units += decimal.units(),
            Value::Float(float) if float.is_finite() => units += (float * UNITS) as i128,
            Value::Float(float) => unbounded += float,
            _ => unreachable!(),
        }
    }
    match of {
        _ if values.is_empty() => Value::Null,
        Type::Float => Value::Float(units as f64 / UNITS + unbounded),
        Type::Decimal { scale } => Decimal::new(units, scale).into(),
        _ => Decimal::new(units, 0).into(),
    }
}

fn mean(values: Vec<Value<'_>>, of: Type) -> Value<'_> {
    let count = values.len() as f64;
    match sum(values, of) {
        Value::Float(sum) => Value::Float(sum / count),
        Value::Decimal(sum) => {
            Value::Float(sum.units() as f64 / (count * 10_f64.powi(sum.scale().into())))
        }
        null => null,
    }
}
