//! Records are taken apart and put together again, and compared with those of the plain encoder.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::shapes::{TYPES, column};
use super::{LIMITS, Specimen, exactly, frames_of, group_of};
use crate::block::Block;
use crate::columns::{Bitmap, Group, GroupBuilder, RecordWriter, TableColumn};
use crate::typed::record::Decoder;
use crate::typed::{Row, Schema, Type, Value};

fn assert_comes_back(specimen: &Specimen) {
    let (group, mut block) = (specimen.read(&specimen.frames).unwrap(), Block::default());
    RecordWriter::default().fill(&group, 0..specimen.records.len(), &mut block).unwrap();
    for (index, (key, (value, _))) in specimen.records.iter().enumerate() {
        assert_eq!((block.key(index), block.value(index)), (&key[..], crate::Value::Inline(value)));
    }
}

#[test]
fn rows_of_any_number_of_slots_come_back() {
    let (mut random, types) =
        (Rng::with_seed(1), [Type::Integer, Type::Float, TYPES[3], Type::Date]);
    for slots in [0, 1, 8, 9, 63, 64, 65, 70, 127, 128, 130, 300] {
        let named = (0..slots).map(|slot| (slot.to_string(), types[slot % types.len()]));
        let keyed = Schema::builder().column("key", Type::Integer).key(["key"]);
        let schema = named.fold(keyed, |all, (name, of)| all.column(name, of)).build().unwrap();
        let columns = schema.columns()[1..]
            .iter()
            .map(|one| column(one.value_type(), 200, true, &mut random));
        let columns = Vec::from_iter(columns);
        let row = |index: usize| {
            let stored = if random.bool() { slots } else { random.usize(..=slots) };
            let value =
                |slot: usize| if slot < stored { columns[slot].get(index) } else { Value::Null };
            Row::from_iter([Value::Integer(index as i64)].into_iter().chain((0..slots).map(value)))
        };
        assert_comes_back(&Specimen::of_rows(schema, (0..200).map(row).collect(), 1));
    }
}

#[test]
fn a_group_that_is_measured_on_the_way_is_the_same_and_ends_before_a_chunk_is_too_large() {
    let schema = Schema::builder().column("a", Type::Text).column("b", Type::Text);
    let (schema, mut random) =
        (schema.column("n", Type::Integer).build().unwrap(), Rng::with_seed(1));
    let row = |_| {
        let [a, b] =
            [(); 2].map(|()| (random.u8(..4) > 0).then(|| "x".repeat(random.usize(100..300))));
        Row::from_iter([
            Value::from(a.as_ref()),
            b.as_ref().into(),
            random.bool().then(|| random.i64(..)).into(),
        ])
    };
    let rows = Vec::from_iter((0..4500).map(row));
    let specimen = Specimen::of_rows(schema.clone(), rows, 1);
    let [mut measured, mut plain] = [(); 2].map(|()| GroupBuilder::new(&schema, LIMITS));
    for (key, (value, _)) in &specimen.records {
        assert!(measured.push(key, value, 0) && plain.push(key, value, 0) && !measured.is_full());
    }
    assert!(measured.take_apart() && plain.take_apart());
    assert_eq!(measured.encode(1), plain.encode(1));

    let mut more = specimen.records.iter().take(2000);
    assert!(more.any(|(key, (value, _))| measured.push(key, value, 0) && measured.is_full()));
    assert!(measured.take_apart() && measured.encode(1).is_ok());
}

#[test]
fn a_record_that_is_no_plain_row_is_refused_and_leaves_nothing_behind() {
    let schema = Schema::builder()
        .column("k", Type::Text)
        .column("n", Type::Integer)
        .column("t", Type::Text);
    let schema = schema.key(["k"]).build().unwrap();
    let row: &[u8] = b"\x02\x00\x05\x01a";
    let encoded = |builder: &mut GroupBuilder| {
        assert!(
            builder.push(b"a", row, 0) && builder.push(b"c", b"\x00", 0) && builder.take_apart()
        );
        builder.encode(1)
    };
    let [mut tried, mut fresh] = [(); 2].map(|()| GroupBuilder::new(&schema, LIMITS));
    let change: &[u8] = b"\x80\x00\x01\x00\x00\x00";
    for at_once in [change, b"\x03\x00\x05\x01a\x00", b"\x02", b""] {
        assert!(!tried.push(b"b", at_once, 0), "{at_once:?}");
    }
    assert!(tried.push(b"a", row, 0) && !tried.push(b"b", row, 1));

    let too_long = [&b"\x01\x00"[..], &[0xff; 10], b"\x00"].concat();
    let odd_rows: [&[u8]; 5] = [
        b"\x02\x01\x01\xff",
        b"\x02\x00\x05\x02a",
        b"\x01\x00\x05\x05",
        b"\x01\x00\x85",
        &too_long,
    ];
    let odd_records = odd_rows.into_iter().map(|odd| (&b"b"[..], odd)).chain([(&b"\xff"[..], row)]);
    for (key, odd) in odd_records {
        // Rows near the end are read in another way than the others.
        for (before, after) in [(0, 0), (70, 0), (3, 200)] {
            tried.clear();
            assert!((0..before).all(|_| tried.push(b"a", row, 0)) && tried.push(key, odd, 0));
            assert!((0..after).all(|_| tried.push(b"c", row, 0)));
            assert!(!tried.take_apart(), "{odd:?}");
        }
    }
    tried.clear();
    assert_eq!(encoded(&mut tried), encoded(&mut fresh));
}

#[test]
fn changed_records_are_taken_apart_just_if_they_decode() {
    let mut outcomes = BTreeSet::new();
    for seed in 0..40 {
        let (specimen, mut random) = (Specimen::new(seed, 90, 1), Rng::with_seed(seed));
        let Specimen { schema, records, .. } = &specimen;
        let mut builder = GroupBuilder::new(schema, LIMITS);
        for _ in 0..50 {
            let mut all =
                Vec::from_iter(records.iter().map(|(key, (value, _))| (key, value.clone())));
            let changed = random.usize(..records.len());
            let (key, value) = &mut all[changed];
            // The count of slots stays, since a builder looks at that at once.
            let at = random.usize(..value.len());
            value[at] ^= if at == 0 { 0 } else { 1 << random.u8(..8) };
            let decoded = Decoder::default().decode(schema, key, value).cloned();
            builder.clear();
            assert!(all.iter().all(|(key, value)| builder.push(key, value, 0)));
            assert_eq!(builder.take_apart(), decoded.is_ok(), "seed {seed}");
            if let Ok(expected) = &decoded {
                let (frames, head_len) = frames_of(&mut builder, 1);
                let group = group_of(&frames, head_len).unwrap();
                assert_has(&group, schema, changed, expected);
            }
            outcomes.insert(decoded.is_ok());
        }
    }
    assert_eq!(outcomes.len(), 2);
}

fn assert_has(group: &Group, schema: &Schema, row: usize, expected: &Row) {
    let only = Bitmap::of_range(group.rows(), row..row + 1);
    for (position, value) in expected.iter().enumerate() {
        let stored = TableColumn::new(group, schema, position).unwrap().select(&only).unwrap();
        assert_eq!(exactly(stored.get(0)), exactly(value));
    }
}
