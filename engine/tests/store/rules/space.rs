//! A table with rules takes changes for ever on a bounded disk, and a write reads nothing.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use notree::{Combine, Rules, Schema, Store, Table, Timestamp, Type, Value};

use super::changes::START;
use crate::simulation::Machine;
use crate::support::{drain, noise, stepped};

const COLUMNS: [&str; 4] = ["id", "at", "n", "filler"];
const FILLER_BYTES: usize = 200;

fn open(machine: &Machine, rules: Rules) -> (Store, Table, Arc<AtomicI64>) {
    let clock = Arc::new(AtomicI64::new(START));
    let store = stepped(machine).paced().clock(clock.clone()).open().unwrap();
    let types = [Type::Integer, Type::Timestamp, Type::Integer, Type::Bytes];
    let columns = COLUMNS.into_iter().zip(types);
    let schema = columns.fold(Schema::builder(), |schema, (name, kind)| schema.column(name, kind));
    let table = store.create_table("t", schema.key(["id"]).rules(rules).build().unwrap()).unwrap();
    (store, table, clock)
}

fn write(table: &Table, id: i64, seconds: i64) {
    let (at, filler) =
        (Timestamp::new(seconds, 0).unwrap(), noise((id ^ seconds << 20) as u64, FILLER_BYTES));
    table.upsert(&COLUMNS, [[id.into(), at.into(), 1.into(), Value::Bytes(&filler)]]).unwrap();
}

fn expiring() -> Rules {
    Rules::default().expire("at", Duration::from_secs(500))
}

/// The most that the table takes while `id_at` each second is written.
fn peak_bytes(rules: Rules, id_at: impl Fn(i64) -> i64) -> u64 {
    let (store, table, clock) = open(&Machine::new(1), rules);
    let mut peak_bytes = 0;
    for second in 0..20_000 {
        write(&table, id_at(second), clock.fetch_add(1, Relaxed));
        if second % 100 == 0 {
            drain(&store);
            peak_bytes = peak_bytes.max(table.stats().disk_bytes);
        }
    }
    assert!((499..=501).contains(&table.scan().count()));
    peak_bytes
}

#[test]
fn replaced_and_expired_rows_leave_the_disk_while_writes_go_on() {
    let live_bytes = 500 * FILLER_BYTES as u64;
    let repeating = |second| second * 7919 % 500;
    let cases = [
        peak_bytes(Rules::default().version_by("at"), repeating),
        peak_bytes(Rules::default().combine("n", Combine::Sum), repeating),
        peak_bytes(expiring(), |second| second),
        peak_bytes(expiring().version_by("at"), |second| second * 7919 % 1_000_003),
    ];
    // Forty times what is live has been written.
    assert!(cases.iter().all(|&bytes| bytes < 8 * live_bytes), "{cases:?}");
}

#[test]
fn settling_takes_expired_rows_off_the_disk_under_every_rule() {
    for rules in [expiring(), expiring().version_by("n"), expiring().combine("n", Combine::Sum)] {
        let (_store, table, clock) = open(&Machine::new(2), rules);
        (0..1000).for_each(|id| write(&table, id, START));
        table.settle().unwrap();
        let full_bytes = table.stats().disk_bytes;
        clock.fetch_add(501, Relaxed);
        assert_eq!(table.scan().count(), 0);
        table.settle().unwrap();
        assert!(table.stats().disk_bytes < full_bytes / 10, "{:?}", table.stats());
        assert_eq!(table.remove_expired().unwrap(), 0);
    }
}

#[test]
fn upserts_and_changes_of_the_schema_neither_read_nor_rewrite_rows() {
    let machine = Machine::new(3);
    let (store, table, _) = open(&machine, Rules::default().version_by("at"));
    (0..2000).for_each(|id| write(&table, id, START));
    table.settle().unwrap();
    let (read_bytes, written_bytes) = (machine.bytes_read(), store.stats().merge_bytes_written);

    let later = Timestamp::new(START + 1, 0).unwrap();
    table.upsert(&["id", "at", "n"], [[7.into(), later.into(), 5.into()]]).unwrap();
    let widened = table.alter().widen_column("n", Type::Decimal { scale: 2 }).drop_column("filler");
    let table =
        widened.rename_column("n", "price").add_column("filler", Type::Text).commit().unwrap();
    store.rename_table("t", "prices").unwrap();
    assert_eq!(
        (machine.bytes_read(), store.stats().merge_bytes_written),
        (read_bytes, written_bytes)
    );

    let row = table.get(&[7.into()]).unwrap().unwrap();
    assert_eq!((row.get(2).to_string(), row.get(3)), ("5".to_owned(), Value::Null));
}
