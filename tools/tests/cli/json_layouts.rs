//! JSON whose rows lie within a document: under a member, as arrays, as columns, or by their keys.

use std::fs;

use serde_json::{Value, json};

use crate::Sandbox;

const ROWS: &str = r#"[{"id":1,"n":"a"},{"id":2,"n":"b"}]"#;
const TABLE: &str = "id,n\n1,a\n2,b\n";

/// Loads `contents`, in which `ROWS` stands for the usual rows, and checks a note and the table.
#[track_caller]
fn check(contents: &str, flags: &[&str], note: &str, table: &str) {
    let sandbox = Sandbox::new();
    sandbox.load(contents.replace("ROWS", ROWS), flags).mentions(note).success();
    assert_eq!(sandbox.export(), table);
}

#[track_caller]
fn check_refused(contents: &str, flags: &[&str], cause: &str) {
    Sandbox::new().load(contents.replace("ROWS", ROWS), flags).fails(1, cause);
}

#[test]
fn the_one_array_of_objects_gives_the_rows_and_a_note_names_the_rest() {
    let note = "under \"data\", which leaves out meta, tags; see --layout objects";
    check(r#"{"meta":{"page":1},"data":ROWS,"tags":["x"]}"#, &[], note, TABLE);
    let search = r#"{"took":3,"hits":{"total":{"value":70},"hits":ROWS},"errors":[]}"#;
    check(search, &[], "took, errors, hits.total (hits.total is 70, but there are 2 here)", TABLE);
    check(r#"{"schema":{"fields":[{"name":"id"}]},"data":ROWS}"#, &[], "out schema", TABLE);
    check(r#"{"a":[{"b":1}]}"#, &["--layout", "objects"], "1 row", "a\n\"[{\"\"b\"\":1}]\"\n");
}

#[test]
fn several_arrays_are_a_close_call_that_a_flag_settles() {
    let document = r#"{"a":[{"x":1}],"in":{"b.c":ROWS}}"#;
    check_refused(document, &[], "--rows a takes the 1 there; --rows in.b.c takes the 2");
    check(document, &["--rows", "IN.b.c"], "leaves out a", TABLE);
    check_refused(document, &["--rows", "z"], "the members are: a, in");
    check_refused(document, &["--rows", "in.z"], "the members are: in.b.c");
    check_refused(r#"{"a":5}"#, &["--rows", "a"], "\"a\" is not an array or an object");
    check_refused(r#"{"data":[],"errors":[{"code":7}]}"#, &[], "--rows errors");
}

#[test]
fn rows_are_taken_from_each_of_several_documents() {
    let pages = [r#"{"d":[]}"#, r#"{"d":[{"id":1,"n":"a"}],"p":2}"#, r#"{"d":null}"#];
    let pages = [&pages[..], &[r#"{"p":4,"d":{"id":2,"n":"b"}}"#]].concat();
    check(&pages.join("\n"), &["--rows", "d"], "2 rows", TABLE);
    check(&format!("[{}]", pages.join(",")), &["--rows", "d"], "2 rows", TABLE);
    assert_eq!(Sandbox::with_table(pages.join("\n"), &[]).export().lines().count(), 5);
    let lacking = "{\"d\":ROWS}\n\n{\"error\":\n1}";
    check_refused(lacking, &["--rows", "d"], "line 3: the object has no member \"d\"");
}

#[test]
fn a_record_with_a_list_of_objects_stays_one_row_where_that_is_meant() {
    let record = "{\"order\":7,\"lines\":[{\"sku\":1},{\"sku\":2}]}\n";
    let sandbox = Sandbox::new();
    sandbox.write("t.ndjson", record);
    sandbox.run(&["load", "db", "t.ndjson"]).mentions("one row; see --rows lines").success();
    sandbox.load(record, &[]).success();
    assert_eq!(sandbox.export_as("jsonl"), record.repeat(2));

    assert_eq!(Sandbox::with_table(record, &["--key", "order"]).export_as("jsonl"), record);
    assert_eq!(Sandbox::with_table(record, &["--key", "sku"]).export(), "sku\n1\n2\n");
    check_refused(r#"{"id":7,"data":ROWS}"#, &["--key", "id"], "--rows data");
    for record in [
        "{\"id\":1,\"tags\":[]}\n",
        "{\"kind\":\"line\",\"points\":[[1,2],[3,4]]}\n",
        "{\"user\":{\"id\":1,\"name\":\"a\"},\"order\":{\"id\":2,\"sum\":3}}\n",
    ] {
        assert_eq!(Sandbox::with_table(record, &[]).export_as("jsonl"), record);
    }
}

#[test]
fn an_empty_page_adds_no_row() {
    let sandbox = Sandbox::with_table(ROWS, &[]);
    for page in [r#"{"meta":{"page":9},"data":[]}"#, r#"{"page":9,"people":[]}"#] {
        sandbox.load(page, &[]).mentions("loaded 0 rows").success();
    }
    assert_eq!(sandbox.export(), TABLE);
    check_refused(r#"{"page":9,"data":[]}"#, &[], "there are no columns");
    check(r#"[["id","n"]]"#, &[], "0 rows", "id,n\n");
}

#[test]
fn a_broken_document_is_refused_at_its_line_even_with_rejects() {
    let start = "{\"data\":[\n{\"id\":1},\n{\"id\":2}\n";
    let cases = [
        ("", "line 4: the JSON is not valid: it is cut short"),
        ("],\n\"more\":{\"a\":[1,", "the JSON is not valid: it is cut short"),
        ("],\n\"more\":[1,\ntru]}", "line 6: the JSON is not valid: \"tru\" is no value"),
        ("],\n\"more\":[1,[2 3]]}", "line 5: the JSON is not valid: '3' stands where a comma"),
        ("]}\n\nrest", "line 6: the JSON is not an object"),
        (",]}", "line 4: the JSON is not valid: ']' stands where a value belongs"),
    ];
    for (end, cause) in cases {
        check_refused(&format!("{start}{end}"), &["--rejects", "bad"], cause);
    }
}

#[test]
fn a_bad_row_under_a_member_has_its_line_and_can_be_set_aside() {
    let before = format!("\"before\":[\n{}0],", "1,\n".repeat(50_000));
    let rows = "{\"id\":\n1},\n".repeat(20_000);
    let document = format!("{{{before}\n\"data\":[\n{rows}{{\"id\":tru}},\n{{\"id\":2}}]}}");
    let line = 1 + document[..document.find("tru").unwrap()].matches('\n').count();
    let sandbox = Sandbox::new();
    let cause = format!("line {line}: the JSON is not valid");
    sandbox.load(&document, &["--memory", "16MiB"]).fails(1, &cause);
    sandbox.load(&document, &["--rejects", "bad"]).mentions("20,001 rows").success();
    assert_eq!(fs::read_to_string(sandbox.path("bad")).unwrap(), "{\"id\":tru}\n");
}

#[test]
fn size_is_no_obstacle_to_a_member_or_an_indented_object() {
    let sibling = "x".repeat(17 << 20);
    check(&format!("{{\"blob\":\"{sibling}\",\"data\":ROWS}}"), &[], "out blob", TABLE);
    check_refused(&format!("{{\"a\":1,\"blob\":\"{sibling}\"}}"), &[], "over the limit of 16 MiB");

    let many = String::from_iter((0..6000).map(|at| format!("\"k{at}\":{at},")));
    check(&format!("{{{many}\"last\":{{{many}\"list\":ROWS}}}}"), &[], "\"last.list\"", TABLE);

    let long = "y".repeat(2 << 20);
    let indented =
        format!("{{\n\"a\":1,\n\"b\":2,\n\"c\":3,\n\"d\":4,\n\"e\":5,\n\"f\":\"{long}\"\n}}");
    check(&indented, &[], "1 row", &format!("a,b,c,d,e,f\n1,2,3,4,5,{long}\n"));
}

#[test]
fn arrays_are_rows_under_a_header_or_given_names() {
    check(r#"[["id","n"],[1,"a"],[2,"b"]]"#, &[], "is read as the header", TABLE);
    check(r#"{"range":"A1","values":[["id","n"],[1,"a"],[2,"b"]]}"#, &[], "out range", TABLE);
    let bare = r#"[[1,"a"],[2,"b"]]"#;
    check_refused(bare, &[], "--no-header loads it as a row");
    check(bare, &["--no-header", "--columns", "id,n"], "2 rows", TABLE);
    check(bare, &["--layout", "arrays"], "1 row", "1,a\n2,b\n");
    check_refused(bare, &["--no-header", "--columns", "id"], "--columns names 1");
    check("[[1,2],[3,4]]", &[], "so it is a row", "column_1,column_2\n1,2\n3,4\n");
    check(r#"[["a","a"],[1,2]]"#, &[], "is called \"a_2\"", "a,a_2\n1,2\n");

    let ragged = "[\"id\",\"n\"]\n[1,\"a\"]\n[3]\n[2,\"b\"]\n[4,5,6]\n";
    check_refused(ragged, &[], "line 3: the row has 1 fields, but there are 2 columns");
    check_refused(ragged, &["--pad-short-rows"], "line 5: the row has 3 fields");
    check(ragged, &["--rejects", "bad"], "2 rows", TABLE);
}

#[test]
fn labels_other_than_the_rows_numbers_become_a_column() {
    let labelled = "index,id,n\n5,1,a\n3,2,b\n";
    check(r#"{"id":{"5":1,"3":2},"n":{"5":"a","3":"b"}}"#, &[], "column \"index\"", labelled);
    let split = r#"{"columns":["id","n"],"data":[[1,"a"],[2,"b"]],"index":[5,3]}"#;
    check(split, &[], "column \"index\"", labelled);
    check(&split.replace("[5,3]", "\"logs\""), &[], "leaves out index", TABLE);
    check(r#"{"id":{"0":1,"1":2},"n":{"0":"a","1":"b"}}"#, &[], "read as a column", TABLE);
}

#[test]
fn columns_that_do_not_line_up_are_refused() {
    let flags = &["--layout", "columns"];
    check_refused(
        "{\"a\":{\"0\":1,\"1\":2},\n\"b\":{\"0\":1,\n\"2\":2}}",
        flags,
        "line 3: the columns",
    );
    check_refused(r#"{"a":[1],"b":[1,2]}"#, flags, "\"a\" and \"b\" are not equally long");
    check_refused(r#"{"a":[1],"b":2}"#, flags, "\"b\" is neither an array nor an object");
    let pages = "{\"columns\":[\"a\"],\"d\":[[1]]}\n{\"columns\":[\"b\"],\"d\":[[2]]}";
    check_refused(pages, &["--rows", "d"], "line 2: \"columns\" is not as in the first");
}

#[test]
fn an_object_of_like_objects_loads_by_a_flag() {
    let document = r#"{"u1":{"n":"a","id":1},"u2":{"n":"b","id":2}}"#;
    for flag in ["--layout keyed", "--layout columns", "--layout objects"] {
        check_refused(document, &[], flag);
    }
    check_refused(document, &["--key", "u1"], "--layout columns");
    check(document, &["--layout", "keyed"], "\"id_2\"", "id_2,n,id\nu1,a,1\nu2,b,2\n");
    let keyed = ["--layout", "keyed", "--key", "user"];
    check(document, &keyed, "\"user\"", "user,n,id\nu1,a,1\nu2,b,2\n");
    check(
        document,
        &["--layout", "columns"],
        "\"index\"",
        "index,u1,u2\nn,\"\"\"a\"\"\",\"\"\"b\"\"\"\nid,1,2\n",
    );
    check(
        r#"{"a":1,"b":null,"c":{ }}"#,
        &["--layout", "keyed"],
        "3 rows",
        "id,value\na,1\nb,\nc,\n",
    );
}

fn random_value(random: &mut fastrand::Rng, kind: usize) -> Value {
    const PIECES: [&str; 12] = ["a", "\"", "\\", "\n", "é", "😀", "]", "}", "{", ",", ":", " "];
    let length = random.usize(..8);
    let text = format!("x{}", String::from_iter((0..length).map(|_| PIECES[random.usize(..12)])));
    match kind {
        _ if random.u8(..10) == 0 => Value::Null,
        0 => json!(random.i64(..)),
        1 => json!(text),
        2 => json!(random.bool()),
        3 => json!([text, "y"]),
        _ => json!({ text: [[random.u8(..)], {}] }),
    }
}

/// The table in every layout, each with the flags that it needs. The first column is `id`.
fn in_every_layout(
    names: &[String],
    rows: &[Vec<Value>],
    gap: &str,
) -> Vec<(String, Vec<&'static str>)> {
    let joined = |items: Vec<String>| items.join(&format!(",{gap}"));
    let array = |items: Vec<String>| format!("[{gap}{}{gap}]", joined(items));
    let object = |members: Vec<(String, String)>| {
        let members = members.iter().map(|(name, value)| format!("{}:{gap}{value}", json!(name)));
        format!("{{{gap}{}{gap}}}", joined(members.collect()))
    };
    let named = |row: &Vec<Value>, from: usize| {
        object(names.iter().cloned().zip(row.iter().map(Value::to_string)).skip(from).collect())
    };
    let objects = Vec::from_iter(rows.iter().map(|row| named(row, 0)));
    let arrays =
        Vec::from_iter(rows.iter().map(|row| array(row.iter().map(Value::to_string).collect())));
    let (header, data) = (json!(names).to_string(), array(arrays.clone()));
    let with_header = [vec![header.clone()], arrays].concat();
    let cells = |at: usize| rows.iter().map(move |row| row[at].to_string());
    let by_column = |column: &dyn Fn(usize) -> String| {
        object(names.iter().cloned().zip((0..).map(column)).collect())
    };
    let numbers = || (0..rows.len()).map(|number| number.to_string());
    let page = |rows: &[String]| format!("{{\"rows\":{},\"more\":[{{}}]}}\n", array(rows.to_vec()));
    vec![
        (objects.join("\n"), vec![]),
        (array(objects.clone()), vec![]),
        (format!("{{\"a\":{header},\"in\":{{\"b\":{}}},\"c\":1}}", array(objects.clone())), vec![]),
        (objects.chunks(300).map(page).collect(), vec!["--rows", "rows"]),
        (array(with_header.clone()), vec![]),
        (with_header.join("\n"), vec![]),
        (
            format!(
                "{{\"data\":{data},\"index\":{},\"columns\":{header}}}",
                array(numbers().collect())
            ),
            vec![],
        ),
        (by_column(&|at| array(cells(at).collect())), vec![]),
        (by_column(&|at| object(numbers().zip(cells(at)).collect())), vec![]),
        (
            object(cells(0).zip(rows.iter().map(|row| named(row, 1))).collect()),
            vec!["--layout", "keyed"],
        ),
    ]
}

#[test]
fn a_random_table_reads_back_the_same_from_every_layout() {
    for (seed, count, gap) in [(1, 2, " "), (2, 2500, ""), (3, 1200, "\r\n ")] {
        let mut random = fastrand::Rng::with_seed(seed);
        let kinds = Vec::from_iter((0..5).map(|at| (at + seed as usize) % 5));
        let others = (0..kinds.len()).map(|at| format!("c\"{at}é"));
        let names = Vec::from_iter(["id".to_owned()].into_iter().chain(others));
        let rows = Vec::from_iter((0..count).map(|id| {
            let values = kinds.iter().map(|&kind| random_value(&mut random, kind));
            Vec::from_iter([json!(3 * id)].into_iter().chain(values))
        }));
        let as_object = |row: &Vec<Value>| Value::from_iter(names.iter().cloned().zip(row.clone()));
        let expected = Vec::from_iter(rows.iter().map(as_object));
        for (layout, (contents, flags)) in in_every_layout(&names, &rows, gap).iter().enumerate() {
            let flags = [flags, &["--memory", "16MiB", "--threads", "3"][..]].concat();
            let exported = Sandbox::with_table(contents, &flags).export_as("jsonl");
            let found = exported.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
            assert!(found.eq(expected.iter().cloned()), "seed {seed}, layout {layout}");
        }
    }
}
