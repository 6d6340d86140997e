//! What a load merges by default: little, unless much of the table is new.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::Sandbox;

const KEYS: u32 = 1_000_000;

/// Each takes about 50 bytes on disk.
fn rows(random: &mut fastrand::Rng, count: usize) -> Vec<(u32, String)> {
    let mut row = |_| {
        let key = random.u32(..KEYS);
        (key, String::from_iter((0..60).map(|_| random.alphabetic())))
    };
    (0..count).map(&mut row).collect()
}

fn as_csv(rows: impl IntoIterator<Item = (u32, String)>) -> String {
    rows.into_iter()
        .fold("k,v\n".to_owned(), |text, (key, value)| text + &format!("{key},{value}\n"))
}

fn large_runs(sandbox: &Sandbox) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = sandbox.store_files();
    files.retain(|_, contents| contents.len() > 500_000);
    assert!(!files.is_empty());
    files
}

#[test]
fn small_loads_leave_a_large_table_alone_until_a_sixteenth_of_it_is_new() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut all = rows(&mut random, 50_000);
    let sandbox = Sandbox::with_table(as_csv(all.clone()), &["--key", "k"]);
    let mut load = |count, flags: &[&str]| {
        let more = rows(&mut random, count);
        sandbox.load(as_csv(more.clone()), flags).success();
        all.extend(more);
        let table = &sandbox.inspect()["tables"][0];
        let number = |field: &str| table[field].as_u64().unwrap();
        (number("depth"), number("intervals"))
    };

    let settled = large_runs(&sandbox);
    // Loads of one row overlap none of the others, and so add files but no depth.
    for count in [[10; 30], [1; 30]].concat() {
        let (depth, intervals) = load(count, &[]);
        assert!((2..=12).contains(&depth) && intervals <= 20, "{depth} {intervals}");
    }
    assert!(large_runs(&sandbox) == settled);

    assert_eq!(load(4000, &[]).0, 1);
    assert_eq!(load(10, &[]).0, 2);
    assert_eq!(load(10, &["--settle"]).0, 1);
    assert!(sandbox.export() == as_csv(BTreeMap::from_iter(all)));
}

#[test]
fn so_does_a_small_dump_in_a_large_keyspace() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(2));
    let mut load = |count: usize, flags: &[&str]| {
        let record = |_| format!("0x{:016X} ==> 0x{:032X}\n", random.u64(..), random.u128(..));
        let dump = String::from_iter((0..count).map(record)) + &format!("Keys in range: {count}\n");
        sandbox.load(dump, &[&["--format", "ldb"], flags].concat()).success();
        sandbox.inspect()["depth"].clone()
    };
    assert_eq!(load(80_000, &[]), 1);
    let settled = large_runs(&sandbox);
    assert_eq!(load(10, &[]), 2);
    assert!(large_runs(&sandbox) == settled);
    assert_eq!(load(10, &["--settle"]), 1);
}
