//! JSON Lines and arrays of objects.

use crate::Sandbox;

const LINES: &str = r#"{"id":1,"name":"é\n","tags":["a",null],"size":{"w":1.50,"deep":[[1e2]]},"mixed":1}
{"id":2,"name":"","tags":[],"size":null,"mixed":"1"}
"#;

#[test]
fn every_layout_of_the_same_objects_gives_the_same_table() {
    let pretty = LINES.replace(",\"", ",\n  \"").replace("\":", "\": ");
    let twins = [
        LINES.to_owned(),
        format!("\u{feff}\n{}", LINES.replace('\n', "\r\n\r\n")),
        LINES.replace('\n', "\r"),
        LINES.replace('é', "\\u00e9").replace("\"size\":null,", "").replace("\"w\"", "\"\\u0077\""),
        format!("[{}]", LINES.trim_end().replace('\n', ",")),
        format!("[\n{}\n]\n", pretty.replace("}\n{", "},\n{")),
        pretty,
    ];
    for contents in twins {
        let sandbox = Sandbox::with_table(&contents, &["--key", "ID"]);
        assert_eq!(sandbox.export_as("jsonl"), LINES, "{contents}");
        assert_eq!(sandbox.types(), ["integer", "text", "list of text", "json", "json"]);
    }
}

#[test]
fn a_field_that_first_comes_on_the_last_line_is_a_column() {
    let rows = Vec::from_iter((0..100_000).map(|id| format!("{{\"id\":{id}}}")));
    let last = "{\"late\":true,\"id\":-1}";
    for contents in
        [format!("{}\n{last}", rows.join("\n")), format!("[{},\n{last}]", rows.join(",\n"))]
    {
        let sandbox = Sandbox::with_table(&contents, &["--key", "id", "--threads", "3"]);
        assert!(sandbox.export().starts_with("id,late\n-1,true\n0,\n"));
        assert_eq!(sandbox.inspect()["tables"][0]["records"], 100_001);
        sandbox
            .load(contents.replace("true", "5"), &[])
            .fails(1, "line 100001: the boolean column");
    }
}

#[test]
fn strings_stay_text_unless_they_are_times_and_python_may_write_nan() {
    let contents = r#"{"n":"1","day":"2024-12-31","x":NaN,"e":1,"E":1e5,"note":"NaN"}
{"n":"2","day":null,"x":-Infinity,"e":2,"E":2,"note":"word"}
{"x":0.5}"#;
    assert_eq!(Sandbox::with_table(contents.replace(',', ",\n"), &[]).types()[2], "float");
    let sandbox = Sandbox::with_table(contents, &[]);
    assert_eq!(sandbox.types(), ["text", "date", "float", "integer", "float", "text"]);
    assert_eq!(
        sandbox.export(),
        "n,day,x,e,E,note\n1,2024-12-31,NaN,1,100000,NaN\n2,,-inf,2,2,word\n,,0.5,,,\n"
    );
}

#[test]
fn lists_and_json_can_be_filtered() {
    let sandbox = Sandbox::with_table(LINES, &["--key", "id"]);
    for condition in
        ["list_contains(tags, 'a')", "size LIKE '%\"deep\"%'", "mixed = '1'", "size IS NOT NULL"]
    {
        for using in ["trie", "scan"] {
            let sql = format!("SELECT id FROM t WHERE {condition} ORDER BY size");
            assert_eq!(sandbox.run(&["query", "db", &sql, "--using", using]).success(), "id\n1\n");
        }
    }
}

#[test]
fn broken_json_is_refused_with_its_line() {
    let deep = format!("{{\"a\":1}}\n{{\"a\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let wide = String::from_iter((0..5000).map(|name| format!("{{\"c{name}\":1}}\n")));
    let cases = [
        ("{\"a\":1}\n{\"a\":\n", "line 2: the JSON is not valid"),
        ("{\"a\":1}\n{\"a\":1} x\n", "line 2: the JSON is not valid: trailing characters"),
        ("{\"a\":1}\n[1]\n", "line 2: the row is not a JSON object"),
        ("{\"a\":1}\n{\"a\":1,\"a\":2}\n", "line 2: the row has \"a\" twice"),
        ("{\"a\":1}\n{\"a\":\"\\ud800\"}\n", "line 2: a string has half a surrogate pair"),
        ("[{\"a\":1},\n{\"a\":2}\n", "the JSON array is never closed"),
        ("[{\"a\":1},\n{\"a\":2", "line 2: a bracket or quote is never closed"),
        ("[{\"a\":1}\n{\"a\":2}]", "line 2: the JSON lacks a comma"),
        ("[{\"a\":1},\n]", "line 2: the JSON has a stray ']'"),
        ("[1,2]", "line 1: the row is not a JSON object"),
        (&deep, "line 2: in \"a\": a value is nested more than 128 deep"),
        (&wide, "line 4097: there are more than 4096 columns"),
    ];
    for (contents, cause) in cases {
        Sandbox::new().load(contents, &[]).fails(1, cause);
    }
    Sandbox::new().load("{\"a\":1}\n{\"b\":1}", &["--key", "a"]).fails(1, "line 2: the key column");
}
