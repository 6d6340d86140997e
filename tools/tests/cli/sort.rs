//! `notree sort`, against a stable sort of the same rows and against a load.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Cursor, Read};
use std::process::Stdio;

use arrow_array::RecordBatch;
use arrow_ipc::reader::FileReader;
use fastrand::Rng;

use crate::export::EVERY_TYPE;
use crate::{Outcome, Sandbox, random_rows, records};

fn sort(contents: &str, flags: &[&str]) -> Outcome {
    Sandbox::new().pipe(contents, &[&["sort", "-"], flags].concat())
}

fn names(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names = Vec::from_iter(entries.map(|name| name.into_string().unwrap()));
    names.sort();
    names
}

fn batches(arrow_file: Vec<u8>) -> Vec<RecordBatch> {
    let reader = FileReader::try_new(Cursor::new(arrow_file), None).unwrap();
    reader.map(Result::unwrap).collect()
}

/// Sorts rows of a key and a line at the least budget, with each choice of what to keep.
fn assert_sorts_as_a_map<K: Ord>(header: &str, key: &str, rows: &[(K, String)]) {
    let sandbox = Sandbox::new();
    let file = |lines: Vec<&str>| format!("{header}\n{}\n", lines.join("\n"));
    sandbox.write("in.csv", file(rows.iter().map(|(_, line)| &line[..]).collect()));
    let mut lines = BTreeMap::<_, Vec<_>>::new();
    rows.iter().for_each(|(key, line)| lines.entry(key).or_default().push(&line[..]));
    let all = lines.values().flatten().copied().collect();
    let first = lines.values().map(|lines| lines[0]).collect();
    let last = lines.values().map(|lines| lines[lines.len() - 1]).collect();
    for (flags, expected) in [
        (&["--threads", "2"][..], all),
        (&["--threads", "1", "--unique", "--keep", "first"], first),
        (&["--threads", "7", "--unique"], last),
    ] {
        let command = ["sort", "in.csv", "--key", key, "--memory", "8MiB"];
        let found = sandbox.run(&[&command, flags].concat()).success();
        assert!(found == file(expected), "{flags:?}");
    }
    assert_eq!(names(&sandbox), ["in.csv"]);
}

#[test]
fn rows_beyond_the_budget_are_ordered_by_several_columns() {
    let mut random = Rng::with_seed(1);
    let rows = Vec::from_iter((0..12_000).map(|row| {
        let (word, number) = ("ab".repeat(random.usize(1..4)), random.i64(-2000..2000));
        let line = format!("{number},\"{row},{:200}\",{word}", "");
        ((word, number), line)
    }));
    assert_sorts_as_a_map("n,rest,word", "word,1", &rows);
}

#[test]
fn long_keys_that_are_mostly_the_same_are_ordered() {
    let mut random = Rng::with_seed(2);
    let rows = Vec::from_iter((0..150).map(|row| {
        let key = format!("k{:x>20000}", if random.bool() { 7 } else { random.u8(..60) });
        (key.clone(), format!("{row:y>0$},{key}", random.usize(..2) * 20_000))
    }));
    assert_sorts_as_a_map("row,k", "k", &rows);
    let too_long = format!("k,v\n{},1\n", "x".repeat(70_000));
    sort(&too_long, &["--key", "k"]).fails(1, "line 2: the key is over the limit");
}

#[test]
fn rows_of_megabytes_are_merged_in_several_passes() {
    let mut random = Rng::with_seed(3);
    let rows = Vec::from_iter((0..400).map(|row| {
        let (key, length) = (random.u8(..40), if row % 80 == 70 { 1_500_000 } else { 1 });
        (key, format!("{key},{row}{}", "z".repeat(length)))
    }));
    assert_sorts_as_a_map("k,v", "k", &rows);
}

#[test]
fn cells_keep_their_spelling_and_keys_go_by_value() {
    let contents = "day,price,code,note\n31.12.2024,1.50,007,NA\n01.03.2025,10,8,\"\"\n\
                    15.01.2024,NA,09,\"a,\"\"b\"\"\n\"\n16.01.2024,1.5,1e3,\n";
    let lines = records(contents.as_bytes());
    for (key, order) in [("day", [3, 4, 1, 2]), ("price", [1, 4, 2, 3]), ("code", [1, 3, 4, 2])] {
        let found = sort(contents, &["--key", key]).success();
        let expected = [0].into_iter().chain(order).map(|line| lines[line].clone());
        assert_eq!(records(found.as_bytes()), Vec::from_iter(expected), "{key}");
        assert_eq!(found.len(), contents.len(), "{found}");
    }
    let by_number = ["--key", "a", "--type", "a=integer", "--output-format", "tsv"];
    assert_eq!(
        sort("a;b\n010;1,5\n9;x\ty\n", &by_number).success(),
        "a\tb\n9\t\"x\ty\"\n010\t1,5\n"
    );
}

#[test]
fn cells_are_quoted_for_the_output_however_the_input_had_them() {
    let contents = "k;v;w\r\nd;1,5;\r\nc;5\" nail;x\r\nb;;y\r\na;\"p\";q\r\n";
    let expected = "k,v,w\na,p,q\nb,,y\nc,\"5\"\" nail\",x\nd,\"1,5\",\n";
    assert_eq!(sort(contents, &["--key", "k"]).success(), expected);
    let with_commas = contents.replace("1,5", "\"1!5\"").replace([';', '!'], ",");
    assert_eq!(sort(&with_commas, &["--key", "k"]).success(), expected);

    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "k,v\nb,1\n");
    sandbox.write("b.csv", "v,k\n2,a\n");
    assert_eq!(sandbox.run(&["sort", "a.csv", "b.csv", "--key", "k"]).success(), "k,v\na,2\nb,1\n");
}

#[test]
fn no_row_is_dropped_for_a_key_that_only_looks_like_its_own() {
    let found = sort("v,n\n1.10,1\n1.1,2\n1.10,3\n", &["--key", "v", "--unique"]);
    assert_eq!(found.mentions("\"v\" is text").success(), "v,n\n1.1,2\n1.10,3\n");
}

#[test]
fn null_keys_come_last_and_repeat_no_other() {
    let contents = "a,b,n\n,x,1\n2,,2\n2,x,3\n,x,4\n2,,5\n2,x,6\n-1,y,7\n";
    let found = sort(contents, &["--key", "a,b", "--unique"]).mentions("(4 in all)");
    let found = found.mentions("read 7 rows and wrote 6; 1 dropped");
    assert_eq!(found.success(), "a,b,n\n-1,y,7\n2,x,6\n2,,2\n2,,5\n,x,1\n,x,4\n");
    let marked = sort("a,n\n-,1\nz,2\n\"\",3\n", &["--key", "a", "--null", "-"]);
    assert_eq!(marked.success(), "a,n\n\"\",3\nz,2\n-,1\n");
}

#[test]
fn typed_outputs_are_those_of_a_load_and_an_export() {
    let contents = format!("{{\"id\":9,\"s\":\"old\"}}\n{EVERY_TYPE}{{\"id\":9,\"x\":1.50}}\n");
    let flags = ["--key", "id", "--type", "raw=bytes"];
    let sandbox = Sandbox::with_table(&contents, &flags);
    for format in ["jsonl", "parquet", "arrow", "excel-csv"] {
        sandbox.run(&["export", "db", "t", "-o", "exported", "--format", format]).success();
        let command = ["sort", "t.csv", "-u", "-o", "sorted", "--output-format", format];
        sandbox.run(&[&command[..], &flags].concat()).success();
        let [sorted, exported] = ["sorted", "exported"].map(|name| fs::read(sandbox.path(name)));
        let [sorted, exported] = [sorted.unwrap(), exported.unwrap()];
        match format {
            "arrow" => assert_eq!(batches(sorted), batches(exported)),
            _ => assert!(sorted == exported, "{format}"),
        }
    }
}

#[test]
fn parquet_with_repeated_keys_loads_and_sorts_again_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", "k,day\n2,31.12.2024\n,NA\n2,01.01.2020\n1,02.01.2020\n");
    sandbox.run(&["sort", "in.csv", "--key", "k", "-o", "t.parquet"]).success();
    sandbox.run(&["load", "db", "t.parquet"]).success();
    assert_eq!(sandbox.export(), "k,day\n1,2020-01-02\n2,2024-12-31\n2,2020-01-01\n,\n");
    let by_day = sandbox.run(&["sort", "t.parquet", "--key", "day"]).success();
    assert_eq!(by_day, "k,day\n2,2020-01-01\n1,2020-01-02\n2,2024-12-31\n,\n");
}

#[test]
fn files_of_several_formats_make_one_which_may_replace_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "k,v\n3,a\n1,b\n");
    sandbox.write(
        "b.jsonl",
        "{\"w\": {\"x\": [1, 2]}, \"k\": 2, \"v\": 1.50}\n{\"k\": 3, \"w\": true}\n",
    );
    let expected = "k,v,w\n1,b,\n2,1.50,\"{\"\"x\"\":[1,2]}\"\n3,,true\n";
    for name in ["out.csv.gz", "out.csv.zst", "a.csv"] {
        sandbox.run(&["sort", "a.csv", "b.jsonl", "--key", "k", "-u", "-o", name]).success();
    }
    let read = |name| fs::read(sandbox.path(name)).unwrap();
    assert_eq!(read("a.csv"), expected.as_bytes());
    assert_eq!(zstd::decode_all(&read("out.csv.zst")[..]).unwrap(), expected.as_bytes());
    let mut unpacked = String::new();
    flate2::read::GzDecoder::new(&read("out.csv.gz")[..]).read_to_string(&mut unpacked).unwrap();
    assert_eq!(unpacked, expected);
}

#[test]
fn a_folder_is_sorted_with_its_columns_and_its_old_output_but_not_its_rejects() {
    let sandbox = Sandbox::new();
    for (year, rows) in [("2024", "k\nb\n"), ("999", "k\nc\na\n")] {
        fs::create_dir_all(sandbox.path(&format!("in/year={year}"))).unwrap();
        sandbox.write(&format!("in/year={year}/rows.csv"), rows);
    }
    sandbox.write("in/year=999/bad.csv", "k\nx\n");
    let flags = ["--rejects", "in/year=999/bad.csv", "-o", "in/year=999/rows.csv"];
    sandbox.run(&[&["sort", "in", "--key", "year,k"][..], &flags].concat()).success();
    let found = fs::read_to_string(sandbox.path("in/year=999/rows.csv")).unwrap();
    assert_eq!(found, "k,year\na,999\nc,999\nb,2024\n");
}

#[test]
fn a_header_is_written_only_if_there_are_names() {
    assert_eq!(sort("b,1\na,2\n", &["--no-header", "--key", "1"]).success(), "a,2\nb,1\n");
    let named = ["--no-header", "--columns", "k,v", "--key", "k"];
    assert_eq!(sort("b,1\na,2\n", &named).success(), "k,v\na,2\nb,1\n");
    assert_eq!(sort("k,v\n", &["--key", "k"]).success(), "k,v\n");
    assert_eq!(
        sort("k,v,w\n2,a,b\n1,c,d\n", &["--key", "k", "--columns", "w"]).success(),
        "k,w\n1,d\n2,b\n"
    );
}

#[test]
fn a_bad_row_leaves_the_output_as_it_was_unless_it_is_set_aside() {
    let (sandbox, contents) = (Sandbox::new(), "k,v\nb,1\nc,2,3\nd,x\na,4\n");
    sandbox.write("in.csv", contents);
    let command = ["sort", "in.csv", "--key", "k", "--type", "v=integer", "-o", "in.csv"];
    let run = |flags: &[&str]| sandbox.run(&[&command, flags].concat());
    let read = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    run(&[]).fails(1, "in.csv: line 3: the row has 3 fields");
    run(&["--rejects", "in.csv"]).fails(1, "it is being sorted");
    assert_eq!((names(&sandbox), &read("in.csv")[..]), (vec!["in.csv".into()], contents));
    run(&["--rejects", "bad.csv"]).mentions("2 rows set aside in bad.csv").success();
    assert_eq!([read("in.csv"), read("bad.csv")], ["k,v\na,4\nb,1\n", "k,v\nc,2,3\nd,x\n"]);
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    let refused = |flags: &[&str]| sort("k,v\n1,2\n", &[&["--key", "k"], flags].concat());
    refused(&["--key", "w"]).fails(1, "no column named \"w\"");
    refused(&["--keep", "first"]).fails(2, "--unique");
    refused(&["-o", "out.xlsx"]).fails(2, "or give --output-format");
    refused(&["-o", "out.ldb"]).fails(2, "for keyspaces");
    refused(&["-o", "nowhere/out.csv"]).fails(1, "cannot sort into nowhere/out.csv");
    refused(&["-o", "out.csv", "--rejects", "./out.csv"]).fails(1, "it is the output");
    sort("{\"k\":[1]}\n", &["--key", "k"]).fails(1, "holds an array or an object");
}

#[test]
fn scratch_space_is_needed_only_beyond_the_budget_and_a_kill_leaves_none() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", random_rows(1));
    let command = |memory| sandbox.command(&["sort", "in.csv", "--key", "a", "--memory", memory]);
    let without_scratch =
        |memory| Outcome::from(command(memory).env("NOTREE_TMPDIR", "nowhere").output().unwrap());
    without_scratch("64MiB").success();
    without_scratch("8MiB").fails(1, "scratch space in nowhere");

    let mut child = command("8MiB").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(names(&sandbox), ["in.csv"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_ends_quietly_and_a_full_disk_is_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.write("in.csv", "a\n1\n");
    for format in ["csv", "jsonl", "parquet", "arrow"] {
        let arguments = ["sort", "in.csv", "--key", "a", "--output-format", format, "--quiet"];
        let closed = std::io::pipe().unwrap().1;
        let outcome = Outcome::from(sandbox.command(&arguments).stdout(closed).output().unwrap());
        assert_eq!((outcome.status, outcome.messages.as_str()), (Some(0), ""));
        sandbox.run(&[&arguments[..], &["-o", "/dev/full"]].concat()).fails(1, "No space left");
    }
}
