//! Queries whose rows are several times the memory budget.

use notree::{Schema, Store, StoreBuilder, Type, Value};
use notree_datafusion::Error;

use crate::tables::{ask, text_of};

const ROWS: i64 = 60_000;

/// About 24 MB of text. `other` has each `id` once, in another order.
fn store_with_least_budget(folder: &tempfile::TempDir) -> Store {
    let store =
        Store::builder(folder.path()).memory(StoreBuilder::MIN_MEMORY_BYTES).open().unwrap();
    let columns = Schema::builder().column("id", Type::Integer).column("other", Type::Integer);
    let schema = columns.column("text", Type::Text).key(["id"]).build().unwrap();
    let mut loader = store.table_loader("t", schema).unwrap();
    for id in 0..ROWS {
        let other = id * 7919 % ROWS;
        loader
            .insert(&[id.into(), other.into(), Value::Text(&format!("{other:08}").repeat(50))])
            .unwrap();
    }
    loader.finish().unwrap();
    store
}

#[test]
fn joins_groups_and_orders_spill_and_what_cannot_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_least_budget(&folder);
    let greater = (0..ROWS).filter(|id| id * 7919 % ROWS > id * 7919 * 7919 % ROWS).count();
    let join = "SELECT count(*) FROM t a JOIN t b ON a.other = b.id AND a.text > b.text";
    assert_eq!(text_of(&store, join), format!("{greater};"));

    let groups = "SELECT count(*), max(n) FROM (SELECT text, count(*) AS n FROM t GROUP BY text)";
    assert_eq!(text_of(&store, groups), format!("{ROWS},1;"));

    let ordered = ask(&store, "SELECT other, text FROM t ORDER BY text", &[]).unwrap();
    assert!(ordered.iter().map(|row| row.get(0)).eq((0..ROWS).map(Value::Integer)));

    let gathered = ask(&store, "SELECT array_agg(text) FROM t", &[]);
    assert!(
        matches!(gathered, Err(Error::OutOfMemory { .. })),
        "{:?}",
        gathered.map(|rows| rows.len())
    );
}
