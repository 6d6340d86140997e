//! Real tables, against the counts that DuckDB and SQLite agree on. The data is too large for the
//! repository: `NOTREE_SHARED` names its folder, which by default is `shared` beside the workspace.

use std::fs;
use std::path::PathBuf;

use crate::{Sandbox, in_package, records};

pub fn read_shared(name: &str) -> Vec<u8> {
    let folder =
        std::env::var_os("NOTREE_SHARED").map_or(in_package("../../shared"), PathBuf::from);
    let path = folder.join(name);
    let bytes = fs::read(&path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()));
    if name.ends_with(".zst") { zstd::decode_all(bytes.as_slice()).unwrap() } else { bytes }
}

/// Checks a table's counts on every route. `first` goes before each condition.
pub fn assert_counts(sandbox: &Sandbox, table: &str, first: &str) {
    let queries = String::from_utf8(read_shared(&format!("queries/{table}.tsv"))).unwrap();
    let cases: Vec<Vec<&str>> =
        queries.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(cases.len(), 540);
    for (using, lists) in [("trie", "never"), ("trie", "always"), ("scan", "never")] {
        let statement =
            |case: &Vec<&str>| format!("SELECT count(*) FROM t WHERE {first} ({});\n", case[2]);
        let script = String::from_iter(cases.iter().map(statement));
        let arguments = ["query", "db", "--using", using, "--sorted-lists", lists, "--explain"];
        let outcome = sandbox.pipe(script, &arguments);
        let route = if lists == "always" { "sorted list" } else { using };
        assert_eq!(outcome.messages.matches(&format!("route: {route}")).count(), cases.len());
        let output = outcome.success();
        for (count, case) in output.lines().skip(1).step_by(2).zip(&cases) {
            assert_eq!(count, case[1], "{} by {route}", case[2]);
        }
        assert_eq!(output.lines().count(), 2 * cases.len());
    }
}

/// Checks the counts, and that the export holds the input's cells.
fn check(table: &str, key: &[&str], null: Option<&str>) {
    let contents = read_shared(&format!("data/{table}.csv.zst"));
    let key_flag = key.join(",");
    let mut flags = vec!["--key", &key_flag];
    flags.extend(null.iter().flat_map(|null| ["--null", null]));
    let sandbox = Sandbox::with_table(&contents, &flags);

    assert_counts(&sandbox, table, "");

    let mut expected = records(&contents);
    let types = sandbox.types();
    let position = |name| expected[0].iter().position(|heading| heading == name).unwrap();
    let key: Vec<usize> = key.iter().map(position).collect();
    expected[1..].sort_by_cached_key(|row| {
        let width = |at: usize| if types[at] == "integer" { 20 } else { 0 };
        Vec::from_iter(key.iter().map(|&at| format!("{:0>1$}", row[at], width(at))))
    });
    let exported = records(sandbox.export().as_bytes());
    assert_eq!(exported.len(), expected.len());
    for (found, wanted) in exported.iter().flatten().zip(expected.iter().flatten()) {
        let is_null = found.is_empty() && Some(wanted.as_str()) == null;
        let is_same_number = found.contains('e')
            && found.parse::<f64>().is_ok_and(|float| Ok(float) == wanted.parse());
        assert!(found == wanted || is_null || is_same_number, "{wanted:?} became {found:?}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn flights_gives_every_count_and_exports_as_it_was() {
    check("flights", &["time_hour", "carrier", "flight"], Some("NA"));
}

#[test]
#[ignore = "needs the shared data"]
fn airports_gives_every_count_and_exports_as_it_was() {
    check("airports", &["ident"], None);
}
