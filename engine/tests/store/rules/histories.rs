//! Orders of events that random ones seldom reach.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use notree::{Combine, Rules, Schema, Store, StoreBuilder, Table, Timestamp, Type, Value};

use super::changes::START;
use crate::model::FOLDER;
use crate::simulation::Machine;
use crate::support::{drain, noise, stepped};

const HOUR: Duration = Duration::from_secs(3600);

struct Scene {
    machine: Machine,
    clock: Arc<AtomicI64>,
}

impl Scene {
    fn new() -> Self {
        Self { machine: Machine::new(0), clock: Arc::new(START.into()) }
    }

    fn builder(&self, folder: &str) -> StoreBuilder {
        Store::builder(folder)
            .file_system(self.machine.process())
            .clock(self.clock.clone())
            .stepped()
    }
}

fn schema(rules: Rules) -> Schema {
    let columns = Schema::builder().column("id", Type::Integer).column("at", Type::Timestamp);
    columns
        .column("n", Type::Integer)
        .column("m", Type::Integer)
        .key(["id"])
        .rules(rules)
        .build()
        .unwrap()
}

fn row(id: i64, seconds: i64) -> [Value<'static>; 4] {
    [id.into(), Timestamp::new(seconds, 0).unwrap().into(), 1.into(), 2.into()]
}

/// The columns `n` and `m` of each row.
fn numbers(rows: impl Iterator<Item = notree::Result<notree::Row>>) -> Vec<String> {
    rows.map(Result::unwrap).map(|row| format!("{} {}", row.get(2), row.get(3))).collect()
}

fn summing() -> Rules {
    Rules::default().combine("n", Combine::Sum)
}

#[test]
fn a_merge_for_an_old_snapshot_drops_no_row_that_a_longer_age_has_saved() {
    let scene = Scene::new();
    let store = scene.builder(FOLDER).k(2).background(false).open().unwrap();
    let table = store.create_table("t", schema(Rules::default().expire("at", HOUR))).unwrap();
    for run in 0..4 {
        let mut loader = table.loader().unwrap();
        (0..10).for_each(|id| loader.insert(&row(4 * id + run, START)).unwrap());
        loader.finish().unwrap();
    }
    let snapshot = store.snapshot();
    let table = table.alter().expire("at", 24 * HOUR).commit().unwrap();
    scene.clock.fetch_add(7200, Relaxed);
    assert_eq!(snapshot.scan_table(&table).unwrap().count(), 0);
    assert_eq!(table.scan().count(), 40);
}

#[test]
fn a_snapshot_keeps_a_column_that_is_dropped_under_a_long_chain_of_changes() {
    let store = Scene::new().builder(FOLDER).open().unwrap();
    let table = store.create_table("t", schema(summing())).unwrap();
    table.insert(&row(1, START)).unwrap();
    table.get(&[1.into()]).unwrap();
    (0..19).for_each(|_| table.insert(&row(1, START)).unwrap());
    let snapshot = store.snapshot();
    let table = table.alter().drop_column("m").commit().unwrap();
    table.get(&[1.into()]).unwrap();
    assert_eq!(numbers(snapshot.scan_table(&table).unwrap()), ["20 2"]);
}

#[test]
fn a_union_is_the_same_whether_or_not_its_sources_have_been_merged() {
    let union = |is_merged: bool| {
        let (scene, schema) = (Scene::new(), schema(Rules::default().expire("at", HOUR)));
        let store = scene.builder(FOLDER).open().unwrap();
        let [first, second] =
            ["a", "b"].map(|name| store.create_table(name, schema.clone()).unwrap());
        (1..=2).for_each(|id| first.insert(&row(id, START)).unwrap());
        second.insert(&row(1, START - 7200)).unwrap();
        store.step_seal().unwrap();
        second.upsert(&["id", "at", "n"], [&row(2, START)[..3]]).unwrap();
        if is_merged {
            second.settle().unwrap();
        }
        let mut loader = store.table_loader("union", schema).unwrap();
        [&first, &second]
            .into_iter()
            .for_each(|source: &Table| loader.insert_table(source).unwrap());
        loader.finish().unwrap();
        numbers(store.table("union").unwrap().scan())
    };
    assert_eq!(union(false), ["1 2".to_owned(), format!("1 {}", Value::Null)]);
    assert_eq!(union(true), union(false));
}

#[test]
fn a_repaired_store_knows_the_parts_that_it_has_adopted() {
    let scene = Scene::new();
    let mut writer = scene.builder("/data/part").part_writer(schema(summing())).unwrap();
    writer.loader().insert(&row(1, START)).unwrap();
    let parts = [writer.finish().unwrap()];
    scene.builder(FOLDER).open().unwrap().adopt("t", &parts).unwrap();
    assert!(scene.builder(FOLDER).repair_into("/data/new").unwrap().lost.is_empty());
    assert_eq!(scene.builder("/data/new").open().unwrap().adopt("t", &parts).unwrap(), 0);
}

#[test]
fn a_repair_without_a_manifest_folds_patches_by_the_latest_definition() {
    let scene = Scene::new();
    let store = scene.builder(FOLDER).open().unwrap();
    let table = store.create_table("t", schema(Rules::default())).unwrap();
    table.insert(&row(1, START)).unwrap();
    table.upsert(&["id", "n"], [[1.into(), 7.into()]]).unwrap();
    store.close().unwrap();

    let mut files = scene.machine.files(FOLDER);
    files.retain(|(name, _)| name != "MANIFEST");
    let scene = Scene { machine: Machine::with_files(FOLDER, &files), ..scene };
    assert!(scene.builder(FOLDER).repair_into("/data/new").unwrap().manifest_was_lost);
    assert_eq!(
        numbers(scene.builder("/data/new").open().unwrap().table("t").unwrap().scan()),
        ["7 2"]
    );
}

#[test]
fn a_small_patch_does_not_make_its_row_count_as_garbage() {
    let store = stepped(&Machine::new(0)).open().unwrap();
    let wide = schema(Rules::default()).to_builder().column("filler", Type::Bytes);
    let table = store.create_table("t", wide.build().unwrap()).unwrap();
    for id in 0..1000 {
        table
            .upsert(
                &["id", "at", "n", "m", "filler"],
                [[&row(id, START)[..], &[Value::Bytes(&noise(id as u64, 1000))]].concat()],
            )
            .unwrap();
    }
    table.settle().unwrap();
    table.upsert(&["id", "n"], (0..1000).map(|id| [id.into(), 5.into()])).unwrap();
    store.step_seal().unwrap();
    drain(&store);
    let stats = table.stats();
    assert!(stats.depth > 1 && stats.dead_bytes > 0 && stats.live_bytes > 900_000, "{stats:?}");
}
