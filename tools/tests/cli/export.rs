//! `export`, and what happens when output cannot be written.

use std::fs;
use std::process::Stdio;

use crate::{Outcome, Sandbox, random_rows};

const WRITERS: [&[&str]; 3] = [
    &["export", "db", "t"],
    &["export", "db", "t", "--format", "parquet"],
    &["export", "db", "t", "--format", "arrow"],
];

#[test]
fn the_output_file_is_replaced_in_the_format_that_its_ending_names() {
    let sandbox = Sandbox::with_table("k,v\n2,\"a\"\"\"\n1,\n", &["--key", "k"]);
    let export = |name| sandbox.run(&["export", "db", "t", "--output", name]);
    sandbox.write("out.csv", "what was there before, and longer");
    assert_eq!(export("out.csv").success() + &export("out.jsonl").success(), "");
    let read = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(read("out.csv"), "k,v\n1,\n2,\"a\"\"\"\n");
    assert_eq!(read("out.jsonl"), "{\"k\":1,\"v\":null}\n{\"k\":2,\"v\":\"a\\\"\"}\n");
    export("out.xlsx").fails(2, "cannot write .xlsx files");
    export("db/out.csv").fails(1, "the store's own folder");
    export("nowhere/out.csv").fails(1, "cannot export to nowhere/out.csv");
}

#[test]
fn a_null_in_a_table_of_one_column_is_not_a_blank_line() {
    let contents = "a\n1\n\"\"\n2\n";
    assert_eq!(Sandbox::with_table(contents, &[]).export(), contents);
}

#[test]
fn an_export_that_meets_damage_leaves_the_old_file_and_no_other() {
    let sandbox = Sandbox::with_table(random_rows(1), &[]);
    sandbox.damage_rows();
    fs::create_dir(sandbox.path("out")).unwrap();
    sandbox.write("out/t.csv", "old");

    sandbox.run(&["export", "db", "t", "--output", "out/t.csv"]).fails(1, "is damaged");
    assert_eq!(fs::read_to_string(sandbox.path("out/t.csv")).unwrap(), "old");
    assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_table(random_rows(1), &[]);
    for arguments in WRITERS.into_iter().chain([&["query", "db", "SELECT * FROM t"][..]]) {
        let mut command = sandbox.command(arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_eq!((outcome.status, outcome.messages.as_str()), (Some(0), ""));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure() {
    let sandbox = Sandbox::with_table("a\n1\n", &[]);
    for arguments in WRITERS.into_iter().chain([&["inspect", "db"][..]]) {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let output = sandbox.command(arguments).stdout(full).output().unwrap();
        Outcome::from(output).fails(1, "cannot write the output");
    }
}

/// Loads with `--type raw=bytes`.
pub const EVERY_TYPE: &str = r#"{"id":1,"ok":true,"x":-0.0,"big":99999999999999999999.5,"s":"a,\t\"b\"\r\n","raw":"\\x00ff","day":"0001-01-01","at":"9999-12-31T23:59:59.999999Z","local":"1969-12-31 23:59:59.000000001","tags":[1.5,null,"NaN"],"tree":{"a":[1,{}]}}
{"id":2,"x":"-inf","s":"","raw":"\\x","tags":[],"tree":"word"}
{"id":3}
"#;

#[test]
fn an_export_loads_as_the_same_table_in_every_lossless_format() {
    let sandbox = Sandbox::with_table(EVERY_TYPE, &["--key", "id", "--type", "raw=bytes"]);
    let (rows, types) = (sandbox.export_as("jsonl"), sandbox.types());
    for name in ["t.parquet", "t.arrow", "t.jsonl.zst", "t.csv.gz", "t.tsv"] {
        // Text has no way to say that a cell is bytes, nor CSV that it is a list or JSON.
        let hints = ["--type", "raw=bytes", "--type", "tags=list of float", "--type", "tree=json"];
        let hints = &hints[..if name.contains("sv") {
            6
        } else if name.contains("json") {
            2
        } else {
            0
        }];
        let (copy, path) = (Sandbox::new(), sandbox.path(name));
        sandbox.run(&["export", "db", "t", "--output", name]).success();
        copy.run(&[&["load", "db", path.to_str().unwrap(), "--key", "id"], hints].concat())
            .success();
        assert_eq!((&copy.export_as("jsonl"), &copy.types()), (&rows, &types), "{name}");
    }
}

#[test]
fn a_column_alone_is_not_taken_for_several_when_it_is_loaded_again() {
    let contents = "{\"a\":\"x;y\"}\n{\"a\":\"p;q\"}\n{\"a\":\"r;s\"}\n";
    let exported = Sandbox::with_table(contents, &[]).export();
    assert_eq!(Sandbox::with_table(exported, &[]).export_as("jsonl"), contents);
}

#[test]
fn rows_and_columns_can_be_chosen() {
    let sandbox = Sandbox::with_table("k,v,w\n3,a,x\n1,b,y\n2,a,z\n", &["--key", "k"]);
    let export = |flags: &[&str]| sandbox.run(&[&["export", "db", "t"], flags].concat());
    assert_eq!(
        export(&["--where", "v = 'a'", "--columns", "W,k", "--format", "tsv"]).success(),
        "w\tk\nz\t2\nx\t3\n"
    );
    export(&["--where", "k > 5", "--columns", "w,k", "--output", "none.parquet"]).success();
    sandbox.run(&["load", "db", "none.parquet"]).success();
    assert_eq!(sandbox.run(&["export", "db", "none"]).success(), "w,k\n");
    export(&["--columns", "k,K"]).fails(1, "named twice");
    export(&["--where", "u = 1"]).fails(1, "in --where");
}

#[test]
fn cells_act_neither_as_formulas_nor_on_a_terminal_and_plain_csv_keeps_them() {
    let contents = "=a,n\n=1+1,-5\n @SUM(A1),1\nx;=2,2\n<script>\u{1b}[2J,3\n";
    let sandbox = Sandbox::with_table(contents, &[]);
    assert_eq!(sandbox.export(), contents);
    assert_eq!(
        sandbox.export_as("excel-csv"),
        "\u{feff}\"'=a\",n\r\n\"'=1+1\",-5\r\n\"' @SUM(A1)\",1\r\n\"x;=2\",2\r\n<script>\u{1b}[2J,3\r\n"
    );
    let table = sandbox.run(&["query", "db", "SELECT * FROM t", "--format", "table"]).success();
    for shown in [table, sandbox.load(contents, &["--dry-run"]).success()] {
        assert!(shown.contains("<script>\\u{1b}[2J") && !shown.contains('\u{1b}'), "{shown}");
    }
}
