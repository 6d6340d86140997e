//! `export`, and what happens when output cannot be written.

use std::fs;
use std::process::Stdio;

use crate::{Outcome, Sandbox, random_rows};

#[test]
fn the_output_file_is_replaced_in_the_format_that_its_ending_names() {
    let sandbox = Sandbox::with_table("k,v\n2,\"a\"\"\"\n1,\n", &["--key", "k"]);
    let export = |name| sandbox.run(&["export", "db", "t", "--output", name]);
    sandbox.write("out.csv", "what was there before, and longer");
    assert_eq!(export("out.csv").success() + &export("out.jsonl").success(), "");
    let read = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(read("out.csv"), "k,v\n1,\n2,\"a\"\"\"\n");
    assert_eq!(read("out.jsonl"), "{\"k\":1,\"v\":null}\n{\"k\":2,\"v\":\"a\\\"\"}\n");
    export("out.parquet").fails(2, "cannot write .parquet files");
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
    for arguments in [["export", "db", "t"], ["query", "db", "SELECT * FROM t"]] {
        let mut command = sandbox.command(&arguments);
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
    for arguments in [&["export", "db", "t"][..], &["inspect", "db"]] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let output = sandbox.command(arguments).stdout(full).output().unwrap();
        Outcome::from(output).fails(1, "cannot write the output");
    }
}
