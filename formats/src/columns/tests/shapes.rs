//! Seeded columns, each in one of the shapes that the encodings are made for, or at its type's ends.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::columns::number;
use crate::typed::{ListBuf, Row, Type, Value};

pub static TYPES: LazyLock<[Type; 11]> = LazyLock::new(|| {
    use Type::*;
    let list = Type::list_of(Text).unwrap();
    [
        Boolean,
        Integer,
        Float,
        Decimal { scale: 2 },
        Text,
        Bytes,
        Date,
        Timestamp,
        LocalTimestamp,
        Json,
        list,
    ]
});

/// The values of a column.
pub fn column(value_type: Type, rows: usize, may_be_null: bool, random: &mut Rng) -> Row {
    let null_share = if may_be_null {
        random.choice([0.0, 0.0, 0.0, 0.02, 0.02, 0.5, 0.5, 1.0]).unwrap()
    } else {
        0.0
    };
    let (shape, mut column) = (random.u8(..8), Row::default());
    let numbers = if number::is_number(value_type) {
        numbers(value_type, shape, rows, random)
    } else {
        Vec::new()
    };
    let sparse = (may_be_null && numbers.is_empty() && random.u8(..4) == 0).then(|| random.u8(..3));
    for row in 0..rows {
        let number = numbers.get(row).copied();
        let text =
            sparse.map_or_else(|| Some(text(shape, row, random)), |kind| sparse_text(kind, row));
        let Some(text) = text else {
            column.push(Value::Null);
            continue;
        };
        let list = ListBuf::new(
            Type::Text,
            text.split(' ').map(|word| (!word.is_empty()).then_some(word)),
        )
        .unwrap();
        let noise = Vec::from_iter(
            (0..row % 9).map(|_| random.choice([0, 255, random.clone().u8(..)]).unwrap()),
        );
        column.push(match value_type {
            _ if random.f64() < null_share => Value::Null,
            Type::Text => Value::Text(&text),
            Type::Json => Value::Json(&text),
            Type::Bytes => Value::Bytes(if shape < 3 { &noise } else { text.as_bytes() }),
            Type::List(_) => Value::from(&list),
            _ => number::to_value(value_type, number.unwrap()).unwrap(),
        });
    }
    column
}

fn numbers(value_type: Type, shape: u8, rows: usize, random: &mut Rng) -> Vec<i128> {
    let [least, greatest] = ends(value_type);
    let few = [(); 20].map(|()| random.i128(least..=greatest));
    let (mut walk, step) =
        (random.i128(-1000..1000), random.choice([1, 100, 3_600_000_000_000]).unwrap());
    let mut number = |row: usize| match shape {
        0 => few[0],
        1 => random.choice([least, greatest, least + 1, greatest - 1, 0, -1]).unwrap(),
        2 => random.choice(few).unwrap(),
        3 => random.i128(least..=greatest),
        4 => row as i128 * step,
        5 => random.i128(-300..300) * step,
        _ => {
            walk +=
                if shape == 6 { random.i128(0..40) } else { i128::from(random.u8(..9) == 0) * 999 };
            walk
        }
    };
    let numbers = Vec::from_iter((0..rows).map(|row| number(row).clamp(least, greatest)));
    let odd = [f64::NAN, -f64::NAN, -0.0, f64::INFINITY, f64::MIN_POSITIVE, 0.1 + 0.2];
    let as_price = |cents: i128| {
        if random.u8(..40) == 0 { random.choice(odd).unwrap() } else { cents as f64 / 100.0 }
    };
    match value_type {
        Type::Float if shape >= 4 => {
            numbers.into_iter().map(as_price).map(|one| number::of_float(one).into()).collect()
        }
        _ => numbers,
    }
}

/// The least and the greatest number of a type.
fn ends(value_type: Type) -> [i128; 2] {
    [-1, 1].map(|sign| {
        let bits = (0..127).rev().map(|bit| sign << bit);
        bits.fold(0, |end, bit| {
            if number::to_value(value_type, end + bit).is_some() { end + bit } else { end }
        })
    })
}

/// Long strings among so many nulls that a chunk could not hold one for each of those.
fn sparse_text(kind: u8, row: usize) -> Option<String> {
    match (kind, row % 700) {
        (0, _) => row.is_multiple_of(10).then(|| format!("{0}{row}{0}", "x".repeat(150))),
        (_, 200) => Some("y".repeat(3500)),
        (_, 201..) => None,
        // With repeats they make a dictionary.
        (repeats, _) => Some((row / usize::from(repeats)).to_string()),
    }
}

fn text(shape: u8, row: usize, random: &mut Rng) -> String {
    const WORDS: [&str; 12] = [
        "quick", "brown", "fox", "jumps", "over", "the", "lazy", "dog", "Zürich", "東京", "a\0b",
        "",
    ];
    let mut words =
        |count| Vec::from_iter((0..count).map(|_| random.choice(WORDS).unwrap())).join(" ");
    match shape {
        0 => "always the same".to_owned(),
        1 => words(1),
        2 => words(row % 11),
        3 => format!("{}{}", words(8), random.char(..)),
        4 => format!("{:x}", random.u64(..) >> (row % 64)),
        5 => format!(
            "https://example.org/a/long/way/down/é{}.html",
            random.choice(['è', 'é']).unwrap().to_string().repeat(row % 3)
        ),
        6 => format!("id-{:09}é", random.u32(..)),
        _ => (0..row % 20).map(|_| random.char(..)).collect(),
    }
}
