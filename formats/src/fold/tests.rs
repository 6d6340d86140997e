use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::{Fold, Layers, Rule, Surroundings, Time, patch};
use crate::record::Age;
use crate::typed::definition::Definition;
use crate::typed::record::Encoder;
use crate::typed::{Combine, Decimal, Rules, Schema, Type, Value, alter};

const KEY: [u8; 1] = [0];

fn table(columns: &[(&str, Type)], rules: Rules) -> (Schema, Arc<Rule>) {
    let keyed = Schema::builder().column("k", Type::Boolean).key(["k"]).rules(rules);
    let schema = columns
        .iter()
        .fold(keyed, |schema, &(name, kind)| schema.column(name, kind))
        .build()
        .unwrap();
    (schema.clone(), Rule::of_table(&Definition::new(schema)).unwrap())
}

fn row(schema: &Schema, values: &[Value]) -> Vec<u8> {
    Encoder::default().row(schema, &[&[false.into()], values].concat(), 0).unwrap().1.to_vec()
}

/// Folds changes in a random tree.
fn fold_anyhow(rule: &Rule, changes: &[Vec<u8>], random: &mut fastrand::Rng) -> Vec<u8> {
    if let [only] = changes {
        return only.clone();
    }
    let (mut fold, halves) = (Fold::default(), changes.split_at(random.usize(1..changes.len())));
    for half in [halves.0, halves.1] {
        fold.push(rule, &KEY, Some(&fold_anyhow(rule, half, random)));
    }
    fold.value().unwrap().to_vec()
}

#[track_caller]
fn assert_sum(terms: &[Value], expected: Value) {
    let (schema, rule) = table(
        &[("n", expected.value_type().unwrap())],
        Rules::default().combine("n", Combine::Sum),
    );
    let mut changes = Vec::from_iter(terms.iter().map(|&term| row(&schema, &[term])));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        random.shuffle(&mut changes);
        let total = fold_anyhow(&rule, &changes, &mut random);
        assert_eq!(
            rule.visible(&KEY, &total, Time(0)).unwrap(),
            row(&schema, &[expected]),
            "{terms:?}"
        );
    }
}

/// The finite totals are those of Python's `math.fsum`, or of exact fractions where that overflows.
#[test]
fn a_float_sum_is_rounded_once_in_whatever_order_it_is_added() {
    let (least, half_step) = (f64::from_bits(1), f64::EPSILON / 2.0);
    let cases: [(&[f64], f64); 11] = [
        (&[0.1; 10], 1.0),
        (&[1e100, 1.0, -1e100, 1e-100], 1.0),
        (&[1.0, half_step], 1.0),
        (&[1.0, half_step, least], 1.0 + f64::EPSILON),
        (&[-1.0 - f64::EPSILON, -half_step], -1.0 - 2.0 * f64::EPSILON),
        (&[f64::MIN_POSITIVE, -least, -least], f64::from_bits((1 << 52) - 2)),
        (&[f64::MAX, f64::MAX, -f64::MAX, -f64::MAX, 0.5], 0.5),
        (&[f64::MIN, f64::MIN, 1.0], f64::MIN),
        (&[2.5, -2.5], 0.0),
        (&[f64::MIN, f64::MIN, f64::INFINITY], f64::INFINITY),
        (&[f64::NEG_INFINITY, 1.0, f64::INFINITY], f64::from_bits(0x7ff8 << 48)),
    ];
    for (terms, total) in cases {
        assert_sum(&Vec::from_iter(terms.iter().map(|&term| term.into())), total.into());
    }
}

#[test]
fn a_sum_beyond_its_type_reads_as_the_nearest_value_and_comes_back_exactly() {
    let [most, least] = [i64::MAX, i64::MIN].map(Value::from);
    assert_sum(&[most, most, Value::Null, 1.into()], most);
    assert_sum(&[least, least], least);
    assert_sum(&[most, most, most, least, least, least, 10.into()], 7.into());

    let decimal = |units| Value::Decimal(Decimal::new(units, 2).unwrap());
    let [most, least] = [1, -1].map(|sign| decimal(sign * (10_i128.pow(38) - 1)));
    assert_sum(&[least; 5], least);
    assert_sum(&[most, most, most, most, least, least, least, least, decimal(-5)], decimal(-5));
}

/// The ages of one interval that a merge leaves out.
struct Waiting(RangeInclusive<Age>);

impl Surroundings for Waiting {
    fn has_between(&self, older: Age, newer: Age) -> bool {
        *self.0.start() <= newer && older <= *self.0.end()
    }

    fn has_older(&self, age: Age) -> bool {
        *self.0.start() <= age
    }
}

#[test]
fn changes_on_either_side_of_a_waiting_run_stay_apart() {
    let (schema, rule) =
        table(&[("n", Type::Integer)], Rules::default().combine("n", Combine::Sum));
    let change = |number: i64| row(&schema, &[number.into()]);
    let mut layers = Layers::default();
    [(1, 1), (5, 40), (2, 2), (4, 10)]
        .into_iter()
        .for_each(|(age, n)| layers.add(age, Some(&change(n))));
    let merged = layers.merge(&rule, &KEY, &Waiting(3..=3), Time(0)).unwrap().unwrap().to_vec();
    assert_eq!(merged, [0x80, 0, 2, 3, 3, 1, 0, 6, 0, 3, 1, 0, 100]);

    for (waiting, total) in [(Some(change(100)), 153), (None, 50)] {
        layers.clear();
        layers.add(5, Some(&merged));
        layers.add(3, waiting.as_deref());
        let folded = layers.fold(&rule, &KEY).unwrap();
        assert_eq!(rule.visible(&KEY, folded, Time(0)).unwrap(), change(total));
    }
}

#[test]
fn a_patch_and_a_definition_have_the_bytes_that_are_specified() {
    let columns = [("v", Type::Integer), ("a", Type::Integer), ("b", Type::Integer)];
    let (schema, rule) = table(&columns, Rules::default().version_by("v"));
    let mut newer = Vec::new();
    patch(
        &schema,
        &row(&schema, &[9.into(), 1.into(), Value::Null]),
        &[true, true, true, false],
        &mut newer,
    )
    .unwrap();
    assert_eq!(newer, [0x80, 0, 0, 0, 9, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 18, 2]);

    let older = row(&schema, &[7.into(), 5.into(), 6.into()]);
    let folded = fold_anyhow(&rule, &[newer, older], &mut fastrand::Rng::with_seed(0));
    assert_eq!(folded, [0x80, 0, 0, 0, 11, 1, 4, 0, 0, 0, 0, 0, 1, 0, 0, 0, 3, 0, 18, 2, 12]);

    let altered =
        alter::retype_column(&alter::drop_column(&schema, 2).unwrap(), 2, Type::Date).unwrap();
    let mut definition =
        Definition::new(alter::expire(&altered, 2, Duration::from_secs(60)).unwrap());
    (definition.history.revision, definition.history.forgotten_below) = (3, Some(-1));
    let expected: [&[u8]; 5] = [
        &[2, 0, 0, 0, 0, 0, 0, 0, 0],
        &[3, 0, 1, 1, 0, 0],
        &[3, 1, b'k', 1, 1, b'v', 2, 1, b'b', 7, 1, 0],
        &[4, 2, 2, 2, 0, 2, 3, 7, 3],
        &[2, 0, 3, 60, 0, 0, 0, 0],
    ];
    assert_eq!(definition.encode(), expected.concat());
    assert_eq!(Definition::decode(&expected.concat()).unwrap().encode(), expected.concat());
}
