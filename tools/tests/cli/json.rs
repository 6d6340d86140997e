//! JSON Lines, arrays of objects, and their nested members.

use std::fs;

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

#[test]
fn half_a_surrogate_pair_is_a_bad_row_unless_json_can_keep_it() {
    let good = r#"{"t":"\ufffd5678 \ud83d\ude00","in":{"u":"\ud83d"}}"#;
    let stored = "{\"t\":\"\u{fffd}5678 😀\",\"in\":{\"u\":\"\\ud83d\"}}\n";
    let cases = [
        (r#"{"t":"cut \ud83d"}"#, "line 2: a string has half a surrogate pair, in \"t\""),
        (r#"{"t":"\ude00 cut"}"#, "line 2: a string has half a surrogate pair"),
        (r#"{"t\ud83d":"a"}"#, "line 2: a name has half a surrogate pair"),
    ];
    for (bad, cause) in cases {
        let (sandbox, contents) = (Sandbox::new(), format!("{good}\n{bad}\n"));
        sandbox.load(&contents, &[]).fails(1, cause);
        sandbox.load(&contents, &["--rejects", "bad"]).mentions(cause).success();
        assert_eq!(sandbox.export_as("jsonl"), stored);
        assert_eq!(fs::read_to_string(sandbox.path("bad")).unwrap(), format!("{bad}\n"));
    }
    Sandbox::new().load(good, &["--flatten"]).fails(1, "half a surrogate pair, in \"in.u\"");
    Sandbox::new().load(r#"{"a":{"\ud83d":1}}"#, &["--flatten"]).fails(1, "a name has half");
}

const USERS: &str = r#"{"id":1,"user":{"name":"ann","home":{"zip":"007"}},"tags":["a"]}
{"id":2,"user":{"name":"bo","home":null},"tags":[]}
"#;

#[test]
fn flattening_makes_columns_at_any_depth_and_a_later_load_fills_them() {
    let sandbox = Sandbox::with_table(USERS, &["--flatten", "--key", "2"]);
    let first = "id,user.name,user.home.zip,tags\n1,ann,007,\"[\"\"a\"\"]\"\n2,bo,,[]\n";
    assert_eq!(sandbox.export(), first);

    let later = r#"{"id":3,"USER":{"Name":"cy","home":null,"age":7}}"#;
    sandbox.load(later, &[]).success();
    let expected = "id,user.name,user.home.zip,tags,USER.age\n\
                    1,ann,007,\"[\"\"a\"\"]\",\n2,bo,,[],\n3,cy,,,7\n";
    assert_eq!(sandbox.export(), expected);
}

#[test]
fn flattening_keeps_a_member_that_is_only_sometimes_an_object() {
    let rows = "{\"a\":null}\n{\"a\":{\"b\":1}}\n";
    assert_eq!(
        Sandbox::with_table(rows, &["--flatten"]).export_as("jsonl"),
        "{\"a.b\":null}\n{\"a.b\":1}\n"
    );

    let rows = "{\"a\":{\"b\":1}}\n{\"a\":\"x\"}\n{\"a.b\":2}\n";
    let sandbox = Sandbox::with_table(rows, &["--flatten"]);
    sandbox.load(rows, &[]).success();
    assert_eq!(sandbox.export(), format!("a.b,a\n{}", "1,\n,x\n2,\n".repeat(2)));

    let sandbox = Sandbox::with_table("{\"a\":{\"b\":1}}\n{\"a\":{}}\n", &["--flatten"]);
    assert_eq!(sandbox.export(), "a.b,a\n1,\n,{}\n");

    let deep = format!("{}1{}", "{\"a\":".repeat(2000), "}".repeat(2000));
    Sandbox::new().load(deep, &["--flatten"]).fails(1, "nested more than 128 deep");
}

#[test]
fn a_name_with_a_dot_does_not_hide_a_nested_member() {
    let row = "{\"a\":{\"b\":1},\"a.b\":2}\n";
    Sandbox::new().load(row, &["--flatten"]).fails(1, "line 1: the row has \"a.b\" twice");
    let sandbox = Sandbox::with_table(row, &[]);
    sandbox.load(row, &[]).success();
    assert_eq!(sandbox.export_as("jsonl"), row.repeat(2));
}

#[test]
fn a_nested_member_that_an_option_names_becomes_a_column() {
    let sandbox =
        Sandbox::with_table(USERS, &["--key", "User.Name", "--type", "user.home.zip=int"]);
    sandbox.load(r#"{"id":3,"user":{"name":"al","x":1}}"#, &[]).success();
    let expected = r#"{"id":3,"user":{"name":"al","x":1},"user.name":"al","user.home.zip":null,"tags":null}
{"id":1,"user":{"name":"ann","home":{"zip":"007"}},"user.name":"ann","user.home.zip":7,"tags":["a"]}
{"id":2,"user":{"name":"bo","home":null},"user.name":"bo","user.home.zip":null,"tags":[]}
"#;
    assert_eq!(sandbox.export_as("jsonl"), expected);

    let picked = Sandbox::with_table(USERS, &["--columns", "id,user.name"]);
    assert_eq!(picked.export(), "id,user.name\n1,ann\n2,bo\n");
    Sandbox::new()
        .load(USERS, &["--columns", "id,user.nmae"])
        .fails(1, "no column named \"user.nmae\"");
}

#[test]
fn sql_finds_nested_columns_and_those_named_like_keywords() {
    let rows = r#"{"user":"a","current_user":1,"session_user":2,"current_date":3,"order":{"by":{"id":4}}}
{"user":"b","current_user":5,"session_user":6,"current_date":7,"order":{"by":{"id":8}}}"#;
    let sandbox = Sandbox::with_table(rows, &["--flatten"]);
    sandbox.run(&["query", "db", "UPDATE t SET order.by.id = 9 WHERE user = 'b'"]).success();
    let sql = "SELECT user, current_user, t.order.by.id FROM t \
               WHERE session_user = 6 AND current_date = 7 AND order.by.id > 8 ORDER BY user";
    assert_eq!(
        sandbox.run(&["query", "db", sql]).success(),
        "user,current_user,order.by.id\nb,5,9\n"
    );

    let sandbox =
        Sandbox::with_table(r#"{"name":"outer","user":{"name":"inner"}}"#, &["--flatten"]);
    let query = |sql| sandbox.run(&["query", "db", sql]).success();
    assert_eq!(query("SELECT user.name FROM t"), "user.name\ninner\n");
    assert_eq!(query("SELECT user.name FROM t AS user"), "name\nouter\n");
    let filtered = sandbox.run(&["export", "db", "t", "--where", "user.name = 'inner'"]);
    assert_eq!(filtered.success(), "name,user.name\nouter,inner\n");
}
