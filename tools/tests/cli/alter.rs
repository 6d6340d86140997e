//! `notree alter`, `rename` and `drop`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::{Outcome, Sandbox};

const ROWS: &str = "k,qty,price,note,day\n1,2,10,a,2001-01-01\n2,3,20,b,2999-01-01\n";

fn run(sandbox: &Sandbox, line: &str) -> Outcome {
    sandbox.run(&Vec::from_iter(line.split(' ')))
}

fn runs(sandbox: &Sandbox) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = sandbox.store_files();
    files.retain(|path, _| path.extension().is_some_and(|ending| ending == "run"));
    files
}

#[test]
fn changes_apply_in_the_order_given_and_rewrite_no_run() {
    let sandbox = Sandbox::with_table(ROWS, &["--key", "k"]);
    let before = runs(&sandbox);
    let changes = "--rename QTY=n --type n=float --drop note --add note=integer --add qty=text";
    run(&sandbox, &format!("alter db T {changes}"))
        .mentions("columns k, n, price, day, note, qty")
        .success();
    assert_eq!(sandbox.types(), ["integer", "float", "integer", "date", "integer", "text"]);
    let altered = "k,n,price,day,note,qty\n1,2,10,2001-01-01,,\n2,3,20,2999-01-01,,\n";
    assert_eq!(sandbox.export(), altered);
    assert!(!before.is_empty() && runs(&sandbox) == before);

    sandbox.load("note,n,k,more\n7,0.5,3,x\n", &["--no-settle"]).success();
    run(&sandbox, "alter db t --expire day=30d --rename k=id").success();
    let expected = "id,n,price,day,note,qty,more\n2,3,20,2999-01-01,,,\n3,0.5,,,7,,x\n";
    let everything =
        sandbox.run(&["query", "db", "SELECT * FROM t ORDER BY id", "--using", "trie"]);
    assert_eq!(everything.success(), expected);
    for line in ["compact db --into new", "repair db --into mended", "compact db", "verify db"] {
        run(&sandbox, line).success();
    }
    for store in ["db", "new", "mended"] {
        assert_eq!(sandbox.run(&["export", store, "t"]).success(), expected, "{store}");
    }
}

#[test]
fn a_cached_view_does_not_outlive_a_change() {
    let sandbox = Sandbox::with_table(ROWS, &["--key", "k"]);
    let notes = || sandbox.run(&["query", "db", "SELECT note FROM t", "--using", "trie"]).success();
    assert_eq!(notes(), "note\na\nb\n");
    run(&sandbox, "alter db t --drop note --add note=text").success();
    assert_eq!(notes(), "note\n\"\"\n\"\"\n");
}

#[test]
fn stores_whose_tables_were_altered_in_different_ways_go_into_one() {
    let sandbox = Sandbox::with_table("k,old,v\n1,x,1\n", &["--key", "k"]);
    run(&sandbox, "alter db t --drop old --type v=float").success();
    sandbox.pipe("v,k\n2.5,2\n", &["load", "other", "-", "--table", "t", "--key", "k"]).success();
    run(&sandbox, "compact db other --into new").success();
    assert_eq!(run(&sandbox, "export new t").success(), "k,v\n1,1\n2,2.5\n");

    // The new table keeps its rows as one that was never altered does, and as a part does.
    sandbox.pipe("k,v\n3,0.5\n", &["load", "part", "-", "--key", "k", "--as-part"]).success();
    run(&sandbox, "adopt db t part").fails(1, "columns have been dropped or widened");
    run(&sandbox, "adopt new t part").success();
}

#[test]
fn one_bad_change_stops_them_all() {
    let sandbox = Sandbox::with_table(ROWS, &["--key", "k", "--version-by", "qty"]);
    let before = sandbox.inspect()["tables"].clone();
    let cases = [
        ("--drop notes", 1, "in --drop: there is no column named \"notes\" (did you mean"),
        ("--drop note --rename note=x", 1, "in --rename: there is no column named \"note\""),
        ("--drop Note", 1, "no column named exactly \"Note\" (did you mean \"note\"?)"),
        ("--drop k", 1, "key"),
        ("--drop qty", 1, "version_by"),
        ("--add note=text", 1, "two columns are named \"note\""),
        ("--rename note=price", 1, "two columns are named \"price\""),
        ("--type note=integer", 1, "\"note\" cannot become integer"),
        ("--expire note=1d", 1, "expire needs a date or a time"),
        ("--type price=money", 2, "the types are"),
        ("--rename note", 2, "OLD=NEW"),
        ("--expire day=soon", 2, "is not an age"),
    ];
    for (flags, status, cause) in cases {
        run(&sandbox, &format!("alter db t --add extra=text {flags}")).fails(status, cause);
    }
    run(&sandbox, "alter db t").fails(2, "--add");
    assert_eq!((&sandbox.inspect()["tables"], sandbox.export().as_str()), (&before, ROWS));
}

#[test]
fn tables_are_renamed_and_tables_and_keyspaces_dropped() {
    let sandbox = Sandbox::with_table(ROWS, &["--key", "k"]);
    let dump = "0x01 ==> 0x02\nKeys in range: 1\n";
    sandbox.load(dump, &["--format", "ldb", "--table", "bytes"]).success();
    run(&sandbox, "rename db t bytes").fails(1, "\"bytes\"");
    run(&sandbox, "rename db bytes other").fails(1, "only a table can be renamed");
    run(&sandbox, "rename db T orders").mentions("renamed t to orders").success();
    assert_eq!(run(&sandbox, "export db orders").success(), ROWS);

    run(&sandbox, "drop db t").fails(1, "there is no table named \"t\"");
    run(&sandbox, "drop db Orders").fails(1, "there is no table named exactly \"Orders\"");
    run(&sandbox, "drop db orders").mentions("dropped the table orders").success();
    run(&sandbox, "drop db bytes").mentions("dropped the keyspace bytes").success();
    let report = sandbox.inspect();
    assert!(report["tables"][0].is_null() && report["keyspaces"][0].is_null(), "{report}");
    assert!(runs(&sandbox).is_empty());
}

#[test]
fn none_of_them_creates_a_store_and_each_help_has_an_example() {
    let sandbox = Sandbox::new();
    for line in ["alter db t --drop a", "rename db a b", "drop db t", "forget db t --below 1"] {
        run(&sandbox, line).fails(1, "is not a store");
        assert!(!sandbox.path("db").exists());
        let command = line.split(' ').next().unwrap();
        let help = sandbox.run(&[command, "--help"]).success();
        assert!(help.contains(&format!("Example:\n  notree {command} db ")), "{help}");
    }
}
