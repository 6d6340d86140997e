//! What many small loads cost, by the store's own count of the bytes that it merges.

use notree::{Combine, Rules, Schema, Store, Table, Type};
use notree_files::settle_if_worthwhile;

fn load(table: &Table, random: &mut fastrand::Rng, rows: usize) {
    let mut loader = table.loader().unwrap();
    for _ in 0..rows {
        loader.insert(&[random.i64(..).into(), random.i64(..).into()]).unwrap();
    }
    loader.finish().unwrap();
}

#[test]
fn small_loads_are_merged_a_few_times_each_and_stay_shallow() {
    for rules in [Rules::default(), Rules::default().combine("v", Combine::First)] {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
        // The least budget cuts the large level into several runs.
        let builder = Store::builder(folder.path()).memory(8 << 20).background(false);
        let store = builder.open().unwrap();
        let schema = Schema::builder().column("k", Type::Integer).column("v", Type::Integer);
        let table = store.create_table("t", schema.key(["k"]).rules(rules).build().unwrap());
        let table = table.unwrap();
        load(&table, &mut random, 300_000);
        settle_if_worthwhile(&store, &table).unwrap();
        let settled = table.stats();
        assert!(settled.settled && settled.intervals > 1, "{settled:?}");

        let mut loaded_bytes = 0;
        for _ in 0..150 {
            let (before, rows) = (table.stats().disk_bytes, random.usize(20..80));
            load(&table, &mut random, rows);
            loaded_bytes += table.stats().disk_bytes - before;
            settle_if_worthwhile(&store, &table).unwrap();
            assert!((2..=12).contains(&table.stats().depth), "{:?}", table.stats());
        }
        let merged_bytes = table.stats().merge_bytes_read - settled.merge_bytes_read;
        assert!(merged_bytes <= 6 * loaded_bytes, "{merged_bytes} for {loaded_bytes}");
        assert!(merged_bytes < settled.disk_bytes / 3, "{merged_bytes} of {settled:?}");
    }
}
