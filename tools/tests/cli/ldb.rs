//! The way in from RocksDB and out to it.

use std::collections::BTreeMap;

use assert_cmd::Command;

use crate::Sandbox;

const FLAGS: [&str; 2] = ["--format", "ldb"];

#[test]
fn a_dump_is_loaded_whole_or_not_at_all() {
    let cases = [
        ("0x01 ==> 0x02\n", "the dump is cut short"),
        ("0x01 ==> 0x02\nKeys in range: 2\n", "line 2: the dump states 2 keys, but has 1"),
        ("0x01 ==> 0x02\nKeys in range: 1\n0x02 ==> 0x\n", "the dump is cut short"),
        ("0x01 ==> 0x0\nKeys in range: 1\n", "line 1: \"0x0\" is not 0x and pairs"),
        ("a ==> b\nKeys in range: 1\n", "dump with --hex"),
        ("k,v\n", "line 1: \"k,v\" is not `0xKEY ==> 0xVALUE`"),
    ];
    let sandbox = Sandbox::new();
    for (contents, cause) in cases {
        sandbox.load(contents, &FLAGS).fails(1, cause);
        assert_eq!(sandbox.inspect()["keyspaces"], serde_json::json!([]));
    }
    let dump = "0xff ==> 0x\r\n0x ==> 0xaB\r\nKeys in range: 2\r\n";
    sandbox.load(dump, &[]).fails(1, "pass --format ldb");
    sandbox.load(dump, &["--format", "ldb", "--key", "k"]).fails(2, "takes only --table");
    sandbox.load(dump, &FLAGS).success();
    assert_eq!(sandbox.export_as("ldb"), "0x ==> 0xAB\n0xFF ==> 0x\nKeys in range: 2\n");
    sandbox.run(&["export", "db", "t"]).fails(1, "pass --format ldb");
}

#[test]
#[ignore = "needs ldb, from rocksdb-tools"]
fn records_go_to_the_real_ldb_and_come_back_unchanged() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(4));
    let mut bytes = |most| Vec::from_iter((0..random.usize(..most)).map(|_| random.u8(..)));
    let mut records = BTreeMap::from_iter((0..2000).map(|_| (bytes(12), bytes(100))));
    records.insert(b"large".to_vec(), vec![7; 300_000]);
    let store = notree::Store::open(sandbox.path("db")).unwrap();
    records
        .iter()
        .for_each(|(key, value)| store.keyspace("t").unwrap().insert(key, value).unwrap());
    store.close().unwrap();

    let ldb = |arguments: &[&str], input: String| {
        let mut command = Command::from_std(crate::support::isolated("ldb", &sandbox.path("")));
        command.args(["--db=rocks", "--hex"]).args(arguments);
        command.write_stdin(input).assert().success().get_output().stdout.clone()
    };
    let exported = sandbox.export_as("ldb");
    ldb(&["load", "--create_if_missing"], exported.clone());
    let dump = ldb(&["dump"], String::new());
    assert!(dump == exported.as_bytes());
    sandbox.pipe(dump, &["load", "again", "-", "--table", "t", "--format", "ldb"]).success();
    let again = notree::Store::open(sandbox.path("again")).unwrap();
    assert!(again.keyspace("t").unwrap().iter().map(Result::unwrap).eq(records));
}

/// What the manual says of the last line of a dump, and its way to check the source.
#[test]
#[ignore = "needs ldb, from rocksdb-tools"]
fn only_a_scan_tells_that_the_dump_of_a_damaged_database_is_not_whole() {
    let sandbox = Sandbox::new();
    let ldb = |arguments: &[&str], input: &str| {
        let mut command = Command::from_std(crate::support::isolated("ldb", &sandbox.path("")));
        command.args(["--db=rocks", "--hex"]).args(arguments).write_stdin(input).output().unwrap()
    };
    let records = String::from_iter((0..9000).map(|key| format!("0x{key:08X} ==> 0x{key:016X}\n")));
    assert!(ldb(&["load", "--create_if_missing", "--compact"], &records).status.success());
    assert!(ldb(&["scan"], "").status.success());

    let mut paths =
        std::fs::read_dir(sandbox.path("rocks")).unwrap().map(|entry| entry.unwrap().path());
    let table = paths.find(|path| path.extension() == Some("sst".as_ref())).unwrap();
    let mut bytes = std::fs::read(&table).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(table, bytes).unwrap();

    let dump = ldb(&["dump"], "").stdout;
    sandbox.pipe(dump, &["load", "db", "-", "--table", "t", "--format", "ldb"]).success();
    assert!(sandbox.export_as("ldb").lines().count() < 9000);
    assert!(!ldb(&["scan"], "").status.success());
}
