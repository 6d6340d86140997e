//! The encodings against hand-ordered values, fixed bytes and arbitrary bytes.

use std::cmp::Ordering;

use super::record::{Decoder, Encoder};
use super::*;

/// Values of every type, each list in strictly ascending order.
fn ascending() -> Vec<(Type, Vec<Value<'static>>)> {
    let nines = 10i128.pow(38) - 1;
    let times = [(-377_705_116_800, 0), (-1, 999_999_999), (0, 0), (0, 1), (253_402_300_799, 5)]
        .map(|(seconds, nanoseconds)| Timestamp::new(seconds, nanoseconds).unwrap());
    let floats = [f64::NEG_INFINITY, -1.5, -5e-324, 0.0, 5e-324, 2.0, f64::INFINITY, f64::NAN];
    let bytes: [&[u8]; 8] =
        [b"", b"\0", b"\0\0", b"\0\xff", b"\x01", b"\xff", b"\xff\0", b"\xff\xff"];
    let decimals = [-nines, -1, 0, 150, nines].map(|units| Decimal::new(units, 2).unwrap());
    let dates = [-4_371_587, -1, 0, 2_932_896].map(|days| Date::from_days(days).unwrap());
    vec![
        (Type::Boolean, [false, true].map(Value::from).into()),
        (Type::Integer, [i64::MIN, -256, -1, 0, 1, 255, i64::MAX].map(Value::from).into()),
        (Type::Float, floats.map(Value::from).into()),
        (Type::Decimal { scale: 2 }, decimals.map(Value::from).into()),
        (Type::Text, ["", "\0", "a", "a\0", "a\0b", "a\u{1}", "ab", "é"].map(Value::from).into()),
        (Type::Bytes, bytes.map(Value::from).into()),
        (Type::Date, dates.map(Value::from).into()),
        (Type::Timestamp, times.map(Value::Timestamp).into()),
        (Type::LocalTimestamp, times.map(Value::LocalTimestamp).into()),
    ]
}

fn every_type(key: &[&str]) -> Schema {
    let columns = ascending().into_iter().map(|(value_type, _)| value_type);
    let builder = columns.fold(Schema::builder(), |builder, value_type| {
        builder.column(value_type.to_string(), value_type)
    });
    builder.key(key.iter().copied()).build().unwrap()
}

fn random_row(schema: &Schema, random: &mut fastrand::Rng) -> Vec<Value<'static>> {
    let pick = |(position, (_, values)): (usize, (Type, Vec<Value<'static>>))| {
        let is_null = !schema.key().contains(&position) && random.u8(..3) == 0;
        if is_null { Value::Null } else { values[random.usize(..values.len())] }
    };
    ascending().into_iter().enumerate().map(pick).collect()
}

#[test]
fn keys_of_any_two_types_sort_as_their_values_do() {
    let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
    for (first_type, firsts) in ascending() {
        assert!(firsts.is_sorted_by(|left, right| left.compare(right) == Some(Ordering::Less)));
        for (second_type, seconds) in ascending() {
            let builder = Schema::builder().column("a", first_type).column("b", second_type);
            let schema = builder.key(["a", "b"]).build().unwrap();
            let mut keys = Vec::new();
            for pair in firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| [a, b])) {
                let (key, value) = encoder.row(&schema, &pair, 0).unwrap();
                let row = decoder.decode(&schema, key, value).unwrap();
                assert_eq!(format!("{row:?}"), format!("{pair:?}"));
                keys.push(key.to_vec());
            }
            assert!(keys.is_sorted_by(|left, right| left < right), "{first_type}, {second_type}");
        }
    }
}

#[test]
fn floats_that_compare_equal_are_one_key() {
    let schema = Schema::builder().column("x", Type::Float).key(["x"]).build().unwrap();
    let key = |float: f64| Encoder::default().key(&schema, &[float.into()]).unwrap().to_vec();
    assert_eq!(key(-0.0), key(0.0));
    assert_eq!(key(-f64::NAN), key(f64::NAN));
}

#[test]
fn rows_and_definitions_round_trip() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
    for schema in [every_type(&[]), every_type(&["text", "date", "bytes"])] {
        let bytes = definition::encode(&schema, 77);
        assert_eq!(definition::schema(&bytes).unwrap(), schema);
        assert_eq!(definition::next_arrival(&bytes), Ok(77));
        for arrival in 0..2000 {
            let values = random_row(&schema, &mut random);
            let (key, value) = encoder.row(&schema, &values, arrival).unwrap();
            let row = decoder.decode(&schema, key, value).unwrap();
            assert_eq!(format!("{row:?}"), format!("{values:?}"));
        }
    }
}

#[test]
fn the_bytes_are_as_documented() {
    let schema = Schema::builder()
        .column("k", Type::Text)
        .column("n", Type::Integer)
        .column("a", Type::Float)
        .column("b", Type::Integer)
        .column("c", Type::Text)
        .key(["k", "n"])
        .build()
        .unwrap();
    let values = ["x".into(), 1.into(), Value::Null, (-3).into(), "hi".into()];
    let mut encoder = Encoder::default();
    let (key, value) = encoder.row(&schema, &values, 0).unwrap();
    assert_eq!(key, b"x\0\0\x80\0\0\0\0\0\0\x01");
    assert_eq!(value, b"\x03\x01\x05\x02hi");
    assert_eq!(
        definition::encode(&schema, 2),
        b"\x01\x02\0\0\0\0\0\0\0\x05\x01k\x05\x01n\x02\x01a\x03\x01b\x02\x01c\x05\x02\0\x01"
    );
}

#[test]
fn an_appended_column_is_null_in_old_rows_and_hidden_from_old_schemas() {
    let builder = Schema::builder().column("k", Type::Integer).column("a", Type::Text).key(["k"]);
    let old = builder.clone().build().unwrap();
    let new = builder.column("b", Type::Integer).build().unwrap();
    let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());

    let (key, value) = encoder.row(&old, &[1.into(), "x".into()], 0).unwrap();
    let expected = Row::from_iter([1.into(), "x".into(), Value::Null]);
    assert_eq!(decoder.decode(&new, key, value), Ok(&expected));

    let (key, value) = encoder.row(&new, &[1.into(), "x".into(), 2.into()], 0).unwrap();
    assert_eq!(decoder.decode(&old, key, value), Ok(&Row::from_iter([1.into(), "x".into()])));
}

#[test]
fn mangled_bytes_are_refused_or_decode_to_something_valid() {
    let mut random = fastrand::Rng::with_seed(2);
    let schema = every_type(&["text", "timestamp", "bytes"]);
    let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
    let mut refused = 0;
    for _ in 0..20_000 {
        let (key, value) = encoder.row(&schema, &random_row(&schema, &mut random), 0).unwrap();
        let mut parts = [key.to_vec(), value.to_vec(), definition::encode(&schema, 0)];
        let part = &mut parts[random.usize(..3)];
        let position = random.usize(..part.len());
        match random.u8(..3) {
            0 => part.truncate(position),
            1 => part[position] = random.u8(..),
            _ => drop(part.splice(position..position, [0xff; 9])),
        }
        let Ok(schema) = definition::schema(&parts[2]) else { continue };
        match decoder.decode(&schema, &parts[0], &parts[1]) {
            Ok(row) => assert!(encoder.row(&schema, &Vec::from_iter(row.iter()), 0).is_ok()),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 5000, "only {refused} were refused");
}

#[test]
fn lists_of_every_type_round_trip_and_mangled_ones_are_refused_or_valid() {
    let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
    for (element, mut values) in ascending() {
        values.insert(1, Value::Null);
        let list_type = Type::list_of(element).unwrap();
        let builder = Schema::builder().column("a", list_type).column("b", list_type);
        assert!(builder.clone().key(["a"]).build().is_err() && Type::list_of(list_type).is_none());
        let schema = builder.build().unwrap();
        assert_eq!(definition::schema(&definition::encode(&schema, 0)).unwrap(), schema);

        let lists = [&values[..], &[]].map(|values| ListBuf::new(element, values.iter().copied()));
        let row = lists.each_ref().map(|list| list.as_ref().unwrap().into());
        let (key, value) = encoder.row(&schema, &row, 0).unwrap();
        let expected = format!("[List({values:?}), List([])]");
        assert_eq!(format!("{:?}", decoder.decode(&schema, key, value).unwrap()), expected);
        let refused = (0..value.len()).filter(|&at| {
            let mut mangled = value.to_vec();
            mangled[at] ^= 0x82;
            decoder.decode(&schema, key, &mangled).map(|row| format!("{row:?}")).is_err()
        });
        assert!(refused.count() >= values.len());
    }
    assert_eq!(ListBuf::new(Type::Integer, ["1"]), None);
}

#[test]
fn decimals_parse_compare_and_print_exactly() {
    let nines = "9".repeat(38);
    let tiny = format!("0.{}1", "0".repeat(37));
    let texts = [&format!("-{nines}"), "-1.5", "-0.05", "0", &tiny, "1.25", "100", &nines];
    let decimals = texts.map(|text| Decimal::parse(text).unwrap());
    assert_eq!(decimals.map(|decimal| decimal.to_string()), texts);
    for (left_index, left) in decimals.iter().enumerate() {
        for (right_index, right) in decimals.iter().enumerate() {
            assert_eq!(left.cmp(right), left_index.cmp(&right_index), "{left} and {right}");
        }
    }
    assert_eq!(Decimal::new(1500, 3).unwrap().to_string(), "1.5");
    assert_eq!(Decimal::parse("1.25").unwrap().rescale(1), None);
    for text in ["", "-", ".", "1e5", "+1", "1.2.3", &format!("{nines}9")] {
        assert_eq!(Decimal::parse(text), None, "{text}");
    }
}

#[test]
fn a_value_changes_type_only_without_loss() {
    assert_eq!(Value::Integer(1 << 53).to_type(Type::Float), Some(Value::Float(2f64.powi(53))));
    assert_eq!(Value::Integer((1 << 53) + 1).to_type(Type::Float), None);
    assert_eq!(Value::Integer(i64::MAX).to_type(Type::Float), None);
    assert_eq!(Value::Integer(1).to_type(Type::Decimal { scale: 38 }), None);
    assert_eq!(Value::Text("1").to_type(Type::Integer), None);
}
