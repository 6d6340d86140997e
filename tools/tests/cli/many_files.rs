//! Folders and patterns, and the columns that paths give.

use std::fs;
use std::os::unix::fs::symlink;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use notree_files::internal::expand_paths;
use notree_files::{ReadOptions, Resources};
use parquet::arrow::ArrowWriter;

use crate::archives::zip;
use crate::{Outcome, Sandbox};

/// A sandbox with these files, and the folders that they need.
fn with_files(files: &[(&str, impl AsRef<[u8]>)]) -> Sandbox {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(path, contents)| put(&sandbox, path, contents));
    sandbox
}

fn put(sandbox: &Sandbox, path: &str, contents: impl AsRef<[u8]>) {
    fs::create_dir_all(sandbox.path(path).parent().unwrap()).unwrap();
    sandbox.write(path, contents);
}

/// Loads the table `t` anew.
pub fn load(sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
    sandbox.run(&[&["load", "db", "--table", "t", "--replace"], arguments].concat())
}

#[track_caller]
pub fn loaded(sandbox: &Sandbox, arguments: &[&str]) -> String {
    load(sandbox, arguments).success();
    sandbox.export()
}

pub fn parquet(columns: &[(&str, &[i64])]) -> Vec<u8> {
    let array = |values: &[i64]| Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
    let columns = columns.iter().map(|(name, values)| (name, array(values)));
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn a_folder_loads_in_natural_order_and_tells_what_it_leaves_out() {
    let sandbox = with_files(&[
        ("d/part-10.csv", "n\n3\n"),
        ("d/part-9.csv", "n\n2\n"),
        ("d/part.csv", "n\n1\n"),
        ("d/sub/more.jsonl", "{\"n\":4}\n"),
        ("d/.part-9.csv.crc", "junk"),
        ("d/_SUCCESS", ""),
        ("d/_temporary/0/part-11.csv", "n\n99\n"),
        ("d/README.txt", "n\nis a number\n"),
    ]);
    let outcome = load(&sandbox, &["d"]).mentions(".part-9.csv.crc, _SUCCESS, _temporary");
    outcome.mentions("README.txt").success();
    assert_eq!(sandbox.export(), "n\n1\n2\n3\n4\n");
}

#[test]
fn a_file_that_may_or_may_not_be_data_is_a_close_call() {
    let sandbox =
        with_files(&[("d/a.csv", "n\n1\n"), ("d/b.txt", "n\n2\n"), ("e/000_0", "n\n3\n")]);
    let outcome = load(&sandbox, &["d"]).mentions("'d/**/*.csv'").mentions("'d/**'");
    outcome.fails(1, "it is not clear whether b.txt should be loaded");
    assert_eq!(loaded(&sandbox, &["d/**/*.csv"]), "n\n1\n");
    assert_eq!(loaded(&sandbox, &["d/**"]), "n\n1\n2\n");
    assert_eq!(loaded(&sandbox, &["e"]), "n\n3\n");
}

#[test]
fn a_pattern_matches_at_its_depth_unless_a_file_has_its_name() {
    let sandbox = with_files(&[
        ("d/1.csv", "n\n1\n"),
        ("d/[1].csv", "n\n2\n"),
        ("d/_3.csv", "n\n3\n"),
        ("d/x/y/4.csv", "n\n4\n"),
    ]);
    assert_eq!(loaded(&sandbox, &["d/*.csv"]), "n\n1\n2\n");
    assert_eq!(loaded(&sandbox, &["**/?.csv"]), "n\n1\n4\n");
    assert_eq!(loaded(&sandbox, &["d/[1].csv"]), "n\n2\n");
    assert_eq!(loaded(&sandbox, &["d/_*.csv"]), "n\n3\n");
    load(&sandbox, &["d/*.tsv"]).fails(1, "d/*.tsv: no file matches");
    load(&sandbox, &["d/a**.csv"]).fails(1, "neither a file nor a pattern");
    fs::create_dir(sandbox.path("empty")).unwrap();
    load(&sandbox, &["empty"]).fails(1, "empty: it holds no file to load");
}

#[test]
fn links_are_followed_but_no_file_is_loaded_twice() {
    let sandbox =
        with_files(&[("d/x/1.csv", "n\n1\n"), ("e/2.csv", "n\n2\n"), ("3.csv", "n\n3\n")]);
    let links = [("..", "d/up"), ("..", "d/x/up"), ("x", "d/a"), ("me", "d/me"), ("../e", "d/y")];
    for (target, link) in links.into_iter().chain([("x/1.csv", "d/latest.csv")]) {
        symlink(target, sandbox.path(link)).unwrap();
    }
    assert_eq!(loaded(&sandbox, &["d"]), "n\n1\n2\n");
    symlink("gone.csv", sandbox.path("d/broken.csv")).unwrap();
    load(&sandbox, &["d"]).fails(1, "cannot read d/broken.csv");
}

#[test]
fn the_store_and_the_rejects_are_never_input() {
    let sandbox = with_files(&[("a.csv", "k,v\n1,2\n3\n")]);
    for _ in 0..2 {
        assert_eq!(loaded(&sandbox, &[".", "--rejects", "bad.csv"]), "k,v\n1,2\n");
        assert_eq!(fs::read_to_string(sandbox.path("bad.csv")).unwrap(), "k,v\n3\n");
    }
    load(&sandbox, &["db"]).fails(1, "the store that is loaded");
    sandbox.run(&["load", "other", "db"]).fails(1, "db is a notree store");
}

#[test]
fn the_folder_of_a_table_format_is_refused_by_name() {
    let logs = [
        ("t/_delta_log/0.json", "a Delta table"),
        ("t/.hoodie/hoodie.properties", "a Hudi table"),
        ("t/metadata/v1.metadata.json", "an Iceberg table"),
    ];
    for (log, kind) in logs {
        let sandbox = with_files(&[(log, "{}"), ("t/data/y=1/a.csv", "n\n1\n")]);
        for path in [".", "t", "t/**/*.csv", "t/data/y=1"] {
            load(&sandbox, &[path]).fails(1, kind);
        }
        assert_eq!(loaded(&sandbox, &["t/data/y=1/a.csv"]), "n,y\n1,1\n");
    }
}

#[test]
fn a_table_is_named_for_its_folder() {
    let sandbox = with_files(&[("sales.csv/y=1/a.csv", "n\n1\n"), ("logs-1.csv", "n\n1\n")]);
    for path in ["sales.csv", "sales.csv/", "sales.csv/.", "sales.csv/y=1", "sales.csv/*/*.csv"] {
        sandbox.run(&["load", "db", path]).mentions("1 row into sales").success();
    }
    sandbox.run(&["load", "db", "logs-*.csv"]).mentions("1 row into logs\n").success();
    let mut inside = sandbox.command(&["load", "../db", "."]);
    let outcome = Outcome::from(inside.current_dir(sandbox.path("sales.csv")).output().unwrap());
    outcome.mentions("1 row into sales").success();
}

#[test]
fn paths_give_columns_to_every_format_however_the_files_are_named() {
    let files = [
        ("h/year=2023/month=01/city=S%C3%A3o%2FP/a.parquet", parquet(&[("id", &[1, 2])])),
        ("h/year=2024/month=12/city=__HIVE_DEFAULT_PARTITION__/b.csv", b"id\n1\n".to_vec()),
        ("h/year=2025/month=12/city=5%/c.jsonl", b"{\"id\":1}\n".to_vec()),
    ];
    let sandbox = with_files(&files);
    let expected =
        "id,year,month,city\n1,2023,01,São/P\n2,2023,01,São/P\n1,2024,12,\n1,2025,12,5%\n";
    let absolute = sandbox.path("h");
    let single = Vec::from_iter(files.iter().map(|file| file.0));
    for paths in [&["h"][..], &["h/*/*/*/*"], &[absolute.to_str().unwrap()], &single] {
        let outcome = load(&sandbox, &[paths, &["--key", "year,id"]].concat());
        outcome.mentions("year, month, city; see --no-path-columns").success();
        assert_eq!(sandbox.export(), expected);
        assert_eq!(sandbox.types(), ["integer", "integer", "text", "text"]);
    }
    let flags = ["h", "--key", "id", "--columns", "month", "--type", "month=integer"];
    let latest = loaded(&sandbox, &[&flags[..], &["--version-by", "year"]].concat());
    assert_eq!(latest, "id,year,month\n1,2025,12\n2,2023,1\n");
    let sandbox = with_files(&files);
    assert_eq!(loaded(&sandbox, &["h", "--columns", "year"]), "year\n2023\n2023\n2024\n2025\n");
    assert_eq!(loaded(&sandbox, &["h", "--no-path-columns"]), "id\n1\n2\n1\n1\n");
}

#[test]
fn files_that_declare_their_types_take_those_of_their_paths_from_the_cells() {
    let rows = parquet(&[("id", &[1])]);
    let sandbox =
        with_files(&[("h/day=2024-02-29/n=7/a", &rows), ("h/day=2024-03-01/n=/a", &rows)]);
    assert_eq!(loaded(&sandbox, &["h"]), "id,day,n\n1,2024-02-29,7\n1,2024-03-01,\n");
    assert_eq!(sandbox.types(), ["integer", "date", "integer"]);
}

#[test]
fn folders_far_above_the_data_give_no_columns() {
    let elsewhere = with_files(&[("run=7/data/y=1/a.csv", "n\n1\n"), ("run=7/b.csv", "n\n2\n")]);
    let (sandbox, file) = (Sandbox::new(), elsewhere.path("run=7/data/y=1/a.csv"));
    assert_eq!(loaded(&sandbox, &[file.to_str().unwrap()]), "n,y\n1,1\n");

    let (working, store) = (elsewhere.path("run=7").canonicalize().unwrap(), sandbox.path("db"));
    let mut command = sandbox.command(&["load", "--table", "t", "--replace"]);
    command.arg(store).arg(working.join("b.csv")).current_dir(working);
    Outcome::from(command.output().unwrap()).success();
    assert_eq!(sandbox.export(), "n\n2\n");
}

#[test]
fn a_file_that_has_the_column_itself_must_agree_with_its_path() {
    let sandbox = with_files(&[
        ("h/month=01/a.parquet", parquet(&[("month", &[1]), ("id", &[1])])),
        ("h/month=02/b.csv", b"Month,id\n2,2\n".to_vec()),
        ("h/month=3/c.jsonl", b"{\"id\":3}\n{\"id\":4,\"month\":3}\n".to_vec()),
    ]);
    assert_eq!(loaded(&sandbox, &["h"]), "month,id\n1,1\n2,2\n3,3\n3,4\n");
    put(&sandbox, "h/month=4/d.parquet", parquet(&[("month", &[4, 5])]));
    let outcome = load(&sandbox, &["h"]).mentions("d.parquet: row 2").mentions("--no-path-columns");
    outcome.fails(1, "is \"5\" in the row but \"4\" in the file's path");
}

#[test]
fn files_without_a_header_fit_a_table_that_has_path_columns() {
    let sandbox = with_files(&[("y=1/a.csv", "k,v\n1,2\n"), ("y=2/b.csv", "3,4\n")]);
    load(&sandbox, &["y=1"]).success();
    sandbox.run(&["load", "db", "y=2", "--table", "t", "--no-header"]).success();
    assert_eq!(sandbox.export(), "k,v,y\n1,2,1\n3,4,2\n");
}

#[test]
fn a_note_is_not_repeated_for_each_of_many_files() {
    let sandbox = Sandbox::new();
    (0..9).for_each(|file| put(&sandbox, &format!("d/{file}.csv"), "k,v\n1,2\n,\n3,4\n"));
    let outcome = load(&sandbox, &["d"]).mentions("9 files in all: blank rows");
    assert_eq!(outcome.messages.matches("blank rows").count(), 4);
}

#[test]
fn paths_expand_to_one_for_each_file_unless_that_would_lose_a_column() {
    let archive = zip(&[("y=2/b.csv", "n\n2\n"), ("y=3/c.csv", "n\n3\n")]);
    let sandbox = with_files(&[("d/y=1/a.csv", b"n\n1\n".to_vec()), ("d/z.zip", archive)]);
    let (options, resources) = (ReadOptions::default(), Resources::default());
    let expand = || expand_paths(&[sandbox.path("d")], None, &options, &resources);
    let expected = ["d/y=1/a.csv", "d/z.zip/y=2/b.csv", "d/z.zip/y=3/c.csv"];
    assert_eq!(expand().unwrap(), expected.map(|path| sandbox.path(path)));
    put(&sandbox, "d/y=4/plain/e.csv", "n\n4\n");
    assert!(expand().unwrap_err().to_string().contains("a plain folder lies below"));
}
